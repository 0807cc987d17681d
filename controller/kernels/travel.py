"""Travel time, along straight lines or roads. No other kernel knows which."""

import math

from controller.kernels.jit import inline, inner, kernel
from controller.kernels.layout import Numbers, Record, Rules, Table, Travel

ORIGIN = 2**30
"""Added to both coordinates, so that neither is negative."""
_LOW_BITS = 2**32 - 1
_ROUNDING_DM = 10.0


@inline
def _decimetres(a: int, b: int) -> float:
    east, north = float((a >> 32) - (b >> 32)), float((a & _LOW_BITS) - (b & _LOW_BITS))
    return math.sqrt(east * east + north * north)


@inline
def _between(a: int, b: int, share: float) -> int:
    x = (a >> 32) + math.floor(((b >> 32) - (a >> 32)) * share + 0.5)
    y = (a & _LOW_BITS) + math.floor(((b & _LOW_BITS) - (a & _LOW_BITS)) * share + 0.5)
    return x << 32 | y


@inline
def leg(travel: Travel, a: int, b: int) -> int:
    """Rounded up, which keeps the triangle inequality."""
    length = float(travel.times[b, a]) if travel.on_roads else _decimetres(a, b)
    return math.ceil(length * travel.pace)


@inline
def _next_junction(travel: Travel, junction: int, target: int) -> int:
    left = int(travel.times[target, junction])
    for link in range(travel.link_start[junction], travel.link_start[junction + 1]):
        if travel.link_time[link] + int(travel.times[target, travel.link_end[link]]) == left:
            return int(travel.link_end[link])
    return target


@inner
def _link_under(travel: Travel, a: int, b: int, driven: int, whole: int) -> tuple[int, int, int, int]:
    """The two ends of the link that a vehicle is on, and how far into its leg it passes each."""
    length = int(travel.times[b, a])
    behind, ahead, passed, reached = a, a, 0, 0
    while reached < driven and ahead != b:
        behind, passed = ahead, reached
        ahead = _next_junction(travel, ahead, b)
        reached = whole - whole * int(travel.times[b, ahead]) // length
    return behind, ahead, passed, reached


@inline
def turning_point(travel: Travel, a: int, b: int, driven: int, whole: int) -> tuple[int, int]:
    """Where a vehicle that is `driven` into a leg of `whole` can first divert, and how far into the leg that is."""
    if driven >= whole:
        return b, whole
    if travel.on_roads:
        _, ahead, _, reached = _link_under(travel, a, b, driven, whole)
        return ahead, reached
    return _between(a, b, driven / whole), driven


@inline
def soonest_arrival(travel: Travel, track: Record, now: int, place: int) -> int:
    """A time before which the vehicle cannot be at `place`, whatever its route."""
    driven = min(max(now - track.leave, 0), track.leg)
    if travel.on_roads:
        return now + max(int(travel.times[place, track.place] * travel.fastest) - driven, 0)
    here = _between(track.place, track.target, driven / max(track.leg, 1))
    return now + int(max(_decimetres(here, place) - _ROUNDING_DM, 0.0) * travel.fastest)


@kernel
def travel_time(rules: Rules, a: int, b: int) -> int:
    return leg(rules.travel, a, b)


@kernel
def travel_times(rules: Rules, starts: Numbers, ends: Numbers, times: Table) -> None:
    for row in range(len(starts)):
        for column in range(len(ends)):
            times[row, column] = leg(rules.travel, starts[row], ends[column])


@kernel
def next_junction(rules: Rules, junction: int, target: int) -> int:
    return _next_junction(rules.travel, junction, target)


@kernel
def locate(rules: Rules, junctions: Numbers, a: int, b: int, driven: int, whole: int) -> int:
    """The point that a vehicle has reached on a leg, even between two junctions."""
    if rules.travel.on_roads:
        behind, ahead, passed, reached = _link_under(rules.travel, a, b, driven, whole)
        a, b, driven, whole = junctions[behind], junctions[ahead], driven - passed, reached - passed
    return _between(a, b, min(driven / max(whole, 1), 1.0))


@kernel
def nearest(junctions: Numbers, point: int) -> tuple[int, float]:
    """The junction nearest to a point, and its distance in decimetres."""
    best, least = 0, 2**62
    for junction in range(len(junctions)):
        east = (junctions[junction] >> 32) - (point >> 32)
        north = (junctions[junction] & _LOW_BITS) - (point & _LOW_BITS)
        if east * east + north * north < least:
            best, least = junction, east * east + north * north
    return best, math.sqrt(least)
