"""Columns are recognised by meaning."""

import pytest

from generator.tables.options import ReadOptions
from generator.tables.trips import read_trips
from streams.errors import ForerideError
from tests.generator.tables.samples import EXPECTED, NAMES, ROWS, as_text, listed, read, refusal


@pytest.mark.parametrize(
    "header",
    [
        "ID,TIME,ORIGIN_LAT,ORIGIN_LON,DESTINATION_LAT,DESTINATION_LON,PARTY",
        "Trip ID, Pick-up Time, Pick-up Latitude, Pick-up Longitude, Drop off Latitude, Drop off Longitude, Passengers",
        "rideId,startedAt,startLat,startLng,endLat,endLng,partySize",
        "booking_ref,request_timestamp,from_lat,from_long,to_lat,to_long,pax",
        "id,datetime,pickuplat,pickuplon,dropofflat,dropofflon,num_passengers",
        "id,called_at,o_y,o_x,d_y,d_x,riders",
        "id,Fecha y hora,Latitud origen,Longitud origen,Latitud destino,Longitud destino,Pasajeros",
    ],
)
def test_other_names_for_the_same_things(tmp_path, header):
    assert listed(read(tmp_path, as_text(header.split(",")))) == EXPECTED


def test_order_and_other_columns_do_not_matter(tmp_path):
    names = ["dropoff_time", "vendor_id", "wait_time", *NAMES[::-1]]
    assert listed(read(tmp_path, as_text(names, [["2030-01-01 00:00", 4, 9, *row[::-1]] for row in ROWS]))) == EXPECTED


def test_a_header_of_two_rows_with_merged_cells(tmp_path):
    text = ",,Pickup,,Dropoff,,\n" + as_text(["id", "time", "lat", "lon", "lat", "lon", "party"])
    assert listed(read(tmp_path, text)) == EXPECTED


def test_the_time_of_the_request_wins_over_that_of_the_pickup(tmp_path):
    text = as_text(["pickup_time", "id", "request_time", *NAMES[2:]], [["2030-01-01 00:00", *row] for row in ROWS])
    assert listed(read(tmp_path, text)) == EXPECTED


def test_column_maps_what_is_not_recognised(tmp_path):
    text = as_text(["id", "Tijdstip", *NAMES[2:]])
    assert "--column time=NAME" in refusal(tmp_path, text)
    assert listed(read(tmp_path, text, columns=("time=tijdstip",))) == EXPECTED
    assert "did you mean 'Tijdstip'?" in refusal(tmp_path, text, columns=("time=Tijdstp",))


def test_two_columns_that_fit_equally_need_a_choice(tmp_path):
    text = as_text(["id", "time", "pickup_lat", *NAMES[3:], "start_lat"], [[*row, 41] for row in ROWS])
    assert "'pickup_lat' and 'start_lat' could each be origin_lat; choose with --column" in refusal(tmp_path, text)
    assert listed(read(tmp_path, text, columns=("origin_lat=pickup_lat",))) == EXPECTED


def test_a_loose_match_is_told(tmp_path):
    trips = read(tmp_path, as_text(["id", "time", "snapped_pickup_lat", *NAMES[3:]]))
    assert "'snapped_pickup_lat' was taken for origin_lat" in trips.notes[0]


@pytest.mark.parametrize(
    ("options", "hint"),
    [
        ({"columns": ("origin_latt=a",)}, "did you mean origin_lat?"),
        ({"columns": ("time",)}, "should be FIELD=NAME"),
        ({"timezone": "America/New York"}, "did you mean America/New_York?"),
        ({"encoding": "klingon"}, "such as utf-8"),
    ],
)
def test_a_mistaken_option_says_what_is_right(options, hint):
    with pytest.raises(ForerideError) as caught:
        ReadOptions(**options)
    assert hint in str(caught.value)


@pytest.mark.parametrize(
    ("name", "rows", "a_trip"),
    [
        ("tlc_yellow_2009-01", 98, ("2009-01-04T07:52:00+00:00", 40.721567, -73.991957, 40.695922, -73.993803, 1)),
        ("tlc_yellow_2014-01", 98, ("2014-01-10T01:45:25+00:00", 40.736828, -73.99477, 40.73179, -73.982227, 1)),
        ("tlc_yellow_2015-01", 1999, ("2015-01-16T00:05:39+00:00", 40.750111, -73.993896, 40.750618, -73.974785, 1)),
        ("chicago_taxi_tfx", 3000, ("2015-06-25T10:45:00+00:00", 41.880994, -87.632746, 41.884987, -87.620993, 1)),
    ],
)
def test_published_layouts_load(data_dir, name, rows, a_trip):
    trips = read_trips(data_dir / "layouts" / f"{name}.csv", ReadOptions("America/New_York"))
    assert len(trips) + sum(trips.unusable.values()) == rows
    assert len(trips) >= 0.95 * rows
    assert a_trip in [(at, *(round(value, 6) for value in rest)) for _, at, *rest in listed(trips)]


def test_the_layout_without_coordinates_is_refused_with_that_cause(data_dir):
    with pytest.raises(ForerideError, match="it has no coordinates, and zone ids"):
        read_trips(data_dir / "layouts" / "tlc_yellow_2019-01_zones_only.csv", ReadOptions("America/New_York"))
