"""What a booking can ask for. The town's clock reads 10:00 UTC at 0, and a kilometre takes 100 s."""

import pytest

from tests.controller.town import DAY, HOUR, Town, every_policy, seconds, vehicle

RUSH = [{"start_minute": 7 * 60, "end_minute": 9 * 60, "factor": 0.5}]
SEVEN, NINE = DAY - 3 * HOUR, DAY - HOUR
"""Tomorrow's rush hour."""


def times(event, *names):
    return [seconds(event[name]) for name in names]


@every_policy
@pytest.mark.parametrize("at", [0, SEVEN - 600], ids=["the day before", "ten minutes before"])
@pytest.mark.parametrize(
    ("pickup_at", "ride_s"), [(SEVEN - 400, 400), (SEVEN - 100, 700), (SEVEN, 800), (NINE - 200, 500), (NINE, 400)]
)
def test_each_part_of_a_ride_goes_at_the_speed_of_its_hour(policy, at, pickup_at, ride_s):
    town = Town(vehicle("v1"), speed_factors=RUSH, **policy)
    town.tick(at)
    assert town.book("a", 0, 4000, pickup_at=pickup_at)["direct_s"] == ride_s
    town.tick(2 * DAY)
    assert town.served("a") == ("v1", pickup_at, pickup_at + ride_s)


@pytest.mark.parametrize(("second_at", "fits"), [(SEVEN + 799, False), (SEVEN + 800, True)])
def test_the_rush_hour_takes_up_a_vehicles_time(second_at, fits):
    town = Town(vehicle("v1", seats=1), speed_factors=RUSH, booking_window_s=0)
    town.book("a", 0, 4000, pickup_at=SEVEN)
    assert bool(town.call("b", 4000, 0, pickup_at=second_at).of("ride_accepted")) == fits


@pytest.mark.parametrize(("days", "seven_utc"), [(26, 6), (27, 5)], ids=["winter time", "summer time"])
def test_a_booking_past_a_change_of_the_clocks_meets_that_days_rush_hour(days, seven_utc):
    town, seven = Town(vehicle("v1"), speed_factors=RUSH, timezone="Europe/Paris"), days * DAY + (seven_utc - 10) * HOUR
    assert town.book("a", 0, 4000, pickup_at=seven - 100)["direct_s"] == 700


@every_policy
@pytest.mark.parametrize("ahead", [2000, DAY])
@pytest.mark.parametrize(("own", "window"), [({}, 900), ({"window_s": 60}, 60), ({"window_s": 0}, 0)])
def test_an_arrival_is_neither_late_nor_earlier_than_its_window(policy, ahead, own, window):
    town = Town(vehicle("v1"), dwell_s=30, **policy)
    accepted = town.book("a", 1000, 4000, arrive_by=ahead, **own)
    assert times(accepted, "dropoff_from", "dropoff_by", "pickup_by") == [ahead - window, ahead, ahead - 330]
    town.tick(2 * DAY)
    _, pickup, dropoff = town.served("a")
    assert ahead - window <= dropoff <= ahead and dropoff - pickup == 330
    assert town.log.one("ride_picked_up")["wait_s"] == 0


def test_an_arrival_in_the_rush_hour_sets_off_sooner():
    town = Town(vehicle("v1"), speed_factors=RUSH)
    town.book("a", 0, 4000, arrive_by=SEVEN + 200, window_s=0)
    assert town.route("v1") == f"+a@{SEVEN - 300} -a@{SEVEN + 200}"


@pytest.mark.parametrize(("arrive_by", "cause"), [(400, None), (399, "out_of_reach"), (100, "out_of_reach")])
def test_an_arrival_needs_time_to_fetch_the_rider(arrive_by, cause):
    events = Town(vehicle("v1")).call("a", 1000, 4000, arrive_by=arrive_by)
    assert events.one("ride_refused" if cause else "ride_accepted").get("cause") == cause


def test_the_pickup_for_an_arrival_can_be_held_to_the_time_announced():
    accepted = Town(vehicle("v1"), pickup_window_s=120).book("a", 1000, 4000, arrive_by=DAY)
    assert times(accepted, "pickup_from", "expected_pickup_at", "pickup_by") == [DAY - 1320, DAY - 1200, DAY - 1080]


def test_a_call_cannot_name_both_times():
    assert Town(vehicle("v1")).call("a", 0, 1000, pickup_at=500, arrive_by=900).one("input_rejected", code="malformed")


@pytest.mark.parametrize(
    ("asked", "taken"),
    [
        ({"pickup_at": -900}, True),
        ({"pickup_at": -901}, False),
        ({"pickup_at": -21 * HOUR}, False),
        ({"pickup_at": -1800, "window_s": 1800}, True),
        ({"pickup_at": -1801, "window_s": 1800}, False),
        ({"arrive_by": -1}, False),
    ],
    ids=str,
)
def test_a_time_that_is_past_is_refused_as_such(asked, taken):
    events = Town(vehicle("v1")).call("a", 0, 1000, **asked)
    assert events.of("ride_accepted") if taken else events.one("ride_refused", code="in_the_past")


@every_policy
@pytest.mark.parametrize(("window_s", "fits"), [(599, False), (600, True)])
def test_a_ride_has_its_own_window(policy, window_s, fits):
    town = Town(vehicle("v1", seats=1), **policy)
    town.book("a", 0, 3000, pickup_at=DAY, window_s=0)
    assert bool(town.call("b", 0, 3000, pickup_at=DAY, window_s=window_s).of("ride_accepted")) == fits


@pytest.mark.parametrize(("max_ride_s", "cause"), [(379, "ride_too_long"), (380, None), (2000, None)])
def test_a_rides_own_cap_counts_from_boarding_and_replaces_the_setting(max_ride_s, cause):
    town = Town(vehicle("v1"), dwell_s=30, max_ride_s=100)
    events = town.call("a", 0, 3000, pickup_at=DAY, boarding_s=50, max_ride_s=max_ride_s)
    assert events.one("ride_refused", cause=cause) if cause else events.one("ride_accepted", max_ride_s=max_ride_s)


@every_policy
@pytest.mark.parametrize(("share", "shared"), [(0.24, False), (0.26, True)])
def test_a_detour_is_limited_as_a_share_of_the_direct_time(policy, share, shared):
    """By way of the second rider's door, 4 km become 5."""
    town = Town(vehicle("v1"), max_detour_share=share, booking_window_s=0, **policy)
    assert town.book("a", 0, 4000, pickup_at=DAY)["max_ride_s"] == pytest.approx(400 * (1 + share), abs=0.002)
    assert bool(town.call("b", (2000, 1500), 4000, pickup_at=DAY + 250).of("ride_accepted")) == shared


@every_policy
@pytest.mark.parametrize("boarding_s", [0, 10])
def test_eight_riders_at_one_door_share_one_dwell(policy, boarding_s):
    town = Town(vehicle("bus", seats=12), dwell_s=180, **policy)
    for index in range(8):
        town.book(f"p{index}", 1000, 6000, pickup_at=DAY, boarding_s=boarding_s)
    stops, visit = town.ledger.routes["bus"], 180 + 8 * boarding_s
    assert [stop["load"] for stop in stops] == [*range(1, 9), *range(7, -1, -1)]
    assert [seconds(stops[index]["depart_at"]) for index in (7, 15)] == [DAY + visit, DAY + 2 * visit + 500]


@every_policy
def test_a_rider_boards_later_rather_than_sit_in_a_standing_vehicle(policy):
    town = Town(vehicle("v1"), max_wait_s=HOUR, **policy)
    town.book("booked", 1000, 30_00, pickup_at=1000, window_s=0)
    town.book("now", 0, 9000, max_ride_s=2000)
    town.tick(2 * HOUR)
    assert town.served("now") == ("v1", 900, 1800) and town.served("booked") == ("v1", 1000, 1200)


@every_policy
@pytest.mark.parametrize("private", ["a", "b"])
@pytest.mark.parametrize("pickup_at", [None, DAY])
def test_nobody_shares_a_private_ride(policy, private, pickup_at):
    town = Town(vehicle("v1"), **policy)
    for name in "ab":
        town.book(name, 0, 3000, pickup_at=pickup_at, private=name == private)
    town.tick(2 * DAY)
    first, second = sorted(town.served(name)[1:] for name in "ab")
    assert second[0] >= first[1] + 300


def test_nobody_joins_a_private_ride_that_is_under_way():
    town = Town(vehicle("v1"), max_wait_s=200)
    town.book("a", 0, 4000, private=True)
    town.call("b", 1500, 4000, at=100).one("ride_refused", cause="full")


@every_policy
@pytest.mark.parametrize(("chairs", "walkers"), [(0, 6), (1, 4), (2, 2)])
@pytest.mark.parametrize("chairs_first", [True, False])
def test_a_vehicle_holds_what_one_of_its_layouts_holds_and_no_more(policy, chairs, walkers, chairs_first):
    layouts = [{"seats": 4, "wheelchair_places": 1}, {"seats": 2, "wheelchair_places": 2}]
    town = Town(vehicle("v1", seats=6, layouts=layouts), wheelchair_dwell_s=0, booking_window_s=0, **policy)
    for index, wheelchairs in enumerate(sorted([1] * chairs + [0] * walkers, reverse=chairs_first)):
        town.book(f"r{index}", 0, 3000, pickup_at=DAY, wheelchairs=wheelchairs)
    for wheelchairs in (0, 1):
        town.call("more", 0, 3000, pickup_at=DAY, wheelchairs=wheelchairs).one("ride_refused", cause="full")
    town.book("next", 3000, 0, pickup_at=DAY + 300, party=6)
    town.call("mixed", 0, 3000, party=6, wheelchairs=1).one("ride_refused", code="party_too_large")


def test_a_refused_id_may_be_used_again():
    town = Town(vehicle("v1", seats=1), booking_window_s=0)
    town.book("a", 0, 3000, pickup_at=DAY)
    town.call("b", 0, 3000, pickup_at=DAY).one("ride_refused")
    town.call("b", 0, 3000, pickup_at=DAY + 100).one("ride_refused")
    town.send("cancel", ride="a")
    assert town.call("b", 0, 3000, pickup_at=DAY + 100).types == ["call_repeated"]
    town.book("b", 0, 3000, at=5, pickup_at=DAY + 100)
    town.call("b", 0, 3000, pickup_at=DAY + 200).one("input_rejected", code="id_taken")
