"""The dispatcher as a whole: its decisions, their determinism, its memory and its views."""

import random
from datetime import timedelta

import msgspec
import pytest

import foreride
from controller.dispatcher import Dispatcher
from controller.messages.values import Point
from controller.state import rides
from tests.controller.town import DAY, HOUR, START, Town, every_policy, point, shift, time, vehicle


def test_the_public_name_is_this_dispatcher():
    assert foreride.Dispatcher is Dispatcher


def test_each_input_gets_the_next_seq_and_its_offset():
    dispatcher = Dispatcher("town")
    decisions = [dispatcher.handle(None), dispatcher.handle(None, offset=57), dispatcher.handle(None)]
    assert [(each.version, each.service, each.seq, each.input_offset) for each in decisions] == [
        (2, "town", 1, 0),
        (2, "town", 2, 57),
        (2, "town", 3, 58),
    ]
    with pytest.raises(ValueError, match="decision 2 does not follow decision 0"):
        Dispatcher("town").apply(decisions[1])


@every_policy
@pytest.mark.parametrize("reports", [False, True])
def test_ticks_quotes_and_rejected_inputs_change_no_later_decision(policy, reports):
    def run(noisy):
        dice, noise = random.Random(1), random.Random(2)
        fleet = [vehicle(f"v{index}", -4000, shifts=[shift(0, 3000 + 2000 * index)]) for index in range(4)]
        settings = {"max_wait_s": 700, "vehicle_reports": reports, "silent_after_s": 2500, "reposition": True}
        town = Town(*fleet, twin=False, effort="low", **settings, **policy)
        for index in range(25):
            at = town.now + dice.choice([5, 60, 400])
            for moment in sorted(noise.uniform(town.now, at) for _ in range(3)) if noisy else ():
                town.tick(moment)
                town.send("quote", origin=point(noise.randrange(3000)), destination=point((0, 900)))
                town.send("cancel", ride="nobody")
            town.call(f"r{index}", (dice.randrange(900), 0), (dice.randrange(3000), 2000), at=at)
            if index == 12:
                town.send("breakdown", vehicle="v3")
        town.tick(5 * HOUR)
        return [event for event in town.log if not event["type"].startswith(("clock", "quote", "input"))]

    assert run(noisy=True) == run(noisy=False)


def test_finished_rides_leave_the_state():
    town = Town(vehicle("v1"), twin=False, keep_finished_s=600)
    sizes = []
    for index in range(200):
        town.book(f"r{index:03}", 1000 * (index % 2), 500, at=200 * index)
        town.call(f"x{index:03}", 0, 0)
        sizes.append(len(town.dispatcher.snapshot()))
    assert town.dispatcher.ride("r198").status == "delivered"
    assert town.dispatcher.ride("r190") is town.dispatcher.ride("x190") is None
    forecast_bytes_per_call = 56  # These stop growing at the forecast's memory.
    assert sizes[-1] - sizes[99] <= 100 * forecast_bytes_per_call + 50


def test_a_flood_of_calls_crowds_out_the_oldest_and_none_is_booked_twice(monkeypatch):
    monkeypatch.setattr(rides, "MAX_FINISHED", 5)
    town = Town(vehicle("v1"))
    town.book("a", 0, 100)
    for index in range(5):
        town.call(f"x{index}", 0, 0, at=20 + index)
    assert town.dispatcher.ride("a") is None
    town.call("a", 0, 100, at=0).one("input_rejected", code="clock")


def test_a_vehicle_with_400_stops_in_a_row_takes_no_more_but_later_days_do_not_count():
    town = Town(vehicle("v1", seats=1), twin=False)
    call = {"type": "call", "at": time(0), "origin": point(100), "destination": point(500)}
    bookings = [call | {"id": f"b{index}", "pickup_at": time(3 * DAY + HOUR * index)} for index in range(300)]
    calls = [call | {"id": f"r{index}"} for index in range(201)]
    answers = [type(town.dispatcher.handle(each).events[0]).__name__ for each in bookings + calls]
    assert answers == ["RideAccepted"] * 499 + ["RideRefused"] * 2


def test_a_snapshot_of_another_format_or_a_damaged_one_is_refused_with_the_cause():
    data = Town(vehicle("v1")).dispatcher.snapshot()
    with pytest.raises(ValueError, match="format 3"):
        Dispatcher.restore(msgspec.msgpack.encode(msgspec.msgpack.decode(data) | {"version": 3}))
    for damaged in (b"", data[:-20], b"\xc1" + data):
        with pytest.raises(ValueError, match="damaged"):
            Dispatcher.restore(damaged)


def test_views_show_the_present():
    town = Town(vehicle("busy"), vehicle("coming", (0, 5000)), vehicle("idle", -8000, wheelchair_places=1))
    town.book("a", 0, 2000, party=3)
    town.book("b", (0, 7000), (0, 8000))
    town.tick(50)
    dispatcher = town.dispatcher
    assert [(each.id, each.state, each.load, each.position) for each in dispatcher.vehicles()] == [
        ("busy", "carrying", 3, Point(**point(500))),
        ("coming", "to_pickup", 0, Point(**point((0, 5500)))),
        ("idle", "idle", 0, Point(**point(-8000))),
    ]
    assert dispatcher.vehicles(at=START + timedelta(seconds=60))[0].position == Point(**point(600))
    in_local_time = (START + timedelta(seconds=60)).astimezone().replace(tzinfo=None)
    assert dispatcher.vehicles(at=in_local_time)[0].position == Point(**point(600))
    census = dispatcher.census()
    assert (census.riders_aboard, census.rides_waiting, census.places_on_duty) == (3, 1, 13)
    assert dispatcher.ride("b").expected_dropoff_at == START + timedelta(seconds=300)
    town.tick(HOUR)
    assert [(step.what, (step.at - START).seconds) for step in dispatcher.ride("b").history] == [
        ("ride_accepted", 0),
        ("ride_picked_up", 200),
        ("ride_dropped_off", 300),
    ]
