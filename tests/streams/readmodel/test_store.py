from datetime import date, timedelta

import pytest
from msgspec.structs import replace

from streams.readmodel.store import Store, to_ms
from tests.streams.api.town import START, at, opening, point, tick
from tests.streams.readmodel.days import MONDAY, Pair, call, eventful_day, report

HOUR = 3600


def van(name="van", **hours):
    return {"type": "add_vehicles", "at": at(0), "vehicles": [{"id": name, "position": point(1), **hours}]}


def as_it_happened(ride):
    """Without the plan, and the limits that the dispatcher adjusts on the way. The store keeps what was promised."""
    limits = ["expected_pickup_at", "expected_dropoff_at", "dropoff_by"] + ["pickup_from", "pickup_by"] * bool(
        ride.stranded_at
    )
    history = tuple(step for step in ride.history if step.note not in ("improved", "made_room"))
    return replace(ride, **dict.fromkeys(limits), history=history)


@pytest.mark.parametrize("seed", range(9))
def test_events_alone_tell_of_each_ride_what_the_dispatcher_does(tmp_path, seed):
    pair = Pair(tmp_path)
    eventful_day(pair, seed)
    kept = {ride.view.id: ride.view for ride in pair.rides()}
    assert len(kept) == 80
    for name, view in kept.items():
        assert as_it_happened(view) == as_it_happened(pair.dispatcher.ride(name))
    made = [(stop.ride, stop.kind) for run in pair.runs() for stop in run.stops if stop.done and stop.kind == "dropoff"]
    assert sorted(made) == sorted((name, "dropoff") for name, view in kept.items() if view.status == "delivered")


def test_batches_repeats_and_reopening_change_nothing(tmp_path):
    whole = Pair(tmp_path / "whole")
    eventful_day(whole, 1)
    for start in range(0, len(whole.journal), 50):
        pieces = Pair(tmp_path / "pieces")
        pieces.enter(whole.journal[max(start - 7, 0) : start + 50])
        result = pieces.rides(), pieces.figures()
        pieces.store.close()
    assert result == (whole.rides(), whole.figures())


def test_figures_of_a_morning_worked_by_hand(tmp_path):
    shift = {"start": at(0), "end": at(4 * HOUR), "breaks": [{"start": at(HOUR), "duration_s": 1800}]}
    pair = Pair(tmp_path, [opening(vehicle_reports=True, silent_after_s=86_400)[0], van(shifts=[shift])])
    pair.tell(
        call("punctual", 0, 2, 4, party=2),
        call("outside", 0, 2, 90),
        call("crowd", 0, party=9),
        report("pickup", 100, vehicle="van", ride="punctual"),
        report("dropoff", 300, vehicle="van", ride="punctual"),
        call("late", 300, 4, 1),
        report("pickup", 1000, vehicle="van", ride="late"),
        report("dropoff", 1300, vehicle="van", ride="late"),
        call("absent", 1300, 1, 3),
        report("no_show", 1300, ride="absent"),
        call("tomorrow", 1300, pickup_at=at(24 * HOUR)),
        call("afternoon", 1300, pickup_at=at(3 * HOUR)),
        tick(2 * HOUR),
    )
    figures = pair.figures()
    total = figures.total
    assert (total.calls, total.delivered, total.refused, total.outside_area, total.no_show, total.open) == (
        6,
        2,
        2,
        1,
        1,
        1,
    )
    assert (total.served_share, total.on_time_share, total.riders) == (2 / 4, 1 / 2, 3)
    assert total.refused_by_cause == {"outside_area": 1, "party_too_large": 1}
    assert (total.mean_wait_s, total.mean_ride_s, total.vehicle_s) == ((100 + 700) / 2, (200 + 300) / 2, 1.5 * HOUR)
    assert (total.driving_s - total.empty_driving_s, total.empty_driving_s) == pytest.approx((200 + 300, 100), abs=3)
    assert (total.driven_m, total.empty_m) == pytest.approx((6000, 1000), rel=0.01)
    assert (figures.days[MONDAY], figures.vehicles["van"].delivered, figures.since) == (total, 2, None)
    assert pair.figures(MONDAY, MONDAY + timedelta(days=1)).total.calls == 7


def test_time_out_of_service_is_not_time_in_service(tmp_path):
    shift = {"start": at(0), "end": at(8 * HOUR), "breaks": [{"start": at(2 * HOUR), "duration_s": HOUR}]}
    pair = Pair(tmp_path, [opening()[0], van(shifts=[shift])])
    pair.tell(report("breakdown", HOUR, vehicle="van", shift_only=True), report("resume", 4 * HOUR, vehicle="van"))
    pair.tell(tick(6 * HOUR))
    ((out,),) = (run.out_of_service for run in pair.runs())
    assert (out.ends_at - out.starts_at, pair.figures().total.vehicle_s) == (timedelta(hours=3), 3 * HOUR)


def test_a_day_is_local_and_has_23_hours_when_the_clocks_go_forward(tmp_path):
    pair = Pair(tmp_path, opening([("van", 1)], "2026-03-07T12:00:00-05:00", timezone="America/New_York"))
    times = {"before": "2026-03-07T23:59:00-05:00", "first": "2026-03-08T00:00:00-05:00"}
    times |= {"last": "2026-03-08T23:59:00-04:00", "after": "2026-03-09T00:00:00-04:00"}
    pair.tell(*(call(name, 0, pickup_at=time) | {"at": "2026-03-07T12:00:00-05:00"} for name, time in times.items()))
    pair.tell(*({"type": "tick", "at": f"2026-03-{time}:00:00Z"} for time in ("08T10", "09T00", "09T12")))
    sunday = date(2026, 3, 8)
    assert [ride.view.id for ride in pair.rides(pair.days(sunday).span)] == ["first", "last"]
    assert pair.figures(sunday).total.vehicle_s == 23 * HOUR


def test_a_run_has_the_stops_made_and_those_to_come_and_a_night_shift_shows_on_both_days(tmp_path):
    shifts = [{"start": at(0), "end": at(2 * HOUR)}, {"start": at(15 * HOUR), "end": at(19 * HOUR)}]
    pair = Pair(tmp_path, [opening()[0], van(shifts=shifts)])
    pair.tell(call("now", 0), call("night", 0, pickup_at=at(18 * HOUR)), tick(200))
    day, night = pair.runs()
    assert [(stop.kind, stop.ride, stop.done) for stop in day.stops] == [
        ("pickup", "now", True),
        ("dropoff", "now", False),
        ("shift_end", None, False),
    ]
    assert [stop.ride for stop in night.stops] == ["night", "night", None]
    assert pair.runs(MONDAY + timedelta(days=1)) == [night]

    pair.tell(van(shifts=[{"start": at(0), "end": at(3 * HOUR)}, shifts[1]]) | {"at": at(HOUR)})
    assert [(run.starts_at, run.ends_at) for run in pair.runs()][:-1] == [(START, START + timedelta(hours=3))]


def test_an_id_names_a_new_ride_once_the_old_is_forgotten_but_a_refusal_tried_again_is_one_ride(tmp_path):
    pair = Pair(tmp_path, opening(keep_finished_s=60))
    pair.tell(call("a", 0), call("b", 0, party=9), call("b", 0), tick(2000), call("a", 2000))
    assert [(ride.view.id, ride.view.status) for ride in pair.rides()] == [
        ("a", "delivered"),
        ("b", "delivered"),
        ("a", "waiting"),
    ]
    pair.tell(opening()[0] | {"reset": True})
    assert (pair.rides(), pair.runs()) == ([], [])


def test_a_manual_change_has_its_role_and_what_follows_from_it_has_none(tmp_path):
    pair = Pair(tmp_path, opening())
    pair.tell(call("a", 0, by="book"), call("b", 0, 5, 6), report("assign", 0, ride="a", vehicle="far", by="dispatch"))
    pair.tell(report("cancel", 900, ride="nobody", by="dispatch"))
    changes = {ride.view.id: [change[1:] for change in ride.changes] for ride in pair.rides()}
    assert changes == {"a": [("ride_accepted", "book"), ("ride_reassigned", "dispatch")], "b": []}


def test_a_journal_without_its_start_still_gives_the_days_that_it_holds(tmp_path):
    whole = Pair(tmp_path / "whole", opening([("van", 1)]))
    whole.tell(call("old", 0), call("booked", 0, 3, 5, party=2, pickup_at=at(2 * HOUR)), tick(HOUR))
    whole.tell(call("later", HOUR, pickup_at=at(5 * HOUR)))
    cut_at = len(whole.journal)
    whole.tell(tick(HOUR + 1), call("new", HOUR + 1), tick(3 * HOUR))

    cut = Pair(tmp_path / "cut")
    cut.enter(whole.journal[cut_at:])
    cut.fold.adopt(whole.dispatcher.rides(), whole.dispatcher.fleet(), to_ms(whole.dispatcher.now))
    new, booked, later = (ride.view for ride in cut.rides())
    assert (booked.status, booked.party, booked.picked_up_at) == ("delivered", 2, START + timedelta(hours=2))
    assert (new.status, later) == ("delivered", whole.dispatcher.ride("later"))
    assert (cut.figures().since, cut.figures().total.vehicle_s) == (START + timedelta(seconds=HOUR + 1), 2 * HOUR - 1)


def test_what_retention_removes_from_the_journal_goes_from_the_store(tmp_path):
    pair = Pair(tmp_path, opening())
    pair.tell(call("old", 0), call("booked", 0, pickup_at=at(9 * HOUR)), tick(HOUR))
    first = len(pair.journal)
    pair.tell(call("new", 2 * HOUR), tick(3 * HOUR))
    pair.store.forget_before(first - 1)
    assert len(pair.rides()) == 3
    pair.store.forget_before(first)
    assert [ride.view.id for ride in pair.rides()] == ["new", "booked"]
    assert pair.figures().since == START + timedelta(hours=1)


@pytest.mark.parametrize("damage", ["garbage", "another format"])
def test_a_file_that_cannot_be_used_is_made_anew(tmp_path, damage):
    pair = Pair(tmp_path, [*opening(), call("a", 0)])
    pair.store.db.execute("PRAGMA user_version = 999")
    pair.store.close()
    if damage == "garbage":
        next(tmp_path.glob("*.sqlite")).write_bytes(b"not a database" * 100)
    assert Store(tmp_path, "test", "town").progress.next_offset == 0


def test_workers_that_share_a_folder_do_not_share_a_file(tmp_path):
    one, two = Pair(tmp_path, [*opening(), call("a", 0)]), Pair(tmp_path, opening())
    assert (len(one.rides()), len(two.rides())) == (1, 0)
