"""The demand that the offline benchmarks run on."""

import argparse
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np

from controller.messages.demand import DemandModel, Pattern, Period, Zone
from controller.messages.settings import Area
from controller.messages.values import Point, Vehicle
from generator.demand import draw_calls
from generator.scenarios.fleet import within
from generator.scenarios.loading import load_scenario
from generator.scenarios.options import RunOptions
from generator.scenarios.scenario import Scenario

CALLS_A_VEHICLE_HOUR = 5
SIDE_M = 9000
TUNED_SHARE = 0.5
"""The policy was tuned on calls among this first part of each city's file, and on Austin's evening before."""


def nyc(data: Path) -> RunOptions:
    trips, area = data / "trips/nyc_2013-03-01_08-12.csv", "40.70,-74.02,40.82,-73.93"
    fleet = RunOptions(vehicles=350, seats=4, speed_kmh=20, dwell_s=0, max_wait_s=300, max_delay_s=600)
    return replace(fleet, trips=trips, area=area, timezone="America/New_York")


def austin(data: Path) -> RunOptions:
    trips, history = data / "trips/austin_2017-02-02.csv", data / "trips/austin_2017-02-01.csv"
    fleet = RunOptions(vehicles=35, seats=4, speed_kmh=20, dwell_s=0, max_wait_s=600, max_delay_s=900)
    return replace(fleet, trips=trips, history=history, area="30.20,-97.82,30.36,-97.68", timezone="America/Chicago")


def add_most_calls(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--calls", type=int, metavar="N", help="run only the first N calls of a trip file")


def servable(scenario: Scenario, most: int | None = None) -> Scenario:
    """Only the calls that go somewhere within the area, so that a refusal is for want of a vehicle."""
    calls = within(scenario.calls, scenario.settings.area)
    moving = (calls.origin_lat != calls.destination_lat) | (calls.origin_lon != calls.destination_lon)
    return replace(scenario, calls=calls.take(np.flatnonzero(moving)[:most]))


def rounded(scenario: Scenario, seconds: int) -> Scenario:
    """With the calls' times cut to whole multiples, as many systems record them."""
    calls = replace(scenario.calls, at_ms=scenario.calls.at_ms // (1000 * seconds) * (1000 * seconds))
    return replace(scenario, calls=calls, start=min(scenario.start, next(calls.calls()).at))


def grid_zones(area: Area, side: int) -> tuple[Zone, ...]:
    """The paper's square, cut into equal zones."""
    middles = [(index + 0.5) / side for index in range(side)]
    height, width = area.north - area.south, area.east - area.west
    centres = [Point(area.north - down * height, area.west + across * width) for down in middles for across in middles]
    return tuple(Zone(centre, SIDE_M / side, SIDE_M / side) for centre in centres)


def uniform(vehicles: int, calls: int, seed: int) -> Scenario:
    """Calls and vehicles anywhere in the paper's square, with a wait limit of ten minutes and no demand model."""
    paper, chance = load_scenario(RunOptions(scenario="paper-nine", seed=seed)), np.random.default_rng(seed)
    area, rate = paper.settings.area, CALLS_A_VEHICLE_HOUR * vehicles
    model = DemandModel("UTC", grid_zones(area, 1), (Period(0, 1440, rate, (Pattern(0, 0, 1),)),))
    drawn = draw_calls(model, paper.start, paper.start + timedelta(hours=2 * calls / rate), chance, most=calls)
    places = chance.uniform((area.south, area.west), (area.north, area.east), (vehicles, 2)).tolist()
    fleet = tuple(Vehicle(f"v{number + 1}", Point(*place)) for number, place in enumerate(places))
    scenario = replace(paper, name="uniform", vehicles=fleet, calls=drawn, model=None, unmeasured_s=0)
    return scenario.with_settings(max_wait_s=600)
