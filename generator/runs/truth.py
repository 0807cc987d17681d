"""What really happened to each ride in a run with drivers, and where the service's record says otherwise."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from controller.clock import to_time
from controller.messages import events as e
from controller.messages.values import Point
from generator.runs.record import Ride

TOLERANCE_S = 60
"""A recorded time that is within this of the true one is right."""
MOST_LISTED = 200


@dataclass
class Party:
    booking: e.Promise
    waits_at: Point | None
    """None once it is not there to be fetched."""
    status: e.RideStatus = "waiting"
    vehicle: str | None = None
    picked_up_at: int | None = None
    dropped_off_at: int | None = None


@dataclass
class Truth:
    zone: ZoneInfo
    parties: dict[str, Party] = field(default_factory=dict)
    longest_idle_ms: int = 0
    """The longest that a vehicle on duty stood free while its route began with a stop that it had made."""

    def _difference(self, ride: Ride, party: Party) -> str | None:
        if (ride.status == "delivered") != (party.status == "delivered"):
            return "status"
        if party.status != "delivered":
            return None
        times = (ride.picked_up_at, party.picked_up_at), (ride.dropped_off_at, party.dropped_off_at)
        off = any(a and b and abs((a - to_time(b)).total_seconds()) > TOLERANCE_S for a, b in times)
        return "vehicle" if ride.vehicle != party.vehicle else "time" if off else None

    def against(self, rides: Sequence[Ride]) -> dict[str, Any]:
        """As it stands in summary.json."""
        known = [
            (ride, self.parties[ride.id]) for ride in rides if ride.id in self.parties and ride.status != "refused"
        ]
        wrong = [(ride, party, what) for ride, party in known if (what := self._difference(ride, party))]
        timed = [(ride.pickup_by, party.picked_up_at) for ride, party in known]
        punctual = [to_time(at) <= promised for promised, at in timed if promised and at]
        days: dict[str, dict[str, int]] = {}
        for promised, at in timed:
            if promised and at:
                day = days.setdefault(to_time(at).astimezone(self.zone).date().isoformat(), {"all": 0, "on_time": 0})
                day["all"], day["on_time"] = day["all"] + 1, day["on_time"] + (to_time(at) <= promised)
        return {
            "delivered": sum(party.status == "delivered" for _, party in known),
            "on_time_share": round(sum(punctual) / len(punctual), 4) if punctual else None,
            "pickups_by_day": dict(sorted(days.items())),
            "left_open": sum(ride.status in ("waiting", "aboard") for ride in rides),
            "rode_but_no_show": sum(ride.status == "no_show" and bool(party.picked_up_at) for ride, party in known),
            **{f"wrong_{name}": sum(what == name for *_, what in wrong) for name in ("status", "vehicle", "time")},
            "longest_idle_for_a_tap_s": self.longest_idle_ms / 1000,
            "differences": [
                {"ride": ride.id, "in": what, "recorded": _told(ride), "true": _told(party)}
                for ride, party, what in sorted(wrong, key=lambda each: each[2])[:MOST_LISTED]
            ],
        }


def _told(ride: Ride | Party) -> dict[str, str | None]:
    def text(time: datetime | int | None) -> str | None:
        return None if time is None else (to_time(time) if isinstance(time, int) else time).isoformat()

    times = {"picked_up_at": text(ride.picked_up_at), "dropped_off_at": text(ride.dropped_off_at)}
    return {"status": ride.status, "vehicle": ride.vehicle, **times}
