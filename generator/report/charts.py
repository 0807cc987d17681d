"""Charts of bars and lines over two axes."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from math import isfinite
from typing import NamedTuple

from generator.report.canvas import GREY, GRID, INK, LEGEND_ROW, LETTER_WIDTH, WIDE, WIDTH, Canvas, legend_rows
from generator.report.scales import Axis, Scale, scale_for

_HEIGHT = 250
_TOP, _BOTTOM, _RIGHT = 30, 42, 24
_MOST_DOTS = 16


class Bars(NamedTuple):
    """Bar i spans `edges[i]` to `edges[i + 1]`. A chart's sets of bars share their edges, and are stacked."""

    name: str
    colour: str
    edges: Sequence[float]
    heights: Sequence[float]


class Line(NamedTuple):
    """A line, broken where `y` is NaN, with a band of `margins` on either side."""

    name: str
    colour: str
    x: Sequence[float]
    y: Sequence[float]
    margins: Sequence[float] = ()

    def points(self) -> list[tuple[float, float, float]]:
        margins = [margin if isfinite(margin) else 0.0 for margin in self.margins] or [0.0] * len(self.x)
        return list(zip(self.x, self.y, margins, strict=True))


class Rule(NamedTuple):
    """A dashed line across the chart at one value."""

    value: float
    label: str = ""
    colour: str = INK


@dataclass(frozen=True)
class Chart:
    title: str
    x: Axis
    y: Axis
    bars: Sequence[Bars] = ()
    lines: Sequence[Line] = ()
    x_rules: Sequence[Rule] = ()
    y_rules: Sequence[Rule] = ()
    caption: str = ""
    wide: bool = False

    def svg(self) -> str:
        width = WIDE if self.wide else WIDTH
        series: list[Bars | Line] = [*self.bars, *self.lines]
        entries = [(each.name, each.colour) for each in series] if len(series) > 1 else []
        legend = legend_rows(entries, width - _RIGHT - LETTER_WIDTH * len(self.y.label))
        lower = LEGEND_ROW * max(len(legend) - 1, 0)
        canvas = Canvas(width, _HEIGHT + lower, self.title)
        x, y = self._scales(width, lower)
        self._draw_axes(canvas, x, y)
        self._draw_bars(canvas, x, y)
        for line in self.lines:
            _draw_line(canvas, line, x, y)
        self._draw_rules(canvas, x, y)
        canvas.legend(x.end, legend)
        return canvas.svg()

    def _scales(self, width: int, lower: int) -> tuple[Scale, Scale]:
        xs = [edge for bars in self.bars for edge in bars.edges] + [rule.value for rule in self.x_rules]
        ys = [sum(stack) for stack in zip(*(bars.heights for bars in self.bars), strict=True)]
        ys += [rule.value for rule in self.y_rules]
        for line in self.lines:
            xs += line.x
            ys += [value + side for _, value, margin in line.points() for side in (-margin, margin) if isfinite(value)]
        y = scale_for(self.y, ys, _HEIGHT - _BOTTOM + lower, _TOP + lower, most=5)
        left = 12 + LETTER_WIDTH * max(2, *(len(tick.label) for tick in y.ticks))
        return scale_for(self.x, xs, left, width - _RIGHT, most=width // 60, tight=True), y

    def _draw_axes(self, canvas: Canvas, x: Scale, y: Scale) -> None:
        for value, label in y.ticks:
            canvas.line([(x.start, y(value)), (x.end, y(value))], GREY if value == 0 else GRID)
            canvas.text(x.start - 7, y(value) + 4, label, "end")
        for value, label in x.ticks:
            canvas.line([(x(value), y.start), (x(value), y.start + 4)], GREY)
            canvas.text(x(value), y.start + 18, label, "middle")
        canvas.text(0, y.end - _TOP + 13, self.y.label)
        canvas.text((x.start + x.end) / 2, y.start + _BOTTOM - 5, self.x.label, "middle")

    def _draw_bars(self, canvas: Canvas, x: Scale, y: Scale) -> None:
        stacked: dict[int, float] = {}
        for bars in self.bars:
            for index, height in enumerate(bars.heights):
                if height > 0:
                    base = stacked.get(index, 0.0)
                    stacked[index] = base + height
                    left, right = x(bars.edges[index]), x(bars.edges[index + 1])
                    gap, tall = min(1.5, (right - left) / 10), max(y(base) - y(base + height), 1)
                    tip = f"{bars.name}: {round(height, 1):,.10g}"
                    box = {"x": left + gap, "y": y(base) - tall, "width": right - left - 2 * gap, "height": tall}
                    canvas.add("rect", tip, fill=bars.colour, **box)

    def _draw_rules(self, canvas: Canvas, x: Scale, y: Scale) -> None:
        for row, (value, label, colour) in enumerate(self.x_rules):
            at = x(value)
            canvas.line([(at, y.start), (at, y.end)], colour, dashed=True)
            fits = at + 6 + LETTER_WIDTH * len(label) < x.end
            canvas.text(at + (6 if fits else -6), y.end + 13 + 16 * row, label, "start" if fits else "end", colour)
        for value, label, colour in self.y_rules:
            canvas.line([(x.start, y(value)), (x.end, y(value))], colour, dashed=True)
            canvas.text(x.start + 6, y(value) - 5, label, "start", colour)


def _draw_line(canvas: Canvas, line: Line, x: Scale, y: Scale) -> None:
    for known, group in groupby(line.points(), key=lambda point: isfinite(point[1])):
        if not known:
            continue
        points = list(group)
        if line.margins:
            band = [(at, value + margin) for at, value, margin in points]
            band += [(at, value - margin) for at, value, margin in reversed(points)]
            outline = " ".join(f"{x(at):g},{y(value):g}" for at, value in band)
            canvas.add("polygon", points=outline, fill=line.colour, opacity=0.14)
        canvas.line([(x(at), y(value)) for at, value, _ in points], line.colour, 2)
        if len(line.x) <= _MOST_DOTS or len(points) == 1:
            for at, value, _ in points:
                canvas.add("circle", f"{line.name}: {value:,.2f}", cx=x(at), cy=y(value), r=3, fill=line.colour)
