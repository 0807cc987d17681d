"""A run with no broker: the world talks straight to the dispatcher."""

from collections.abc import Callable
from datetime import timedelta
from time import perf_counter

from controller.dispatcher import Dispatcher
from controller.messages.events import Decision
from generator.runs.ledger import check_accepted
from generator.runs.record import Run
from generator.runs.world import World, ticks_across
from generator.scenarios.scenario import Scenario

_PROGRESS_EVERY_S = 0.1


def simulate(
    scenario: Scenario,
    progress: Callable[[int], None] | None = None,
    watch: Callable[[Decision], None] | None = None,
) -> Run:
    """`progress` hears now and then how many calls are answered. `watch` sees every decision."""
    network = scenario.network
    dispatcher = Dispatcher(scenario.name, None if network is None else {network.digest: network}.get)
    world, longest_jump = World(scenario), timedelta(seconds=scenario.settings.max_clock_jump_s)
    started = told_at = perf_counter()
    for request in scenario.opening():
        decision = dispatcher.handle(request)
        check_accepted(decision)
        world.observe(decision)
        if watch is not None:
            watch(decision)
    clock = scenario.start
    while inputs := world.next_inputs():
        if inputs[0].at - clock > longest_jump:
            inputs = ticks_across(clock, inputs[0].at, longest_jump) + inputs
        clock = max(clock, *(request.at for request in inputs))
        for request in inputs:
            before = perf_counter()
            decision = dispatcher.handle(request)
            after = perf_counter()
            world.observe(decision, request, after - before)
            if watch is not None:
                watch(decision)
        if progress is not None and after - told_at > _PROGRESS_EVERY_S:
            told_at = after
            progress(len(world.ledger.rides))
    return world.ledger.close(perf_counter() - started, through_kafka=False)
