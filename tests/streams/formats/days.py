"""Record some booked days in the present format, for every later release to open.

python -m tests.streams.formats.days

The folder `1-days` was recorded by running this file with the first release. It must never change.
"""

import base64
import json
import random
from datetime import UTC, datetime, timedelta
from pathlib import Path

import msgspec

from controller.messages.events import DECISION_VERSION
from controller.messages.inputs import parse_input
from tests.streams.records import Past

SERVICE = "valley"
START = datetime(2026, 5, 4, 6, tzinfo=UTC)
SETTINGS = {
    "area": {"south": 46.9, "west": 8.9, "north": 47.1, "east": 9.1},
    "timezone": "Europe/Zurich",
    "speed_kmh": 30,
    "dwell_s": 60,
    "max_detour_s": 900,
    "max_wait_s": 1200,
    "keep_finished_s": 604_800,
    "speed_factors": [{"start_minute": 960, "end_minute": 1080, "factor": 0.8}],
    "policy": "myopic",
    "solver": "exact",
}


def at(hours):
    return START + timedelta(hours=hours)


def place(east, north=0):
    return {"lat": round(47 + north / 111.17, 6), "lon": round(9 + east / 76.056, 6)}


def send(kind, hours, **fields):
    return {"type": kind, "at": at(hours), **fields}


def with_the_first_release():
    """Three days of bookings, of which the first morning has been driven."""
    dice, fleet = random.Random(1), []
    for number in range(3):
        breaks = {"duration_s": 1800} | ({"place": place(1, 1)} if number else {})
        shifts = [{"start": at(h), "end": at(h + 11), "breaks": [breaks | {"start": at(h + 5)}]} for h in (0, 24, 48)]
        fleet.append({"id": f"v{number}", "position": place(number), "wheelchair_places": number, "shifts": shifts})
    yield send("configure", 0, settings=SETTINGS)
    yield send("add_vehicles", 0, vehicles=fleet)
    for number in range(27):
        ends = {end: place(dice.uniform(-4, 4), dice.uniform(-4, 4)) for end in ("origin", "destination")}
        when = at(24 * (number % 3) + dice.randrange(4, 40) / 4)
        yield send("call", number / 100, id=f"r{number}", pickup_at=when, wheelchairs=int(number % 4 == 0), **ends)
    yield send("cancel", 1, ride="r4")
    yield send("assign", 1, ride="r5", vehicle="v2")
    yield send("call", 3, id="now", origin=place(0), destination=place(6, 6), party=2)
    yield send("tick", 3.2)
    yield send("call", 3.25, id="soon", origin=place(2), destination=place(-3, 1))


def with_format_2():
    """Rosters, standing rides, a change and a lost shift; then slow legs, late reports and an undo."""
    shifts = [{"start": "08:00", "end": "19:00", "breaks": [{"start": "16:00", "duration_s": 900}]}]
    roster = {"shifts": shifts, "last_day": "2026-05-07"}
    trip = {"origin": place(0), "destination": place(2)}
    yield send(
        "configure", 0, settings=SETTINGS | {"vehicle_reports": True, "route_horizon_s": 3600, "silent_after_s": 86_400}
    )
    yield send("add_vehicles", 0, vehicles=[{"id": "v0", "position": place(0), "roster": roster}])
    for number in range(17):
        ends, hours, ride = [place(0), place(2)][:: -1 if number % 2 else 1], number / 6, f"r{number}"
        yield send("call", hours, id=ride, origin=ends[0], destination=ends[1])
        yield send("pickup", hours + 1 / 60, vehicle="v0", ride=ride)
        yield send("dropoff", hours + (5 + 4 * (number % 3)) / 90 + 1 / 20, vehicle="v0", ride=ride)
    spare = {"id": "v1", "position": place(3), "roster": roster, "layouts": [{"seats": 2, "wheelchair_places": 1}]}
    yield send("add_vehicles", 3, vehicles=[spare])
    yield send("set_standing", 3, standing={"id": "dialysis", "pickup_time": "10:00", "last_day": "2026-05-07", **trip})
    yield send("call", 3, id="out", arrive_by=at(28), boarding_s=120, private=True, rider="p1", **trip)
    yield send("call", 3, id="back", pickup_at=at(30), return_of="out", origin=place(2), destination=place(0))
    yield send("change", 3, ride="back", pickup_at=at(31))
    yield send("breakdown", 3, vehicle="v1", shift_only=True, by="dispatch")
    yield send("call", 3, id="late", origin=place(2), destination=place(5))
    yield send("arrival", 3.01, vehicle="v0", stop="pickup", ride="late")
    yield send("tick", 3.12)
    yield send("pickup", 3.05, vehicle="v0", ride="late")
    yield send("dropoff", 3.15, vehicle="v0", ride="late")
    yield send("undo", 3.16, ride="late")
    yield send("position", 3.17, vehicle="v0", position=place(-6))
    yield send("resume", 3.18, vehicle="v1")


def facts(dispatcher, rides):
    fields = ("status", "vehicle", "pinned", "wheelchairs", "pickup_from", "pickup_by", "dropoff_by", "picked_up_at")
    return msgspec.json.decode(
        msgspec.json.encode(
            {
                "rides": {name: {each: getattr(dispatcher.ride(name), each) for each in fields} for name in rides},
                "routes": {
                    vehicle.id: [
                        f"{stop.kind} {stop.ride} at {stop.arrive_at}" for stop in dispatcher.route(vehicle.id)
                    ]
                    for vehicle in dispatcher.vehicles()
                },
            }
        )
    )


def main():
    inputs = list(map(parse_input, with_the_first_release() if DECISION_VERSION == 1 else with_format_2()))
    past, folder = Past(SERVICE, inputs, len(inputs) - 1), Path(__file__).parent / f"{DECISION_VERSION}-days"
    events = [event for _, value in past.journal for event in json.loads(value)["events"]]
    rejected = [event for event in events if event["type"] == "input_rejected"]
    assert not rejected, rejected
    folder.mkdir(exist_ok=True)
    (folder / "journal.jsonl").write_bytes(b"".join(value + b"\n" for _, value in past.journal))
    fleet = {key.decode(): base64.b64encode(value).decode() for key, value in past.fleet.items()}
    rides = [event["ride"] for event in events if event["type"] == "ride_accepted"]
    for name, content in {"fleet.json": fleet, "facts.json": facts(past.dispatcher, rides)}.items():
        (folder / name).write_text(json.dumps(content, indent=2) + "\n")
    print(f"Wrote {folder}, with {', '.join(sorted({event['type'] for event in events}))}")


if __name__ == "__main__":
    main()
