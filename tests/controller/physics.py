"""What a vehicle can do on the street, from a service's settings alone. Times are seconds since 1970."""

import math
from datetime import datetime
from zoneinfo import ZoneInfo

from tests.controller.oracle import Hours

EARTH_RADIUS_M = 6_371_009
SLACK_SHARE, SLACK_S = 0.004, 0.3
"""The service measures on a map projection, and rounds to decimetres."""


def stamp(time):
    return datetime.fromisoformat(time).timestamp()


def metres_apart(a, b):
    north, east = a["lat"] - b["lat"], (a["lon"] - b["lon"]) * math.cos(math.radians((a["lat"] + b["lat"]) / 2))
    return math.radians(math.hypot(north, east)) * EARTH_RADIUS_M


class Physics:
    def __init__(self, settings, road_time=None):
        """`road_time` gives the seconds between two points on the network. Without it, any time on roads will do."""
        self.settings, self._road_time, zone = settings, road_time, ZoneInfo(settings["timezone"])

        def minute(time):
            local = datetime.fromtimestamp(time, zone)
            return 60 * local.hour + local.minute

        self.hours = Hours(settings["speed_factors"], minute)

    def is_like(self, other):
        names = "area", "timezone", "speed_kmh", "speed_factors", "network", "dwell_s", "wheelchair_dwell_s"
        return all(self.settings[name] == other.settings[name] for name in names)

    def way(self, a, b):
        """At a factor of 1."""
        if self.settings["network"] is None:
            return metres_apart(a, b) * 3.6 / self.settings["speed_kmh"]
        return self._road_time(a, b) if self._road_time else 0

    def can_drive(self, a, b, leave, arrive):
        work = max(self.way(a, b) * (1 - SLACK_SHARE) - SLACK_S, 0)
        return self.hours.after(leave, work) <= arrive + 0.002

    def boarding(self, call):
        return call.get("boarding_s", 0) + call.get("wheelchairs", 0) * self.settings["wheelchair_dwell_s"]

    def check_stops(self, vehicle, place, free, stops, rides):
        """Each leg takes the time of its hour, each party boards, and each visit has its dwell.

        A run with no ride may never have been published. The vehicle is then where that shift ended.
        """
        own, resting = None, True
        ends = [(stamp(each["end"]), each["end_place"] or vehicle["position"]) for each in vehicle["shifts"]]
        for stop in stops:
            arrive, there = stamp(stop["arrive_at"]), stop["position"]
            passed = [end_place for end, end_place in ends if free < end <= arrive - stop["drive_s"]]
            if resting and passed and not self.can_drive(place, there, arrive - stop["drive_s"], arrive):
                place = passed[-1]
            resting = stop["kind"] == "shift_end"
            if own is not None and "ride" in stop and self.way(place, there) < 0.02:
                free = own
            leave = arrive - stop["drive_s"]
            assert leave >= free - 0.002, f"the vehicle sets off {free - leave:.3f} s before it is free, for {stop}"
            assert self.can_drive(place, there, leave, arrive), f"{stop} is driven too fast from {place}"
            place, free, own = there, stamp(stop["depart_at"]), None
            if "ride" in stop:
                own = arrive + self.boarding(rides[stop["ride"]].call)
                free = own + self.settings["dwell_s"]


def check_hours(vehicle, stops, rides):
    """Each ride that is not flagged lies within one shift, on one side of each break."""
    shifts = [(stamp(each["start"]), stamp(each["end"]), each["breaks"]) for each in vehicle["shifts"]]
    boarded = {}
    for stop in stops:
        if stop["kind"] == "pickup":
            boarded[stop["ride"]] = stamp(stop["arrive_at"])
        elif stop.get("ride") in boarded and not rides[stop["ride"]].at_risk:
            first, last = boarded[stop["ride"]], stamp(stop["arrive_at"])
            found = [breaks for start, end, breaks in shifts if start <= first and last <= end]
            assert found, f"{stop['ride']} is not within a shift of {vehicle['id']}"
            for pause in found[0]:
                start = stamp(pause["start"])
                clear = last <= start + pause["flex_s"] or first >= start + pause["duration_s"]
                assert clear, f"{stop['ride']} takes the break of {vehicle['id']}"
