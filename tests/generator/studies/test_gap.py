from dataclasses import replace

import pytest

from controller.messages.settings import Swarm
from generator.scenarios.loading import load_scenario
from generator.scenarios.options import RunOptions
from generator.studies.gap import gap_to_exact


@pytest.fixture(params=["myopic", "two-step"])
def scenario(request):
    paper = load_scenario(RunOptions(scenario="paper-four", policy=request.param, vehicles=4))
    return replace(paper, calls=paper.calls.take(slice(30)))


def test_the_exact_solver_has_no_gap_to_itself(scenario):
    assert gap_to_exact(scenario.with_settings(solver="exact")) == (100, 0)


def test_a_larger_swarm_comes_nearer_to_the_optimum_and_never_past_it(scenario):
    small, large = (gap_to_exact(scenario.with_settings(swarm=Swarm(size, size))) for size in (2, 30))
    assert 0 <= large.excess_percent < small.excess_percent
    assert large.same_percent > small.same_percent
