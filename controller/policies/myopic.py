"""The one-step policy (Eq. 13 and 14)."""

from controller.kernels.layout import Pair
from controller.kernels.swarm import one_step_swarm
from controller.policies.draft import BIDS, Award, Draft, award
from controller.policies.swarms import dice_of, field_for, flight_of, new_memo
from controller.state.service import State


def assign(state: State, pair: Pair) -> Award | None:
    bids = []
    if state.settings.solver == "pso" and (field := field_for(state, pair)):
        flight, dice = flight_of(state), dice_of(state)
        one_step_swarm(state.rules, flight, field.routes, pair, field.swarm, new_memo(256), dice, field.found)
        bids = field.bids()
    return award(draft := Draft(state), pair, bids or draft.cheapest(pair, BIDS))
