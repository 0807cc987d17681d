from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from scipy import stats

from controller.messages.demand import DemandModel, Pattern, Period, Zone
from controller.messages.values import Point
from generator import demand
from generator.demand import draw_calls
from streams.errors import ForerideError

MONDAY = datetime(2026, 3, 2, tzinfo=UTC)
ZONES = (Zone(Point(60.0, 10.0), 2000, 1000), Zone(Point(60.1, 10.0), 0, 0))
NORTH, SOUTH = Pattern(0, 1, 3), Pattern(1, 0, 1)


def draw(periods, start=MONDAY, days=1, timezone="UTC", seed=0, most=None):
    model = DemandModel(timezone, ZONES, tuple(periods))
    return draw_calls(model, start, start + timedelta(days), np.random.default_rng(seed), most)


def test_gaps_are_exponential_at_the_rate_of_the_period():
    calls = draw([Period(0, 1440, 300, (NORTH,))])
    assert stats.kstest(np.diff(calls.at_ms) / 1000, stats.expon(scale=12).cdf).pvalue > 0.001


def test_the_first_period_that_matches_applies_and_other_times_are_quiet():
    calls = draw([Period(480, 540, 3000, (NORTH,)), Period(420, 600, 1000, (SOUTH,))])
    hours = calls.at_ms // 3_600_000 % 24
    assert set(hours) == {7, 8, 9}
    assert np.bincount(hours)[7:] == pytest.approx([1000, 3000, 1000], rel=0.12)
    assert ((calls.destination_lat == 60.1) == (hours == 8)).all()


def test_patterns_come_by_weight_and_points_fall_evenly_in_their_zone():
    calls = draw([Period(0, 1440, 300, (NORTH, SOUTH))])
    northward = calls.take(calls.destination_lat == 60.1)
    assert len(northward) / len(calls) == pytest.approx(0.75, abs=0.02)
    north_m, east_m = (northward.origin_lat - 60) * 111_195, (northward.origin_lon - 10) * 111_195 / 2
    assert stats.kstest(north_m, stats.uniform(-500, 1000).cdf).pvalue > 0.001
    assert stats.kstest(east_m, stats.uniform(-1000, 2000).cdf).pvalue > 0.001


def test_periods_are_local_and_keep_to_their_days():
    calls = draw([Period(0, 60, 50, (NORTH,), "saturday")], days=7, timezone="Asia/Tokyo")
    assert {call.at.astimezone(ZoneInfo("Asia/Tokyo")).strftime("%a %H") for call in calls.calls()} == {"Sat 00"}


def test_the_hour_that_comes_twice_has_calls_twice():
    night = datetime(2026, 10, 25, tzinfo=ZoneInfo("Europe/Oslo"))
    assert len(draw([Period(120, 180, 1000, (NORTH,))], night, timezone="Europe/Oslo")) == pytest.approx(2000, rel=0.1)


def test_a_seed_gives_the_same_calls_and_most_cuts_them_off():
    periods = [Period(0, 1440, 60, (NORTH, SOUTH))]
    first, again, other = (list(draw(periods, seed=seed, most=25).calls()) for seed in (1, 1, 2))
    assert first == again != other
    assert [call.id for call in first] == [f"r{number}" for number in range(1, 26)]


def test_too_many_calls_are_refused(monkeypatch):
    monkeypatch.setattr(demand, "MAX_CALLS", 1000)
    with pytest.raises(ForerideError, match="may have 1,000 calls"):
        draw([Period(0, 1440, 1e5, (NORTH,))], days=300)
