"""Distances in events. Vehicles drive 10 m a second."""

import pytest

from tests.controller.town import GRID, HOUR, Town, every_policy, point, vehicle


def totals(town):
    return tuple(round(sum(event.get(field, 0) for event in town.log)) for field in ("driven_m", "empty_m"))


def ridden(town):
    return {event["ride"]: round(event["ride_m"]) for event in town.log.of("ride_dropped_off")}


@every_policy
def test_a_shared_ride_counts_its_detour_and_only_the_way_to_the_first_pickup_is_empty(policy):
    town = Town(vehicle("v1"), **policy)
    town.book("long", 1000, 9000)
    town.book("short", (5000, 300), (5400, 300), at=460)
    town.tick(HOUR)
    before, after = 4600, 9000 - 5400
    detour = round(before - 1000 + 500 + 400 + (after**2 + 300**2) ** 0.5)
    assert ridden(town) == {"short": 400, "long": detour}
    assert totals(town) == (1000 + detour, 1000)


def test_on_roads_the_distance_is_that_of_the_way_driven_however_often_the_route_changes():
    town = Town(vehicle("v1"), network=GRID)
    town.book("west", 1000, 0)
    town.book("along", (0, 1000), 0, at=150)
    town.tick(HOUR)
    assert (ridden(town), totals(town)) == ({"west": 3000, "along": 1000}, (4000, 1000))


def test_a_ride_through_a_breakdown_adds_up_its_two_vehicles():
    town = Town(vehicle("v1"), vehicle("v2", (2000, 5000)))
    town.book("a", 0, 6000)
    town.send("breakdown", 200, vehicle="v1").one("ride_stranded", ride_m=2000)
    town.tick(HOUR)
    assert (ridden(town), totals(town)) == ({"a": 6000}, (11_000, 5000))


@pytest.mark.parametrize("network", [None, GRID], ids=["straight", "roads"])
def test_scattered_positions_of_a_slow_vehicle_add_no_distance(network):
    town = Town(vehicle("v1"), network=network, vehicle_reports=True)
    town.book("a", 1000, 4000)
    town.send("pickup", 100, vehicle="v1", ride="a")
    for step in range(1, 30):
        town.send("position", 100 + 30 * step, vehicle="v1", position=point((1000 + 100 * step, step % 2 * 30)))
    town.send("dropoff", 1000, vehicle="v1", ride="a")
    assert len(town.log.of("route_updated")) > 3
    assert (ridden(town), totals(town)) == ({"a": 3000}, (4000, 1000))
