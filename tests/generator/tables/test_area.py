import json

import msgspec
import numpy as np
import pytest

from controller.messages.settings import Area
from generator.tables.area import infer_area, inside, read_area
from generator.tables.geojson import MAX_CORNERS
from generator.tables.options import ReadOptions
from generator.tables.trips import read_trips
from streams.errors import ForerideError
from tests.generator.tables.samples import BARE_HEADER, PLACES, read, saved


def trips_at(folder, places):
    return read(folder, "\n".join([BARE_HEADER, *(f"2026-03-02 08:00,{place}" for place in places)]))


def square(west, south, side):
    return [[west, south], [west + side, south], [west + side, south + side], [west, south + side], [west, south]]


def polygon(*rings):
    return {"type": "Polygon", "coordinates": list(rings)}


def drawn(folder, document, encoding="utf-8"):
    return read_area(str(saved(folder, json.dumps(document).encode(encoding), "locations.geojson")))


def holds(area, *points):
    lon, lat = np.array(points, float).T
    return inside(area, lat, lon).tolist()


def test_a_typed_box():
    assert read_area("-33.5, -70.7, -33.4, -70.6") == Area(-33.5, -70.7, -33.4, -70.6)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("40.7,-74", "S,W,N,E"),
        ("nan,0,1,1", "degrees"),
        ("41,-74,40,-73", "south < north"),
        ("0,0,40,40", "at most 10 degrees"),
        ("absent.geojson", "No such file"),
        ("x" * 5000, "S,W,N,E"),
    ],
    ids=range(6),
)
def test_a_mistyped_area(text, cause):
    with pytest.raises(ForerideError, match=cause):
        read_area(text)


@pytest.mark.parametrize(
    "strays",
    [
        ["0,0,0,0"] * 80,
        ["40.75,0,40.78,-73.95"],
        ["-73.98,40.75,-73.95,40.78"] * 3,
        ["40.75,73.98,40.78,73.95"],
        ["40.75,-73.98,42.5,-73.95"],
    ],
    ids=["most at zero", "one axis at zero", "axes swapped", "sign lost", "200 km off"],
)
def test_stray_points_do_not_define_the_area(tmp_path, strays):
    area = infer_area(trips_at(tmp_path, [PLACES] * 50 + strays))
    assert area == infer_area(trips_at(tmp_path, [PLACES] * 50))
    assert (area.south, area.west, area.north, area.east) == pytest.approx((40.75, -73.98, 40.78, -73.95), abs=0.01)


def test_a_distant_town_with_real_traffic_is_no_stray(tmp_path):
    assert infer_area(trips_at(tmp_path, [PLACES] * 90 + ["40.75,-73.98,41.5,-73.95"] * 10)).north > 41.5


def test_trips_all_at_zero_give_no_area(tmp_path):
    with pytest.raises(ForerideError, match="every trip is at 0,0"):
        infer_area(trips_at(tmp_path, ["0,0,0,0"]))


def test_the_area_of_a_real_morning_is_the_city(data_dir):
    trips = read_trips(data_dir / "trips" / "nyc_2013-03-01_08-12.csv", ReadOptions("America/New_York"))
    area = infer_area(trips)
    assert 40.2 < area.south < area.north < 41.3
    assert -74.7 < area.west < area.east < -73.3
    assert inside(area, trips.origin_lat, trips.origin_lon).sum() >= 24_513 - 529 - 25


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_gtfs_flex_locations_with_a_hole_two_parts_and_a_stop(tmp_path, encoding):
    geometries = [
        polygon(square(10, 50, 0.3), square(10.1, 50.1, 0.1)),
        {"type": "MultiPolygon", "coordinates": [[square(11, 50, 0.1)], [square(10.25, 50, 0.1)]]},
        {"type": "Point", "coordinates": [0, 0]},
        None,
    ]
    features = [{"type": "Feature", "id": "zone", "properties": {}, "geometry": each} for each in geometries]
    area = drawn(tmp_path, {"type": "FeatureCollection", "features": features}, encoding)
    assert (area.south, area.west, area.north, area.east) == (50, 10, 50.3, 11.1)
    assert holds(area, (10.05, 50.05), (11.05, 50.05), (10.28, 50.05)) == [True] * 3
    assert holds(area, (10.15, 50.15), (10.7, 50.05)) == [False] * 2
    assert msgspec.json.decode(msgspec.json.encode(area), type=Area) == area


def test_an_outline_that_crosses_itself_keeps_both_lobes(tmp_path):
    area = drawn(tmp_path, polygon([[10, 50, 0], [11, 51, 0], [11, 50, 0], [10, 51, 0]]))
    assert holds(area, (10.1, 50.5), (10.9, 50.5), (10.5, 50.1)) == [True, True, False]


def test_the_largest_area_fits_a_kafka_record_and_a_larger_is_refused(tmp_path):
    def circle(corners):
        turn = np.linspace(0, 2 * np.pi, corners)
        return polygon(np.column_stack([np.cos(turn) - 120, np.sin(turn) - 40]).tolist())

    assert len(msgspec.json.encode(drawn(tmp_path, circle(MAX_CORNERS - 1)))) < 700_000
    with pytest.raises(ForerideError, match="corners; simplify it"):
        drawn(tmp_path, circle(MAX_CORNERS + 1))


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        ({"type": "Point", "coordinates": [10, 50]}, "no Polygon"),
        ([1, 2], "no Polygon"),
        (polygon([[10, 50], [10, 51], [10, 52]]), "no Polygon"),
        (polygon(square(585_000, 4_511_000, 100)), "WGS84"),
        (polygon(*square(10, 50, 1)), "a list of rings"),
        ({"type": "MultiPolygon", "coordinates": None}, "should be a list"),
        (polygon(square(10, 50, 20)), "at most 10 degrees"),
    ],
)
def test_geojson_that_is_no_area(tmp_path, document, cause):
    with pytest.raises(ForerideError, match=cause):
        drawn(tmp_path, document)
