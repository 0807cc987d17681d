"""An outsider's books of a service, kept from its JSON decisions alone. They fail at the first thing that cannot be."""

import math
from dataclasses import dataclass
from datetime import datetime

from tests.controller.physics import Physics, check_hours, stamp

ENDINGS = {"ride_dropped_off", "ride_cancelled", "ride_no_show", "ride_refused"}
OF_ITS_OWN_ACCORD = {"replanned", "improved", "made_room"}
ABOUT_TO_ARRIVE_MS = 120_000


def ms(time):
    return round(datetime.fromisoformat(time).timestamp() * 1000)


@dataclass
class Entry:
    call: dict
    vehicle: str | None
    status: str = "waiting"
    pinned: bool = False
    at_risk: bool = False
    stranded: bool = False
    boarded: int | None = None


class Ledger:
    def __init__(self, road_time=None):
        self.seq = self.now = 0
        self.exact = True
        """Whether vehicles keep to their routes to the millisecond."""
        self.undisturbed = True
        """Whether no vehicle has been lost or changed, and no speed. Only then must every run fit its shift."""
        self.rides, self.vehicles, self.routes = {}, {}, {}
        self.later = {}
        """Each vehicle's runs past its route, by their end."""
        self.whereabouts = {}
        """Where each vehicle last was, and when it could go on."""
        self.physics, self._road_time, self._replanned = None, road_time, set()

    def schedule(self, name):
        return self.routes[name] + [stop for _, run in sorted(self.later[name].items()) for stop in run]

    def having(self, *statuses):
        return [name for name, ride in self.rides.items() if ride.status in statuses]

    def enter(self, decision):
        assert decision["seq"] == self.seq + 1
        self.seq += 1
        for event in decision["events"]:
            if event["type"] in ENDINGS:
                self._end(event)
            elif method := getattr(self, "_" + event["type"], None):
                method(event)
        assert ms(decision["at"]) == self.now
        self._check_routes()
        if self.exact:
            self._check_street()

    def _service_configured(self, event):
        self.exact = self.exact and not event["settings"]["vehicle_reports"]
        old, self.physics = self.physics, Physics(event["settings"], self._road_time)
        if event.get("reset"):
            self.now, self.rides, self.vehicles, self.routes, self.later, self.whereabouts = 0, {}, {}, {}, {}, {}
        elif old is None or not old.is_like(self.physics):
            self.undisturbed, self.whereabouts = False, {}

    def _clock_advanced(self, event):
        assert ms(event["at"]) >= self.now, "the clock went back"
        self.now = ms(event["at"])

    def _ride_accepted(self, event):
        assert event["ride"] not in self.having("waiting", "aboard", "ride_dropped_off"), "a call was answered twice"
        assert event["vehicle"] in self.vehicles
        assert self.now <= ms(event["pickup_from"]) <= ms(event["expected_pickup_at"])
        self._check_terms(event)
        self.rides[event["ride"]] = Entry(event, event["vehicle"])

    def _ride_changed(self, event):
        ride = self.rides[event["ride"]]
        assert (ride.status, ride.vehicle, ride.stranded) == ("waiting", event["vehicle"], False)
        self._check_terms(event)
        ride.call = event

    def _check_terms(self, event):
        """The promises are no weaker than what was asked for."""
        if "own_max_ride_s" in event:
            assert event["max_ride_s"] <= event["own_max_ride_s"]
        if "pickup_at" in event:
            assert ms(event["pickup_from"]) >= ms(event["pickup_at"])
        if "arrive_by" in event:
            assert ms(event["dropoff_by"]) <= ms(event["arrive_by"])
        if "window_s" in event and "arrive_by" in event:
            assert ms(event["dropoff_from"]) >= ms(event["arrive_by"]) - 1000 * event["window_s"]
        elif "window_s" in event:
            asked = max(ms(event.get("pickup_at", event["called_at"])), self.now)
            assert ms(event["pickup_by"]) <= asked + 1000 * event["window_s"]

    def _end(self, event):
        if event["type"] == "ride_refused":
            taken = self.having("waiting", "aboard", "ride_dropped_off")
            assert event["ride"] not in taken, "a call was answered twice"
            assert event["reason"]
            self.rides[event["ride"]] = Entry(event, None)
        ride = self.rides[event["ride"]]
        if event["type"] == "ride_dropped_off":
            assert (ride.status, ride.vehicle) == ("aboard", event["vehicle"])
            assert ms(event["at"]) >= ride.boarded
            self._reach(event, "dropoff")
            if self.exact:
                self._check_promises(ride, None, ms(event["at"]))
        else:
            assert ride.status == "waiting"
        ride.status = event["type"]

    def _ride_picked_up(self, event):
        ride = self.rides[event["ride"]]
        assert (ride.status, ride.vehicle) == ("waiting", event["vehicle"])
        outward = self.rides.get(ride.call.get("return_of"))
        if self.exact and outward and outward.vehicle and not ride.stranded:
            assert outward.status not in ("waiting", "aboard"), f"{event['ride']} begins before its outward ride ends"
        ride.status, ride.boarded = "aboard", ride.boarded or ms(event["at"])
        self._reach(event, "pickup")

    def _stop_reached(self, event):
        self._reach(event, event["kind"])

    def _reach(self, event, kind):
        stops = self.routes.get(event["vehicle"], [])  # A late report may be of a vehicle that has left.
        if self.exact:
            assert (stops[0]["kind"], stops[0].get("ride")) == (kind, event.get("ride"))
            assert stops[0]["arrive_at"] == event["at"]
        if stops and (stops[0]["kind"], stops[0].get("ride")) == (kind, event.get("ride")):
            self.whereabouts[event["vehicle"]] = stops[0]["position"], stamp(stops[0]["arrive_at"])
            del stops[0]

    def _ride_reassigned(self, event):
        ride = self.rides[event["ride"]]
        assert ride.status == "waiting"
        forced = ("operator", "vehicle_left", "report", "changed")
        assert not ride.pinned or event["cause"] in forced, "a pinned ride moved"
        if self.exact and event["cause"] in OF_ITS_OWN_ACCORD and ride.vehicle in self.routes:
            due = [ms(stop["arrive_at"]) for stop in self.routes[ride.vehicle] if stop.get("ride") == event["ride"]]
            assert not due or due[0] - self.now > ABOUT_TO_ARRIVE_MS, "a vehicle was taken as it was about to arrive"
        ride.vehicle, ride.pinned = event["vehicle"], event.get("pinned", False)

    def _ride_stranded(self, event):
        ride = self.rides[event["ride"]]
        assert (ride.status, ride.vehicle) == ("aboard", event["vehicle"])
        ride.status, ride.stranded = "waiting", True

    def _ride_corrected(self, event):
        ride, names = self.rides[event["ride"]], {"delivered": "ride_dropped_off"}
        names |= {"no_show": "ride_no_show", "cancelled": "ride_cancelled"}
        assert ride.status == names.get(event["was"], event["was"])
        ride.at_risk = ride.at_risk and ride.status in ("waiting", "aboard")
        ride.status, ride.vehicle = names.get(event["status"], event["status"]), event["vehicle"]
        ride.boarded, ride.stranded = event.get("picked_up_at") and ms(event["picked_up_at"]), "stranded_at" in event

    def _ride_at_risk(self, event):
        assert self.rides[event["ride"]].status in ("waiting", "aboard")
        self.rides[event["ride"]].at_risk = True

    def _ride_back_on_time(self, event):
        assert self.rides[event["ride"]].at_risk
        self.rides[event["ride"]].at_risk = False

    def _vehicles_added(self, event):
        for vehicle in event["vehicles"]:
            name = vehicle["id"]
            if name in self.vehicles:
                self.undisturbed = False
            else:
                self.routes[name], self.later[name] = [], {}
                self.whereabouts[name] = vehicle["position"], self.now / 1000
            self.vehicles[name] = vehicle

    def _roster_extended(self, event):
        vehicle = self.vehicles[event["vehicle"]]
        self.vehicles[event["vehicle"]] = vehicle | {"shifts": vehicle["shifts"] + event["shifts"]}

    def _vehicle_left(self, event):
        del self.vehicles[event["vehicle"]], self.routes[event["vehicle"]], self.later[event["vehicle"]]
        self.undisturbed &= event["cause"] != "breakdown"

    def _vehicle_suspended(self, event):
        """It is towed, so it may turn up anywhere."""
        self.whereabouts.pop(event["vehicle"], None)
        self.undisturbed = False

    _vehicle_resumed = _vehicle_suspended

    def _route_updated(self, event):
        assert event["vehicle"] in self.vehicles
        free = ms(event["start_at"])
        for stop in event["stops"]:
            assert free + round(stop["drive_s"] * 1000) <= ms(stop["arrive_at"]) <= ms(stop["depart_at"])
            free = ms(stop["depart_at"])
        name, start = event["vehicle"], (event["start"], stamp(event["start_at"]))
        if self.exact and name in self.whereabouts:
            place, free = self.whereabouts[name]
            stayed = self.physics.way(place, start[0]) < 0.02
            assert stayed or self.physics.can_drive(place, start[0], free, start[1]), f"{name} has leapt"
        self.routes[name], self.whereabouts[name] = list(event["stops"]), start
        until = ms(event["until"]) if "until" in event else math.inf
        self.later[name] = {end: run for end, run in self.later[name].items() if end > until}
        self._replanned.add(name)

    def _run_planned(self, event):
        assert ms(event["ends_at"]) > max(ms(event["starts_at"]), self.now)
        self.later[event["vehicle"]][ms(event["ends_at"])] = event["stops"]
        self._replanned.add(event["vehicle"])

    def _check_street(self):
        for name in self._replanned & self.vehicles.keys():
            vehicle, stops = self.vehicles[name], self.schedule(name)
            if name in self.whereabouts:
                self.physics.check_stops(vehicle, *self.whereabouts[name], stops, self.rides)
            if vehicle["shifts"] and self.undisturbed:
                check_hours(vehicle, stops, self.rides)
        self._replanned = set()

    def _check_promises(self, ride, pickup, dropoff):
        """A promise may be broken only while the ride is flagged."""
        call = ride.call
        if ride.at_risk:
            return
        if pickup is not None and not ride.stranded:
            assert pickup >= ms(call["pickup_from"]) or not self.exact, f"{call['ride']} is picked up early"
            assert "pickup_by" not in call or pickup <= ms(call["pickup_by"]), f"{call['ride']} is picked up late"
        assert "dropoff_from" not in call or dropoff >= ms(call["dropoff_from"]), f"{call['ride']} arrives early"
        assert "dropoff_by" not in call or dropoff <= ms(call["dropoff_by"]), f"{call['ride']} arrives late"
        if "max_ride_s" in call:
            assert dropoff - (ride.boarded or pickup) <= round(call["max_ride_s"] * 1000), f"{call['ride']} rides long"

    def _check_routes(self):
        planned = set()
        for name in self.routes:
            planned |= self._check_route(name, self.schedule(name))
        for name in self.having("waiting", "aboard"):
            ride = self.rides[name]
            assert name in planned or (ride.vehicle is None and ride.at_risk), f"{name} has vanished"

    def _check_route(self, name, stops):
        aboard = {each: None for each in self.having("aboard") if self.rides[each].vehicle == name}
        served = set()
        self._load(name, aboard)
        for stop in stops:
            if "ride" not in stop:
                assert not aboard, f"{name} has riders aboard at a {stop['kind']}"
                continue
            ride = self.rides[stop["ride"]]
            assert ride.vehicle == name
            if stop["kind"] == "pickup":
                assert ride.status == "waiting" and stop["ride"] not in served and stop["ride"] not in aboard
                aboard[stop["ride"]] = ms(stop["arrive_at"])
            else:
                pickup = aboard.pop(stop["ride"])
                served.add(stop["ride"])
                if self.exact:
                    self._check_promises(ride, pickup, ms(stop["arrive_at"]))
            assert stop["load"] == self._load(name, aboard)
        assert not aboard, f"{name} never drops off {list(aboard)}"
        return served

    def _load(self, name, aboard):
        calls, vehicle = [self.rides[each].call for each in aboard], self.vehicles[name]
        riders, chairs = sum(call["party"] for call in calls), sum(call.get("wheelchairs", 0) for call in calls)
        layouts = vehicle, *vehicle["layouts"]
        fits = any(riders - chairs <= each["seats"] and chairs <= each["wheelchair_places"] for each in layouts)
        assert fits, f"{name} is overfull"
        assert len(calls) < 2 or not self.exact or not any(call.get("private") for call in calls), (
            "a private ride is shared"
        )
        return riders
