"""Travel time, along straight lines or roads. No kernel above this one knows which."""

import math

from controller.kernels.jit import inline, kernel
from controller.kernels.layout import Numbers, Record, Rules, Table
from controller.kernels.pace import speed_at
from controller.kernels.roads import link_under, road_time
from controller.kernels.travel_layout import Travel

ORIGIN = 2**30
"""Added to both coordinates, so that neither is negative."""
_LOW_BITS = 2**32 - 1
_ROUNDING_DM = 10.0


@inline
def _east_north(a: int, b: int) -> tuple[float, float]:
    return float((a >> 32) - (b >> 32)), float((a & _LOW_BITS) - (b & _LOW_BITS))


@inline
def _decimetres(a: int, b: int) -> float:
    east, north = _east_north(a, b)
    return math.sqrt(east * east + north * north)


@inline
def _between(a: int, b: int, share: float) -> int:
    x = (a >> 32) + math.floor(((b >> 32) - (a >> 32)) * share + 0.5)
    y = (a & _LOW_BITS) + math.floor(((b & _LOW_BITS) - (a & _LOW_BITS)) * share + 0.5)
    return x << 32 | y


@inline
def leg(travel: Travel, a: int, b: int) -> int:
    """Rounded up, which keeps the triangle inequality."""
    length = float(road_time(travel.roads[0], a, b)) if travel.on_roads else _decimetres(a, b)
    return math.ceil(length * travel.pace)


@inline
def travel_at(rules: Rules, time: int) -> Travel:
    """As if the speed of one minute held throughout."""
    travel = rules.travel
    return Travel(travel.on_roads, travel.pace / speed_at(rules.pace, time), travel.fastest, travel.roads)


@inline
def turning_point(travel: Travel, a: int, b: int, driven: int, whole: int) -> tuple[int, int]:
    """Where a vehicle that is `driven` into a leg of `whole` can first divert, and how far into the leg that is."""
    if driven >= whole:
        return b, whole
    if travel.on_roads:
        _, ahead, _, reached = link_under(travel.roads[0], a, b, driven, whole)
        return ahead, reached
    return _between(a, b, driven / whole), driven


@inline
def soonest_on_roads(travel: Travel, track: Record, now: int, place: int) -> int:
    """A time before which the vehicle cannot be at `place`, whatever its route."""
    driven = min(max(now - track.leave, 0), track.leg)
    ahead, reached = turning_point(travel, track.place, track.target, driven, max(track.leg, 1))
    return now + reached - driven + int(road_time(travel.roads[0], ahead, place) * travel.fastest)


@inline
def soonest_on_lines(travel: Travel, track: Record, now: int, place: int) -> int:
    """Likewise. It has no branch to guess wrong."""
    share = min(max(now - track.leave, 0), track.leg) / max(track.leg, 1)
    east, north = _east_north(track.place, place)
    leg_east, leg_north = _east_north(track.target, track.place)
    east, north = east + share * leg_east, north + share * leg_north
    return now + int(max(math.sqrt(east * east + north * north) - _ROUNDING_DM, 0.0) * travel.fastest)


@kernel
def travel_time(rules: Rules, a: int, b: int) -> int:
    return leg(rules.travel, a, b)


@kernel
def travel_times(rules: Rules, starts: Numbers, ends: Numbers, times: Table) -> None:
    for row in range(len(starts)):
        for column in range(len(ends)):
            times[row, column] = leg(rules.travel, starts[row], ends[column])


@kernel
def between(a: int, b: int, share: float) -> int:
    """The spot at a share of the straight line between two."""
    return _between(a, b, share)
