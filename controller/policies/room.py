"""Making room: before a call is refused, one waiting rider may give way to it and ride another way."""

import numpy as np

from controller.kernels.insertion import cheapest
from controller.kernels.layout import NEVER, Pair
from controller.kernels.route import route_cost
from controller.policies.draft import Award, Choice, Draft, movable_rides, soonest_for
from controller.state.service import State

MOST_VEHICLES = 16
MOST_RIDES = 8


def _added_cost(draft: Draft) -> int:
    state, before = draft.state, Draft(draft.state)
    return sum(
        route_cost(state.rules, route, state.now) - route_cost(state.rules, before.route(vehicle), state.now)
        for vehicle, route in draft.routes.items()
    )


def make_room(state: State, pair: Pair) -> Award | None:
    soonest, awards = soonest_for(state, pair), []
    nearest = np.argsort(soonest, kind="stable")[:MOST_VEHICLES]
    for vehicle in nearest[soonest[nearest] < NEVER].tolist():
        for number in movable_rides(Draft(state).route(vehicle))[:MOST_RIDES]:
            draft = Draft(state)
            displaced = draft.take(vehicle, number)
            _, pickup_after, dropoff_after = cheapest(state.rules, draft.routes[vehicle], pair, NEVER)
            if pickup_after < 0:
                continue
            choice = Choice(vehicle, pickup_after, dropoff_after, 0)
            draft.put(pair, choice)
            if draft.place(displaced):
                awards.append(Award(draft, [choice._replace(cost=_added_cost(draft))]))
    return min(awards, key=lambda award: (award.bids[0].cost, award.bids[0].vehicle), default=None)
