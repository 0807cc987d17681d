"""Days of bookings: how their runs are published, how they improve, and when a ride changes vehicle."""

import json
import random
import re
from collections import Counter
from itertools import pairwise
from pathlib import Path

import pytest

from controller.dispatcher import Dispatcher
from controller.kernels.layout import MAX_STOPS
from controller.messages.events import InputRejected, RideAccepted
from tests.controller.town import DAY, GRID, HOUR, Town, seconds, shift, vehicle

DAILY = {"shifts": [{"start": "08:00", "end": "18:00"}]}
KINDS_OF_HOURS = {
    "always": {},
    "shifts": {"shifts": [shift(day * DAY - 2 * HOUR, day * DAY + 8 * HOUR) for day in range(30)]},
    "roster": {"roster": DAILY},
}
any_hours = pytest.mark.parametrize("hours", KINDS_OF_HOURS.values(), ids=KINDS_OF_HOURS)


def rides_in(event):
    return [stop["ride"] for stop in event["stops"] if stop["kind"] == "pickup"]


@any_hours
@pytest.mark.parametrize("horizon", [None, 12 * HOUR])
def test_weeks_of_bookings_neither_fill_nor_lengthen_today(hours, horizon):
    town = Town(vehicle("v1", **hours), route_horizon_s=horizon, max_wait_s=60, twin=False)
    for day in range(1, 28):
        for hour in range(8):
            town.book(f"{day}/{hour}", 0, 2000, pickup_at=day * DAY + (hour - 1) * HOUR)
    route = town.call("today", 0, 2000).one("route_updated")
    assert rides_in(route)[0] == "today" and "until" in route
    assert len(route["stops"]) <= (3 if horizon else MAX_STOPS)
    assert sum(stop.ride is not None for stop in town.dispatcher.route("v1")) == 2 * 217
    assert len(town.tick(29 * DAY).of("ride_dropped_off")) == 217


@any_hours
def test_a_later_run_is_published_on_its_own_and_joins_the_route_when_it_is_near(hours):
    town = Town(vehicle("v1", **hours), route_horizon_s=HOUR)
    town.book("today", 0, 2000, pickup_at=HOUR)
    events = town.call("later", 0, 2000, pickup_at=2 * DAY)
    run = events.one("run_planned")
    assert rides_in(run) == ["later"] and not events.of("route_updated")
    assert seconds(run["starts_at"]) == 2 * DAY - (2 if hours else 10) * HOUR
    route = town.call("now", 0, 1000).one("route_updated")
    assert rides_in(route) == ["now", "today"] and seconds(route["until"]) == (8 if hours else 14) * HOUR
    near = seconds(run["starts_at"]) - HOUR
    assert not any(rides_in(each) == ["later"] for each in town.tick(near - 1).of("route_updated"))
    assert rides_in(town.tick(near).one("route_updated")) == ["later"]


@any_hours
def test_a_run_that_leaves_the_route_is_published_on_its_own(hours):
    town = Town(vehicle("v1", **hours))
    town.book("later", 0, 2000, pickup_at=2 * DAY)
    town.configure(route_horizon_s=HOUR)
    assert rides_in(town.call("now", 0, 1000).one("run_planned")) == ["later"]


def test_a_run_that_loses_its_last_ride_is_published_empty():
    town = Town(vehicle("v1"), route_horizon_s=HOUR)
    town.book("a", 0, 2000, pickup_at=2 * DAY)
    town.send("cancel", ride="a").one("run_planned", stops=[])


def book_a_day(town, count, seed=1, day=1, **fields):
    dice = random.Random(seed)
    for index in range(count):
        ends = [(dice.randrange(-8000, 8000), dice.randrange(-8000, 8000)) for _ in range(2)]
        asked = {"arrive_by" if index % 3 == 0 else "pickup_at": day * DAY + dice.randrange(3 * HOUR)}
        town.call(f"{day}/{index}", *ends, **asked, **fields)


def driving(town):
    return sum(stop.drive_s for each in town.dispatcher.vehicles() for stop in town.dispatcher.route(each.id))


def booked_town(**settings):
    fleet = (vehicle(f"v{index}", roster=DAILY | {"last_day": "2026-03-04"}) for index in range(5))
    town = Town(*fleet, policy="predictive", dwell_s=60, max_detour_share=1, driving_weight=10, **settings)
    book_a_day(town, 24)
    return town


def test_future_runs_improve_by_themselves_within_every_promise():
    town = booked_town(twin=False)
    before, events = driving(town), town.tick(HOUR)
    assert driving(town) < 0.97 * before and not events.of("ride_at_risk")
    assert {each["cause"] for each in events.of("ride_reassigned")} == {"improved"}


@pytest.mark.parametrize("settings", [{"improve": False}, {"policy": "myopic"}], ids=str)
def test_improvement_can_be_turned_off(settings):
    town = booked_town(twin=False)
    town.configure(**settings)
    assert not town.tick(HOUR).types


@pytest.mark.parametrize(("nearer_m", "moves"), [(150, False), (300, True)])
def test_a_later_run_is_published_again_only_for_a_real_gain(nearer_m, moves):
    """The gain is the shorter empty drive: 15 s or 30 s."""
    town = Town(vehicle("old", 1000), policy="predictive")
    town.book("a", 0, -3000, pickup_at=DAY)
    town.add(vehicle("new", 1000 - nearer_m))
    events = town.tick(4 * HOUR)
    assert events.one("ride_reassigned", vehicle="new", cause="improved") if moves else not events.types


def test_how_ticks_come_changes_no_plan():
    def play(step):
        town = booked_town(twin=False, standing_days_ahead=1, route_horizon_s=2 * HOUR)
        town.stand("s", 0, 3000, arrive_time="11:00", last_day="2026-03-04")
        for at in range(step, 3 * DAY + step, step):
            town.tick(min(at, 3 * DAY))
        return [
            event for event in town.log if event["type"] not in ("clock_advanced", "clock_doubted", "input_rejected")
        ]

    assert play(3 * DAY) == play(1234)


@pytest.mark.parametrize("help_", ["joins", "is freed by a cancellation", "is freed by a change"])
def test_a_vehicle_beside_a_waiting_rider_takes_her_at_once(help_):
    town = Town(vehicle("far", 9000), policy="predictive", max_wait_s=1000)
    if help_ != "joins":
        town.add(vehicle("near", -200, seats=1))
        town.book("other", -400, -9000, window_s=60)
    assert town.book("a", 0, (0, 3000))["vehicle"] == "far"
    if help_ == "joins":
        events = town.add(vehicle("near", -200), at=10)
    else:
        events = town.send("cancel", 10, ride="other") if "cancel" in help_ else town.change("other", 10, pickup_at=DAY)
    events.one("ride_reassigned", ride="a", vehicle="near", cause="replanned")


@pytest.mark.parametrize(
    ("limits", "due_in", "moves"),
    [({}, 121, True), ({}, 120, False), ({"max_wait_s": 1000}, 251, True), ({"max_wait_s": 1000}, 250, False)],
    ids=str,
)
def test_a_vehicle_is_not_taken_from_a_rider_as_it_is_about_to_arrive(limits, due_in, moves):
    town = Town(vehicle("far", 9000), policy="predictive", **limits)
    town.book("a", 0, (0, 3000))
    assert bool(town.add(vehicle("near"), at=900 - due_in).of("ride_reassigned")) == moves


def test_each_further_change_of_vehicle_must_gain_more_and_there_are_at_most_three():
    """A new vehicle comes 200 m nearer each time."""
    town, moved = Town(vehicle("v", 30_000), policy="predictive", twin=False), [30_000]
    town.book("a", 0, (0, 3000))
    for east in (*range(29_800, 20_000, -200), 10_000, 2000):
        moved += [east] * len(town.add(vehicle(f"v{east}", east)).of("ride_reassigned"))
    first, second, third = (before - after for before, after in pairwise(moved))
    assert 200 < first < second < third


def test_in_a_burst_of_calls_rides_seldom_change_vehicle():
    town = Town(*(vehicle(f"v{index}", 1500 * index) for index in range(5)), policy="predictive", twin=False)
    dice = random.Random(2)
    for index in range(40):
        town.book(f"r{index}", *((dice.randrange(6000), dice.randrange(6000)) for _ in range(2)), at=5 * index)
    moves = Counter(each["ride"] for each in town.log.of("ride_reassigned"))
    assert 0 < max(moves.values()) <= 3 and moves.total() < 40


def test_other_bookings_make_room_for_one_that_only_their_vehicle_can_take():
    town = Town(vehicle("car", 2000), vehicle("lift", seats=1, wheelchair_places=1), policy="predictive")
    assert town.book("a", 0, 5000, pickup_at=DAY, window_s=0, max_ride_s=500)["vehicle"] == "lift"
    events = town.call("b", 0, -5000, pickup_at=DAY, window_s=0, wheelchairs=1, max_ride_s=700)
    assert events.one("ride_accepted", vehicle="lift") and events.one("ride_reassigned", ride="a", cause="made_room")


def test_a_vehicle_that_left_before_the_roads_came_does_no_harm():
    town = Town(vehicle("gone", (3000, 2000)), vehicle("v1"), network=GRID)
    town.configure(network=None)
    town.send("remove_vehicle", vehicle="gone")
    town.configure(network=GRID.digest)
    assert town.book("a", 0, 2000, pickup_at=DAY)["vehicle"] == "v1"


def test_the_examples_of_the_manual_run(capsys):
    page = (Path(__file__).parents[2] / "docs" / "bookings.md").read_text(encoding="utf-8")
    (program,), names = re.findall(r"```python\n(.*?)```", page, re.DOTALL), {}
    exec(program, names)
    assert capsys.readouterr().out.splitlines() == re.findall(r"print.*  # (.*)", program)
    dispatcher: Dispatcher = names["dispatcher"]
    examples = map(json.loads, re.findall(r"```json\n(.*?)```", page, re.DOTALL))
    kinds = Counter(type(event) for example in examples for event in dispatcher.handle(example).events)
    assert kinds[RideAccepted] == 6 and not kinds[InputRejected] and len(dispatcher.vehicles()) == 2
