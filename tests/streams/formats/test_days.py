"""Booked days that earlier releases stored keep every ride and promise."""

import base64
import json
from datetime import datetime

import pytest

from controller.messages import events as e
from streams.recovery import Recovered
from streams.snapshots import latest_checkpoint, latest_snapshots
from tests.streams.formats.days import SERVICE, at, facts
from tests.streams.formats.record import FOLDER
from tests.streams.formats.test_formats import journal

every_way = pytest.mark.parametrize("from_snapshot", [False, True], ids=["journal", "snapshot"])


def opened(name, from_snapshot):
    folder, state, first = FOLDER / name, Recovered(None), 0
    if from_snapshot:
        stored = json.loads((folder / "fleet.json").read_text())
        entries = {key.encode(): base64.b64decode(value) for key, value in stored.items()}
        state.restore(SERVICE, latest_snapshots(entries)[SERVICE])
        first = latest_checkpoint(entries).next_decision
    for decision in journal(folder)[first:]:
        state.fold(decision)
    return state.dispatchers[SERVICE], json.loads((folder / "facts.json").read_text())


@every_way
@pytest.mark.parametrize("name", ["1-days", "2-days"])
def test_every_ride_promise_and_route_is_there(name, from_snapshot):
    dispatcher, recorded = opened(name, from_snapshot)
    assert facts(dispatcher, recorded["rides"]) == recorded


@every_way
def test_the_first_releases_bookings_are_served_within_their_promises(from_snapshot):
    dispatcher, recorded = opened("1-days", from_snapshot)
    booked = {name: ride for name, ride in recorded["rides"].items() if ride["status"] in ("waiting", "aboard")}
    decisions = [dispatcher.handle({"type": "tick", "at": at(hours)}) for hours in range(4, 64, 4)]
    assert len(booked) > 20 and not any(isinstance(event, e.RideAtRisk) for each in decisions for event in each.events)
    for name, promised in booked.items():
        ride = dispatcher.ride(name)
        earliest, latest, arrival = (
            datetime.fromisoformat(promised[key]) for key in ("pickup_from", "pickup_by", "dropoff_by")
        )
        assert earliest <= ride.picked_up_at <= latest and ride.dropped_off_at <= arrival


def test_format_2_keeps_what_was_learned_and_said():
    dispatcher, _ = opened("2-days", from_snapshot=True)
    assert dispatcher.snapshot() == opened("2-days", from_snapshot=False)[0].snapshot()
    assert dispatcher.pace().speed_factor == 0.94 and len(dispatcher.standing_rides()) == 1
    repeat = dispatcher.handle({"type": "dropoff", "at": at(3.15), "vehicle": "v0", "ride": "late"})
    assert [type(event) for event in repeat.events] == [e.ReportIgnored]
