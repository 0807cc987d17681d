import csv
import json

import pytest

from generator.runs.offline import simulate
from generator.runs.outputs import write_outputs, write_rides
from streams.csv_text import as_text
from tests.generator import line
from tests.generator.line import call, vehicle

HEADER = (
    "id,status,reason,vehicle,party,called_at,picked_up_at,dropped_off_at,"
    "origin_lat,origin_lon,destination_lat,destination_lon"
)


def test_the_files_of_a_run(tmp_path):
    parts = 'timezone = "America/Santiago"', vehicle("@van", 0), call("=1+1", "07:00", 0, 1), call("b", "07:01", 2, 2)
    write_outputs(simulate(line.load(tmp_path, *parts)), tmp_path / "new" / "out")
    header, delivered, refused = (tmp_path / "new/out/rides.csv").read_bytes().decode().split("\n")[:-1]
    assert header == f"{HEADER},ride_m"
    times = "2026-03-02T07:00:00.000-03:00," * 2 + "2026-03-02T07:01:40.000-03:00"
    assert delivered == f"'=1+1,delivered,,'@van,1,{times},10.0,20.0,{line.lat(1)},20.0,1000.0"
    assert refused.startswith("b,refused,the origin and the destination are the same place,,1,2026-03-02T07:01:00.000")
    summary = json.loads((tmp_path / "new/out/summary.json").read_text())
    expected = {"version": 1, "calls": 2, "delivered": 1, "refused": 1, "mean_ride_s": 100, "driving_s": 100}
    assert expected.items() <= summary.items() and summary["run_s"] > 0
    assert "<svg" in (tmp_path / "new/out/report.html").read_text()


def test_a_run_that_delivers_nobody_has_its_files_too(tmp_path):
    write_outputs(simulate(line.load(tmp_path, call("a", "07:00", 0, 1), vehicles=0)), tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["refused_by_code"], summary["mean_wait_s"]) == ({"empty_fleet": 1}, None)


def test_odd_ids_come_back_whole_and_bookings_add_columns(tmp_path):
    run = simulate(line.load(tmp_path, vehicle("v", 0), call("a", "07:00", 0, 1, 'pickup_at = "08:00"')))
    run.rides[0].id = name = 'Åse\r"x",y'
    write_rides(run, tmp_path / "rides.csv")
    with (tmp_path / "rides.csv").open(newline="", encoding="utf-8") as file:
        (row,) = csv.DictReader(file)
    assert ",".join(row) == f"{HEADER},wheelchairs,pickup_at,pickup_by,ride_m"
    assert (row["id"], row["pickup_at"][11:16], row["pickup_by"][11:16]) == (name, "08:00", "08:15")


@pytest.mark.parametrize("cell", ["=1+1", "+1+1", "-1+1", "@SUM(A1)", " =1", "\tx", "'=1+1"])
def test_a_formula_stays_text(cell):
    assert as_text(cell) == f"'{cell}"


@pytest.mark.parametrize("cell", ["r1", "-17", "a=b", "'quoted", ""])
def test_other_cells_are_untouched(cell):
    assert as_text(cell) == cell
