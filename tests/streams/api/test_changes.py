"""Changing what is booked: rides, standing rides, and vehicles' days."""

import pytest

from tests.streams.api.town import at, point, tick, trip

pytestmark = pytest.mark.broker

HOUR = 3600
ROSTER = {"shifts": [{"start": "08:00", "end": "16:00"}]}


def hours(town, date):
    runs = town.api.get(f"/runs?date={date}").json["runs"]
    return [f"{run['vehicle']} {run['starts_at'][11:16]}-{run['ends_at'][11:16]}" for run in runs]


@pytest.fixture
def rostered(new_town):
    town = new_town(fleet=[("van", 1)])
    assert town.api.send_json("PUT", "/vehicles/van", {"position": point(1), "roster": ROSTER}).status == 200
    return town


def test_a_ride_changes_under_its_id_or_stays_and_is_told_what_would_work(rostered):
    api = rostered.api
    before = api.post("/rides", trip(id="r1", party=4, pickup_at=at(2 * HOUR))).json
    again = trip(party=4, pickup_at=at(2 * HOUR), window_s=0, replaces="r1")
    assert api.post("/quotes", again).json["type"] == "quote_given"
    refused = api.send_json("PATCH", "/rides/r1", {"pickup_at": at(1200)})
    assert refused.problem == (409, "change_refused")
    assert api.get("/rides/r1").json.items() <= before.items()
    (offered,) = refused.json["refusal"]["alternatives"]
    changed = api.send_json("PATCH", "/rides/r1", {"pickup_at": offered}).json
    assert (changed["pickup_at"], changed["party"], changed["status"]) == (offered, 4, "waiting")
    api.send_json("PATCH", "/rides/r1", {"pickup_at": None, "arrive_by": at(27 * HOUR)})
    assert [len(api.get(f"/rides?date=2026-03-0{day}").json["rides"]) for day in (2, 3)] == [0, 1]
    assert api.send_json("PATCH", "/rides/none", {"party": 2}).problem == (404, "unknown_ride")


def test_a_wrong_report_is_undone(new_town):
    api = new_town(vehicle_reports=True).api
    api.post("/rides", trip(1, 2, id="r1"))
    api.post("/vehicles/near/reports", {"type": "pickup", "ride": "r1"})
    assert api.post("/rides/r1/undo").json["status"] == "waiting"
    assert [stop["done"] for stop in api.get("/vehicles/near/run").json["run"]["stops"]] == [False, False]
    assert api.post("/rides/r1/undo").json["decision"]["events"][-1]["type"] == "report_ignored"


def test_a_standing_ride_is_booked_shown_where_it_cannot_be_and_ended(rostered):
    api = rostered.api
    api.send_json("PUT", "/vehicles/van/days/2026-03-04", {"shifts": []})
    standing = trip(pickup_time="09:00", weekdays=["mon", "wed"], last_day="2026-03-08")
    assert api.send_json("PUT", "/standing-rides/dialysis", standing).status == 200
    rostered.tell(*map(tick, range(1, 6)))
    (view,) = api.get("/standing-rides").json["standing_rides"]
    assert (view, list(view["unplaced"])) == (api.get("/standing-rides/dialysis").json, ["2026-03-04"])
    assert list(api.get("/runs").json["rides"]) == ["dialysis@2026-03-02"]
    assert [each["standing"] for each in api.get("/runs?date=2026-03-04").json["unplaced"]] == ["dialysis"]
    assert api.send("DELETE", "/standing-rides/dialysis").status == 200
    assert api.get("/rides/dialysis@2026-03-02").json["status"] == "cancelled"
    assert api.send("DELETE", "/standing-rides/dialysis").problem == (404, "unknown_standing_ride")


def test_a_day_off_moves_that_days_rides_to_a_spare_and_leaves_the_other_days(rostered):
    api = rostered.api
    for name, hour in (("today", 3), ("tomorrow", 27)):
        api.post("/rides", trip(id=name, pickup_at=at(hour * HOUR)))
    api.send_json("PUT", "/vehicles/van/days/2026-03-02", {"shifts": []})
    assert api.get("/runs").json["unassigned"] == ["today"]
    api.send_json(
        "PUT", "/vehicles/spare", {"position": point(1), "shifts": [{"start": at(HOUR), "end": at(5 * HOUR)}]}
    )
    assert [api.get(f"/rides/{name}").json["vehicle"] for name in ("today", "tomorrow")] == ["spare", "van"]
    assert (hours(rostered, "2026-03-02"), hours(rostered, "2026-03-03")) == (
        ["spare 08:00-12:00"],
        ["van 08:00-16:00"],
    )
    api.send("DELETE", "/vehicles/van/days/2026-03-02")
    assert hours(rostered, "2026-03-02") == ["spare 08:00-12:00", "van 08:00-16:00"]


@pytest.mark.parametrize(
    "given",
    [
        {},
        {"roster": ROSTER},
        {"shifts": [{"start": at(day * 24 * HOUR), "end": at((day * 24 + 5) * HOUR)} for day in range(3)]},
    ],
)
def test_one_days_shifts_change_however_the_vehicles_hours_were_given(new_town, given):
    town = new_town(fleet=[("van", 1)])
    town.api.send_json("PUT", "/vehicles/van", {"position": point(1), **given})
    later = hours(town, "2026-03-04")
    assert (
        town.api.send_json(
            "PUT", "/vehicles/van/days/2026-03-03", {"shifts": [{"start": "13:00", "end": "19:30"}]}
        ).status
        == 200
    )
    assert (hours(town, "2026-03-03"), hours(town, "2026-03-04")) == (["van 13:00-19:30"], later)
    overlapping = {"shifts": [{"start": "08:00", "end": "12:00"}, {"start": "11:00", "end": "14:00"}]}
    assert town.api.send_json("PUT", "/vehicles/van/days/2026-03-03", overlapping).problem == (422, "malformed")
    assert town.api.send_json("PUT", "/vehicles/van/days/2026-02-01", {"shifts": []}).problem == (409, "conflict")


def test_a_spare_that_is_given_its_only_day_off_leaves(town):
    town.api.send_json(
        "PUT", "/vehicles/spare", {"position": point(1), "shifts": [{"start": at(HOUR), "end": at(5 * HOUR)}]}
    )
    town.api.send_json("PUT", "/vehicles/spare/days/2026-03-02", {"shifts": []})
    town.api.send("DELETE", "/vehicles/far")
    assert [vehicle["id"] for vehicle in town.api.get("/fleet").json["vehicles"]] == ["near"]
