"""Taking rides out of a plan: strings of stops that lie near one another in time and place."""

from controller.kernels.chance import Dice, throw
from controller.kernels.jit import inline, inner
from controller.kernels.layout import DROPOFF, NEVER, PICKUP, Record, Route, Rules
from controller.kernels.route import copy_route, drop_ride
from controller.kernels.search_layout import ABSENT, Space
from controller.kernels.timetable import pickup_of, retime
from controller.kernels.travel import leg

LONGEST_STRING = 8


@inline
def touch(space: Space, slot: int) -> None:
    """Keep a route as it was before this step."""
    state = space.slots[slot]
    if not state.touched:
        state.touched, state.old_cost = True, state.cost
        copy_route(space.routes[slot], space.saved[slot])


@inline
def take_out(rules: Rules, space: Space, slot: int, pickup: int, absent: int) -> int:
    """Move a ride to the queue, and give the queue's new length. The route needs `retime` afterwards."""
    touch(space, slot)
    entry = space.routes[slot, pickup].entry
    space.entries[entry].slot, space.queue[absent] = ABSENT, entry
    drop_ride(rules, space.routes[slot], pickup)
    return absent + 1


@inline
def index_of(route: Route, entry: int) -> int:
    index = 1
    while route[index].entry != entry:
        index += 1
    return index


@inline
def _find_nearest(rules: Rules, route: Route, place: int, time: int, state: Record) -> None:
    state.nearness = NEVER
    for index in range(1, route[0].ahead + 1):
        stop = route[index]
        apart = abs(stop.arrive - time)
        if stop.entry >= 0 and apart < state.nearness:
            apart += leg(rules.travel, stop.place, place)
            if apart < state.nearness:
                state.nearness, state.nearest = apart, index


@inline
def _take_string(rules: Rules, space: Space, slot: int, length: int, chance: float, absent: int) -> int:
    route, nearest = space.routes[slot], space.slots[slot].nearest
    first = max(min(nearest - int(chance * length), route[0].ahead - length + 1), 1)
    taken = absent
    for index in range(first, min(first + length, route[0].ahead + 1)):
        stop = route[index]
        if stop.entry >= 0 and (stop.kind == PICKUP or (stop.kind == DROPOFF and pickup_of(route, index) < first)):
            space.queue[taken] = stop.entry
            taken += 1
    for position in range(absent, taken):
        take_out(rules, space, slot, index_of(route, space.queue[position]), position)
    retime(rules, route)
    return taken


@inner
def ruin(rules: Rules, space: Space, seed: int, most: int, absent: int, dice: Dice) -> int:
    """Take a string each out of a few routes that pass near one of the seed's stops. Gives the queue's length."""
    end, when = throw(dice)
    slot, stop = space.entries[seed].slot, space.pairs[seed, int(end < 0.5)]
    pickup = space.pairs[seed, 0]
    time = pickup.ready + int(when * min(pickup.latest - pickup.ready, 1_800_000))
    time += space.pairs[seed, 1].base if end < 0.5 else 0
    if slot != ABSENT:
        route = space.routes[slot]
        index = index_of(route, seed)
        time = route[index + index_of(route[index:], seed) if end < 0.5 else index].arrive
    for other in range(len(space.slots)):
        state = space.slots[other]
        _find_nearest(rules, space.routes[other], stop.place, time, state)
        if state.nearness < NEVER:
            state.nearness = int(state.nearness * (1 + 2 * throw(dice)[0]))
    goal = absent + 1 + int(throw(dice)[0] * most)
    while absent < goal:
        nearest = 0
        for other in range(len(space.slots)):
            nearest = other if space.slots[other].nearness < space.slots[nearest].nearness else nearest
        if space.slots[nearest].nearness == NEVER:
            break
        size, offset = throw(dice)
        length = 1 + int(size * min(LONGEST_STRING, 2 * (goal - absent)))
        absent = _take_string(rules, space, nearest, length, offset, absent)
        space.slots[nearest].nearness = NEVER
    return absent
