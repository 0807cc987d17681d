import pytest
import shapely.geometry

from tests.streams.api.town import at, point, tick, trip

pytestmark = pytest.mark.broker


def near(east_km):
    return pytest.approx(point(east_km), abs=2e-4)


def test_the_fleet_and_a_route_show_where_vehicles_are_and_will_go(town):
    town.api.post("/rides", trip(2, 4, id="r1", party=2))
    town.tell(tick(200))
    fleet = {vehicle["id"]: vehicle for vehicle in town.api.get("/vehicles").json["vehicles"]}
    assert [fleet["near"][name] for name in ("state", "load", "position")] == ["carrying", 2, near(3)]
    assert [fleet["far"][name] for name in ("state", "load", "position")] == ["idle", 0, near(6)]
    assert town.api.get("/vehicles/near").json == fleet["near"]
    assert town.api.get("/vehicles/none").problem == (404, "unknown_vehicle")
    route = town.api.get("/vehicles/near/route").json
    assert [(stop["kind"], stop["ride"]) for stop in route["stops"]] == [("dropoff", "r1")]
    assert route["path"] == [near(3), near(4)]
    assert town.api.get("/vehicles/none/route").problem == (404, "unknown_vehicle")


def test_geojson_puts_longitude_first(town):
    town.api.post("/rides", trip(2, 4))
    fleet = town.api.get("/vehicles", {"Accept": "application/geo+json"})
    assert fleet.headers.get_content_type() == "application/geo+json"
    longitudes = {each["properties"]["id"]: shapely.geometry.shape(each).x for each in fleet.json["features"]}
    assert longitudes == pytest.approx({"near": point(1)["lon"], "far": point(6)["lon"]})

    features = town.api.get("/vehicles/near/route?format=geojson").json["features"]
    assert [each["properties"]["kind"] for each in features] == ["vehicle", "path", "pickup", "dropoff"]
    assert shapely.geometry.shape(features[1]).length == pytest.approx(point(4)["lon"] - point(1)["lon"], rel=1e-3)
    assert len(town.api.get("/vehicles/far/route?format=geojson").json["features"]) == 1
    assert town.api.get("/vehicles?format=kml").problem == (400, "bad_request")


def test_a_drivers_reports_carry_a_ride_through(new_town):
    api = new_town(vehicle_reports=True).api
    api.post("/rides", trip(id="r1"))
    for report, status in [
        ({"type": "position", "position": point(1.5), "at": at(60)}, "waiting"),
        ({"type": "arrival", "stop": "pickup", "ride": "r1", "at": at(120)}, "waiting"),
        ({"type": "pickup", "ride": "r1"}, "aboard"),
        ({"type": "dropoff", "ride": "r1", "at": at(340)}, "delivered"),
        ({"type": "breakdown"}, "delivered"),
    ]:
        assert api.post("/vehicles/near/reports", report).status == 200
        assert api.get("/rides/r1").json["status"] == status
    assert api.get("/rides/r1").json["picked_up_at"] == "2026-03-02T07:02:00Z"
    assert (
        api.post("/vehicles/near/reports", {"type": "position", "position": point(1)}).problem[1] == "unknown_vehicle"
    )
    assert api.post("/vehicles/far/reports", {"position": point(1)}).problem == (422, "malformed")


def test_a_service_without_reports_says_so(town):
    reply = town.api.post("/vehicles/near/reports", {"type": "position", "position": point(1)})
    assert reply.problem == (409, "unsupported")
