"""Finding addresses of Midtown Manhattan that are typed loosely."""

import argparse
import random
import re
import sys
import time
from string import ascii_lowercase

import numpy as np

from benchmarks.audited import FIRST_SEED
from benchmarks.outside import DATA
from benchmarks.scoreboard import Scoreboard
from controller.network import ADDRESS, Network, metres_between
from generator.roads.build import build_network
from generator.roads.osm import read_osm
from streams.places.place import Place, shown_place
from streams.places.search import find_places

_SHORT = {
    "Street": ("St", "St.", "Str", ""),
    "Avenue": ("Ave", "Av.", "Ave.", ""),
    "West": ("W", "W."),
    "East": ("E", "E."),
}
_SPELT = {"1st": "First", "2nd": "Second", "3rd": "Third", "5th": "Fifth", "6th": "Sixth", "8th": "Eighth"}
_SAME_PLACE_M = 150


def _with_typo(text: str, rng: random.Random) -> str:
    """One letter dropped, doubled, changed or swapped with the next character."""
    at = rng.choice([index for index, letter in enumerate(text) if letter.isalpha()])
    letter, following = text[at], text[at + 1 : at + 2]
    wrong = (following, 2 * letter + following, rng.choice(ascii_lowercase) + following, following + letter)
    return text[:at] + rng.choice(wrong) + text[at + 2 :]


def typed_loosely(number: str, street: str, rng: random.Random) -> str:
    words = [rng.choice((word, *_SHORT.get(word, ()), _SPELT.get(word, word))) for word in street.split()]
    street = " ".join(filter(None, words)) or street
    if rng.random() < 0.3 and re.search(r"[a-z] \d|\d\w\w [A-Z]", street):
        street = re.sub(r"(?<=\d)(st|nd|rd|th)", "", street)
    if rng.random() < 0.6:
        street = _with_typo(street, rng)
    text = rng.choice((f"{number} {street}",) * 4 + (f"{street} {number}", f"{number} {street}, New York, NY"))
    return rng.choice((str.lower, str.lower, str.upper, str))(text)


def _is(found: Place, meant: Place, number: str) -> bool:
    """A map may spell one address in two ways, of which a search gives one."""
    here, there = found.position, meant.position
    near = metres_between(here.lat, here.lon, there.lat, there.lon) < _SAME_PLACE_M
    return bool(near) and found.name.casefold().startswith(f"{number.casefold()} ")


def search_loosely(network: Network, count: int, seed: int) -> tuple[list[str], list[float]]:
    """The queries whose address was not among the first three, and the milliseconds of each."""
    rng, places, missed, times = random.Random(seed), network.gazetteer.places, [], []
    for row in rng.sample(np.flatnonzero(places["kind"] == ADDRESS).tolist(), count):
        number, meant = network.texts[places["number"][row]], shown_place(network.texts, places[row])
        query, began = typed_loosely(number, network.texts[places["street"][row]], rng), time.perf_counter()
        found = find_places(network, query)
        times.append(1000 * (time.perf_counter() - began))
        if not any(_is(place, meant, number) for place in found[:3]):
            missed.append(f"{query!r} for {meant.name}")
    return missed, times


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.places", description=__doc__)
    parser.add_argument("--addresses", type=int, default=200, metavar="N")
    parser.add_argument("--seed", type=int, default=FIRST_SEED, metavar="N")
    DATA.add_to(parser, needed=True)
    options = parser.parse_args()
    board = Scoreboard(__doc__)
    network = build_network(read_osm(options.data / "roads/midtown-manhattan.osm.pbf")).network
    began = time.perf_counter()
    find_places(network, "")
    board.report("Indexing, at the first search", time.perf_counter() - began, "s")
    missed, times = search_loosely(network, options.addresses, options.seed)
    board.at_least("Among the first three", 100 * (1 - len(missed) / len(times)), 95, "%", "; ".join(missed[:3]))
    board.at_most("A search: p99", float(np.percentile(times, 99)), 50, "ms", f"median {np.median(times):.1f} ms")
    return board.exit_code


if __name__ == "__main__":
    sys.exit(main())
