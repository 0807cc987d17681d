"""Rosters, standing rides and bookings in service and scenario files."""

import csv
from collections import Counter
from datetime import UTC, datetime, timedelta

import pytest

from controller.dispatcher import Dispatcher
from controller.messages import events as e
from controller.rules.standing import MAX_STANDING
from controller.rules.vehicles import MAX_ROSTERS_PER_INPUT
from generator.runs.offline import simulate
from generator.runs.outputs import write_rides
from generator.runs.summary import summarise
from generator.scenarios import schema
from generator.scenarios.scenario import setting_up
from generator.scenarios.service import read_service
from generator.tables.options import ReadOptions
from streams.errors import ForerideError
from tests.generator import line

EVENING, AFTER_MIDNIGHT = datetime(2026, 3, 2, 21, tzinfo=UTC), datetime(2026, 3, 3, 0, 32, tzinfo=UTC)
NIGHT = 'shifts = [{ start = "20:00", end = "02:00", breaks = [{ start = "01:30", duration_s = 600 }] }]'


def standing(name="d", from_km=0, to_km=3, more='pickup_time = "9:00"'):
    return f'[[standing]]\nid = "{name}"\norigin = {line.place(from_km)}\ndestination = {line.place(to_km)}\n{more}\n'


def service(folder, *parts, version=1, top="", now=EVENING):
    path = folder / "service.toml"
    path.write_text(f'version = {version}\nname = "line"\n{top}\n{line.SETTINGS}clock = "inputs"\n' + "\n".join(parts))
    return read_service(path, ReadOptions("UTC"), now)


def apply(dispatcher, wanted, now):
    inputs = setting_up(now, wanted.settings, wanted.model, wanted.vehicles, reset=False)
    return Counter(type(event) for request in inputs for event in dispatcher.handle(request).events)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("form", ["02:00", "26:00", "table"])
def test_a_night_shift_stays_when_its_file_is_applied_again_after_midnight(tmp_path, version, form):
    (tmp_path / "fleet.csv").write_text("vehicle,lat,lon,shift_start,shift_end\nowl,10,20,20:00,02:00\n")
    part, top = (
        ("", 'fleet_file = "fleet.csv"')
        if form == "table"
        else (line.vehicle("owl", 0, NIGHT.replace("02:00", form)), "")
    )
    dispatcher, ends = Dispatcher("line"), {"origin": {"lat": 10, "lon": 20}, "destination": {"lat": 10.01, "lon": 20}}
    apply(dispatcher, service(tmp_path, part, version=version, top=top), EVENING)
    one_o_clock = AFTER_MIDNIGHT + timedelta(minutes=28)
    dispatcher.handle({"type": "call", "at": EVENING, "id": "a", "pickup_at": one_o_clock, **ends})
    again = service(tmp_path, part, version=version, top=top, now=AFTER_MIDNIGHT)
    assert not apply(dispatcher, again, AFTER_MIDNIGHT)[e.RideAtRisk]
    assert dispatcher.ride("a").expected_pickup_at == one_o_clock
    dispatcher.handle(
        {"type": "call", "at": AFTER_MIDNIGHT, "id": "b", "pickup_at": EVENING + timedelta(days=9), **ends}
    )
    assert dispatcher.ride("b").status == ("waiting" if version == 2 else "refused")
    assert any("version = 2" in note for note in again.notes) == (version == 1)


@pytest.mark.parametrize(
    ("version", "top", "more", "shifts"),
    [
        (1, "", NIGHT, 1),
        (1, "", f"days = 3\n{NIGHT}", 3),
        (2, "", f"days = 3\n{NIGHT}", 3),
        (2, "date = 2026-03-05", NIGHT, 1),
        (2, "", "shifts = [{ start = 2026-03-05T08:00:00, end = 2026-03-05T09:00:00 }]", 1),
    ],
)
def test_shifts_that_are_tied_to_days_do_not_repeat(tmp_path, version, top, more, shifts):
    (van,) = service(tmp_path, line.vehicle("owl", 0, more), version=version, top=top).vehicles
    assert (len(van.shifts), van.roster) == (shifts, None)


def test_a_roster_and_layouts_are_written_in_tomls_own_terms(tmp_path):
    more = """layouts = [{ seats = 2, wheelchair_places = 1 }]
    roster.shifts = [{ start = 07:30:00, end = "25:00", weekdays = "fri-sat", breaks = [
        { start = "24:10", duration_s = 60 }] }]
    roster.exceptions = [{ date = 2026-03-06 }]"""
    (van,) = service(tmp_path, line.vehicle("van", 0, more)).vehicles
    (shift,) = van.roster.shifts
    assert (shift.start, shift.end, shift.weekdays, shift.breaks[0].start) == (
        "07:30",
        "01:00",
        ("fri", "sat"),
        "00:10",
    )
    assert van.holds(3, 1) and not van.holds(4, 1) and van.roster.exceptions[0].date.day == 6


@pytest.mark.parametrize(
    ("part", "words"),
    [
        (
            "[[fleet]]\nposition = { lat = 20.0, lon = 10.0 }",
            "'v1', is far outside the service area; are its lat and lon swapped",
        ),
        ('[[fleet]]\nshifts = [{ start = "8:00", end = "9:00", end_place = { lat = 12, lon = 20 } }]', "12,20, given"),
        ('[[fleet]]\nshifts = [{ start = "8:00", end = "10:00" }, { start = "9:00", end = "11:00" }]', "overlap"),
        ('[[fleet]]\nshifts = [{ start = "8:00", end = "10:00", weekdays = ["mnd"] }]', "did you mean mon"),
        ('[[fleet]]\ndays = 2\nroster.shifts = [{ start = "8:00", end = "10:00" }]', "not both"),
        (standing(to_km=90), r"standing\[0\].destination: it is outside the service area"),
        (standing(to_km=0), "the same place"),
        (standing(more='pickup_time = "25:00"'), "pickup_time: expected a time of day"),
        (standing(more=""), "either pickup_time or arrive_time"),
        (standing() + standing(), r"standing\[1\].id: 'd' is taken"),
        (standing(more='pickup_time = "9:00"\nreturn_of = "e"') + standing("e"), "listed above it"),
    ],
)
def test_what_the_service_would_reject_is_found_in_the_file(tmp_path, part, words):
    with pytest.raises(ForerideError, match=words):
        service(tmp_path, part, version=2)


def test_a_large_rostered_fleet_goes_in_inputs_that_the_service_takes(tmp_path):
    wanted = service(
        tmp_path, '[[fleet]]\ncount = 201\nshifts = [{ start = "8:00", end = "9:00", weekdays = "sun" }]', version=2
    )
    sizes = [len(each.vehicles) for each in setting_up(EVENING, wanted.settings, None, wanted.vehicles, False)[1:]]
    assert sizes == [MAX_ROSTERS_PER_INPUT, MAX_ROSTERS_PER_INPUT, 1] and schema.MAX_STANDING == MAX_STANDING


@pytest.mark.parametrize(
    "more", ["", "route_horizon_s = 3600\n[drivers]\nreport_every_s = 290"], ids=["clock", "drivers"]
)
def test_a_scenario_plays_its_standing_rides_until_it_ends(tmp_path, more):
    van = line.vehicle("van", 0, 'roster.shifts = [{ start = "08:00", end = "14:00" }]')
    out = standing("out", more='arrive_time = "09:00"\nweekdays = "mon, fri"')
    back = standing("back", 3, 0, 'pickup_time = "13:00"\nweekdays = "mon, fri"\nreturn_of = "out"')
    changes = "end=2026-03-07T00:00:00", "standing_days_ahead=1"
    run = simulate(line.load(tmp_path, more, van, out, back, changes=changes))
    assert {ride.id: ride.status for ride in run.rides} == {
        f"{name}@2026-03-0{day}": "delivered" for name in ("out", "back") for day in (2, 6)
    }
    assert (summarise(run)["vehicle_s"], summarise(run)["mean_wait_s"], run.rejected) == (5 * 6 * 3600, 0, {})


RIDERS = """
[zones]
town = { lat = 10.05, lon = 20, width_m = 4000, height_m = 4000 }
[[periods]]
start = "09:00"
end = "12:00"
calls_per_hour = 20
[[fleet]]
count = 6
[riders]
booking_share = 0.8
"""


def test_drawn_riders_book_arrivals_returns_and_private_rides_and_change_them(tmp_path):
    shares = "arrive_by_share = 0.5\nreturn_share = 0.5\nprivate_share = 0.2\nchange_share = 0.4"
    plain, scenario = (line.load(tmp_path, RIDERS, more, changes=("start='06:00'",)) for more in ("", shares))
    calls, seen = {call.id: call for call in scenario.calls.calls()}, Counter()
    assert all((calls[call.id].at, calls[call.id].origin) == (call.at, call.origin) for call in plain.calls.calls())
    for back in (call for call in calls.values() if call.return_of):
        out = calls[back.return_of]
        assert (back.origin, back.destination, back.private) == (out.destination, out.origin, out.private)
        assert timedelta(hours=2) <= back.pickup_at - (out.pickup_at or out.arrive_by) <= timedelta(hours=4)
    run = simulate(scenario, watch=lambda decision: seen.update(map(type, decision.events)))
    assert seen[e.RideChanged] > 10 and not run.rejected and len(run.rides) == len(calls)
    assert summarise(run)["on_time_share"] == summarise(run)["on_time_arrival_share"] == 1
    write_rides(run, tmp_path / "rides.csv")
    rows = list(csv.DictReader((tmp_path / "rides.csv").read_text().splitlines()))
    assert all(sum(row[name] not in ("", "0") for row in rows) > 5 for name in ("arrive_by", "return_of", "private"))


def test_a_trip_file_can_call_a_return_hours_after_its_outward_ride(tmp_path):
    path = line.trip_file(tmp_path, [("out", "2026-03-02T08:00Z", 0, 3), ("back", "2026-03-02T15:00Z", 3, 0)])
    header, out, back = path.read_text().splitlines()
    path.write_text(f"{header},return_of\n{out},\n{back},out\n")
    run = simulate(line.load(tmp_path, line.vehicle("van", 0), trips=path))
    assert [(ride.status, ride.return_of) for ride in run.rides] == [("delivered", None), ("delivered", "out")]
