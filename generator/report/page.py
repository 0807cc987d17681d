"""A report's parts, and writing them as one HTML file that asks for nothing else."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple, Protocol

from jinja2 import Environment, PackageLoader, StrictUndefined

from streams.saving import replacing


class Tile(NamedTuple):
    """A headline figure."""

    label: str
    value: str
    detail: str = ""
    tone: Literal["plain", "good", "bad"] = "plain"


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    wide: bool = False
    labels: int = 1
    """How many leading columns hold words. The others hold figures."""
    shares: Sequence[float] = ()
    """For each row, how much of a bar to draw under its label."""


class Picture(Protocol):
    @property
    def title(self) -> str: ...
    @property
    def caption(self) -> str: ...
    @property
    def wide(self) -> bool: ...
    def svg(self) -> str: ...


Card = Table | Picture


class Section(NamedTuple):
    """One with no cards is left out."""

    title: str
    cards: Sequence[Card]


@dataclass(frozen=True)
class Page:
    kind: str
    title: str
    subtitle: str = ""
    facts: Mapping[str, str] = field(default_factory=dict)
    tiles: Sequence[Tile] = ()
    notes: Sequence[str] = ()
    sections: Sequence[Section] = ()

    @property
    def tables(self) -> list[Table]:
        return [card for section in self.sections for card in section.cards if isinstance(card, Table)]

    def write(self, path: Path) -> None:
        templates = Environment(
            loader=PackageLoader("generator.report"),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        html = templates.get_template("page.html").render(page=self)
        with replacing(path) as stream:
            stream.write(html.encode(errors="replace"))
