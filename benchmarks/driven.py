"""An independent check of what a booked fleet drove. It knows the inputs and the stops made, and no plan.

It measures on the sphere, in UTC, and takes every vehicle to work one roster shift a day with at most one break.
"""

import math
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from controller.messages import events as e

EARTH_RADIUS_M = 6_371_009
DAY_S = 86_400
SLACK_SHARE, SLACK_S = 0.003, 1.0
"""The service measures on a map projection."""

Message = dict[str, Any]


@dataclass
class _Van:
    given: Message
    place: Message
    free_at: float = -math.inf
    """When the last party has boarded or alighted. The visit's dwell comes on top."""
    day: int | None = None
    rested: bool = False
    aboard: dict[str, float] = field(default_factory=dict)


def _clock_s(text: str) -> int:
    return int(text[:2]) * 3600 + int(text[3:5]) * 60


class DrivenCheck:
    def __init__(self) -> None:
        self.accepted = self.delivered = 0
        self._settings: Message = {}
        self._calls: dict[str, Message] = {}
        self._vans: dict[str, _Van] = {}
        self._faults: list[str] = []

    def see(self, message: Message, decision: e.Decision) -> None:
        self._settings = message.get("settings", self._settings)
        self._vans |= {each["id"]: _Van(each, each["position"]) for each in message.get("vehicles", ())}
        for event in decision.events:
            if isinstance(event, e.RideAccepted):
                self._calls[event.ride], self.accepted = message, self.accepted + 1
            elif isinstance(event, e.RideCancelled) and event.ride == message.get("ride"):
                del self._calls[event.ride]
            elif isinstance(event, e.RidePickedUp | e.RideDroppedOff):
                self._stop(self._vans[event.vehicle], event.ride, event.at.timestamp(), type(event) is e.RidePickedUp)

    def finish(self) -> list[str]:
        for van in self._vans.values():
            self._end_shift(van)
        return self._faults + [f"{ride} was never delivered" for ride in self._calls]

    def _require(self, holds: bool, fault: str) -> None:
        if not holds:
            self._faults.append(fault)

    def _arrival(self, a: Message, b: Message, clock: float, share: float = 1 - SLACK_SHARE) -> float:
        lat_a, lat_b, east = map(math.radians, (a["lat"], b["lat"], b["lon"] - a["lon"]))
        haversine = math.sin((lat_b - lat_a) / 2) ** 2 + math.cos(lat_a) * math.cos(lat_b) * math.sin(east / 2) ** 2
        left = share * 2 * EARTH_RADIUS_M * math.asin(math.sqrt(haversine)) * 3.6 / self._settings["speed_kmh"]
        while True:
            minute, step = clock % DAY_S // 60, 60 - clock % 60
            hours = (
                each for each in self._settings["speed_factors"] if each["start_minute"] <= minute < each["end_minute"]
            )
            factor: float = next((each["factor"] for each in hours), 1.0)
            if step * factor >= left:
                return clock + left / factor
            clock, left = clock + step, left - step * factor

    def _stop(self, van: _Van, ride: str, at: float, boards: bool) -> None:
        call, shift = self._calls[ride], van.given["roster"]["shifts"][0]
        place, leave = call["origin" if boards else "destination"], van.free_at + self._settings["dwell_s"]
        if van.day != at // DAY_S:
            self._end_shift(van)
            van.day, van.place, van.rested = int(at // DAY_S), van.given["position"], False
            van.free_at = leave = van.day * DAY_S + _clock_s(shift["start"])
        soonest = van.free_at if place == van.place else self._arrival(van.place, place, leave)
        self._require(at >= soonest - SLACK_S, f"{ride} is reached {soonest - at:.0f} s sooner than is possible")
        van.rested = van.rested or (not van.aboard and self._after_break(van, leave, place) <= at + SLACK_S)
        van.place, van.free_at = place, at + call["wheelchairs"] * 120
        if boards:
            van.aboard[ride] = at
            chairs = sum(self._calls[each]["wheelchairs"] for each in van.aboard)
            roomy = chairs <= van.given["wheelchair_places"] and len(van.aboard) - chairs <= van.given["seats"]
            self._require(roomy, f"{ride} overfills its vehicle")
        else:
            self._check_promises(ride, self._calls.pop(ride), van.aboard.pop(ride), at)
            self.delivered += 1

    def _after_break(self, van: _Van, leave: float, place: Message) -> float:
        """When the vehicle can be at a place if it takes its break first."""
        (pause,) = van.given["roster"]["shifts"][0]["breaks"]
        opens = leave // DAY_S * DAY_S + _clock_s(pause["start"])
        if leave > opens + pause["flex_s"] + SLACK_S:
            return math.inf
        return self._arrival(van.place, place, max(leave, opens) + pause["duration_s"])

    def _end_shift(self, van: _Van) -> None:
        if van.day is not None:
            leave, home = van.free_at + self._settings["dwell_s"], van.given["position"]
            back = self._arrival(van.place, home, leave) if van.rested else self._after_break(van, leave, home)
            end = van.day * DAY_S + _clock_s(van.given["roster"]["shifts"][0]["end"])
            self._require(back <= end + SLACK_S and not van.aboard, f"{van.given['id']} has no break, or ends late")

    def _check_promises(self, ride: str, call: Message, pickup: float, dropoff: float) -> None:
        window, asked = (
            self._settings["booking_window_s"],
            datetime.timestamp(call.get("arrive_by") or call["pickup_at"]),
        )
        off = asked - dropoff if "arrive_by" in call else pickup - asked
        self._require(-0.001 <= off <= window + 0.001, f"{ride} misses its window")
        # The limit on detours counts from the direct time at the hour that was asked for, which is at most the slowest.
        slowest = min(each["factor"] for each in self._settings["speed_factors"])
        direct = self._arrival(call["origin"], call["destination"], 0, 1 + SLACK_SHARE) / slowest
        self._require(dropoff - pickup <= direct + self._settings["max_detour_s"], f"{ride} rides too long")
