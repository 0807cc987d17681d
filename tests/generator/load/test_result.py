import json

import numpy as np

from generator.load.output import write_result
from generator.load.plan import LoadPlan
from generator.load.result import LoadResult


def result_of(latency_s, late_s=0.0, outcome="accepted", **options):
    """Steps of 10 s with 100, 200 and 300 calls."""
    plan = LoadPlan(rate=10, ramp_to=30, steps=3, duration_s=30, **options)
    late = np.full(600, late_s)
    return LoadResult(plan, plan.timetable, plan.schedule(), late, np.array(latency_s), {outcome: 600}, 0, 0)


def verdicts(result):
    return [result.is_sustained(step) for step in result.steps]


def test_one_call_in_a_hundred_may_pass_the_limit_and_no_more():
    latency_s = np.full(600, 0.01)
    latency_s[[50, 200, 201, 400, 401, 402, 403]] = 0.101
    result = result_of(latency_s)
    assert (verdicts(result), result.sustained_per_s) == ([True, True, False], 20)


def test_one_lost_call_fails_its_step():
    latency_s = np.full(600, 0.01)
    latency_s[450] = np.nan
    result = result_of(latency_s)
    assert (verdicts(result), result.lost) == ([True, True, False], 1)


def test_a_growing_backlog_is_not_sustained_however_loose_the_limit():
    latency_s = [*[0.5] * 300, *np.linspace(0.5, 2.5, 300)]
    assert verdicts(result_of(latency_s, limit_ms=60_000)) == [True, True, False]


def test_rejecting_calls_quickly_sustains_nothing():
    result = result_of([0.01] * 600, outcome="rejected")
    assert result.sustained_per_s is None
    assert "rejected" in result.notes[0]


def test_a_tester_that_sends_late_says_so():
    assert result_of([0.09] * 600, late_s=0.001).notes == []
    assert "80 ms or more late" in result_of([0.09] * 600, late_s=0.08).notes[0]


def test_the_summary_has_percentiles_for_the_whole_and_for_each_step(tmp_path):
    write_result(tmp_path / "new", result_of(np.arange(1, 601) / 1000))
    summary = json.loads((tmp_path / "new/summary.json").read_text())
    assert summary["latency_ms"] == {"p50": 300, "p90": 540, "p99": 594, "p999": 600, "max": 600}
    assert [step["latency_ms"]["p50"] for step in summary["steps"]] == [50, 200, 450]
    assert (summary["version"], summary["calls"], summary["sustained_per_s"]) == (1, 600, 10)


def test_a_test_that_lost_every_call_still_gets_its_files(tmp_path):
    write_result(tmp_path, result_of([np.nan] * 600))
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["lost"], summary["latency_ms"]["p99"], summary["sustained_per_s"]) == (600, None, None)
    assert "no rate was held" in (tmp_path / "report.html").read_text()
