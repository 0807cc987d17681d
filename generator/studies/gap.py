"""How far the swarm ends from the exact optimum, when both are given the same fleet and the same call."""

from typing import NamedTuple

from msgspec.structs import replace

from controller.dispatcher import Dispatcher
from controller.messages.events import Decision, RideAccepted, RouteUpdated
from controller.messages.inputs import Call, Configure
from generator.runs.world import World
from generator.scenarios.scenario import Scenario


class Gap(NamedTuple):
    same_percent: float
    """The share of calls for which the swarm chose the optimum's vehicle and route."""
    excess_percent: float
    """How much more the calls added to the policy's objective by the swarm's count than at the optimum."""


def _outcome(decision: Decision) -> tuple[float, object]:
    """The winning bid and the route that won, for a call that was accepted."""
    accepted = next(event for event in decision.events if isinstance(event, RideAccepted))
    route = [event for event in decision.events if isinstance(event, RouteUpdated)][-1]
    return accepted.bids[0].cost_s, (route.vehicle, [(stop.ride, stop.kind) for stop in route.stops])


def gap_to_exact(scenario: Scenario) -> Gap:
    """The run follows the swarm, and before each call a copy of the service decides it exactly. No call is refused."""
    world, dispatcher = World(scenario), Dispatcher(scenario.name)
    exact_settings = replace(scenario.settings, solver="exact")
    calls, same, swarm_s, exact_s = 0, 0, 0.0, 0.0
    for message in scenario.opening():
        world.observe(dispatcher.handle(message))
    while inputs := world.next_inputs():
        for message in inputs:
            if not isinstance(message, Call):
                world.observe(dispatcher.handle(message), message)
                continue
            copy = Dispatcher.restore(dispatcher.snapshot())
            copy.handle(Configure(at=message.at, settings=exact_settings))
            least, best = _outcome(copy.handle(message))
            world.observe(decision := dispatcher.handle(message), message)
            cost, chosen = _outcome(decision)
            calls, same, swarm_s, exact_s = calls + 1, same + (chosen == best), swarm_s + cost, exact_s + least
    return Gap(100 * same / calls, 100 * (swarm_s / exact_s - 1))
