from dataclasses import replace

import msgspec
import numpy as np
import pytest

from controller.messages.demand import DemandModel
from controller.messages.settings import Area
from generator.learning.model import TooLittleHistoryError, learn
from generator.learning.patterns import as_patterns
from generator.learning.zones import fuzzy_centres
from generator.tables.options import ReadOptions
from generator.tables.trips import read_trips
from tests.generator.learning.histories import AREA, DISTRICTS, HOUR_MS, WEEK, WEEKDAYS, history, period_at, share

COMMUTE = (
    (WEEKDAYS, 7, 8, 80, "home", "work"),
    (WEEKDAYS, 8, 9, 30, "work", "home"),
    (WEEKDAYS, 8, 9, 10, "home", "park"),
    ([5, 6], 7, 9, 20, "park", "home"),
)


def rate(model, day, hour):
    return period_at(model, day, hour).calls_per_hour


def test_a_thin_week_gives_back_its_rates_and_patterns_by_hour_and_kind_of_day():
    model = learn(history(*COMMUTE), AREA).model
    assert rate(model, "weekday", 7.5) == pytest.approx(80, rel=0.15)
    assert rate(model, "weekday", 8.5) == pytest.approx(40, rel=0.2)
    assert rate(model, "sunday", 7.5) == pytest.approx(20, rel=0.5)
    assert share(model, period_at(model, "weekday", 7.5), "home", "work") > 0.95
    assert share(model, period_at(model, "weekday", 8.5), "work", "home") == pytest.approx(0.75, abs=0.1)
    assert share(model, period_at(model, "saturday", 7.5), "park", "home") > 0.85


def test_three_zones_are_the_three_districts():
    zones = learn(history(*COMMUTE), AREA, zones=3).model.zones
    centres = sorted((zone.centre.lat, zone.centre.lon) for zone in zones)
    assert np.array(centres) == pytest.approx(np.array(sorted(DISTRICTS.values())), abs=0.002)
    assert [side for zone in zones for side in (zone.width_m, zone.height_m)] == pytest.approx([2200] * 6, rel=0.1)


def test_centres_satisfy_the_equations_of_fuzzy_c_means():
    points = np.random.default_rng(1).normal(0, 1000, (300, 2))
    centres = fuzzy_centres(points, 4)
    distances = np.linalg.norm(points[:, None] - centres, axis=2)
    for zone, centre in enumerate(centres):
        memberships = 1 / ((distances[:, [zone]] / distances) ** 2).sum(axis=1)
        assert centre == pytest.approx(np.average(points, axis=0, weights=memberships**2), abs=3)


def test_hours_and_days_are_local():
    model = learn(
        history((WEEK, 3, 4, 20, "home", "work"), ([5], 3, 4, 400, "home", "work"), timezone="Etc/GMT+5"), AREA
    ).model
    assert rate(model, "weekday", 22.5) == pytest.approx(100, rel=0.2)
    assert period_at(model, "weekday", 3.5) is None


def test_hours_never_watched_are_unknown_and_other_days_stand_in_for_a_kind_never_seen():
    learned = learn(history(([2], 18.5, 24, 300, "home", "work")), AREA)
    assert [period_at(learned.model, "weekday", hour) for hour in (0, 12, 18.25)] == [None] * 3
    assert rate(learned.model, "sunday", 18.75) == pytest.approx(300, rel=0.2)
    assert "it covers 18:30 to 24:00" in learned.notes[0]
    assert "no Saturday or Sunday" in learned.notes[1]


def test_a_short_lull_on_every_date_is_quiet_rather_than_unknown():
    model = learn(history((WEEKDAYS, 8, 12, 30, "home", "work"), (WEEKDAYS, 13, 17, 30, "work", "home")), AREA).model
    assert rate(model, "weekday", 12.5) == 0


@pytest.mark.parametrize(
    "flows",
    [
        [([0], 18, 24), ([1], 0, 24)],
        [([0], 0, 24), ([1], 0, 6)],
        [([0, 2], 0, 24), ([1], 0, 4), ([1], 16, 24)],
        [([0, 9, 30], 0, 24)],
        [([0], 0, 24), ([-700, 3, 400], 10, 10.01)],
    ],
    ids=["starts late", "ends early", "outage", "dates apart", "mistyped dates"],
)
def test_time_that_the_file_leaves_out_does_not_thin_the_rate(flows):
    model = learn(history(*((*flow, 300, "home", "work") for flow in flows)), AREA, zones=2).model
    assert [rate(model, "weekday", hour + 0.5) for hour in range(24)] == pytest.approx([300] * 24, rel=0.2)


def test_chance_silences_of_a_rural_service_do_not_swell_the_rate():
    model = learn(history((range(140), 8, 18, 0.6, "home", "work")), AREA, zones=2).model
    assert np.mean([rate(model, "weekday", hour + 0.5) for hour in range(8, 18)]) == pytest.approx(0.6, rel=0.12)


def test_the_order_of_rows_changes_nothing():
    trips = history(*COMMUTE)
    trips = replace(trips, at_ms=trips.at_ms // 900_000 * 900_000)
    reordered = trips.take(np.lexsort((-np.arange(len(trips)), trips.at_ms)))
    assert learn(trips, AREA) == learn(reordered, AREA)


def test_bookings_and_calls_outside_the_area_are_left_out_and_told():
    trips = history(*COMMUTE)
    trips.pickup_at_ms[:7] = trips.at_ms[:7] + HOUR_MS
    learned = learn(trips, Area(10, 20, 10.2, 20.1))
    assert learned.calls == (np.maximum(trips.origin_lon, trips.destination_lon) < 20.1).sum() - 7
    assert "7 calls left out: booked ahead" in learned.notes[0]
    assert "outside the area" in learned.notes[1]


def test_a_shuttle_between_two_doors_has_two_zones():
    trips = history((WEEK, 7, 9, 10, "home", "work"))
    for column in (trips.origin_lat, trips.origin_lon, trips.destination_lat, trips.destination_lon):
        column[:] = column[0]
    model = learn(trips, AREA).model
    assert [(zone.width_m, zone.height_m) for zone in model.zones] == [(0, 0)] * 2
    assert share(model, period_at(model, "weekday", 8), "home", "work") == 1


def test_a_handful_of_calls_is_too_little():
    with pytest.raises(TooLittleHistoryError, match="takes 20 calls, and it has 5"):
        learn(history(*COMMUTE).take(slice(5)), AREA)


def test_a_model_of_every_hour_and_many_zones_is_valid_and_fits_a_kafka_record():
    trips = history(*((WEEK, 0, 24, 20, origin, end) for origin in DISTRICTS for end in DISTRICTS))
    model = learn(trips, AREA, zones=101).model
    wire = msgspec.json.encode(model)
    assert (len(model.zones), len(model.periods)) == (101, 72)
    assert len(wire) < 700_000
    assert msgspec.json.decode(wire, type=DemandModel) == model


def test_thinning_patterns_keeps_the_likeliest_pair_and_each_origins_share():
    table = np.random.default_rng(1).uniform(0, 1, (30, 30)) * np.linspace(0.1, 1, 30)[:, None]
    table *= 0.8 / table.sum()
    table[3, 4] += 0.2
    patterns = as_patterns(table, 100)
    weights = np.array([each.weight for each in patterns]) / sum(each.weight for each in patterns)
    assert len(patterns) == 100
    assert weights.max() == pytest.approx(table[3, 4], abs=0.001)
    assert np.bincount([each.origin for each in patterns], weights) == pytest.approx(table.sum(axis=1), abs=0.01)


def test_austins_evening_says_nothing_of_its_morning(data_dir):
    trips = read_trips(data_dir / "trips" / "austin_2017-02-01.csv", ReadOptions("America/Chicago"))
    learned = learn(trips, Area(30.20, -97.82, 30.36, -97.68))
    periods = learned.model.periods
    assert [(each.start_minute, each.end_minute) for each in periods] == [(h * 60, h * 60 + 60) for h in range(18, 24)]
    assert sum(each.calls_per_hour for each in periods) == pytest.approx(learned.calls, rel=0.02)
