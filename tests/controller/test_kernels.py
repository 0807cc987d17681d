"""Single kernels against the paper's equations."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.kernels.chance import dice_for
from controller.kernels.handover import mark_homes
from controller.kernels.layout import NEVER, RIDER, STOP, RuleSet, Terms
from controller.kernels.pricing import price
from controller.kernels.route import describe_ride, insert, remove, route_cost
from controller.kernels.swarm import PARTICLE, FlightRules, fly, repair
from controller.kernels.travel_layout import Travel
from controller.kernels.window import cut, splice
from controller.projection import pack
from tests.controller.oracle import Model, Plane, Vehicle
from tests.controller.town import Town, shift
from tests.controller.town import vehicle as van

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)
places = st.tuples(st.integers(-5000, 5000), st.integers(-5000, 5000))
rides = st.tuples(places, places, st.integers(1, 3), st.integers(0, 20), st.integers(0, 20))


@seeded
@given(places, st.lists(rides, min_size=1, max_size=6), st.integers(0, 60), st.integers(0, 4), st.integers(0, 4))
def test_loads_times_costs_and_prices_follow_equations_8_to_14(start, rides, dwell_s, alpha, driver):
    model, vehicle = Model(Plane(), dwell_s, alpha, driver), Vehicle(start, seats=4)
    rules = RuleSet(Travel(pace=10.0, fastest=10.0), Terms(alpha * RIDER, driver * RIDER, dwell_s * 1000))
    route, pair = np.zeros(16, STOP), np.zeros(2, STOP)
    route[["place", "seats_of", "open", "plain"]][0] = pack(*np.multiply(start, 10)), 4, True, True
    for number, (origin, destination, party, *positions) in enumerate(rides):
        i, j = sorted(position % (2 * number + 1) for position in positions)
        (pickup, dropoff), stops, before = model.ride(number, origin, destination, party, 0), vehicle.stops, vehicle
        vehicle = replace(vehicle, stops=(*stops[:i], pickup, *stops[i:j], dropoff, *stops[j:]))
        describe_ride(
            rules, pair, number, 0, *(pack(*np.multiply(end, 10)) for end in (origin, destination)), party, 0, 0
        )

        cost, faults = price(rules, route, pair, i, j)
        assert cost / RIDER / 1000 == pytest.approx(model.cost(vehicle, 0) - model.cost(before, 0), abs=0.5)
        assert bool(faults) == (max(model.loads(vehicle)[i + 1 : j + 2]) > 4)

        insert(rules, route, pair, i, j)
        assert route["load"][: 2 * number + 3].tolist() == model.loads(vehicle)
        assert route["depart"][: 2 * number + 3] / 1000 == pytest.approx(model.departures(vehicle), abs=0.05)
        assert route_cost(rules, route, 0) / RIDER / 1000 == pytest.approx(model.cost(vehicle, 0), abs=1)

    remove(rules, route, i + 1, pair)
    assert route["depart"][: 2 * number + 1] / 1000 == pytest.approx(model.departures(before), abs=0.05)


def test_rep_par_on_the_seven_particles_of_equation_19():
    particles = [(0.7, 3.9), (0.2, 6.2), (4.1, 4.9), (2.6, 4.9), (-0.8, 7.4), (3.1, 1.1), (1.9, 3.2)]
    assert [repair(x, y, 6) for x, y in particles] == [(1, 4), (1, 6), (5, 6), (3, 5), (1, 6), (3, 4), (2, 4)]


@seeded
@given(st.floats(-1e4, 1e4), st.floats(-1e4, 1e4), st.integers(2, 400))
def test_rep_par_always_gives_a_pickup_before_a_dropoff(x, y, stops):
    pickup, dropoff = repair(x, y, stops)
    assert 1 <= pickup < dropoff <= stops
    assert repair(pickup - 0.5, dropoff - 0.5, stops) == (pickup, dropoff)


def flown(inertia, cognitive, social):
    """A thousand particles at (20, 30), whose own best is (24, 30). The swarm's best is (20, 38)."""
    swarm = np.zeros(1001, PARTICLE)
    swarm[["stops", "x", "y", "speed_x", "speed_y", "best_x", "best_y"]] = 100, 20, 30, 1, -2, 24, 30
    swarm[["best_fitness", "fitness"]] = 50, 60
    swarm[["y", "best_fitness", "fitness"]][-1] = 38, NEVER, 10
    fly(FlightRules(1, float(inertia), float(cognitive), float(social)), swarm, dice_for(1))
    return swarm["x"][:-1] - 20, swarm["y"][:-1] - 30


def test_mod_par_follows_equation_17():
    across, up = flown(inertia=0.5, cognitive=0, social=0)
    assert (set(across), set(up)) == ({0.5}, {-1})
    across, up = flown(inertia=0, cognitive=2, social=3)
    for step, longest in ((across, 2 * 4), (up, 3 * 8)):
        assert np.quantile(step / longest, [0, 0.25, 0.5, 1]) == pytest.approx([0, 0.25, 0.5, 1], abs=0.05)
    assert abs(np.corrcoef(across, up)[0, 1]) < 0.1


def test_a_window_that_has_fallen_behind_its_schedule_moves_the_end_of_the_shift_too():
    """The vehicle is late already and has not reported, so only the window has been brought up to the present."""
    town = Town(van("v1", shifts=[shift(0, 410)]), vehicle_reports=True)
    town.book("a", 1000, 2000)
    town.report("v1", -500, at=5)
    state, windows, result = town.dispatcher._state, np.zeros((1, 16), STOP), np.zeros(16, STOP)
    schedule, later = state.fleet.routes[0], state.now + 400_000
    cut(state.rules, schedule, later, 0, later - 300_000, 0, windows[0])
    mark_homes(state.rules, windows, later, later, False)
    splice(state.rules, schedule, windows[0], result)
    assert result["arrive"][3] == result["depart"][2] + result["leg"][3] > schedule["arrive"][3]
