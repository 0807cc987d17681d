"""Every kind of input in any order, again, among booked days: arrivals, returns, changes, standing rides and rosters.

Runs begin shortly before midnight, or before the clocks change, and speeds change by the hour.
"""

from datetime import timedelta

from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import initialize, invariant, rule

from tests.controller import test_any_inputs as base
from tests.controller.ledger import ms
from tests.controller.test_any_inputs import EXAMPLES, gaps, limits, names, picks, places
from tests.controller.town import DAY, GRID, HOUR, POLICIES, START, Town, point, seconds, time, vehicle

BEGINNINGS = [
    (0, "UTC"),
    (13 * HOUR, "UTC"),
    (26 * DAY + 12 * HOUR, "Europe/Paris"),
    (33 * DAY + 14 * HOUR, "America/Santiago"),
]
RUSH_HOURS = [
    {"start_minute": hour * 60, "end_minute": hour * 60 + 40, "factor": (0.4, 1.5, 0.7)[hour % 3]} for hour in range(24)
]
LAYOUTS = [{"seats": 1, "wheelchair_places": 1}, {"seats": 0, "wheelchair_places": 2}]

aheads = st.sampled_from([300, 1800, 3300, 3600, 3900, 5 * HOUR, DAY, DAY + 600, DAY + HOUR, 3 * DAY])
needs = st.fixed_dictionaries(
    {},
    optional={
        "window_s": st.sampled_from([1800, 120, 0]),
        "max_ride_s": st.sampled_from([1500, 600]),
        "boarding_s": st.sampled_from([90, 400]),
        "private": st.booleans(),
        "party": st.just(2),
        "wheelchairs": st.just(1),
    },
)
clock_times = st.sampled_from(["00:10", "02:30", "10:30", "11:00", "23:30", "23:55"])
weekdays = st.sampled_from([["mon", "tue", "wed", "thu", "fri", "sat", "sun"], ["sun", "tue"], ["mon", "sat"]])
ROSTERS = [
    [{"start": "09:00", "end": "17:00", "breaks": [{"start": "11:00", "duration_s": 900}]}],
    [{"start": "20:00", "end": "02:30", "breaks": [{"start": "00:00", "duration_s": 600, "place": point(1000)}]}],
    [{"start": "00:00", "end": "11:00", "end_place": point((4000, 4000))}, {"start": "11:00", "end": "24:00"}],
]


class Bookings(base.Service):
    @initialize(
        policy=st.sampled_from([POLICIES[-2], *POLICIES]),
        on_roads=st.booleans(),
        reports=st.sampled_from([False, False, False, True]),
        limits=limits,
        beginning=st.sampled_from(BEGINNINGS),
        horizon=st.sampled_from([None, 2 * HOUR, 0, DAY]),
        share=st.sampled_from([None, 0.5]),
        rush=st.booleans(),
        roster=st.sampled_from(ROSTERS),
    )
    def start(self, policy, on_roads, reports, limits, beginning, horizon, share, rush, roster):
        fleet = vehicle("v1", seats=3, layouts=LAYOUTS), vehicle("v2", (3000, 2000), roster={"shifts": roster})
        limits |= {"effort": "low", "reposition": True, "keep_finished_s": 7 * DAY, "vehicle_reports": reports}
        limits |= {"timezone": beginning[1], "route_horizon_s": horizon, "max_detour_share": share}
        limits |= {"standing_days_ahead": 2} | ({"speed_factors": RUSH_HOURS} if rush else {})
        self.town = Town(*fleet, network=GRID if on_roads else None, at=beginning[0], **policy, **limits)
        self.ledger, self.calls, self.sent, self.upset = self.town.ledger, 0, [], False

    def today(self, days=0):
        return str((START + timedelta(days, self.town.now)).date())

    def offered(self, kind, trip, **named):
        """Ask for a quote and then for the thing itself, which must agree. Gives the refusal, if it is one."""
        replaces = {"replaces": named["ride"]} if kind == "change" else {}
        quote = self.send("quote", **trip, **replaces)
        answer = self.send(kind, **trip, **named)
        given, taken = quote.of("quote_given"), answer.of("ride_changed" if replaces else "ride_accepted")[:1]
        taken = [each for each in taken if each["ride"] in named.values()]
        terms = "vehicle", "expected_pickup_at", "pickup_by", "dropoff_by"
        assert [[each.get(name) for name in terms] for each in given] == [
            [each.get(name) for name in terms] for each in taken
        ]
        return next(iter(quote.of("quote_refused")), None)

    def insist(self, kind, trip, pick, **named):
        """A time that a refusal names really works."""
        refusal = self.offered(kind, trip, **named)
        if refusal and (times := refusal.get("alternatives")):
            field = "arrive_by" if trip.get("arrive_by") else "pickup_at"
            assert all(0 < abs(ms(each) - ms(trip[field])) <= 1000 * HOUR for each in times)
            assert self.offered(kind, trip | {field: times[pick % len(times)]}, **named) is None

    @rule(
        trips=st.lists(st.tuples(places, places, aheads, st.booleans(), needs), min_size=1, max_size=4),
        back_after=st.sampled_from([None, 0, 600, 2 * HOUR]),
        pick=picks,
    )
    def book(self, trips, back_after, pick):
        self.send("tick")
        for origin, destination, ahead, arrives, own in trips:
            self.calls += 1
            name, ends = f"r{self.calls}", {"origin": point(origin), "destination": point(destination)}
            field = "arrive_by" if arrives else "pickup_at"
            self.insist("call", ends | own | {field: time(self.town.now + ahead)}, pick, id=name)
        if back_after is not None:
            back = {"origin": point(destination), "destination": point(origin), "return_of": name}
            self.insist("call", back | {"pickup_at": time(self.town.now + ahead + back_after)}, pick, id=f"{name} back")

    @rule(gap=gaps, pick=picks, ahead=st.none() | aheads, arrives=st.booleans(), end=st.none() | places, own=needs)
    def change(self, gap, pick, ahead, arrives, end, own):
        self.send("tick", gap)
        name = self.pick(pick, "waiting")
        if name not in self.ledger.having("waiting"):
            assert self.send("change", ride=name, **own).of("input_rejected")
            return
        call = self.ledger.rides[name].call
        trip = {field: call.get(field) for field in ("origin", "pickup_at", "arrive_by", "window_s", "return_of")}
        trip |= {"party": call["party"], "wheelchairs": call.get("wheelchairs", 0), "private": "private" in call}
        trip |= {"max_ride_s": call.get("own_max_ride_s"), "boarding_s": call.get("boarding_s", 0)}
        trip |= {"destination": point(end) if end else call["destination"]} | own
        if ahead:
            trip |= dict.fromkeys(("arrive_by", "pickup_at"))
            trip["arrive_by" if arrives else "pickup_at"] = time(self.town.now + ahead)
        self.insist("change", trip, pick, ride=name)
        assert self.ledger.rides[name].status == "waiting"

    @rule(
        name=st.sampled_from("ab"),
        ends=st.tuples(places, places),
        clock=clock_times,
        field=st.sampled_from(["pickup_time", "arrive_time"]),
        weekdays=weekdays,
        skipped=st.lists(st.integers(0, 3), max_size=1),
        returns=st.booleans(),
        own=needs,
    )
    def set_standing(self, name, ends, clock, field, weekdays, skipped, returns, own):
        ride = {"id": name, "origin": point(ends[0]), "destination": point(ends[1]), field: clock} | own
        ride |= {"weekdays": weekdays, "last_day": self.today(4), "skipped": list(map(self.today, skipped))}
        self.send("set_standing", standing=ride | ({"return_of": "a"} if returns and name == "b" else {}))

    @rule(name=st.sampled_from("ab"))
    def end_standing(self, name):
        if self.send("end_standing", standing=name).of("standing_ended"):
            assert not [ride for ride in self.ledger.having("waiting") if ride.startswith(f"{name}@")]

    @rule(
        name=names,
        place=places,
        shifts=st.sampled_from(ROSTERS),
        weekdays=weekdays,
        day_off=st.lists(st.integers(0, 3), max_size=1),
        last=st.none() | st.integers(0, 3),
    )
    def add_roster(self, name, place, shifts, weekdays, day_off, last):
        roster = {"shifts": [each | {"weekdays": weekdays} for each in shifts]}
        roster |= {
            "exceptions": [{"date": self.today(day)} for day in day_off],
            "last_day": (last and self.today(last)) or None,
        }
        self.upset |= name in self.ledger.vehicles
        self.send("add_vehicles", vehicles=[vehicle(name, place, seats=2, layouts=LAYOUTS, roster=roster)])

    @rule(gap=st.sampled_from([HOUR, 3000, 17 * HOUR]))
    def wait(self, gap):
        self.send("tick", gap)

    @rule(pick=picks, before=st.sampled_from([600, 100, -1]))
    def wait_for_a_pickup(self, pick, before):
        rides = [ride for ride in self.town.dispatcher.rides() if ride.expected_pickup_at]
        if rides:
            self.town.tick(seconds(rides[pick % len(rides)].expected_pickup_at.isoformat()) - before)

    @invariant()
    def events_tell_the_whole_schedule(self):
        if self.town is not None and self.ledger.exact:
            self.check_views()


TestBookings = Bookings.TestCase
TestBookings.settings = settings(
    base.TestService.settings,
    max_examples=EXAMPLES or 10,
    stateful_step_count=30,
    phases=list(Phase) if EXAMPLES else [Phase.generate],
)
