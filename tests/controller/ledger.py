"""An outsider's books of a service, kept from its JSON decisions alone. They fail at the first thing that cannot be."""

from dataclasses import dataclass
from datetime import datetime

ENDINGS = {"ride_dropped_off", "ride_cancelled", "ride_no_show", "ride_refused"}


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
    def __init__(self):
        self.seq = self.now = 0
        self.exact = True
        """Whether vehicles keep to their routes to the millisecond."""
        self.rides, self.vehicles, self.routes = {}, {}, {}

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

    def _service_configured(self, event):
        self.exact = self.exact and not event["settings"]["vehicle_reports"]
        if event.get("reset"):
            self.now, self.rides, self.vehicles, self.routes = 0, {}, {}, {}

    def _clock_advanced(self, event):
        assert ms(event["at"]) >= self.now, "the clock went back"
        self.now = ms(event["at"])

    def _ride_accepted(self, event):
        assert event["ride"] not in self.having("waiting", "aboard", "ride_dropped_off"), "a call was answered twice"
        assert event["vehicle"] in self.vehicles
        assert self.now <= ms(event["pickup_from"]) <= ms(event["expected_pickup_at"])
        self.rides[event["ride"]] = Entry(event, event["vehicle"])

    def _end(self, event):
        if event["type"] == "ride_refused":
            assert event["ride"] not in self.rides, "a call was answered twice"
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
        ride.status, ride.boarded = "aboard", ride.boarded or ms(event["at"])
        self._reach(event, "pickup")

    def _stop_reached(self, event):
        self._reach(event, event["kind"])

    def _reach(self, event, kind):
        stops = self.routes[event["vehicle"]]
        if self.exact:
            assert (stops[0]["kind"], stops[0].get("ride")) == (kind, event.get("ride"))
            assert stops[0]["arrive_at"] == event["at"]
        if stops and (stops[0]["kind"], stops[0].get("ride")) == (kind, event.get("ride")):
            del stops[0]

    def _ride_reassigned(self, event):
        ride = self.rides[event["ride"]]
        assert ride.status == "waiting"
        assert not ride.pinned or event["cause"] in ("operator", "vehicle_left", "report"), "a pinned ride moved"
        ride.vehicle, ride.pinned = event["vehicle"], event.get("pinned", False)

    def _ride_stranded(self, event):
        ride = self.rides[event["ride"]]
        assert (ride.status, ride.vehicle) == ("aboard", event["vehicle"])
        ride.status, ride.stranded = "waiting", True

    def _ride_at_risk(self, event):
        assert self.rides[event["ride"]].status in ("waiting", "aboard")
        self.rides[event["ride"]].at_risk = True

    def _ride_back_on_time(self, event):
        assert self.rides[event["ride"]].at_risk
        self.rides[event["ride"]].at_risk = False

    def _vehicles_added(self, event):
        for vehicle in event["vehicles"]:
            self.vehicles[vehicle["id"]] = vehicle
            self.routes.setdefault(vehicle["id"], [])

    def _vehicle_left(self, event):
        del self.vehicles[event["vehicle"]], self.routes[event["vehicle"]]

    def _route_updated(self, event):
        assert event["vehicle"] in self.vehicles
        free = ms(event["start_at"])
        for stop in event["stops"]:
            assert free + round(stop["drive_s"] * 1000) <= ms(stop["arrive_at"]) <= ms(stop["depart_at"])
            free = ms(stop["depart_at"])
        self.routes[event["vehicle"]] = list(event["stops"])

    def _check_promises(self, ride, pickup, dropoff):
        """A promise may be broken only while the ride is flagged."""
        call = ride.call
        if ride.at_risk:
            return
        if pickup is not None and not ride.stranded:
            assert pickup >= ms(call["pickup_from"]) or not self.exact, f"{call['ride']} is picked up early"
            assert "pickup_by" not in call or pickup <= ms(call["pickup_by"]), f"{call['ride']} is picked up late"
        assert "dropoff_by" not in call or dropoff <= ms(call["dropoff_by"]), f"{call['ride']} arrives late"
        if "max_ride_s" in call:
            assert dropoff - (ride.boarded or pickup) <= round(call["max_ride_s"] * 1000), f"{call['ride']} rides long"

    def _check_routes(self):
        planned = set()
        for name, stops in self.routes.items():
            planned |= self._check_route(name, stops)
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
        assert riders - chairs <= vehicle["seats"] and chairs <= vehicle["wheelchair_places"], f"{name} is overfull"
        return riders
