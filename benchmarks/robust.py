"""Calls as operators record them, and fleets of the wrong size: the default policy against myopic exact."""

import argparse
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from msgspec.structs import replace as with_fields

from benchmarks.audited import FIRST_SEED, Auditor, Timed
from benchmarks.outside import AUDIT, DATA
from benchmarks.scoreboard import Scoreboard
from benchmarks.workloads import TUNED_SHARE, nyc, rounded, servable
from controller.messages.demand import DemandModel
from controller.messages.values import Point
from generator.learning.model import learn
from generator.report.measures import mean
from generator.scenarios.loading import load_scenario
from generator.scenarios.scenario import Scenario

THINNING = 6
VEHICLES = 70
MINUTE_MS = 60_000
CLEARLY_MORE_REFUSED = 1.0
"""In points."""
CLEARLY_LONGER = 1.05


def _sample(data: Path, vehicles: int, seed: int) -> Scenario:
    """Every sixth call of the hours that were not used for tuning."""
    scenario = servable(load_scenario(replace(nyc(data), vehicles=vehicles, seed=seed)))
    calls = scenario.calls.take(slice(int(TUNED_SHARE * len(scenario.calls)) + seed % THINNING, None, THINNING))
    return replace(scenario, calls=calls, start=next(calls.calls()).at)


def _at(scenario: Scenario, at_ms: np.ndarray) -> Scenario:
    return replace(scenario, calls=replace(scenario.calls, at_ms=at_ms))


def _batched(scenario: Scenario) -> Scenario:
    return _at(scenario, -(-scenario.calls.at_ms // (10 * MINUTE_MS)) * 10 * MINUTE_MS)


def _on_a_grid(scenario: Scenario, degrees: float) -> Scenario:
    names = ("origin_lat", "origin_lon", "destination_lat", "destination_lon")
    places = {name: np.round(getattr(scenario.calls, name) / degrees) * degrees for name in names}
    return servable(replace(scenario, calls=replace(scenario.calls, **places)))


def _lull_and_surge(scenario: Scenario) -> Scenario:
    """The calls of the second half hour all come in the third."""
    at_ms = scenario.calls.at_ms
    since = at_ms - at_ms[0] - 30 * MINUTE_MS
    squeezed = (since >= 0) & (since < 60 * MINUTE_MS)
    return _at(scenario, np.where(squeezed, at_ms - since + 30 * MINUTE_MS + since // 2, at_ms))


def _with_history(scenario: Scenario, change: Callable[[DemandModel], DemandModel] | None) -> Scenario:
    """A model of the same trips in the other direction, as of an evening; or one that is wrong in some other way."""
    calls = scenario.calls
    back = {"origin_lat": calls.destination_lat, "origin_lon": calls.destination_lon}
    back |= {"destination_lat": calls.origin_lat, "destination_lon": calls.origin_lon}
    model = learn(replace(calls, **back), scenario.settings.area).model
    return replace(scenario, model=change(model) if change else model)


def _elsewhere(model: DemandModel) -> DemandModel:
    """Its zones lie 4 km further east, where next to nobody calls, and it expects three times the calls."""
    zones = tuple(with_fields(zone, centre=Point(zone.centre.lat, zone.centre.lon + 0.047)) for zone in model.zones)
    periods = tuple(with_fields(period, calls_per_hour=3 * period.calls_per_hour) for period in model.periods)
    return with_fields(model, zones=zones, periods=periods)


CASES: dict[str, Callable[[Scenario], Scenario]] = {
    "as recorded": lambda scenario: scenario,
    "whole minutes": lambda scenario: rounded(scenario, 60),
    "five minutes": lambda scenario: rounded(scenario, 300),
    "batches of ten minutes": _batched,
    "stops 300 m apart": lambda scenario: _on_a_grid(scenario, 0.003),
    "tract centres 1 km apart": lambda scenario: _on_a_grid(scenario, 0.01),
    "a lull, then a surge": _lull_and_surge,
    "history of an evening": lambda scenario: _with_history(scenario, None),
    "history of another place": lambda scenario: _with_history(scenario, _elsewhere),
}
FLEETS = (10, 30, 60, 61, 400)


def _figures(timed: Timed) -> tuple[float, float]:
    return 100 * timed.measures.share("refused"), mean(timed.measures.wait_s) + mean(timed.measures.ride_s)


def _compare(name: str, scenario: Scenario, auditor: Auditor, board: Scoreboard) -> Timed:
    """Longer trips are no loss if clearly more riders get one."""
    timed, plain = auditor.simulate(scenario), auditor.simulate(scenario.with_settings(policy="myopic", solver="exact"))
    (refused, seconds), (plain_refused, plain_seconds) = _figures(timed), _figures(plain)
    longer = seconds > CLEARLY_LONGER * plain_seconds and refused > plain_refused - CLEARLY_MORE_REFUSED
    detail = f"refused {refused:.1f}% against {plain_refused:.1f}%; {seconds:.0f} s against {plain_seconds:.0f} s"
    board.check(f"{name}: not clearly worse", refused <= plain_refused + CLEARLY_MORE_REFUSED and not longer, detail)
    return timed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=FIRST_SEED, metavar="N")
    DATA.add_to(parser, needed=True)
    AUDIT.add_to(parser)
    options = parser.parse_args()
    board, auditor = Scoreboard(__doc__), Auditor(options.audit)
    usual = _sample(options.data, VEHICLES, options.seed)
    for name, change in CASES.items():
        _compare(name, change(usual), auditor, board)
    runs = {
        size: _compare(f"{size} vehicles", _sample(options.data, size, options.seed), auditor, board) for size in FLEETS
    }
    board.at_most("61 vehicles against 60: more refused", _figures(runs[61])[0] - _figures(runs[60])[0], 1, "points")
    board.at_most("60 vehicles against 61: CPU a call", runs[60].cpu_ms_a_call / runs[61].cpu_ms_a_call, 1.5, "x")
    return auditor.conclude(board)


if __name__ == "__main__":
    sys.exit(main())
