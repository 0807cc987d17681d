"""Putting rides back into a plan, one by one, each where it is cheapest."""

from controller.kernels.chance import Dice, throw
from controller.kernels.handover import handover_cost
from controller.kernels.insertion import best_insertion
from controller.kernels.jit import inline, inner
from controller.kernels.layout import NEVER, Rules
from controller.kernels.route import drop_ride, insert
from controller.kernels.ruin import touch
from controller.kernels.search_layout import Space
from controller.kernels.timetable import lateness, retime

BLINK = 0.03
"""How often a route is overlooked, so that the same rides do not always go back the same way."""
_SCREENING = 6
"""The work of screening one route, in stops."""


@inline
def _order(space: Space, absent: int, dice: Dice) -> None:
    """Those that have been hardest to place go first. The others go by chance, by time or by length."""
    way = throw(dice)[0]
    for position in range(absent):
        entry = space.queue[position]
        pair, key = space.pairs[entry], int(throw(dice)[0] * 1e6)
        if way > 0.5:
            key = -pair[1].base if way > 0.75 else pair[0].ready if way > 0.62 else -pair[0].ready
        if space.entries[entry].old_slot < 0 and key % 4:
            key = -(2**50) - space.entries[entry].absences
        space.entries[entry].order = key
        while position and space.entries[space.queue[position - 1]].order > key:
            space.queue[position] = space.queue[position - 1]
            position -= 1
        space.queue[position] = entry


@inline
def _best_place(rules: Rules, space: Space, entry: int, now: int, careful: bool, dice: Dice) -> tuple[int, int, int]:
    pair = space.pairs[entry]
    best, best_slot, best_pickup, best_dropoff = NEVER // 2, -1, -1, -1
    for slot in range(len(space.slots)):
        route, state = space.routes[slot], space.slots[slot]
        extra = handover_cost(rules.terms, pair[0], slot)
        closed = state.opens_at > max(pair[0].ready, now) and pair[0].home != slot
        if closed or extra >= best or route[0].ahead + 3 > len(route) or (not careful and throw(dice)[0] < BLINK):
            continue
        cost, pickup_after, dropoff_after = best_insertion(rules, route, pair, best - extra, careful or state.doubted)
        if pickup_after >= 0:
            best, best_slot, best_pickup, best_dropoff = cost + extra, slot, pickup_after, dropoff_after
    return best_slot, best_pickup, best_dropoff


@inner
def _place(rules: Rules, space: Space, entry: int, now: int, careful: bool, dice: Dice) -> int:
    """Insertions are ranked by estimates. A route whose estimate proves infeasible is then priced in full."""
    work = 0
    for state in space.slots:
        state.doubted = False
    while True:
        slot, pickup_after, dropoff_after = _best_place(rules, space, entry, now, careful, dice)
        work += _SCREENING * len(space.slots)
        if slot < 0:
            return work
        route, state = space.routes[slot], space.slots[slot]
        touch(space, slot)
        late = lateness(route)
        insert(rules, route, space.pairs[entry], pickup_after, dropoff_after)
        work += 2 * route[0].ahead
        if careful or state.doubted or lateness(route) <= late:
            space.entries[entry].slot = slot
            return work
        drop_ride(rules, route, pickup_after + 1)
        retime(rules, route)
        state.doubted = True
        work += 8 * route[0].ahead


@inner
def recreate(rules: Rules, space: Space, absent: int, most_absent: int, now: int, careful: bool, dice: Dice) -> int:
    """Place the queue's rides, and give up once more than `most_absent` have failed. Gives the work."""
    _order(space, absent, dice)
    failed = work = 0
    for position in range(absent):
        entry = space.queue[position]
        work += _place(rules, space, entry, now, careful, dice)
        failed += int(space.entries[entry].slot < 0)
        if failed > most_absent:
            break
    return work
