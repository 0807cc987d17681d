"""A map of where calls came from, as a grid of shaded cells over the service area. It needs no tiles."""

from dataclasses import dataclass
from math import ceil, cos, radians, sqrt
from typing import ClassVar

import numpy as np

from controller.messages.settings import Area
from generator.report.canvas import GREY, INK, WIDTH, Canvas
from generator.report.scales import round_step
from generator.report.words import counted

METRES_PER_DEGREE = 111_195
_HEIGHT = 440
_TOP, _BOTTOM = 24, 30
_SHADES = 6
_FEWEST_CELLS, _MOST_CELLS = 12, 56


def cells_for(points: int) -> int:
    """How many cells along the longer side leave each a few points."""
    return min(max(round(sqrt(points) / 1.5), _FEWEST_CELLS), _MOST_CELLS)


@dataclass(frozen=True)
class Map:
    title: str
    area: Area
    lat: np.ndarray
    lon: np.ndarray
    cells: int
    colour: str
    wide: ClassVar[bool] = False

    @property
    def _size_m(self) -> tuple[float, float]:
        area = self.area
        narrowing = max(cos(radians((area.south + area.north) / 2)), 0.01)
        return (area.east - area.west) * narrowing * METRES_PER_DEGREE, (area.north - area.south) * METRES_PER_DEGREE

    def counts(self) -> np.ndarray:
        """Rows run from north to south."""
        area, (width_m, height_m) = self.area, self._size_m
        shape = [ceil(self.cells * side / max(width_m, height_m) - 1e-9) for side in (height_m, width_m)]
        counts, _, _ = np.histogram2d(self.lat, self.lon, shape, [(area.south, area.north), (area.west, area.east)])
        return counts[::-1].astype(int)

    @property
    def caption(self) -> str:
        beyond = len(self.lat) - int(self.counts().sum())
        area = self.area
        box = f"From {area.south:.3f}, {area.west:.3f} to {area.north:.3f}, {area.east:.3f}; north is up."
        return f"{box} Not shown: {counted(beyond, 'call')} from beyond this box." if beyond else box

    def svg(self) -> str:
        canvas, (width_m, height_m) = Canvas(WIDTH, _HEIGHT, self.title), self._size_m
        zoom = min((WIDTH - 2) / width_m, (_HEIGHT - _TOP - _BOTTOM) / height_m)
        width, height = width_m * zoom, height_m * zoom
        left, top = (WIDTH - width) / 2, (_HEIGHT + _TOP - _BOTTOM - height) / 2
        canvas.add("rect", x=left, y=top, width=width, height=height, fill="#f6f8fb", stroke=GREY)
        self._draw_cells(canvas, left, top, width, height)
        area = self.area
        for ring in (ring for polygon in area.polygons for ring in (polygon.outline, *polygon.holes)):
            corners = [
                (
                    round(left + width * (point.lon - area.west) / (area.east - area.west)),
                    round(top + height * (area.north - point.lat) / (area.north - area.south)),
                )
                for point in ring
            ]
            canvas.line([*dict.fromkeys(corners), corners[0]], INK)
        bar_m, y = round_step(max(width_m, height_m), 8), _HEIGHT - 10
        canvas.line([(left, y - 4), (left, y), (left + bar_m * zoom, y), (left + bar_m * zoom, y - 4)], INK)
        canvas.text(left + bar_m * zoom + 6, y + 2, f"{bar_m / 1000:g} km" if bar_m >= 1000 else f"{bar_m:g} m")
        return canvas.svg()

    def _draw_cells(self, canvas: Canvas, left: float, top: float, width: float, height: float) -> None:
        """One path for each shade keeps the file small. Shades go by the square root, so that thin demand shows."""
        counts = self.counts()
        most = int(counts.max())
        if most == 0:
            return
        shades = np.ceil(np.sqrt(counts / most) * _SHADES).astype(int)
        grid = f"translate({left:.1f} {top:.1f}) scale({width / counts.shape[1]:.3f} {height / counts.shape[0]:.3f})"
        used = np.unique(shades[shades > 0]).tolist()
        for index, shade in enumerate(used):
            squares = "".join(f"M{column} {row}h1v1h-1z" for row, column in np.argwhere(shades == shade).tolist())
            paint = {"fill": self.colour, "opacity": f"{shade / _SHADES:.2f}"}
            canvas.add("path", d=squares, transform=grid, shape_rendering="crispEdges", **paint)
            canvas.add("rect", x=WIDTH - 18 * (len(used) - index), y=4, width=17, height=10, **paint)
        fewest = int(counts[counts > 0].min())
        span = f"{fewest:,} to " if fewest < most else ""
        canvas.text(WIDTH - 18 * len(used) - 8, 13, f"{span}{counted(most, 'call')} a cell", "end")
