"""Runs that are small enough to work by hand. On the line, a kilometre takes 100 s."""

from datetime import timedelta

import pytest

from controller.messages.events import RideAccepted
from generator.runs.offline import simulate
from generator.runs.summary import summarise
from generator.scenarios.loading import load_scenario
from generator.scenarios.options import RunOptions
from streams.errors import ForerideError
from tests.generator import line
from tests.generator.line import call, scripted, vehicle


def about(value):
    return pytest.approx(value, abs=0.1)


def test_a_shared_ride_gives_its_times_and_its_driving_by_load(tmp_path):
    calls = call("a", "07:00", 1, 5), call("b", "07:00:50", 2, 4, "party = 2"), call("out", "07:01", 1, 99)
    run = simulate(line.load(tmp_path, vehicle("v", 0), *calls))
    a, b, out = run.rides
    assert (a.wait_s, a.ride_s, b.wait_s, b.ride_s) == about((100, 400, 150, 200))
    assert (out.status, out.code, out.wait_s) == ("refused", "outside_area", None)
    assert run.driving_by_load == about({0: 100, 1: 200, 3: 200})
    assert len(run.decision_s) == 3 and run.decision_s.sum() < run.run_s
    summary = summarise(run)
    counts = {"calls": 3, "delivered": 2, "refused": 1, "riders": 3, "refused_by_code": {"outside_area": 1}}
    assert counts.items() <= summary.items()
    figures = [summary[key] for key in ("mean_wait_s", "mean_ride_s", "driving_s", "vehicle_s", "mean_load")]
    assert figures == about([125, 300, 500, 500, 1.6])
    assert summary["on_time_share"] is None


def test_the_way_to_a_cancelled_pickup_counts_as_driving(tmp_path):
    script = call("a", "07:00", 5, 6), scripted("cancel", "07:02", 'ride = "a"')
    run = simulate(line.load(tmp_path, vehicle("v", 0), *script))
    assert (run.rides[0].status, run.driving_by_load) == ("cancelled", about({0: 120}))


def test_a_leg_that_is_under_way_at_the_end_counts_so_far(tmp_path):
    homeward = f'shifts = [{{ start = "07:00", end = "07:20", end_place = {line.place(-10)} }}]'
    fleet = vehicle("leaving", 2, homeward), vehicle("v", 10)
    assert simulate(line.load(tmp_path, *fleet, call("a", "07:00", 10, 13))).driving_by_load == about({0: 300, 1: 300})


def test_a_rider_whose_vehicle_breaks_down_is_delivered_by_another(tmp_path):
    script = call("a", "07:00", 0, 4), scripted("breakdown", "07:01:40", 'vehicle = "first"')
    run = simulate(line.load(tmp_path, vehicle("first", 0), vehicle("second", -1), *script))
    (ride,) = run.rides
    assert (ride.status, ride.vehicle, ride.wait_s, ride.ride_s) == ("delivered", "second", about(0), about(600))
    assert (run.driving_by_load, run.vehicle_s) == (about({0: 200, 1: 400}), about(700))


def test_vehicles_join_and_leave_and_the_operator_assigns(tmp_path):
    script = (
        scripted("add_vehicles", "07:00", f'vehicles = [{{ id = "far", position = {line.place(9)} }}]'),
        call("a", "07:00", 1, 2),
        scripted("assign", "07:00", 'ride = "a"\nvehicle = "far"'),
        scripted("remove_vehicle", "07:01", 'vehicle = "near"'),
        scripted("remove_vehicle", "07:02", 'vehicle = "nobody"'),
    )
    run = simulate(line.load(tmp_path, vehicle("near", 0), *script))
    assert (run.rides[0].vehicle, run.rides[0].wait_s, run.vehicles) == ("far", about(800), 2)
    assert run.vehicle_s == about(960)
    assert run.rejected == {"unknown_vehicle": 1} and "nobody" in run.first_rejection


def test_hours_on_duty_leave_out_breaks_and_end_with_the_shift(tmp_path):
    shift = 'shifts = [{ start = "07:30", end = "09:00", breaks = [{ start = "08:00", duration_s = 600 }] }]'
    script = call("a", "07:00", 0, 1), call("b", "10:00", 1, 0)
    run = simulate(line.load(tmp_path, vehicle("part-time", 9, shift), vehicle("v", 0), *script))
    assert run.vehicle_s == about(4800 + 10_900)


@pytest.mark.parametrize("reports", ["false", "true"])
def test_long_gaps_and_far_bookings_are_reached(tmp_path, reports):
    script = (
        call("booked", "07:00", 1, 2, 'pickup_at = "57:00"'),
        call("next-week", "2026-03-09T07:00:00", 2, 3),
        call("stray", "2099-01-01T00:00:00", 3, 4),
    )
    settings = f"vehicle_reports = {reports}\nsilent_after_s = 7200\n[drivers]\nreport_every_s = 3600"
    run = simulate(line.load(tmp_path, settings, vehicle("v", 0), *script))
    assert [(ride.status, ride.wait_s) for ride in run.rides] == [("delivered", about(0))] * 3
    assert run.rides[0].picked_up_at - run.rides[0].called_at == timedelta(hours=50)
    assert (run.rides[2].called_at.year, run.rejected) == (2099, {})


def test_a_fleet_that_the_service_rejects_stops_the_run(tmp_path):
    with pytest.raises(ForerideError, match=r"cannot be set up: .*lost"):
        simulate(line.load(tmp_path, vehicle("lost", 5000), call("a", "07:00", 0, 1)))


def test_the_papers_means_leave_out_both_ends_and_the_dispatcher_sees_calls_in_order():
    decisions = []
    run = simulate(load_scenario(RunOptions(policy="myopic", solver="exact")), watch=decisions.append)
    first, last = run.scenario.start + timedelta(minutes=20), run.rides[-1].called_at - timedelta(minutes=20)
    middle = [ride.wait_s for ride in run.rides if first <= ride.called_at <= last]
    summary = summarise(run)
    assert 80 < len(middle) == summary["measured"]["calls"] < summary["delivered"] == 120
    assert summary["measured"]["mean_wait_s"] == about(sum(middle) / len(middle))
    called = [event.called_at for each in decisions for event in each.events if isinstance(event, RideAccepted)]
    assert called == [each.at for each in run.scenario.calls.calls()]


def test_the_same_riders_cancel_under_every_policy():
    def cancelled(policy):
        changes = ("riders.cancel_share=0.3", "riders.booking_share=1", "booking_window_s=7200", "calls=60")
        run = simulate(load_scenario(RunOptions(policy=policy, solver="exact", changes=changes)))
        assert run.rejected == {}
        return {ride.id for ride in run.rides if ride.status == "cancelled"}

    assert 8 < len(cancelled("myopic")) < 30
    assert cancelled("myopic") == cancelled("two-step")
