"""The service's clock follows its inputs, never goes back, and is not dragged ahead by one of them."""

import pytest

from tests.controller.town import DAY, HOUR, Town, every_policy, point, seconds, time, vehicle

YEAR = 365 * DAY
WILD = [
    ("call", {"id": "wild", "origin": point(0), "destination": point(500)}),
    ("quote", {"origin": point(0), "destination": point(500)}),
    ("tick", {}),
    ("cancel", {"ride": "a"}),
    ("add_vehicles", {"vehicles": [vehicle("v2")]}),
]


@pytest.mark.parametrize("clock", ["inputs", "wall"])
@pytest.mark.parametrize("ahead", [DAY, 73 * YEAR])
@pytest.mark.parametrize(("kind", "fields"), WILD)
def test_an_input_from_the_future_is_rejected_and_moves_nothing(clock, ahead, kind, fields):
    town = Town(vehicle("v1"), clock=clock)
    town.book("a", 1000, 3000)
    for at in (10, 20):
        reason = town.send(kind, ahead + at, **fields).one("input_rejected", code="clock")["reason"]
        assert "2026-03-02T10:00" in reason
        town.book(f"at {at}", 3000, 4000, at=at)
    assert town.now == 20
    assert town.dispatcher.ride("a").status == "waiting"


def test_no_run_of_calls_dated_2099_moves_the_clock():
    town = Town(vehicle("v1"))
    for index in range(5):
        town.call(f"r{index}", 0, 500, at=73 * YEAR + index).one("input_rejected", code="clock")
    assert town.now == 0


def test_a_call_dated_an_hour_ago_is_served_from_now():
    town = Town(vehicle("v1"), max_wait_s=300)
    town.tick(HOUR)
    accepted = town.book("a", 1000, 3000, at=0)
    assert (town.now, seconds(accepted["called_at"]), seconds(accepted["pickup_by"])) == (HOUR, HOUR, HOUR + 300)
    assert town.send("tick", -YEAR).types == []
    assert town.now == HOUR


@every_policy
def test_the_first_call_after_a_night_with_no_ticks_is_served_at_its_time(policy):
    town = Town(vehicle("v1"), reposition=True, **policy)
    town.book("evening", 1000, 3000)
    events = town.call("morning", 3000, 0, at=15 * HOUR)
    events.one("ride_dropped_off", ride="evening")
    assert seconds(events.one("ride_accepted")["called_at"]) == town.now == 15 * HOUR


def test_after_a_weekend_a_second_call_bears_out_the_first_but_a_copy_does_not():
    town = Town(vehicle("v1"))
    for _ in range(2):
        assert town.call("a", 0, 500, at=3 * DAY).types == ["clock_doubted", "input_rejected"]
    town.book("a", 0, 500, at=3 * DAY + 5)
    assert town.now == 3 * DAY + 5


@pytest.mark.parametrize("clock", ["inputs", "wall"])
def test_two_ticks_that_agree_move_the_clock_however_far(clock):
    town = Town(vehicle("v1"), clock=clock, policy="predictive", reposition=True)
    town.book("a", 1000, 3000)
    town.send("tick", 50 * YEAR).one("clock_doubted")
    town.send("tick", 10 * YEAR).one("clock_doubted")
    town.send("tick", 10 * YEAR + 1).one("ride_dropped_off")
    assert town.now == 10 * YEAR + 1


def test_on_the_wall_clock_a_fast_sender_does_not_hurry_the_service():
    town = Town(vehicle("v1"), clock="wall")
    assert seconds(town.book("a", 1000, 3000, at=600)["called_at"]) == 0
    town.book("b", 1000, 3000, at=601)
    town.send("tick", 600).one("input_rejected", code="clock")
    town.call("c", 1000, 3000, at=2 * HOUR).one("input_rejected", code="clock")
    town.send("tick", 1)
    assert town.now == 1


def test_a_reset_sets_the_clock_back_but_spares_a_live_service_with_riders():
    town = Town(vehicle("v1"), clock="wall")
    town.book("a", 1000, 3000)
    town.send("configure", -DAY, settings=town.settings, reset=True).one("input_rejected", code="conflict")
    town.send("cancel", ride="a")
    town.send("configure", -DAY, settings=town.settings, reset=True).one("service_configured", reset=True)
    assert (town.now, town.dispatcher.vehicles(), town.dispatcher.ride("a")) == (-DAY, [], None)


@pytest.mark.parametrize(
    ("before", "after", "factor"),
    [
        ("2026-03-08T01:59:00-05:00", "2026-03-08T03:01:00-04:00", 0.5),
        ("2026-11-01T01:59:00-04:00", "2026-11-01T01:01:00-05:00", 2),
    ],
    ids=["spring", "autumn"],
)
def test_when_the_clocks_change_durations_stay_true_and_local_time_picks_the_period(before, after, factor):
    factors = [
        {"start_minute": 60, "end_minute": 90, "factor": 2},
        {"start_minute": 180, "end_minute": 240, "factor": 0.5},
    ]
    town = Town(vehicle("v1"), vehicle("v2", (0, 5000)), timezone="America/New_York", speed_factors=factors)
    town.tick(seconds(before))
    town.handle({"type": "call", "id": "a", "at": before, "origin": point(1000), "destination": point(3000)})
    trip = {"origin": point((0, 5000)), "destination": point((0, 6000))}
    town.handle({"type": "call", "id": "b", "at": after, **trip}).one("ride_accepted", direct_s=100 / factor)
    assert town.now == seconds(before) + 120
    town.tick(town.now + HOUR).one("ride_dropped_off", ride="a", ride_s=200 / factor)


@pytest.mark.parametrize(
    ("at", "east"),
    [("2026-03-07T11:30:00Z", False), ("2026-03-08T11:30:00Z", True)],
    ids=["06:30 in winter", "07:30 in summer"],
)
def test_local_time_selects_the_demand_period(at, east):
    zones = [{"centre": point(place), "width_m": 100, "height_m": 100} for place in (-5000, 5000)]
    eastward, westward = ([{"origin": zone, "destination": 1 - zone, "weight": 1}] for zone in (0, 1))
    periods = [
        {"start_minute": 360, "end_minute": 420, "calls_per_hour": 60, "patterns": eastward},
        {"start_minute": 420, "end_minute": 480, "calls_per_hour": 60, "patterns": westward},
    ]
    town = Town()
    town.send("set_demand", model={"timezone": "America/New_York", "zones": zones, "periods": periods})
    town.tick(seconds(at))
    assert {spot.position.lon > point(0)["lon"] for spot in town.dispatcher.forecast()} == {east}


def test_times_are_kept_to_the_millisecond_whatever_their_offset():
    town = Town(vehicle("v1"))
    town.handle({"type": "tick", "at": "2026-03-02T15:45:01.2504+05:45"})
    assert town.dispatcher.now.isoformat() == time(1.25)
