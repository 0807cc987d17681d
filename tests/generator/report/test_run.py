import re

import numpy as np
import pytest
from msgspec.structs import replace

from controller.messages.values import Point
from generator.report.run import write_run_report
from generator.runs.record import Ride
from streams.errors import ForerideError
from tests.generator.report.pages import NORTH_WEST, SOUTH_EAST, Report, delivered, minute, refused, run_of, words

RIDES = [
    delivered("a", called=0, wait=2, ride=10, direct=10),
    delivered("b", called=1, wait=4, ride=20, direct=14),
    refused("c", 21, "no_vehicle"),
    refused("d", 22, "no_vehicle"),
    refused("e", 23, "outside_area", "it starts at 0,0", origin=Point(0, 0)),
    delivered("f", called=40, wait=9, ride=30, direct=27, vehicle="v2"),
    Ride("g", "cancelled", minute(41), NORTH_WEST, SOUTH_EAST, 1),
    Ride("h", "no_show", minute(42), NORTH_WEST, SOUTH_EAST, 1),
]


@pytest.fixture
def report_of(tmp_path):
    def write(rides, **changes):
        write_run_report(tmp_path / "report.html", run_of(rides, **changes))
        return Report(tmp_path / "report.html")

    return write


def test_headline_figures_are_those_worked_by_hand(report_of):
    assert report_of(RIDES).tiles == {
        "Served": "42.9%",
        "Mean wait": "5.0 min",
        "Mean ride": "20.0 min",
        "Mean detour": "3.0 min",
        "Occupancy": "1.25",
        "Productivity": "1.5",
    }


def test_every_call_is_counted_under_its_outcome_and_refusals_under_their_cause(report_of):
    report = report_of(RIDES)
    assert report.table("Outcomes") == {
        "Delivered": ["3", "37.5%"],
        "Cancelled": ["1", "12.5%"],
        "No-show": ["1", "12.5%"],
        "Refused: no vehicle free": ["2", "25.0%"],
        "Refused: outside the area": ["1", "12.5%"],
    }
    assert report.rows("Some refused calls")[1] == ["e", "2 Mar 07:23", "it starts at 0,0"]
    assert sorted(report.tips("Calls and their outcomes, by time")) == [
        "Cancelled: 1",
        "Delivered: 1",
        "Delivered: 2",
        "No-show: 1",
        "Refused: no vehicle free: 2",
        "Refused: other causes: 1",
    ]


def test_distributions_cover_the_delivered_rides(report_of):
    report = report_of(RIDES)
    assert report.table("Percentiles")["Wait"] == ["5.0 min", "4.0 min", "9.0 min", "9.0 min", "9.0 min"]
    assert [row[0] for row in report.rows("Longest waits")] == ["f", "b", "a"]
    for chart in ("Wait", "Ride", "Detour"):
        assert report.tips(chart) == ["Rides: 1"] * 3


def test_calls_outside_the_area_are_counted_beside_those_served(report_of):
    assert "3 of 7 calls; 1 more outside the area" in report_of(RIDES).text


def test_distances_are_in_kilometres_and_miles(report_of):
    pair = replace(RIDES[0], party=2, ride_m=4023.36)
    assert report_of([pair], driven_m=16_093.44, empty_m=1000.0).table("Distance") == {
        "Driven": ["16.1 km (10.0 mi)"],
        "Driven empty": ["1.0 km (0.6 mi)"],
        "Ridden, summed over riders": ["8.0 km (5.0 mi)"],
        "Driven for each delivered ride": ["16.1 km (10.0 mi)"],
    }


def test_the_fleets_time_is_split_by_load(report_of):
    report = report_of(RIDES)
    assert report.tips("Occupancy") == ["Empty: 25", "With riders: 50", "With riders: 25"]
    use = report.table("Use of the fleet")
    assert use["Empty driving"] == use["Driving with two or more aboard"] == ["25.0%"]
    assert use["Driving for each delivered ride"] == ["33.3 min"]


def test_maps_have_north_up_and_own_up_to_calls_beyond_the_area(report_of):
    cards = report_of(RIDES).cards

    def cells(title):
        return [re.match(r"M(\d+) (\d+)", path.get("d")).groups() for path in cards[title].iter("path")]

    assert cells("Where calls began") == [("10", "11"), ("0", "0")]
    assert cells("Where refused calls began") == [("10", "11")]
    assert "Not shown: 1 call" in words(cards["Where calls began"])


def test_latency_says_what_it_measures(report_of):
    seconds = np.array([0.001] * 7 + [0.25])
    offline = words(report_of(RIDES, decision_s=seconds).cards["Time to decide a call"])
    assert "p50 1.00 ms" in offline and "p99 250 ms" in offline and "Kafka" not in offline
    assert "Kafka" in words(report_of(RIDES, through_kafka=True).cards["Time to decide a call"])


def test_a_run_with_drivers_shows_its_on_time_share(report_of):
    rides = [delivered(f"r{wait}", 0, wait, 5, 5, pickup_by=minute(3)) for wait in (1, 2, 3, 4)]
    assert report_of(rides, settings={"vehicle_reports": True}).tiles["On time"] == "75.0%"


def test_a_booking_counts_at_the_time_that_it_was_for(report_of):
    booked = delivered("b", 0, 302, 5, 5, pickup_at=minute(300), pickup_from=minute(300))
    report = report_of([delivered("a", 0, 2, 5, 5), booked])
    assert report.tiles["Mean wait"] == "2.0 min"
    assert "12:00" in words(report.cards["Calls and their outcomes, by time"])


def test_one_call_dated_years_away_does_not_flatten_the_timeline(report_of):
    rides = [delivered(f"r{n}", n / 5, 2, 5, 5) for n in range(300)] + [refused("far", 40e6, "clock")]
    chart = words(report_of(rides).cards["Calls and their outcomes, by time"])
    assert "07:30" in chart and "Not shown: 1" in chart


def test_notes_tell_of_skipped_rows_rejected_inputs_and_the_measured_part(report_of):
    rides = [delivered("a", 0, 10, 5, 5), delivered("b", 30, 2, 6, 5), delivered("c", 60, 10, 5, 5)]
    text = report_of(rides, notes=("3 rows were skipped",), rejected={"unknown_ride": 2}, unmeasured_s=1200).text
    assert "3 rows were skipped" in text and "2 unknown ride" in text
    assert "Without the first and last 20 minutes, the mean wait is 2.0 min and the mean ride 6.0 min" in text


@pytest.mark.parametrize(
    ("rides", "served"),
    [([], "–"), ([refused("a", 0, "empty_fleet")], "0.0%"), ([delivered("a", 0, 0, 0, 0)], "100.0%")],
    ids=["no call", "all refused", "one instant ride"],
)
def test_a_run_with_next_to_nothing_in_it_still_has_a_report(report_of, tmp_path, rides, served):
    assert report_of(rides, driving_by_load={}, vehicle_s=0).tiles["Served"] == served
    assert not re.search(r"\b(nan|inf)\b", (tmp_path / "report.html").read_text(encoding="utf-8"))


def test_a_place_that_cannot_be_written_is_one_clear_error(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(ForerideError, match=r"report\.html cannot be written"):
        write_run_report(tmp_path / "file" / "report.html", run_of(RIDES))
