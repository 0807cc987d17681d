"""Every kind of input in any order. The town's ledger and twin hold the invariants after each one."""

import os

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

from tests.controller.ledger import ms
from tests.controller.town import DAY, GRID, HOUR, POLICIES, Town, metres, point, seconds, shift, time, vehicle

EXAMPLES = int(os.environ.get("FORERIDE_EXAMPLES", 0))
"""Set this to search for longer, and at random."""

places = st.tuples(*[st.sampled_from([0, 1000, 1100, 2000, 3000, 4000])] * 2)
gaps = st.sampled_from([0, 0, 1, 20, 45, 100, 130, 300, 700])
picks = st.integers(0, 30)
names = st.sampled_from(["v1", "v2", "v3", "v4"])
limits = st.fixed_dictionaries(
    {},
    optional={
        "dwell_s": st.sampled_from([30, 7.5]),
        "max_wait_s": st.sampled_from([900, 300]),
        "max_delay_s": st.sampled_from([1500, 400]),
        "max_ride_s": st.just(1200),
        "max_detour_s": st.just(350),
        "pickup_window_s": st.sampled_from([120, 0]),
        "lock_s": st.sampled_from([60, 0]),
        "silent_after_s": st.just(3000),
        "wait_weight": st.sampled_from([2, 0]),
        "speed_factors": st.just(
            [
                {"start_minute": 605, "end_minute": 620, "factor": 0.5},
                {"start_minute": 620, "end_minute": 650, "factor": 2},
            ]
        ),
        "swarm": st.just({"particles": 2, "iterations": 1, "shortlist": 2}),
    },
)
hours = st.sampled_from(["always", "always", "short", "later", "two shifts", "over"])


def shifts_of(kind, now, place):
    pause = {
        "start": time(now + 600),
        "duration_s": 300,
    }
    return {
        "always": [],
        "short": [shift(now - 10, now + 1500, end_place=point(place))],
        "later": [shift(now + 400, now + 3 * HOUR, breaks=[pause | {"place": point(place), "flex_s": 200}])],
        "two shifts": [shift(now, now + 1800, breaks=[pause]), shift(now + 2400, now + 2 * DAY)],
        "over": [shift(now - 100, now)],
    }[kind]


class Service(RuleBasedStateMachine):
    town = None

    @initialize(policy=st.sampled_from(POLICIES), on_roads=st.booleans(), reports=st.booleans(), limits=limits)
    def start(self, policy, on_roads, reports, limits):
        fleet = vehicle("v1", seats=2), vehicle("v2", (3000, 2000), seats=3, wheelchair_places=1)
        limits |= {"effort": "low", "reposition": True, "keep_finished_s": 7 * DAY, "vehicle_reports": reports}
        self.town = Town(*fleet, network=GRID if on_roads else None, **policy, **limits)
        self.ledger, self.calls, self.sent, self.upset = self.town.ledger, 0, [], False

    def send(self, kind, gap=0, **fields):
        self.sent.append({"type": kind, "at": time(self.town.now + gap), **fields})
        events = self.town.handle(self.sent[-1])
        if self.ledger.exact and not self.upset:
            lost = self.ledger.having("ride_cancelled", "ride_no_show")
            for flag in events.of("ride_at_risk"):
                outward = self.ledger.rides[flag["ride"]].call.get("return_of")
                assert outward in lost, "a promise broke though nothing went wrong"
        return events

    def pick(self, pick, *statuses):
        rides = self.ledger.having(*statuses) or list(self.ledger.rides) or ["nobody"]
        return rides[pick % len(rides)]

    def reporting(self):
        return self.town.settings["vehicle_reports"]

    @rule(
        trips=st.lists(st.tuples(gaps, places, places), min_size=1, max_size=3),
        party=st.sampled_from([(1, 0), (1, 0), (2, 0), (1, 1), (3, 1), (5, 0)]),
        ahead=st.sampled_from([0, 0, 0, 500, 1400, 5000, DAY]),
    )
    def call(self, trips, party, ahead):
        for gap, origin, destination in trips:
            trip = {"origin": point(origin), "destination": point(destination), "party": party[0]}
            trip |= {"wheelchairs": party[1], "pickup_at": time(self.town.now + ahead) if ahead else None}
            quoted = self.send("quote", gap, **trip).of("quote_given")
            self.calls += 1
            accepted = self.send("call", id=f"r{self.calls}", **trip).of("ride_accepted")
            offers = [[(each["vehicle"], each["expected_pickup_at"]) for each in offer] for offer in (quoted, accepted)]
            assert offers[0] == offers[1]

    @rule(gap=gaps | st.sampled_from([2000, 4 * HOUR, -500, 400 * DAY]))
    def tick(self, gap):
        self.send("tick", gap)
        self.send("tick")

    @rule(gap=gaps, pick=picks, kind=st.sampled_from(["cancel", "no_show"]), aboard=st.booleans())
    def give_up(self, gap, pick, kind, aboard):
        self.send(kind, gap, ride=self.pick(pick, "waiting", "aboard" if aboard else "waiting"))

    @rule(gap=gaps, pick=picks, name=names, pin=st.booleans())
    def assign(self, gap, pick, name, pin):
        self.send("assign", gap, ride=self.pick(pick, "waiting"), vehicle=name, pin=pin)

    @rule(
        gap=gaps, name=names, place=places, end=places, seats=st.integers(1, 4), chairs=st.integers(0, 1), hours=hours
    )
    def add_vehicle(self, gap, name, place, end, seats, chairs, hours):
        shifts = shifts_of(hours, self.town.now + gap, end)
        self.upset |= name in self.ledger.vehicles
        self.send(
            "add_vehicles", gap, vehicles=[vehicle(name, place, seats=seats, wheelchair_places=chairs, shifts=shifts)]
        )

    @rule(gap=gaps, name=names, place=st.none() | places, breaks_down=st.booleans())
    def lose_vehicle(self, gap, name, place, breaks_down):
        if breaks_down:
            self.upset = True
            self.send("breakdown", gap, vehicle=name, position=place and point(place))
        else:
            self.upset |= any(
                ms(self.ledger.rides[ride].call["pickup_from"]) > self.ledger.now
                for ride in self.ledger.having("waiting")
            )
            self.send("remove_vehicle", gap, vehicle=name)

    @rule(policy=st.sampled_from(POLICIES), limits=limits, switch=st.sampled_from([None, None, "reports", "roads"]))
    def reconfigure(self, policy, limits, switch):
        current = self.town.settings
        self.town.settings = current | policy | limits
        if switch == "reports":
            self.town.settings["vehicle_reports"] = not self.reporting()
        elif switch == "roads" and self.town.networks(GRID.digest):
            self.town.settings["network"] = None if current["network"] else GRID.digest
        timing = ("speed_factors", "dwell_s", "network")
        self.upset |= any(current.get(name) != self.town.settings.get(name) for name in timing)
        self.send("configure", settings=self.town.settings)

    @rule(origin=places, destination=places, rate=st.sampled_from([200, 10]))
    def set_demand(self, origin, destination, rate):
        zones = [{"centre": point(place), "width_m": 800, "height_m": 800} for place in (origin, destination)]
        patterns = [{"origin": 0, "destination": 1, "weight": 3}, {"origin": 1, "destination": 1, "weight": 1}]
        period = {"start_minute": 0, "end_minute": 660, "calls_per_hour": rate, "patterns": patterns}
        self.send("set_demand", model={"timezone": "UTC", "zones": zones, "periods": [period]})

    @precondition(lambda self: self.sent)
    @rule(pick=picks)
    def repeat(self, pick):
        message = self.sent[-1 - pick % len(self.sent)]
        if message["type"] not in ("configure", "tick"):
            self.upset |= message["type"] in ("add_vehicles", "remove_vehicle", "breakdown")
            refused = self.ledger.having("ride_refused")
            accepted = self.town.handle(message).of("ride_accepted")
            assert not accepted or "standing" in accepted[0] or accepted[0]["ride"] in refused

    @precondition(reporting)
    @rule(gap=gaps, name=names, place=places)
    def position(self, gap, name, place):
        self.send("position", gap, vehicle=name, position=point(place))

    @precondition(reporting)
    @rule(pick=picks, skip=st.sampled_from([0, 0, 0, 1, 2]), off=st.sampled_from([0, -90, 200]), arrive=st.booleans())
    def follow_route(self, pick, skip, off, arrive):
        busy = [(name, stops) for name, stops in self.ledger.routes.items() if stops]
        if busy:
            name, stops = busy[pick % len(busy)]
            stop = stops[skip % len(stops)]
            self.report_stop(name, stop, min(seconds(stop["arrive_at"]) + off - self.town.now, HOUR), arrive)

    @precondition(reporting)
    @rule(
        gap=gaps | st.just(-200),
        pick=picks,
        name=names,
        kind=st.sampled_from(["pickup", "pickup", "dropoff", "dropoff", "break", "shift_end", "reposition"]),
        arrive=st.booleans(),
    )
    def stray(self, gap, pick, name, kind, arrive):
        ride = {"ride": self.pick(pick, "waiting", "aboard")} if kind in ("pickup", "dropoff") else {}
        self.report_stop(name, {"kind": kind, **ride}, gap, arrive)

    def report_stop(self, name, stop, gap, arrive):
        if arrive or "ride" not in stop:
            return self.send("arrival", gap, vehicle=name, stop=stop["kind"], ride=stop.get("ride"))
        return self.send(stop["kind"], gap, vehicle=name, ride=stop["ride"])

    def teardown(self):
        """Left to themselves, or with drivers who do as they are told, all rides end."""
        if self.town is None:
            return
        self.check_views()
        for _ in range(3 * len(self.ledger.rides) + 20):
            driving = [
                (name, stops[0]) for name, stops in self.ledger.routes.items() if any("ride" in s for s in stops)
            ]
            if driving and self.reporting():
                name, stop = min(driving, key=lambda each: seconds(each[1]["arrive_at"]))
                self.town.tick(seconds(stop["arrive_at"]))
                self.report_stop(name, stop, 0, arrive=False)
            elif self.ledger.having("waiting", "aboard"):
                self.town.tick(self.town.now + DAY)
        assert not self.ledger.having("waiting", "aboard")
        assert self.town.dispatcher.open_rides == 0

    def check_views(self):
        dispatcher = self.town.dispatcher
        assert {ride.id: (ride.status, ride.vehicle) for ride in dispatcher.rides()} == {
            name: (self.ledger.rides[name].status, self.ledger.rides[name].vehicle)
            for name in self.ledger.having("waiting", "aboard")
        }
        assert sum(dispatcher.census().vehicles.values()) == len(self.ledger.vehicles)
        for view in dispatcher.vehicles():
            assert all(-500 <= each <= 4500 for each in metres({"lat": view.position.lat, "lon": view.position.lon}))
            held = [(stop.kind, stop.ride, stop.arrive_at.timestamp()) for stop in dispatcher.route(view.id)]
            shown, whole = (
                [(stop["kind"], stop.get("ride"), ms(stop["arrive_at"]) / 1000) for stop in stops]
                for stops in (self.ledger.routes[view.id], self.ledger.schedule(view.id))
            )
            assert held[: len(shown)] == shown
            assert [stop for stop in held if stop[1]] == [stop for stop in whole if stop[1]]


TestService = Service.TestCase
TestService.settings = settings(
    max_examples=EXAMPLES or 80,
    stateful_step_count=40,
    derandomize=not EXAMPLES,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
