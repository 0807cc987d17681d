"""The solvers against brute force. The oracle drives a fleet of its own, and copies only the service's choices."""

import random
from collections import Counter
from itertools import islice

import pytest

from tests.controller.oracle import Model, Plane, Streets, Vehicle
from tests.controller.town import Town, point, roads, seconds, vehicle

ROUNDING_S = 1.0
"""The service counts in decimetres and milliseconds, and a cost adds up some dozens of legs."""
TAU_S = 150.5
TERMS = {
    "paper": {},
    "weights": {"dwell_s": 20, "wait_weight": 2.5, "driving_weight": 0.5, "lock_s": 45},
    "limits": {"dwell_s": 10, "max_wait_s": 400, "max_delay_s": 600},
    "caps": {"dwell_s": 10, "max_wait_s": 900, "max_detour_s": 150},
}
every_terms = pytest.mark.parametrize("terms", TERMS)
both_grounds = pytest.mark.parametrize("on_roads", [False, True], ids=["straight", "roads"])


class Trial:
    def __init__(self, seed, terms, on_roads, vehicles, **settings):
        self.random, self.now, self.bookings = random.Random(seed), 0, 0
        self.junctions, network, ground = None, None, Plane()
        if on_roads:
            self.junctions = [self.place() for _ in range(14)]
            pairs = {(index, (index + step) % 14) for index in range(14) for step in (1, self.random.randint(2, 13))}
            links = [(a, b, self.random.randint(30, 170)) for a, b in sorted(pairs)]
            network, ground = roads(self.junctions, links), Streets(self.junctions, links)
        self.model = Model(ground, **TERMS[terms])
        self.fleet = {f"v{index:02}": Vehicle(self.place(), self.random.randint(2, 4)) for index in range(vehicles)}
        fleet = [vehicle(name, each.place, seats=each.seats) for name, each in self.fleet.items()]
        self.town = Town(*fleet, network=network, twin=False, tau_s=TAU_S, **TERMS[terms], **settings)
        self.counts = None

    def place(self):
        if self.junctions:
            return self.random.choice(self.junctions)
        return self.random.randrange(4000), self.random.randrange(4000)

    def trip(self):
        origin, destination = self.place(), self.place()
        return (origin, destination) if origin != destination else self.trip()

    def predict(self):
        self.counts = {self.trip(): count for count in (5, 3, 2)}
        zones = [{"centre": point(place), "width_m": 500, "height_m": 500} for trip in self.counts for place in trip]
        patterns = [
            {"origin": 2 * index, "destination": 2 * index + 1, "weight": count}
            for index, count in enumerate(self.counts.values())
        ]
        period = {"start_minute": 0, "end_minute": 1440, "calls_per_hour": 30, "patterns": patterns}
        self.town.send("set_demand", model={"timezone": "UTC", "zones": zones, "periods": [period]}).one("demand_set")
        return self

    def calls(self, count, gap_s):
        """For each call accepted: its bids, the true cost of the insertion made, and each vehicle's true best."""
        for index in range(count):
            self.now += self.random.randint(0, 2 * gap_s) + 0.013
            self.fleet = {name: self.model.drive(each, self.now) for name, each in self.fleet.items()}
            trip, party = self.trip(), self.random.choice([1, 1, 2, 3])
            ready = self.now + self.random.randint(200, 1500) if self.random.random() < self.bookings else None
            ride = self.model.ride(f"r{index}", *trip, party, self.now, ready)
            if self.counts:
                options = list(self.model.two_steps(self.fleet, ride, self.now, TAU_S, self.counts))
            else:
                options = list(self.model.one_step(self.fleet, ride, self.now))
            accepted = self.town.call(f"r{index}", *trip, at=self.now, pickup_at=ready, party=party).of("ride_accepted")
            assert bool(accepted) == bool(options), "a call is refused exactly when it fits nowhere"
            if accepted:
                best = {name: cost for cost, name, _ in sorted(options, key=lambda option: -option[0])}
                yield accepted[0]["bids"], self.follow(accepted[0]["vehicle"], options), best

    def follow(self, winner, options):
        published = self.town.ledger.routes[winner]
        order = [stop["ride"] for stop in published]
        matches = [each for each in options if each[1] == winner and [stop.ride for stop in each[2].stops] == order]
        assert matches, "the published route is not a lawful insertion"
        cost, _, self.fleet[winner] = matches[0]
        assert [stop["load"] for stop in published] == self.model.loads(self.fleet[winner])[1:]
        departures = self.model.departures(self.fleet[winner])[1:]
        assert [seconds(stop["depart_at"]) for stop in published] == pytest.approx(departures, abs=0.1)
        return cost


def assert_optimal(outcomes):
    outcomes = list(outcomes)
    assert len(outcomes) >= 8
    for bids, cost, best in outcomes:
        assert cost == pytest.approx(min(best.values()), abs=ROUNDING_S)
        assert [bid["cost_s"] for bid in bids] == pytest.approx(sorted(best.values())[:3], abs=ROUNDING_S)
        assert all(bid["cost_s"] == pytest.approx(best[bid["vehicle"]], abs=ROUNDING_S) for bid in bids)


@every_terms
@both_grounds
@pytest.mark.parametrize(("vehicles", "gap_s", "bookings"), [(3, 80, 0), (4, 70, 0.3), (40, 6, 0.1)])
def test_the_exact_solver_finds_the_one_step_optimum(terms, on_roads, vehicles, gap_s, bookings):
    trial = Trial(vehicles, terms, on_roads, vehicles)
    trial.bookings = bookings
    assert_optimal(trial.calls(30 + vehicles, gap_s))


@both_grounds
@pytest.mark.parametrize("weights", [(0, 1), (0.3, 8), (5, 0)], ids=str)
def test_no_vehicle_that_could_bid_is_passed_over_whatever_the_weights(on_roads, weights, monkeypatch):
    monkeypatch.setitem(TERMS, "extreme", dict(zip(("wait_weight", "driving_weight"), weights, strict=True)))
    assert_optimal(Trial(5, "extreme", on_roads, 30).calls(70, 8))


@every_terms
@both_grounds
@pytest.mark.parametrize(("vehicles", "gap_s"), [(1, 330), (4, 70)])
def test_the_exact_solver_finds_the_two_step_optimum(terms, on_roads, vehicles, gap_s):
    trial = Trial(vehicles, terms, on_roads, vehicles, policy="two-step").predict()
    assert_optimal(islice(trial.calls(60, gap_s), 15))


@every_terms
@pytest.mark.parametrize("policy", ["myopic", "two-step"])
@pytest.mark.parametrize("swarm", [{"particles": 1, "iterations": 1, "shortlist": 2, "penalty_s": 1}, {}], ids=str)
def test_even_a_feeble_swarm_publishes_only_lawful_plans_and_refuses_no_call_that_fits(terms, policy, swarm):
    trial = Trial(7, terms, False, 3, policy=policy, solver="pso", swarm=swarm)
    if policy == "two-step":
        trial.predict()
    for bids, cost, _ in trial.calls(14, 80):
        # Second swarms may miss the predicted call's best insertion, but cannot beat it.
        assert cost - ROUNDING_S <= bids[0]["cost_s"] <= cost + (ROUNDING_S if policy == "myopic" else 1e6)


def test_a_larger_swarm_finds_the_optimum_more_often():
    hits = Counter()
    for size in (1, 15):
        trial = Trial(3, "paper", False, 3, solver="pso", swarm={"particles": size, "iterations": size})
        hits[size] = sum(cost <= min(best.values()) + ROUNDING_S for _, cost, best in trial.calls(40, 90))
    assert hits[1] + 8 < hits[15] >= 34


def test_two_steps_leave_the_vehicle_that_the_next_call_will_need():
    """Nine calls in ten start at the east vehicle. The west one is 20 s further from this call."""
    zones = [{"centre": point(place), "width_m": 0, "height_m": 0} for place in (2000, 4000)]
    patterns = [{"origin": 0, "destination": 1, "weight": 9}, {"origin": 1, "destination": 0, "weight": 1}]
    period = {"start_minute": 0, "end_minute": 1440, "calls_per_hour": 30, "patterns": patterns}
    winners = {}
    for policy in ("myopic", "two-step"):
        town = Town(vehicle("west", -2000), vehicle("east", 2000), policy=policy, tau_s=60)
        town.send("set_demand", model={"timezone": "UTC", "zones": zones, "periods": [period]})
        winners[policy] = town.book("a", 100, (100, 3000))["vehicle"]
    assert winners == {"myopic": "east", "two-step": "west"}


def test_with_no_history_two_steps_learn_from_the_calls_seen():
    town = Town(vehicle("west", -6000), vehicle("east", 6000), policy="two-step", tau_s=60)

    def quoted():
        return town.send("quote", origin=point(100), destination=point((100, 3000))).one("quote_given")["vehicle"]

    assert quoted() == "east"
    for name in "abc":
        town.book(name, 6100, (6000, 8000))
        town.send("cancel", ride=name).one("ride_cancelled")
    assert quoted() == "west"
