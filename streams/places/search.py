"""Finding places by what somebody typed.

A place scores for each typed word that its name, house number or town accounts for, and loses a little for each word
of its name that was left out. All names are scored roughly at once, and the best of them again word by word.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from controller.messages.values import Point
from controller.network import FIXED_POINT, NO_TEXT, Network, metres_between
from streams.places.crossings import crossings
from streams.places.index import Indices, PlaceIndex, place_index, weight_of
from streams.places.place import Place, shown_place
from streams.places.words import COMMON, form_of, house_number, words_of

MAX_QUERY_CHARS = 200
_MOST_WORDS = 12
_AND = re.compile(r"[&@]|\b(?:and|at)\b|(?<!\d)/|/(?!\d\b)", re.IGNORECASE)
_SHORTLIST = 30
_SAME_PLACE_M = 150
# What things score, where an unusual word that is typed right scores 1.
_LEFT_OUT = 0.3
_IN_ORDER = 0.05
_NUMBER, _NEAR_NUMBER, _OTHER_NUMBER, _NUMBER_FIRST = 1.3, 1.2, 1.0, 0.3
_TOWN, _STREET = 0.4, 0.9
_FAR_BEHIND = 1.2

Scored = tuple[Indices, NDArray[np.float64]]


def find_places(network: Network, query: str, near: Point | None = None, limit: int = 8) -> list[Place]:
    """The best first. Of places that fit equally well, the nearest to `near` come first."""
    if len(query) > MAX_QUERY_CHARS:
        raise ValueError(f"a search can have at most {MAX_QUERY_CHARS} characters")
    index = place_index(network)
    corners = []
    if len(sides := _AND.split(query)) == 2:
        one, other = (_search(index, side).streets() for side in sides)
        corners = crossings(network, one, other, near)
    return [*corners, *_best(index, _search(index, query).scored(), near, limit)][:limit]


def _search(index: PlaceIndex, text: str) -> "_Search":
    return _Search(index, _respaced(index, words_of(text)[:_MOST_WORDS]))


def _best(index: PlaceIndex, found: list[Scored], near: Point | None, limit: int) -> list[Place]:
    if not found:
        return []
    rows, scores = map(np.concatenate, zip(*found, strict=True))
    places = index.places[rows]
    lat, lon = places["lat"] / FIXED_POINT, places["lon"] / FIXED_POINT
    away = np.zeros(len(rows)) if near is None else metres_between(lat, lon, near.lat, near.lon)
    best: list[Place] = []
    seen: dict[tuple[str, ...], list[int]] = {}
    for row in np.lexsort((away, places["kind"], -scores.round(3)))[: 10 * limit].tolist():
        place = shown_place(index.texts, places[row])
        alike = seen.setdefault(tuple(map(form_of, words_of(place.name))), [])
        if not (metres_between(lat[alike], lon[alike], lat[row], lon[row]) < _SAME_PLACE_M).any():
            alike.append(row)
            best.append(place)
        if len(best) == limit:
            break
    return best


def _respaced(index: PlaceIndex, words: list[str]) -> list[str]:
    """With a space that was left out put in, and one too many taken out."""
    spaced: list[str] = []
    for word in words:
        if spaced and not (index.knows(word) and index.knows(spaced[-1])):
            whole = spaced[-1] + word
            if not whole[0].isdigit() and len(whole) > 3 and index.knows(whole):
                spaced[-1] = whole
                continue
        cuts = () if index.knows(word) or word[0].isdigit() else range(1, len(word) - 1)
        halves = [[word[:cut], word[cut:]] for cut in cuts if index.knows(word[:cut]) and index.knows(word[cut:])]
        spaced += halves[0] if halves and not index.readings(word, False) else [word]
    return spaced


class _Search:
    def __init__(self, index: PlaceIndex, words: list[str]) -> None:
        self._index, self._words = index, words
        self._readings = [index.readings(word, at == len(words) - 1) for at, word in enumerate(words)]
        self._gains = np.zeros((len(words), len(index.texts)), np.float32)
        """What each typed word is worth to each name."""
        for gains, readings in zip(self._gains, self._readings, strict=True):
            for form in sorted(readings, key=lambda form: readings[form] * weight_of(form)):
                gains[index.names_with[form]] = readings[form] * weight_of(form)

    def scored(self) -> list[Scored]:
        index, everything, found = self._index, list(range(len(self._words))), list[Scored]()
        for number, rest, bonus in self._house_numbers():
            for exactly, gain in ((True, _NUMBER), (False, _NEAR_NUMBER)):
                if len(rows := index.numbered(number, exactly)):
                    streets = index.places["street"][rows]
                    for street in self._shortlist(np.unique(streets), rest):
                        found += self._score(rows[streets == street], street, rest, gain + bonus)
        best_address = max((scores.max() for _, scores in found), default=0)
        names = self._shortlist(np.flatnonzero(self._gains.any(axis=0)), everything)
        for name in names:
            found += self._score(index.named[name], name, everything, 0)
        for street in [name for name in names if len(index.on_street[name])][:4]:
            found += [each for each in self._other_number(street) if each[1].max() > best_address]
        return found

    def streets(self) -> dict[int, float]:
        """The names of streets that account for every typed word, with their scores."""
        index, everything = self._index, list(range(len(self._words)))
        names = self._shortlist(index.streets[self._gains[:, index.streets].all(axis=0)], everything)
        found = ((name, self._score(index.named[name][:1], name, everything, 0)) for name in names)
        return {name: float(scores[0]) for name, scored in found for _, scores in scored}

    def _house_numbers(self) -> Iterator[tuple[str, list[int], float]]:
        """Each run of words that may be one, with the other words, and what its place and length add to its score."""
        words = self._words
        for first in [at for at, word in enumerate(words) if word[0].isdigit()][:4]:
            for end in range(first + 1, min(first + 3, len(words)) + 1):
                rest = [at for at in range(len(words)) if not first <= at < end]
                yield house_number(words[first:end]), rest, _NUMBER_FIRST * (first == 0) + 0.2 * (end - first - 1)

    def _other_number(self, street: int) -> Iterator[Scored]:
        """The map may lack a house. The nearest number on that side of the street is then the best there is."""
        rows, words = self._index.on_street[street], self._words
        for at in dict.fromkeys((0, len(words) - 1)):
            if (
                len(rows)
                and words[at].isdecimal()
                and len(words[at]) < 7
                and words[at] not in self._index.forms[street]
            ):
                gaps = np.abs(self._index.number_values[self._index.places["number"][rows]] - int(words[at]))
                gaps += 20 * (gaps % 2)
                rest = [each for each in range(len(words)) if each != at]
                gain = _OTHER_NUMBER + _NUMBER_FIRST * (at == 0) + 0.1 / (1 + gaps.min() / 10)
                yield from self._score(rows[gaps == gaps.min()], street, rest, gain)

    def _shortlist(self, names: NDArray[Any], typed: list[int]) -> list[int]:
        weights = self._index.weights[names]
        gains = np.minimum(self._gains[:, names][typed].sum(axis=0), weights)
        rough = gains - _LEFT_OUT * (weights - gains)
        best = np.argsort(-rough, kind="stable")[:_SHORTLIST]
        return [
            names.item(each) for each in best.tolist() if gains[each] and rough[each] > rough[best[0]] - _FAR_BEHIND
        ]

    def _score(self, rows: Indices, name: int, typed: list[int], gain: float) -> Iterator[Scored]:
        """Places of one name. Each typed word counts for one word of it at most, or else for the town or street."""
        forms = self._index.forms[name]
        pairs = [
            (-fit * weight_of(form), at, position)
            for at in typed
            for position, form in enumerate(forms)
            if (fit := self._readings[at].get(form))
        ]
        matched: dict[int, int] = {}
        for loss, at, position in sorted(pairs):
            if position not in matched and at not in matched.values():
                matched[position], gain = at, gain - loss
        telling = [position for position, form in enumerate(forms) if form not in COMMON] or range(len(forms))
        if len(rows) == 0 or matched.keys().isdisjoint(telling):
            return
        gain -= _LEFT_OUT * sum(weight_of(form) for position, form in enumerate(forms) if position not in matched)
        gain += _IN_ORDER * sum(matched.get(position + 1) == at + 1 for position, at in matched.items())
        places, scores = self._index.places[rows], np.full(len(rows), gain)
        streets = np.where(places["street"] == name, NO_TEXT, places["street"])
        for at in set(typed).difference(matched.values()):
            scores += np.maximum(_TOWN * self._gains[at, places["town"]], _STREET * self._gains[at, streets])
        yield rows, scores
