"""Bookings with every kind of need against brute force. All are made at once, so no vehicle has moved."""

import os
import random

import pytest

from tests.controller.oracle import Hours, Model, Plane, Vehicle
from tests.controller.town import DAY, HOUR, Town, seconds, vehicle

SEEDS = range(int(os.environ.get("FORERIDE_SEEDS", 2)))
LAYOUTS = ((2, 1), (0, 2))
FACTORS = [
    {"start_minute": start, "end_minute": start + 20, "factor": (0.5, 1, 1.5, 0.8)[start // 20 % 4]}
    for start in range(600, 780, 20)
]


class Desk:
    def __init__(self, seed, begins, factors=(), **terms):
        self.dice, self.begins = random.Random(seed), begins
        self.doors = [self.place() for _ in range(3)]
        self.model = Model(Plane(), hours=Hours(factors, lambda time: int(time // 60 + 600) % 1440), **terms)
        self.fleet = {name: Vehicle(self.place(), 3, layouts=LAYOUTS) for name in ("v1", "v2")}
        layouts = [{"seats": seats, "wheelchair_places": chairs} for seats, chairs in LAYOUTS]
        fleet = [vehicle(name, each.place, seats=3, layouts=layouts) for name, each in self.fleet.items()]
        self.town = Town(*fleet, twin=False, speed_factors=list(factors), **terms)

    def place(self):
        return self.dice.randrange(3000), self.dice.randrange(3000)

    def book(self, name):
        """The ride as the oracle has it, and the service's acceptance, if any."""
        dice = self.dice
        ends = dice.sample([self.place(), self.place(), *self.doors], 2)
        fields = {dice.choice(["pickup_at", "arrive_by"]): self.begins + dice.randrange(900, 5000)}
        fields |= {"window_s": dice.choice([200, 900]), "max_ride_s": dice.choice([600, 1200])}
        fields |= {"party": dice.choice([1, 1, 2]), "wheelchairs": int(dice.random() < 0.2)}
        fields |= {"boarding_s": dice.choice([0, 0, 45]), "private": dice.random() < 0.15}
        return self.model.booking(name, *ends, **fields), self.town.call(name, *ends, **fields).of("ride_accepted")

    def follow(self, name, ride):
        order = [stop["ride"] for stop in self.town.ledger.routes[name]]
        orders = self.model.orders(self.fleet[name], ride)
        self.fleet[name] = next(each for each in orders if [stop.ride for stop in each.stops] == order)
        return self.fleet[name]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("begins", [0, DAY], ids=["today", "tomorrow"])
@pytest.mark.parametrize("terms", [{}, {"dwell_s": 30, "max_detour_share": 0.8, "wait_weight": 2}], ids=str)
def test_a_booking_gets_the_cheapest_insertion_and_the_oracles_timetable(seed, begins, terms):
    desk, taken = Desk(seed, begins, **terms), 0
    for index in range(20):
        ride, accepted = desk.book(f"r{index}")
        costs = {(name, each): cost for cost, name, each in desk.model.one_step(desk.fleet, ride, 0)}
        assert bool(accepted) == bool(costs)
        if accepted:
            winner, taken = accepted[0]["vehicle"], taken + 1
            chosen = desk.follow(winner, ride)
            assert costs[winner, chosen] == pytest.approx(min(costs.values()), abs=1)
            published = [seconds(stop["arrive_at"]) for stop in desk.town.ledger.routes[winner]]
            assert published == pytest.approx(desk.model.arrivals(chosen), abs=0.1)
    assert taken >= 10


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("begins", [0, DAY], ids=["today", "tomorrow"])
def test_where_speeds_change_by_the_hour_a_booking_is_refused_only_if_it_fits_nowhere(seed, begins):
    desk, refused = Desk(seed, begins, FACTORS, dwell_s=30), 0
    for index in range(24):
        ride, accepted = desk.book(f"r{index}")
        if accepted:
            assert desk.model.is_possible(desk.follow(accepted[0]["vehicle"], ride), margin=-2)
        else:
            orders = (order for each in desk.fleet.values() for order in desk.model.orders(each, ride))
            assert not any(desk.model.is_possible(order, margin=2) for order in orders), f"r{index} would fit"
            refused += 1
    assert 0 < refused < 16
    assert len(desk.town.tick(begins + 4 * HOUR).of("ride_dropped_off")) == 24 - refused
