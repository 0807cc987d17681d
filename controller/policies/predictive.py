"""The predictive policy."""

from controller.kernels.layout import Pair
from controller.policies.draft import BIDS, Award, Draft, award
from controller.state.service import State


def assign(state: State, pair: Pair) -> Award | None:
    return award(state, pair, Draft(state).cheapest(pair, BIDS))
