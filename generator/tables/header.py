"""Finding a table's header, and the column that supplies each field."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cache

from generator.tables.fields import Field, Layout
from generator.tables.options import ReadOptions
from generator.tables.problems import quoted
from generator.tables.vocabulary import meaning_of, plain

_NAMES_SHOWN = 25
_WHEN = frozenset({"date", "time"})
_INCIDENTAL = frozenset({"trip", "utc"})
"""Ideas that a name may add without changing what it means."""


@dataclass
class Header:
    """One row, read as a header."""

    row: int
    names: Sequence[str]
    columns: dict[str, int] = field(default_factory=dict)
    missing: list[str] = field(default_factory=list)
    rivals: dict[str, list[str]] = field(default_factory=dict)
    """Fields that several columns fit equally well."""
    loose: list[str] = field(default_factory=list)
    """Fields whose column has words that the vocabulary lacks."""
    not_found: dict[str, str] = field(default_factory=dict)
    """Fields whose --column names nothing here."""

    @property
    def fit(self) -> tuple[int, int]:
        return -len(self.missing), len(self.columns)


def find_header(rows: Sequence[Sequence[str]], layout: Layout, options: ReadOptions) -> Header:
    """The first row that names every required field or, failing that, the one that comes closest."""
    best = Header(0, (), missing=[wanted.name for wanted in layout.fields])
    for number, row in enumerate(rows):
        for names in _readings(row, rows[number - 1] if number else ()):
            header = _match(Header(number, names), layout, options)
            if not header.missing:
                return header
            if header.fit > best.fit or (header.fit == best.fit and len(names) > len(best.names)):
                best = header
    return best


def _readings(row: Sequence[str], above: Sequence[str]) -> Iterator[list[str]]:
    """A row's names; then, each with the name of its group from the row above, which merged cells give only once."""
    names = [name.strip() for name in row]
    yield names
    if sum(bool(cell.strip()) for cell in above) > 1:
        group, joined, uses = "", [], Counter(map(meaning_of, names))
        for index, name in enumerate(names):
            own = above[index].strip() if index < len(above) else ""
            group = own or group
            # Where a group ends is not written, so it is carried only to names that need telling apart.
            joined.append(f"{group if uses[meaning_of(name)] > 1 else own} {name}".strip())
        yield joined


def _match(header: Header, layout: Layout, options: ReadOptions) -> Header:
    for wanted in layout.fields:
        if chosen := options.names_for(wanted.name):
            found = [index for name in chosen for index in _named(header.names, name)]
            if found:
                header.columns[wanted.name] = found[0]
            else:
                header.not_found[wanted.name] = chosen[0]
    for wanted in layout.fields:
        if wanted.name not in header.columns:
            _recognise(header, wanted)
    header.missing = [wanted.name for wanted in layout.fields if wanted.required and wanted.name not in header.columns]
    return header


def _named(names: Sequence[str], name: str) -> list[int]:
    exact = [index for index, other in enumerate(names) if other == name]
    return exact or [index for index, other in enumerate(names) if plain(other) == plain(name) != ""]


def _recognise(header: Header, wanted: Field) -> None:
    meanings = [frozenset(meaning.split()) for meaning in wanted.meanings]
    if wanted.goes_with:
        if wanted.goes_with not in header.columns:
            return
        partner = meaning_of(header.names[header.columns[wanted.goes_with]]).ideas
        meanings.insert(0, partner - _WHEN - _INCIDENTAL | {"date"})
    ranks = {
        index: rank
        for index, name in enumerate(header.names)
        if index not in header.columns.values() and (rank := _rank(name, wanted, meanings))
    }
    if not ranks:
        return
    top = min(ranks.values())
    best = [index for index, rank in ranks.items() if rank == top]
    header.columns[wanted.name] = best[0]
    if len(best) > 1:
        header.rivals[wanted.name] = [header.names[index] for index in best]
    elif top[0]:
        header.loose.append(wanted.name)


@cache
def _plain_spellings(wanted: Field) -> list[str]:
    return list(map(plain, wanted.spellings))


def _rank(name: str, wanted: Field, meanings: Sequence[frozenset[str]]) -> tuple[int, int, int] | None:
    """Lower is better; None is no match."""
    if wanted.spellings:
        spellings = _plain_spellings(wanted)
        return (0, spellings.index(plain(name)), 0) if plain(name) in spellings else None
    ideas, unknown_words = meaning_of(name)
    if (ideas, unknown_words) == meaning_of(wanted.name) and plain(name) == plain(wanted.name):
        return 0, -1, 0
    for place, meaning in enumerate(meanings):
        # `rider_pickup_lat` is a pickup's latitude, but `wait_time` is no time of call, nor `vendor_id` a trip's id.
        tolerated = 2 if len(meaning) > 1 and (wanted.required or wanted.goes_with) and meaning != _WHEN else 0
        if meaning <= ideas <= meaning | _INCIDENTAL and unknown_words <= tolerated:
            return unknown_words, place, len(ideas - meaning)
    return None


def complaint(header: Header, layout: Layout, insist: bool) -> str | None:
    """Why a header will not do. Unless we `insist`, a --column may be meant for another file."""
    names = [name for name in header.names if name]
    listed = ", ".join(map(quoted, names[:_NAMES_SHOWN])) + (", …" if len(names) > _NAMES_SHOWN else "")
    for wanted, name in header.not_found.items():
        if insist or wanted in header.missing:
            close = get_close_matches(name, names, n=1)
            hint = f"did you mean {quoted(close[0])}?" if close else f"its columns are {listed}"
            return f"it has no column {quoted(name)} for --column {wanted}; {hint}"
    if header.missing:
        has_coordinates = any(meaning_of(name).ideas & {"lat", "lon"} for name in names)
        places = [name for name in header.missing if name.endswith(("lat", "lon"))]
        cause = f"no column was recognised for {', '.join(header.missing)}"
        if places and header.columns and not has_coordinates:
            cause = f"it has no coordinates, and zone ids or addresses cannot stand in for {', '.join(places)}"
        return (
            f"cannot be read as {layout.what}: {cause}. Its columns are {listed}; "
            f"if one of them is meant, say so with --column {header.missing[0]}=NAME"
        )
    for wanted, rivals in header.rivals.items():
        return f"{' and '.join(map(quoted, rivals[:4]))} could each be {wanted}; choose with --column {wanted}=NAME"
    return None
