"""Record a journal and a snapshot in the present format, for every later release to open.

python -m tests.streams.formats.record

Run it and `days.py` when the version goes up. The folder of a format that has been released must never change.
"""

import base64
import json
from pathlib import Path

from controller.messages.events import DECISION_VERSION
from controller.state.snapshot import SNAPSHOT_VERSION
from streams.snapshots import FORMAT
from tests.streams.records import Past
from tests.streams.story import morning

SERVICE = "harbour"
SNAPSHOT_AFTER = 22
FOLDER = Path(__file__).parent


def facts(dispatcher):
    """What a release must find in the state, whatever it would have decided itself."""
    rides = [ride for value in morning() if (ride := dispatcher.ride(getattr(value, "id", "")))]
    return {
        "seq": dispatcher.seq,
        "input_offset": dispatcher.input_offset,
        "now": dispatcher.now.isoformat(),
        "driving_weight": dispatcher.settings.driving_weight,
        "rides": {ride.id: f"{ride.status} on {ride.vehicle}, promised by {ride.pickup_by}" for ride in rides},
        "loads": {vehicle.id: vehicle.load for vehicle in dispatcher.vehicles()},
        "routes": {
            vehicle.id: [f"{stop.kind} {stop.ride} at {stop.arrive_at}" for stop in dispatcher.route(vehicle.id)]
            for vehicle in dispatcher.vehicles()
        },
    }


def main():
    past = Past(SERVICE, morning(), SNAPSHOT_AFTER)
    folder = FOLDER / str(max(FORMAT, DECISION_VERSION, SNAPSHOT_VERSION))
    folder.mkdir(exist_ok=True)
    (folder / "journal.jsonl").write_bytes(b"".join(value + b"\n" for _, value in past.journal))
    fleet = {key.decode(): base64.b64encode(value).decode() for key, value in past.fleet.items()}
    for name, content in {"fleet.json": fleet, "facts.json": facts(past.dispatcher)}.items():
        (folder / name).write_text(json.dumps(content, indent=2) + "\n")
    print(f"Wrote {folder}")


if __name__ == "__main__":
    main()
