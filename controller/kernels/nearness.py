"""Choosing what a search works on, by nearness in time and place."""

from controller.kernels.chance import Dice, throw
from controller.kernels.jit import kernel
from controller.kernels.layout import NEVER, PICKUP, Numbers, Rules, Stops, Tracks
from controller.kernels.travel import leg
from controller.kernels.window import stop_before


@kernel
def distances(
    rules: Rules, stops: Stops, starts: Numbers, tracks: Tracks, place: int, time: int, until: int, apart: Numbers
) -> None:
    """How far each vehicle is from a place at a time, in milliseconds. NEVER if it is not at work by `until`."""
    for vehicle in range(len(starts)):
        schedule = stops[starts[vehicle] :]
        index = stop_before(schedule, time)
        last, apart[vehicle] = schedule[index], NEVER
        if tracks[vehicle].opens_at <= until and last.depart <= until and (last.open or index < schedule[0].ahead):
            apart[vehicle] = leg(rules.travel, last.place, place) + max(last.depart - time, 0)
            if index < schedule[0].ahead:
                following = schedule[index + 1]
                apart[vehicle] = min(
                    apart[vehicle], leg(rules.travel, place, following.place) + following.arrive - time
                )


@kernel
def distances_to_pickups(
    rules: Rules, stops: Stops, starts: Numbers, place: int, time: int, until: int, apart: Numbers
) -> None:
    """For each schedule, how much later than planned a vehicle that leaves `place` at `time` could be at a pickup.

    It is the least over the pickups up to `until`, so mostly negative, and NEVER if there is none.
    """
    for vehicle in range(len(starts)):
        schedule, apart[vehicle] = stops[starts[vehicle] :], NEVER
        for index in range(stop_before(schedule, time) + 1, stop_before(schedule, until) + 1):
            stop = schedule[index]
            if stop.kind == PICKUP and not stop.pinned:
                way = leg(rules.travel, place, stop.place)
                apart[vehicle] = min(apart[vehicle], max(time + way, stop.ready) - stop.arrive + way - stop.leg)


@kernel
def any_pickup(stops: Stops, starts: Numbers, since: int, until: int, first_ride: int, dice: Dice) -> int:
    """The index among the stops of a pickup between two times, drawn evenly from the rides numbered `first_ride` on."""
    chosen, seen = -1, 0
    for start in starts:
        schedule = stops[start:]
        for index in range(stop_before(schedule, since) + 1, stop_before(schedule, until) + 1):
            if schedule[index].kind == PICKUP and schedule[index].ride >= first_ride:
                seen += 1
                chosen = start + index if throw(dice)[0] * seen < 1 else chosen
    return chosen


@kernel
def first_pickup_after(stops: Stops, starts: Numbers, since: int) -> int:
    first = NEVER
    for start in starts:
        schedule = stops[start:]
        for index in range(stop_before(schedule, since) + 1, schedule[0].ahead + 1):
            if schedule[index].kind == PICKUP:
                first = min(first, schedule[index].arrive)
                break
    return first
