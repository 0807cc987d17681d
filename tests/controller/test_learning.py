"""Learning how slow the day is from reported stops."""

import pytest

from tests.controller.test_reports import report, reporting
from tests.controller.town import DAY, HOUR, seconds


def shuttle(town, took_s, count, since=0, apart_s=1200):
    """Rides of 3 km, which by the settings take 300 s."""
    for number in range(count):
        at, name = since + number * apart_s, f"{since}-{number}"
        town.book(name, *[0, 3000][:: -1 if number % 2 else 1], at=at)
        report(town, "pickup", name, at)
        report(town, "dropoff", name, at + took_s(number))
    return town


def test_slow_traffic_is_learned_in_small_steps_and_bookings_are_timed_again():
    town = reporting()
    town.book("tomorrow", 0, 3000, pickup_at=DAY)
    shuttle(town, lambda _: 400, 36)
    factors = [event["speed_factors"][10] for event in town.log.of("pace_learned")]
    assert factors[:3] == [0.94, 0.88, 0.82] and 0.74 <= factors[-1] <= 0.8
    ride = town.dispatcher.ride("tomorrow")
    assert (ride.expected_dropoff_at - ride.expected_pickup_at).total_seconds() == pytest.approx(
        300 / factors[-1], abs=1
    )
    town.configure(learn_pace=False)
    assert (town.route("v1"), town.dispatcher.pace().speed_factor) == ("+tomorrow@86400 -tomorrow@86700", 1)


@pytest.mark.parametrize(
    ("took_s", "settings"), [(300, {}), (400, {"learn_pace": False}), (900, {})], ids=["as set", "off", "mishaps"]
)
def test_nothing_changes_without_cause(took_s, settings):
    assert not shuttle(reporting(twin=False, **settings), lambda _: took_s, 20).log.of("pace_learned")


@pytest.mark.parametrize(("took_s", "bound"), [(700, 0.5), (180, 1.25)])
def test_factors_stay_within_bounds(took_s, bound):
    town = shuttle(reporting(twin=False), lambda _: took_s, 46)
    assert town.dispatcher.pace().speed_factor == pytest.approx(bound, abs=0.03)
    assert all(0.5 <= each <= 1.25 for event in town.log.of("pace_learned") for each in event["speed_factors"])


def test_a_margin_follows_the_spread_and_slipping_into_it_flags_nobody():
    town = shuttle(reporting(twin=False, max_wait_s=600), lambda number: 300 + (-48, 48)[number % 2], 16)
    assert town.dispatcher.pace().margin_s == 120
    town.call("too far", 4900, 6000, at=6 * HOUR).one("ride_refused")
    assert seconds(town.book("a", 4700, 6000)["pickup_by"]) == 6 * HOUR + 600
    assert not town.report("v1", 0, at=6 * HOUR + 120).of("ride_at_risk")
    town.report("v1", 0, at=6 * HOUR + 150).one("ride_at_risk")


def test_a_pickup_says_how_far_off_it_was_from_what_was_foretold():
    town = reporting()
    town.book("a", 3000, 4000)
    town.report("v1", 1000, at=200)
    report(town, "pickup", "a", 420).one("ride_picked_up", error_s=120)
