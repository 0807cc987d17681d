"""What the words in a column's name mean."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

_WORDS = {
    "origin": "origin orig o pickup pu start started starting begin from source src departure depart boarding "
    "origen origem inicio depart abfahrt von",
    "destination": "destination dest d dropoff drop do end ended ending finish to target dst arrival alighting "
    "completed destino fin arrivee ziel nach",
    "lat": "lat latitude y latitud breite breitengrad",
    "lon": "lon lng long longitude x longitud lange langengrad",
    "time": "time at hora heure zeit uhrzeit",
    "date": "date fecha datum",
    "date time": "datetime timestamp ts epoch unix when",
    "call": "call called request requested req booking order ordered created reservation",
    "planned": "booked scheduled sched planned desired earliest promised",
    "id": "id uuid identifier ref reference key osmid",
    "number": "number no nr",
    "count": "count size num n total",
    "party": "party passenger passengers pax riders people persons group pasajeros personen",
    "seats": "seat seats capacity places spaces",
    "wheelchair": "wheelchair wheelchairs wc",
    "vehicle": "vehicle veh van bus car cab",
    "name": "name",
    "depot": "depot garage base home",
    "shift": "shift duty",
    "break": "break lunch",
    "node": "node junction vertex",
    "u": "u",
    "v": "v",
    "duration": "duration travel",
    "seconds": "seconds secs sec s",
    "length": "length distance",
    "metres": "metres meters m",
    "speed": "speed",
    "kmh": "kmh kph",
    "trip": "trip ride journey",
    "utc": "utc gmt",
    "": "tpep lpep location loc position pos point centroid station coord coords coordinate coordinates gps geo "
    "deg degrees wgs of the on in de and local iso ms initial",
}
_IDEAS = {word: ideas.split() for ideas, words in _WORDS.items() for word in words.split()}
_JOINED = re.compile(r"\b(pick(?= up\b)|drop(?= off\b)|time(?= stamp\b)|wheel(?= chair)|km(?= h\b)|wgs(?= 84)) (84)?")
_LONGEST_NAME = 100


class Meaning(NamedTuple):
    ideas: frozenset[str]
    unknown_words: int


def plain(name: str) -> str:
    """A name without its case, accents, spacing and punctuation."""
    return "".join(_words(name))


@lru_cache(maxsize=4096)
def meaning_of(name: str) -> Meaning:
    """The ideas in a name, however it is cased, spaced or run together."""
    if len(name) > _LONGEST_NAME:
        return Meaning(frozenset(), 1)
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name)
    return min(_meaning(name), _meaning(spaced), key=lambda meaning: (meaning.unknown_words, -len(meaning.ideas)))


def _meaning(name: str) -> Meaning:
    words = " ".join(_words(name)).replace("fecha y hora", "datetime")  # Elsewhere y is a latitude.
    parts = [_known_parts(word) for word in _JOINED.sub(r"\1", words).split()]
    ideas = frozenset(idea for known in parts for word in known or () for idea in _IDEAS[word])
    return Meaning(ideas, parts.count(None))


def _words(name: str) -> list[str]:
    letters = "".join(char for char in unicodedata.normalize("NFKD", name) if not unicodedata.combining(char))
    return re.findall(r"[^\W\d_]+|\d+", letters.casefold())


@lru_cache(maxsize=4096)
def _known_parts(word: str) -> tuple[str, ...] | None:
    """Split `pickuplat` into known words. Single letters would find meaning in anything, so they stand only alone."""
    if word in _IDEAS:
        return (word,)
    for cut in range(len(word) - 2, 1, -1):
        if word[:cut] in _IDEAS and (rest := _known_parts(word[cut:])):
            return (word[:cut], *rest)
    return None
