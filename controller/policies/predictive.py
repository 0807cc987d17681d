"""The predictive policy: insertions and re-planned fleets compete on their cost and on what they leave for later."""

from operator import itemgetter

import numpy as np

from controller.kernels.layout import CHOICE, NEVER, Pair
from controller.kernels.predictive_swarm import SCORED, score_insertions
from controller.kernels.search_layout import Limits
from controller.kernels.shortlist import cheapest_insertions
from controller.kernels.swarm import PARTICLE
from controller.policies.draft import BIDS, Award, Choice, Draft, cheapest_of_fleet, soonest_for
from controller.policies.effort import THRIFTS, Budget, budget_for
from controller.policies.lookahead import Lookahead
from controller.policies.market import pressure_on, rules_under
from controller.policies.rollouts import Plan
from controller.policies.room import make_room
from controller.policies.swarms import dice_of, flight_of
from controller.state.service import State

REPLAN = Limits(steps_a_ride=8, heat=0.1, single_moves=True, most_removed=3)
AROUND = Limits(single_moves=True)
DRIVING_FOR_ROOM = 0.7
"""In usual rides: the most driving that making room may add in a fleet that is short of hours. More would cost later
callers more places than the one that it gains."""
_STOPS_COUNTED = 20
"""Of one schedule, in sizing the effort. The rest are for later hours."""


def _starts(look: Lookahead, pair: Pair, choices: np.ndarray, most: int) -> np.ndarray:
    """The cheapest insertion of each shortlisted vehicle, and then the cheapest others."""
    starts = choices.copy()
    starts["vehicle"] = look.vehicles.searchsorted(choices["vehicle"])
    if len(starts) >= most:
        return starts
    others, known = np.empty(most, CHOICE), starts.tolist()
    count = cheapest_insertions(look.rules, look.routes[: len(look.vehicles)], pair, others)
    taken = {start[:3] for start in known}
    return np.array((known + [each for each in others[:count].tolist() if each[:3] not in taken])[:most], CHOICE)


def _insertions(look: Lookahead, pair: Pair, choices: np.ndarray, budget: Budget) -> list[Plan]:
    """The fittest of the starts, and of what a swarm from them lands on or else of the next cheapest insertions."""
    state, scored = look.state, np.empty(budget.vehicles + budget.extra, SCORED)
    by_swarm, windows = state.settings.solver == "pso", look.routes[: len(look.vehicles)]
    starts = _starts(look, pair, choices, budget.vehicles if by_swarm else len(scored))
    swarm = np.empty(len(starts) if by_swarm else 0, PARTICLE)
    arguments = flight_of(state), windows, pair, starts, swarm, dice_of(state), look.worths, scored
    fittest = sorted(scored[: score_insertions(look.rules, look.market, *arguments)].tolist(), key=itemgetter(-1))
    finalists = fittest[: budget.finalists]
    return [look.inserted(slot, pair, first, second, worth) for slot, first, second, _, worth, _ in finalists]


def _bids(look: Lookahead, margins: dict[Plan, int]) -> list[Choice]:
    """The winner bids what its plan adds now. Another vehicle bids that, plus how far its best plan trailed."""
    cost = look.added_cost(next(iter(margins)))
    bids: dict[int, int] = {}
    for plan, margin in margins.items():
        bids.setdefault(look.vehicles.item(look.taker(plan)), cost + margin)
        if len(bids) == BIDS:
            break
    return [Choice(vehicle, -1, -1, bid) for vehicle, bid in bids.items()]


def assign(state: State, pair: Pair) -> Award | None:
    size, soonest = len(state.fleet.index), soonest_for(state, pair)
    budget = budget_for(state.settings.effort, max(size, 1), min(2 * len(state.rides.open), _STOPS_COUNTED * size))
    pressure = pressure_on(state, soonest)
    rules = rules_under(state, pressure)
    choices = cheapest_of_fleet(state, pair, soonest, budget.vehicles, rules)
    if len(choices) == 0:
        most_driving = int(DRIVING_FOR_ROOM * pressure.usual_ride / pressure.short) if pressure.short else NEVER
        return make_room(Draft(state), pair, max(pressure.spare, budget.room), most_driving)
    ready = max(pair["ready"].item(0), state.now)
    vehicles = state.fleet.accepting(ready) if budget.futures else np.sort(choices["vehicle"])
    look = Lookahead(state, rules, vehicles, pair, budget, pressure)
    plans = _insertions(look, pair, choices, budget)
    margins = look.race([*plans, look.searched(plans[0], REPLAN._replace(work=budget.work))])
    if budget.reworked:
        best = next(iter(margins))
        around = (AROUND._replace(focus=slot) for slot in look.fullest(best, budget.reworked))
        moved = [look.searched(best, limits, thrift) for limits in around for thrift in THRIFTS]
        margins = {next(iter(look.race([best, *moved]))): 0} | margins
    return Award(look.draft(next(iter(margins))), _bids(look, margins))
