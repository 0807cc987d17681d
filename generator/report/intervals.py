"""A chart of estimates with their confidence intervals, one to a row."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isfinite
from typing import ClassVar, NamedTuple

from generator.report.canvas import AMBER, BLUE, GREY, GRID, LETTER_WIDTH, WIDTH, Canvas
from generator.report.scales import Axis, scale_for

_ROW = 30
_TOP, _BOTTOM = 24, 42


class Interval(NamedTuple):
    label: str
    mean: float
    margin: float
    """NaN if there is no interval."""
    published: float | None = None


@dataclass(frozen=True)
class Intervals:
    title: str
    axis: Axis
    rows: Sequence[Interval]
    caption: str = ""
    wide: ClassVar[bool] = False

    def svg(self) -> str:
        rows = [row._replace(margin=row.margin if isfinite(row.margin) else 0.0) for row in self.rows]
        bottom = _TOP + _ROW * len(rows)
        canvas = Canvas(WIDTH, bottom + _BOTTOM, self.title)
        ends = [row.mean + side for row in rows for side in (-row.margin, row.margin) if isfinite(row.mean)]
        published = [row.published for row in rows if row.published is not None]
        left = min(WIDTH / 2, 20 + LETTER_WIDTH * max(len(row.label) for row in rows))
        x = scale_for(self.axis, ends + published, left, WIDTH - 24, most=5)
        for value, label in x.ticks:
            canvas.line([(x(value), _TOP), (x(value), bottom)], GREY if value == 0 else GRID)
            canvas.text(x(value), bottom + 16, label, "middle")
        canvas.text((x.start + x.end) / 2, bottom + _BOTTOM - 5, self.axis.label, "middle")
        for index, row in enumerate(rows):
            y = _TOP + _ROW * (index + 0.5)
            canvas.text(0, y + 4, row.label)
            if isfinite(row.mean):
                canvas.line([(x(row.mean - row.margin), y), (x(row.mean + row.margin), y)], BLUE, 2.5)
                canvas.add("circle", f"{row.mean:,.2f}", cx=x(row.mean), cy=y, r=4.5, fill=BLUE)
            if row.published is not None:
                diamond = f"M{x(row.published):g} {y - 6:g}l6 6-6 6-6-6z"
                canvas.add("path", f"Published: {row.published:,.2f}", d=diamond, fill=AMBER, stroke="#fff")
        if published:
            canvas.legend(x.end, [[("Ours", BLUE), ("Published", AMBER)]])
        return canvas.svg()
