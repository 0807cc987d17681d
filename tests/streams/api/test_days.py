"""A service's days, past and to come: finding rides, the schedule, the figures, and `foreride export`."""

import csv
import json
import shutil

import pytest

from controller.dispatcher import Dispatcher
from generator.runs.outputs import COLUMNS
from streams.api import limits, ride_lists
from tests.streams.api.town import api_alone, at, opening, point, tick, trip, write_journal
from tests.streams.rig import own_topics, wait_for

pytestmark = pytest.mark.broker

DAY = 86_400


def ids(api, query=""):
    reply = api.get(f"/rides?{query}")
    assert reply.status == 200, reply.body
    return [ride["id"] for ride in reply.json["rides"]]


@pytest.fixture
def busy(new_town):
    """In Tokyo it is 17:00 on 2 March, and `done` has ended and been forgotten by the dispatcher."""
    town = new_town(timezone="Asia/Tokyo", keep_finished_s=60)
    clinic = {"name": "Clinique Saint-André", "position": point(5)}
    town.api.send_json("PUT", "/riders/p1", {"name": "Mme Dupont", "phone": "555 0142", "places": [clinic]})
    town.api.post("/rides", trip(id="done", rider="p1"))
    town.api.post("/rides", trip(2, 5, id="tomorrow", rider="p1", arrive_by=at(DAY)))
    town.api.post("/rides", trip(id="tonight", pickup_at=at(7200)))
    town.api.post("/rides", trip(2, 90, id="outside"))
    town.tell(tick(3500), tick(3600))
    return town


def test_rides_are_found_by_day_rider_phone_and_place_finished_ones_too(busy):
    api = busy.api
    assert ids(api) == ids(api, "date=2026-03-02") == ["done", "outside", "tonight"]
    assert ids(api, "date=2026-03-03") == ids(api, "q=saint+andre") == ids(api, "q=tomorrow") == ["tomorrow"]
    assert ids(api, "q=DUPONT") == ids(api, "q=555-0142") == ids(api, "rider=p1") == ["tomorrow", "done"]
    assert ids(api, "q=dupont&date=2026-03-02") == ids(api, "status=delivered") == ["done"]
    assert ids(api, "q=nobody") == ids(api, "date=2026-03-01") == []
    done, _, tonight = api.get("/rides").json["rides"]
    assert api.get("/rides/done").json.items() <= done.items()
    assert api.get("/rides/tonight").json.items() <= tonight.items()


def test_pages_and_csv_hold_every_ride_once(busy, monkeypatch):
    monkeypatch.setattr(ride_lists, "_CSV_PAGE", 3)
    days, pages, after = "date=2026-03-02&to=2026-03-03", [], ""
    with api_alone(busy.kafka) as root:
        api = root.of(busy.name)
        while after is not None:
            page = api.get(f"/rides?{days}&limit=2{after and '&after='}{after}").json
            pages, after = [*pages, [ride["id"] for ride in page["rides"]]], page["next"]
        rows = list(csv.DictReader(api.get(f"/rides?{days}&format=csv").body.decode().splitlines()))
    assert pages == [["done", "outside"], ["tonight", "tomorrow"]]
    assert [row["id"] for row in rows] == ["done", "outside", "tonight", "tomorrow"]
    assert (tuple(rows[0])[: len(COLUMNS)], rows[0]["called_at"]) == (COLUMNS, "2026-03-02T16:00:00.000+09:00")


@pytest.mark.parametrize(
    "query",
    [
        "date=2026-02-30",
        "date=9999-12-31",
        "date=today",
        "to=2026-03-01",
        "to=2027-03-03",
        "limit=0",
        "after=1",
        "status=lost",
        "format=xml",
        "q=" + "x" * 201,
    ],
)
def test_a_bad_query_is_refused(town, query):
    assert town.api.get(f"/rides?{query}").problem == (400, "bad_request")


def test_the_schedule_has_each_run_and_the_rides_that_have_no_vehicle(busy):
    today = busy.api.get("/runs").json
    stops = [(stop["ride"], stop["done"]) for run in today["runs"] for stop in run["stops"]]
    assert [run["vehicle"] for run in today["runs"]] == ["far", "near"]
    assert sorted(stops) == [("done", True)] * 2 + [("tonight", False)] * 2
    assert (set(today["rides"]), today["rides"]["done"]["labels"]["rider_name"]) == ({"done", "tonight"}, "Mme Dupont")
    for vehicle in ("near", "far"):
        busy.api.post(f"/vehicles/{vehicle}/reports", {"type": "breakdown"})
    tomorrow = busy.api.get("/runs?date=2026-03-03").json
    assert (tomorrow["runs"], tomorrow["unassigned"]) == ([], ["tomorrow"])
    assert tomorrow["rides"]["tomorrow"]["due_at"] == "2026-03-03T07:00:00Z"


def test_export_writes_the_rides_and_figures_of_some_days(busy, api_worker, foreride, tmp_path):
    days = ("--date", "2026-03-02", "--to", "2026-03-03")
    status, out, _ = foreride("export", busy.name, "--url", api_worker.url, *days, "--unit", "mi", "--out", tmp_path)
    assert status == 0
    assert "100.0%, 1 of 1 call that ended" in out and "0, and 1 outside the area" in out and "1.9 mi, 0.6 mi" in out
    summary, report = json.loads((tmp_path / "summary.json").read_text()), (tmp_path / "report.html").read_text()
    assert {day: figures["calls"] for day, figures in summary["days"].items()} == {"2026-03-02": 3, "2026-03-03": 1}
    assert (tmp_path / "rides.csv").read_bytes() == busy.api.get("/rides?date=2026-03-02&to=2026-03-03&format=csv").body
    assert "Tue 3 March 2026" in report and "Dupont" not in report


def test_export_says_in_a_line_what_is_wrong_and_writes_nothing(town, api_worker, foreride, tmp_path):
    with api_alone(town.kafka, token="correct-horse-battery-staple") as guarded:
        gone = f"http://127.0.0.1:{guarded.port}"
        assert "FORERIDE_TOKEN" in foreride("export", town.name, "--url", gone, "--out", tmp_path)[2]
    for service, url, cause in [
        ("none", api_worker.url, "no service named none"),
        (town.name, gone, "check --url"),
        (town.name, "localhost", "--url must"),
    ]:
        status, _, err = foreride("export", service, "--url", url, "--out", tmp_path)
        assert (status, cause in err, err.count("\n")) == (1, True, 1), err
    assert list(tmp_path.iterdir()) == []


def journal_of(*names):
    dispatcher = Dispatcher("town")
    return [dispatcher.handle(each) for each in (*opening(), *(trip(type="call", at=at(0), id=name) for name in names))]


def test_the_store_can_be_wiped_at_any_time_and_every_read_has_the_latest_decision(api_broker, tmp_path):
    kafka, journal = own_topics(api_broker, partitions=1), journal_of("a", "b", "c", "d")
    write_journal(kafka, journal[:3])
    with api_alone(kafka, data_dir=tmp_path) as root:
        assert ids(root.of("town")) == ["a"]
        shutil.rmtree(tmp_path)
        write_journal(kafka, journal[1:4])
        assert ids(root.of("town")) == ["a", "b"]
    for count in (5, 6):
        write_journal(kafka, journal[count - 1 : count])
        with api_alone(kafka, data_dir=tmp_path) as root:
            assert ids(root.of("town")) == list("abcd"[: count - 2])


@pytest.mark.parametrize("names", ["x", "xy", "xyz"])
def test_a_store_left_by_another_journal_is_not_believed(api_broker, tmp_path, monkeypatch, names):
    monkeypatch.setattr("streams.readmodel.store.file_stem", lambda *_: "same")
    for each in ("ab", names):
        kafka = own_topics(api_broker, partitions=1)
        write_journal(kafka, journal_of(*each))
        with api_alone(kafka, data_dir=tmp_path) as root:
            assert ids(root.of("town")) == list(each)


def test_while_the_store_is_being_filled_a_read_says_so_and_is_never_short(api_broker, monkeypatch):
    monkeypatch.setattr(limits, "STORE_PATIENCE_S", 1e-6)
    kafka = own_topics(api_broker, partitions=1)
    write_journal(kafka, journal_of("a"))
    with api_alone(kafka) as root:
        assert root.of("town").get("/rides").problem == (503, "catching_up")
        monkeypatch.undo()
        assert wait_for(lambda: root.of("town").get("/rides").json.get("rides"), "the store")[0]["id"] == "a"
