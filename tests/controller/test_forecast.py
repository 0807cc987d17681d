"""The calls that a service expects: its model, blended with what it has seen."""

import numpy as np
import pytest

from controller.kernels.chance import dice_for
from controller.kernels.demand import SAMPLED_CALL, sample_futures
from controller.kernels.layout import NEVER
from controller.projection import unpack
from tests.controller.town import HOUR, Town, point, vehicle

WEST, EAST, NORTH = (-3000, 0), (3000, 0), (0, 3000)


def model(*periods, timezone="UTC"):
    zones = [{"centre": point(place), "width_m": 0, "height_m": 0} for place in (WEST, EAST)]
    return {"timezone": timezone, "zones": zones, "periods": list(periods)}


def period(start_hour, end_hour, calls_per_hour, eastward=1, westward=0, days="all"):
    weights = {(0, 1): eastward, (1, 0): westward}
    patterns = [{"origin": a, "destination": b, "weight": weight} for (a, b), weight in weights.items() if weight]
    hours = {"start_minute": start_hour * 60, "end_minute": end_hour * 60}
    return hours | {"calls_per_hour": calls_per_hour, "patterns": patterns, "days": days}


def next_hour(town, futures=300):
    """The mean number of sampled calls from each place."""
    state, sampled = town.dispatcher._state, np.zeros((futures, 400), SAMPLED_CALL)
    sample_futures(state.forecast.outlook(state.now), state.now, state.now + HOUR * 1000, dice_for(1), sampled)
    places, counts = np.unique(sampled["origin"][sampled["ready"] < NEVER], return_counts=True)
    origins = [tuple(round(each / 10) for each in unpack(place)) for place in places.tolist()]
    return dict(zip(origins, counts / futures, strict=True))


def hear(town, count, origin, over_s=HOUR):
    start = town.now
    for number in range(count):
        town.call(f"r{start}-{number}", origin, 0, at=start + (number + 1) * over_s / count)


def town_with(demand=None):
    town = Town(vehicle("v1"), twin=False, max_wait_s=1)
    if demand:
        town.send("set_demand", model=demand)
    return town


def test_futures_follow_the_rate_and_patterns_of_the_model():
    town = town_with(model(period(0, 24, 60, eastward=3, westward=1)))
    assert next_hour(town) == pytest.approx({WEST: 45, EAST: 15}, rel=0.05)


def test_a_future_runs_on_into_the_next_period():
    town = town_with(model(period(10, 11, 40), period(11, 12, 80, eastward=0, westward=1)))
    town.tick(HOUR / 2)
    assert next_hour(town) == pytest.approx({WEST: 20, EAST: 40}, rel=0.05)


def test_local_time_and_the_kind_of_day_select_the_period():
    sunday, monday = period(7, 8, 90, days="sunday"), period(7, 8, 30, days="weekday")
    town = town_with(model(sunday, monday, period(10, 11, 200), timezone="America/Santiago"))
    assert next_hour(town) == pytest.approx({WEST: 30}, rel=0.05)


def test_with_no_model_the_forecast_is_the_recent_past_and_fades_after_it():
    town = town_with()
    assert next_hour(town) == {}
    hear(town, 60, NORTH)
    assert next_hour(town) == pytest.approx({NORTH: 60}, rel=0.05)
    town.tick(2 * HOUR)
    assert next_hour(town) == {}


def test_calls_that_bear_the_model_out_leave_it_as_it_is():
    town = town_with(model(period(0, 24, 60)))
    hear(town, 60, WEST)
    assert next_hour(town) == pytest.approx({WEST: 60}, rel=0.05)


def test_a_surge_raises_the_rate_where_it_happens():
    town = town_with(model(period(0, 24, 20)))
    hear(town, 200, NORTH)
    expected = next_hour(town)
    assert expected[NORTH] > 60
    assert expected[WEST] < 20
