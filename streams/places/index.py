"""A network's places, by the words of their names and by house number."""

import re
from bisect import bisect_left
from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rapidfuzz import process
from rapidfuzz.distance import OSA

from controller.network import ADDRESS, NAMED_PLACE, STREET_NAME, Network, once_a_network
from streams.places.words import COMMON, SPELLINGS, form_of, house_number, words_of

# How well a word that was typed stands for one of a name, where 1 is the same word.
_ONE_TYPO, _TWO_TYPOS, _BEGINNING, _ODD_ENDING = 0.7, 0.5, 0.65, 0.8
_MOST_BEGUN = 300
_COMMON_WEIGHT = 0.4
_DIGITS = re.compile(r"\d+")

Indices = NDArray[np.int64]


def weight_of(form: str) -> float:
    return _COMMON_WEIGHT if form in COMMON else 1.0


class _Groups:
    """Rows by a key that they share."""

    def __init__(self, rows: Indices, keys: NDArray[Any]) -> None:
        order = np.argsort(keys, kind="stable")
        self._rows, self._keys = rows[order], keys[order].astype(np.int64)

    def __getitem__(self, key: int) -> Indices:
        low, high = self._keys.searchsorted((key, key + 1))
        return self._rows[low:high]


class PlaceIndex:
    def __init__(self, network: Network) -> None:
        self.texts, self.places = network.texts, network.gazetteer.places
        places = self.places
        addresses, others = np.flatnonzero(places["kind"] == ADDRESS), np.flatnonzero(places["kind"] != ADDRESS)
        self.named = _Groups(others, np.where(places["kind"] == NAMED_PLACE, places["name"], places["street"])[others])
        self.streets = np.unique(places["street"][places["kind"] == STREET_NAME])
        self.on_street = _Groups(addresses, places["street"][addresses])
        self._numbered = _Groups(addresses, places["number"][addresses])
        self.forms: dict[int, list[str]] = {}
        """The words of each name of a street, place or town."""
        self.weights = np.zeros(len(self.texts))
        names, spellings = defaultdict(list), set[str]()
        for text in np.unique(np.concatenate([places[field] for field in ("name", "street", "town")])).tolist():
            words = words_of(self.texts[text])
            spellings.update(words)
            self.forms[text] = forms = list(map(form_of, words))
            self.weights[text] = sum(map(weight_of, forms))
            for form in set(forms):
                names[form].append(text)
        self.names_with = {form: np.array(texts) for form, texts in names.items()}
        self._spellings = sorted(spellings | {word for word, form in SPELLINGS.items() if form in names})
        self._numbers: dict[str, list[int]] = defaultdict(list)
        self._near_numbers: dict[str, list[int]] = defaultdict(list)
        self.number_values = np.zeros(len(self.texts), np.int64)
        for text in np.unique(places["number"][addresses]).tolist():
            self._numbers[number := house_number(words_of(self.texts[text]))].append(text)
            if digits := _DIGITS.match(number):
                self.number_values[text] = int(digits[0][:9])
                self._near_numbers[digits[0]] += [text] * (digits[0] != number)

    def knows(self, word: str) -> bool:
        return form_of(word) in self.names_with

    def readings(self, word: str, unfinished: bool) -> dict[str, float]:
        """The forms that a typed word may stand for, and how well."""
        found: list[tuple[str, float]] = []
        known = self.knows(word)
        # 34th is no slip for 44th, and a word that is on the map is seldom one for another.
        if len(word) > 2 and not word.isdigit() and not (known and word[0].isdigit()):
            doubt = 0.6 if known else 1.0
            most = 1 if len(word) < 8 else 2
            near = process.extract(word, self._spellings, scorer=OSA.distance, score_cutoff=most, limit=None)
            found += [(spelling, doubt * (_ONE_TYPO if typos < 2 else _TWO_TYPOS)) for spelling, typos, _ in near]
        if len(word) > 2 or unfinished:
            first = bisect_left(self._spellings, word)
            begun = (each for each in self._spellings[first : first + _MOST_BEGUN] if each.startswith(word))
            found += [(each, _BEGINNING * (0.8 + 0.2 * len(word) / len(each))) for each in begun]
        if digits := _DIGITS.match(word):
            found.append((digits[0], _ODD_ENDING))
        best = {form_of(spelling): fit for spelling, fit in sorted([*found, (word, 1.0)], key=lambda each: each[1])}
        return {form: fit for form, fit in best.items() if form in self.names_with}

    def numbered(self, number: str, exactly: bool) -> Indices:
        """The addresses with a house number, or else with one that begins so, as 12a and 12-14 do."""
        texts = (self._numbers if exactly else self._near_numbers).get(number, [])
        return np.concatenate([np.zeros(0, np.int64), *(self._numbered[text] for text in texts)])


place_index = once_a_network(PlaceIndex)
