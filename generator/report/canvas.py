"""An SVG picture. It is built as a tree, so whatever text goes into it stays text."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement, tostring

INK = "#17212f"
MUTED = "#5d6b7e"
GRID = "#e4e9f0"
GREEN = "#12a26b"
BLUE = "#2f7fd6"
AMBER = "#e5961c"
RED = "#df4b4b"
VIOLET = "#8a68e0"
GREY = "#9aa8ba"
SERIES = (MUTED, BLUE, GREEN, AMBER, VIOLET, RED, "#17b3c1", "#d65db1", "#8c6d31", "#a3b018", INK, GREY)
"""For things that are compared, the baseline first."""

WIDTH = 520
WIDE = 1090
LETTER_WIDTH = 6.6
"""About how wide a character of a label is."""
LEGEND_ROW = 17
_LEGEND_GAP = 30


def legend_rows(entries: list[tuple[str, str]], room: float) -> list[list[tuple[str, str]]]:
    rows: list[list[tuple[str, str]]] = []
    left = 0.0
    for name, colour in entries:
        width = LETTER_WIDTH * len(name) + _LEGEND_GAP
        if width > left:
            rows.append([])
            left = room
        rows[-1].append((name, colour))
        left -= width
    return rows


class Canvas:
    def __init__(self, width: int, height: int, title: str) -> None:
        self._root = Element(
            "svg",
            {
                "xmlns": "http://www.w3.org/2000/svg",
                "viewBox": f"0 0 {width} {height}",
                "width": str(width),
                "role": "img",
                "aria-label": title,
                "font-family": "system-ui, sans-serif",
                "font-size": "12",
                "fill": MUTED,
            },
        )
        self.add("rect", width=width, height=height, fill="#fff")

    def add(self, tag: str, tip: str = "", **attributes: str | float) -> Element:
        """Underscores in the attributes' names become hyphens. `tip` shows under the pointer."""
        written = {
            name.replace("_", "-"): value if isinstance(value, str) else f"{round(value, 2):g}"
            for name, value in attributes.items()
        }
        element = SubElement(self._root, tag, written)
        if tip:
            SubElement(element, "title").text = tip
        return element

    def text(self, x: float, y: float, words: str, anchor: str = "start", colour: str = "") -> None:
        """Text in a colour of its own may lie over the picture, so it gets a white rim."""
        element = self.add("text", x=x, y=y, text_anchor=anchor)
        element.text = words
        if colour:
            element.attrib |= {"fill": colour, "stroke": "#fff", "stroke-width": "3", "paint-order": "stroke"}

    def line(self, points: Iterable[tuple[float, float]], colour: str, width: float = 1, dashed: bool = False) -> None:
        path = " ".join(f"{x:g},{y:g}" for x, y in points)
        element = self.add("polyline", points=path, fill="none", stroke=colour, stroke_width=width)
        element.set(*(("stroke-dasharray", "4 4") if dashed else ("stroke-linejoin", "round")))

    def legend(self, right: float, rows: list[list[tuple[str, str]]]) -> None:
        """Rows of names with their colours, along the top, ending at `right`."""
        for row, entries in enumerate(rows):
            x, y = right, LEGEND_ROW * row
            for name, colour in reversed(entries):
                x -= LETTER_WIDTH * len(name)
                self.text(x, y + 13, name)
                self.add("rect", x=x - 14, y=y + 4, width=10, height=10, rx=2, fill=colour)
                x -= _LEGEND_GAP

    def svg(self) -> str:
        return tostring(self._root, encoding="unicode")
