"""Roads, speed factors, the service area and the projection."""

import math

import pytest

from controller.dispatcher import Dispatcher
from controller.messages.values import Point
from controller.network import MissingNetworkError
from controller.projection import Projection, unpack
from tests.controller.town import AREA, GRID, HOUR, Town, every_policy, metres, point, seconds, vehicle


@every_policy
def test_one_way_streets_are_driven_one_way(policy):
    town = Town(vehicle("v1"), network=GRID, **policy)
    assert town.book("east", 0, 1000)["direct_s"] == 100
    assert town.book("west", 1000, 0, at=100)["direct_s"] == 125 + 100 + 125
    town.tick(HOUR)
    assert town.served("west") == ("v1", 100, 450)


def test_a_path_and_a_position_follow_the_roads():
    town = Town(vehicle("v1", 1000), network=GRID)
    path = town.dispatcher.path(Point(**point(1000)), Point(**point(0)))
    assert path == [Point(**point(place)) for place in (1000, (1000, 1000), (0, 1000), 0)]
    town.book("a", 1000, 0)
    town.tick(175)
    assert town.dispatcher.vehicle("v1").position == Point(**point((500, 1000)))


@every_policy
@pytest.mark.parametrize(("at", "junction", "reached"), [(101, 2000, 200), (199, 2000, 200), (100, 1000, 100)])
def test_a_moving_vehicle_diverts_at_its_next_junction(policy, at, junction, reached):
    town = Town(vehicle("v1"), network=GRID, max_wait_s=230, **policy)
    town.book("a", 0, 4000)
    route = town.call("b", (junction, 1000), 4000, at=at).one("route_updated", driven_s=reached)
    assert (metres(route["start"]), seconds(route["start_at"])) == ((junction, 0), reached)
    assert town.route("v1").startswith(f"+b@{reached + 125}")


def test_points_snap_to_the_roads_within_a_set_distance():
    town = Town(vehicle("v1"), network=GRID, snap_m=200)
    assert town.book("near", (1000, -200), (2100, 100))["direct_s"] == 100
    assert town.ledger.routes["v1"][0]["position"] == point((1000, -200))
    assert (
        "origin is more than 200 m" in town.call("a", (1000, -201), 0).one("ride_refused", code="off_network")["reason"]
    )
    assert "destination" in town.call("b", 0, (500, 500)).one("ride_refused", code="off_network")["reason"]
    town.call("c", 950, 1050).one("ride_refused", code="same_place")


def test_a_network_that_is_not_at_hand_is_named():
    town = Town(vehicle("v1"))
    reason = town.configure(network=GRID.digest).one("input_rejected", code="unsupported")["reason"]
    assert GRID.digest in reason
    with pytest.raises(MissingNetworkError, match=GRID.digest):
        Dispatcher.restore(Town(network=GRID).dispatcher.snapshot())


@every_policy
@pytest.mark.parametrize("network", [None, GRID], ids=["straight", "roads"])
def test_a_speed_factor_applies_at_its_local_time(policy, network):
    rush = {"start_minute": 8 * 60, "end_minute": 9 * 60, "factor": 0.5}
    town = Town(vehicle("v1"), network=network, timezone="America/Santiago", speed_factors=[rush], **policy)
    for name, at, place, ride_s in (("07:00", 0, 0, 100), ("08:00", HOUR, 1000, 200), ("09:00", 2 * HOUR, 2000, 100)):
        assert town.book(name, place, place + 1000, at=at)["direct_s"] == ride_s
        town.tick(at + 900).one("ride_dropped_off", ride_s=ride_s)


def square(west, south, side):
    return [point((west + x * side, south + y * side)) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))]


@pytest.mark.parametrize(
    ("place", "inside"),
    [((100, 100), True), ((1500, 1500), False), ((4000, 100), False), ((5500, 500), True), ((-1, 100), False)],
)
def test_an_area_may_be_polygons_with_holes(place, inside):
    polygons = [{"outline": square(0, 0, 3000), "holes": [square(1000, 1000, 1000)]}, {"outline": square(5000, 0, 900)}]
    town = Town(vehicle("v1"), area=AREA | {"polygons": polygons})
    town.call("a", place, (200, 2500)).one("ride_accepted" if inside else "ride_refused")


@pytest.mark.parametrize(
    "outline",
    [(0, 0, 0), (0, 900, 0), (0, 500, 900), (0, (900, 900), 900, (0, 900))],
    ids=["dot", "closed", "line", "bow"],
)
def test_a_degenerate_polygon_serves_nobody_outside_it(outline):
    ring = [point(place) for place in outline]
    town = Town(vehicle("v1"), area=AREA | {"polygons": [{"outline": ring, "holes": [ring]}]})
    town.call("a", (450, 800), (450, 50)).one("ride_refused", code="outside_area")


@pytest.mark.parametrize(("lat", "lon"), [(0, 0), (40.75, -73.98), (-33.45, -70.65), (78.2, 15.6), (-17, 179.4)])
def test_the_projection_keeps_distances_and_maps_back(lat, lon):
    projection, ends = Projection(lat, lon), [(lat - 0.4, lon + 0.5), (lat + 0.3, lon - 0.2)]
    (lat1, lon1), (lat2, lon2) = (map(math.radians, end) for end in ends)
    angle = math.acos(math.sin(lat1) * math.sin(lat2) + math.cos(lat1) * math.cos(lat2) * math.cos(lon1 - lon2))
    spots = [projection.spot(*end) for end in ends]
    assert math.dist(*map(unpack, spots)) / 10 == pytest.approx(6_371_009 * angle, rel=1e-4)
    for spot, end in zip(spots, ends, strict=True):
        back = projection.point(spot)
        assert (back.lat, back.lon) == pytest.approx(end, abs=3e-6)
        assert projection.spot(back.lat, back.lon) == spot
