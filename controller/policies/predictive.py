"""The predictive policy: insertions and re-planned fleets compete on their cost and on what they leave for later."""

from operator import itemgetter

import numpy as np

from controller.kernels.layout import CHOICE, NEVER, Pair
from controller.kernels.predictive_swarm import SCORED, score_insertions
from controller.kernels.search_layout import Limits
from controller.kernels.shortlist import cheapest_insertions
from controller.kernels.swarm import PARTICLE
from controller.policies.draft import BIDS, Award, Choice, Draft, cheapest_of_fleet, soonest_for
from controller.policies.effort import Budget, budget_for
from controller.policies.lookahead import Lookahead
from controller.policies.rollouts import Plan
from controller.policies.room import make_room, share_at_once
from controller.policies.swarms import dice_of, flight_of
from controller.state.service import State

REPLAN = Limits(work=4_000, steps_a_ride=8, single_moves=True, most_removed=3)
THRIFTS = (0.0, 3.0)
"""What driving weighs more in the searches around the winner. The second finds plans that keep vehicles freer."""
_STOPS_COUNTED = 20
"""Of one schedule, in sizing the effort. The rest are for later hours."""


def _starts(look: Lookahead, pair: Pair, choices: np.ndarray, most: int) -> np.ndarray:
    """The cheapest insertion of each shortlisted vehicle, and then the cheapest others."""
    starts = choices.copy()
    starts["vehicle"] = look.vehicles.searchsorted(choices["vehicle"])
    if len(starts) >= most:
        return starts
    others, known = np.empty(most, CHOICE), starts.tolist()
    count = cheapest_insertions(look.state.rules, look.routes[: len(look.vehicles)], pair, others)
    taken = {start[:3] for start in known}
    return np.array((known + [each for each in others[:count].tolist() if each[:3] not in taken])[:most], CHOICE)


def _insertions(look: Lookahead, pair: Pair, choices: np.ndarray, budget: Budget) -> list[Plan]:
    """The fittest of the starts, and of what a swarm from them lands on or else of the next cheapest insertions."""
    state, scored = look.state, np.empty(budget.vehicles + budget.extra, SCORED)
    by_swarm, windows = state.settings.solver == "pso", look.routes[: len(look.vehicles)]
    starts = _starts(look, pair, choices, budget.vehicles if by_swarm else len(scored))
    swarm = np.empty(len(starts) if by_swarm else 0, PARTICLE)
    arguments = flight_of(state), windows, pair, starts, swarm, dice_of(state), look.worths, scored
    fittest = sorted(scored[: score_insertions(state.rules, look.market, *arguments)].tolist(), key=itemgetter(-1))
    finalists = fittest[: budget.finalists]
    return [look.inserted(slot, pair, first, second, worth) for slot, first, second, _, worth, _ in finalists]


def _bids(look: Lookahead, margins: dict[Plan, int]) -> list[Choice]:
    """The winner bids what its plan adds now. Another vehicle bids that, plus how far its best plan trailed."""
    cost = look.added_cost(next(iter(margins)))
    bids: dict[int, int] = {}
    for plan, margin in margins.items():
        bids.setdefault(look.vehicles.item(look.slot_of(plan, look.state.calls)), cost + margin)
        if len(bids) == BIDS:
            break
    return [Choice(vehicle, -1, -1, bid) for vehicle, bid in bids.items()]


def assign(state: State, pair: Pair) -> Award | None:
    size, soonest = len(state.fleet.index), soonest_for(state, pair)
    budget = budget_for(state.settings.effort, max(size, 1), min(2 * len(state.rides.open), _STOPS_COUNTED * size))
    choices = cheapest_of_fleet(state, pair, soonest, budget.vehicles)
    if len(choices) == 0:
        return make_room(Draft(state), pair, share_at_once(state))
    ready = max(pair["ready"].item(0), state.now)
    vehicles = state.fleet.accepting(ready) if budget.futures else np.sort(choices["vehicle"])
    look = Lookahead(state, vehicles, pair, budget, int(np.count_nonzero(soonest < NEVER)))
    plans = _insertions(look, pair, choices, budget)
    margins = look.race([*plans, look.searched(plans[0], REPLAN)])
    if budget.searches:
        best = next(iter(margins))
        around = (REPLAN._replace(steps_a_ride=0, focus=slot) for slot in look.fullest(best, budget.searches // 2))
        moved = [look.searched(best, limits, thrift) for limits in around for thrift in THRIFTS]
        margins = {next(iter(look.race([best, *moved]))): 0} | margins
    return Award(look.draft(next(iter(margins))), _bids(look, margins))
