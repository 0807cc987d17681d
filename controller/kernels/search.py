"""The one search that improves plans: remove and reinsert under annealing (Christiaens and Vanden Berghe, 2020).

It places loose rides, relieves late vehicles and lowers the cost, in that order of importance. A ride that had a
place has one in the result, and no stop is made later than its promise or than it already was.
"""

import math

from controller.kernels.chance import Dice, throw
from controller.kernels.handover import plan_cost
from controller.kernels.jit import inline, inner, kernel
from controller.kernels.layout import PICKUP, RIDER, Rules
from controller.kernels.recreate import recreate
from controller.kernels.route import copy_ride, copy_route, dropoff_of
from controller.kernels.ruin import index_of, ruin, take_out
from controller.kernels.search_layout import ABSENT, Budget, Space
from controller.kernels.timetable import retime

_COOLING = math.log(20)
_TIDYING = 6
"""Once every loose ride has a place, a search that is only for that goes on for this part of its budget."""


@inner
def _list_rides(rules: Rules, space: Space, loose: int, now: int) -> int:
    """Give every ride that may move an entry, and say how many there are. A locked pickup may not."""
    count = loose
    for slot in range(len(space.slots)):
        route, state = space.routes[slot], space.slots[slot]
        state.cost = plan_cost(rules, route, slot, now)
        state.touched = state.dirty = state.changed = False
        for index in range(route[0].ahead + 1):
            route[index].entry = -1
        for index in range(1 if route[0].open else 2, route[0].ahead + 1):
            if route[index].kind == PICKUP and route[index].riders and count < len(space.entries):
                route[index].entry = route[dropoff_of(route, index)].entry = count
                copy_ride(rules, route, index, space.pairs[count])
                space.entries[count].slot = slot
                count += 1
    for number in range(count):
        entry = space.entries[number]
        if number < loose:
            entry.slot = ABSENT
            space.pairs[number, 0].entry = space.pairs[number, 1].entry = number
        entry.old_slot, entry.best_slot, entry.absences = entry.slot, entry.slot, 0
    return count


@inline
def _queue_absent(space: Space, count: int) -> int:
    absent = 0
    for number in range(count):
        if space.entries[number].slot == ABSENT:
            space.queue[absent] = number
            absent += 1
    return absent


@inner
def _judge(rules: Rules, space: Space, count: int, now: int) -> tuple[int, int, int, int]:
    """What a step has changed: the cost, the rides left out, and their absences so far. Also the stops touched."""
    cost = absent = absences = stops = 0
    for slot in range(len(space.slots)):
        state = space.slots[slot]
        if state.touched:
            state.cost = plan_cost(rules, space.routes[slot], slot, now)
            cost += state.cost - state.old_cost
            stops += space.routes[slot, 0].ahead
    for entry in space.entries[:count]:
        change = int(entry.slot == ABSENT) - int(entry.old_slot == ABSENT)
        absent += change
        absences += change * entry.absences
    return cost, absent, absences, stops


@inner
def _conclude(space: Space, count: int, accepted: bool) -> None:
    for slot in range(len(space.slots)):
        state = space.slots[slot]
        if state.touched and not accepted:
            state.cost = state.old_cost
            copy_route(space.saved[slot], space.routes[slot])
        state.dirty, state.touched = state.dirty or (state.touched and accepted), False
    for entry in space.entries[:count]:
        entry.slot = entry.old_slot = entry.slot if accepted else entry.old_slot
        entry.absences += int(entry.slot == ABSENT)


@inner
def _keep_as_best(space: Space, count: int) -> None:
    for slot in range(len(space.slots)):
        state = space.slots[slot]
        if state.dirty:
            state.dirty, state.changed = False, True
            copy_route(space.routes[slot], space.best[slot])
    for entry in space.entries[:count]:
        entry.best_slot = entry.slot


@inline
def _seed(space: Space, budget: Budget, count: int, absent: int, dice: Dice) -> int:
    """A ride to work around: mostly one that is left out, or else one of the focus."""
    kind, pick = throw(dice)
    if absent and kind < 0.8:
        return space.queue[int(pick * absent)]
    seed = int(pick * count)
    if budget.focus >= 0 and kind < 0.8:
        route = space.routes[budget.focus]
        entry = route[int(pick * route[0].ahead) + min(route[0].ahead, 1)].entry
        seed = entry if entry >= 0 else seed
    return seed


@inline
def _first_heat(rules: Rules, space: Space, budget: Budget, count: int) -> float:
    direct = 0
    for number in range(count):
        direct += space.pairs[number, 1].base
    return budget.heat * max(rules.terms.driving_weight, RIDER) * direct / count


@kernel
def search(rules: Rules, space: Space, budget: Budget, loose: int, now: int, dice: Dice) -> int:
    """Leave the best plan in `best`, for the slots that are `changed`, and give the cost that it saves."""
    count = _list_rides(rules, space, loose, now)
    if count == 0:
        return 0
    heat, steps = _first_heat(rules, space, budget, count), budget.steps_a_ride * count
    cost = best_cost = work = step = 0
    best_absent, single, end = loose, 0 if budget.single_moves else count, 1.0
    while True:
        absent = was_absent = _queue_absent(space, count)
        progress = max(work / max(budget.work, 1), step / max(steps, 1))
        careful = single < count
        if careful:
            slot, single = space.entries[single].slot, single + 1
            if slot == ABSENT or (budget.focus >= 0 and slot != budget.focus):
                continue
            absent = take_out(rules, space, slot, index_of(space.routes[slot], single - 1), absent)
            retime(rules, space.routes[slot])
        elif progress < end and steps:
            absent = ruin(rules, space, _seed(space, budget, count, absent, dice), budget.most_removed, absent, dice)
            step += 1
        else:
            return -best_cost
        spent = recreate(rules, space, absent, was_absent + min(was_absent, 1), now, careful, dice)
        change, more_absent, absences, stops = _judge(rules, space, count, now)
        work += 0 if careful else spent + 2 * stops + count
        tolerance = 0.0 if careful or end < 1 else -heat * math.exp(-_COOLING * progress) * math.log(throw(dice)[0])
        accepted = more_absent < 0 or absences < 0 or (more_absent == 0 and absences == 0 and change < tolerance)
        accepted = accepted and was_absent + more_absent <= loose + 1
        _conclude(space, count, accepted)
        cost += change if accepted else 0
        if accepted and (was_absent + more_absent, cost) < (best_absent, best_cost):
            kept = True
            for entry in space.entries[loose:count]:
                kept &= entry.slot != ABSENT
            if kept:
                if budget.until_placed and best_absent > 0 and was_absent + more_absent == 0:
                    end = min(progress + 1 / _TIDYING, 0.999)
                best_absent, best_cost = was_absent + more_absent, cost
                _keep_as_best(space, count)
