"""Taps that never come, tablets that are off, and vehicles that lose a shift."""

import pytest

from tests.controller.test_corrections import record
from tests.controller.test_reports import arrive, report, reporting
from tests.controller.town import DAY, HOUR, Events, Town, every_policy, point, seconds, shift, time, vehicle


def drive(town, *sights, name="v1"):
    return Events(event for place, at in sights for event in town.report(name, place, at))


def stand(town, place, since, until):
    return drive(town, *((place, at) for at in range(since, until + 1, 60)))


def test_stops_that_a_vehicle_is_seen_to_make_are_presumed_and_its_reports_correct_them():
    town = reporting(dwell_s=30)
    town.book("a", 1000, 3000)
    events = drive(town, (600, 60), (1000, 120), (1500, 180))
    events.one("ride_picked_up", presumed=True)
    assert town.route("v1") == "-a@330"
    stand(town, 3000, 330, 600).one("ride_dropped_off", presumed=True)
    report(town, "pickup", "a", 105).one("ride_corrected")
    report(town, "dropoff", "a", 335).one("ride_corrected")
    assert record(town, "a") == ("delivered", "v1", 105, 335)


def test_nothing_is_presumed_of_a_vehicle_that_is_stuck_or_drives_past():
    town = reporting(dwell_s=60)
    town.book("a", 1000, 3000)
    assert not stand(town, 600, 60, 900).of("ride_picked_up")
    assert not drive(town, (900, 930), (1500, 990)).of("ride_picked_up")
    report(town, "pickup", "a", 1040)
    assert not stand(town, 2500, 1300, HOUR).of("ride_dropped_off")


def test_a_tap_that_is_remembered_further_on_counts_from_when_the_stop_was_made():
    town = reporting()
    town.book("a", 1000, 3000)
    town.book("b", 8000, 9000)
    report(town, "pickup", "a", 100)
    drive(town, *((10 * at, at) for at in range(120, 700, 60)))
    assert not report(town, "dropoff", "a", 661).of("input_rejected")
    assert (record(town, "a"), town.route("v1")) == (("delivered", "v1", 100, 300), "+b@800 -b@900")


def test_a_presumed_pickup_gives_way_to_a_no_show_a_cancellation_and_an_undo():
    for kind, status in (("no_show", "no_show"), ("cancel", "cancelled"), ("undo", "waiting")):
        town = reporting()
        town.book("a", 1000, 3000)
        drive(town, (1000, 100), (1500, 150)).one("ride_picked_up", presumed=True)
        town.send(kind, 160, ride="a")
        town.report("v1", 1700, at=170)
        assert (record(town, "a")[0], town.dispatcher.vehicle("v1").load) == (status, 0)


def test_a_vehicle_that_stands_at_a_pickup_and_says_nothing_gives_the_rider_up():
    town = reporting()
    town.book("a", 1000, 3000)
    stand(town, 1000, 100, 15 * 60).one("ride_no_show", presumed=True)


@pytest.mark.parametrize("now", [200, 500], ids=["before the timer", "after it"])
def test_a_rider_is_no_no_show_if_her_vehicle_left_before_the_wait_was_over(now):
    town = reporting()
    town.book("a", 1000, 9000)
    arrive(town, "pickup", 100, ride="a")
    town.tick(now)
    town.report("v1", 1800, at=200)
    town.tick(600)
    assert record(town, "a")[:3] == ("aboard", "v1", 100)


def test_a_pickup_that_needs_a_place_shows_that_its_rider_has_left_until_it_turns_out_to_be_another():
    town = reporting(vehicle("v1", seats=2))
    for name, origin, destination in (("a", 0, 1000), ("b", 0, 1500), ("c", 2000, 3000)):
        town.book(name, origin, destination)
    report(town, "pickup", "a", 0)
    report(town, "pickup", "b", 1)
    report(town, "pickup", "c", 200).one("ride_dropped_off", ride="a", presumed=True)
    report(town, "dropoff", "b", 150).one("ride_corrected", ride="a", status="aboard")
    assert town.dispatcher.vehicle("v1").load == 2


def with_break(**fields):
    pause = {"start": time(HOUR), "duration_s": 1800} | fields
    return reporting(vehicle("v1", shifts=[shift(0, 8 * HOUR, breaks=[pause])]), max_wait_s=600)


@pytest.mark.parametrize("place", [None, point(0), point(4000)])
def test_a_break_that_is_never_reported_costs_only_its_length(place):
    town = with_break(place=place)
    stand(town, 0, 3000, HOUR + 1860).one("stop_reached", kind="break", presumed=True)
    town.book("a", 500, 3000)


def test_a_break_that_was_presumed_is_taken_whole_from_when_it_is_reported():
    town = with_break()
    stand(town, 0, 3000, HOUR + 900).one("stop_reached", presumed=True)
    arrive(town, "break", HOUR + 1000).one("break_corrected")
    arrive(town, "break", HOUR + 1000).one("report_ignored")
    town.tick(HOUR + 2799)
    assert town.dispatcher.vehicle("v1").state == "on_break"


@pytest.mark.parametrize("last_heard", [HOUR - 1800, HOUR])
def test_a_tablet_that_is_off_after_the_shift_costs_no_booking(last_heard):
    town = reporting(vehicle("v1", shifts=[shift(0, HOUR), shift(DAY, DAY + HOUR)]), silent_after_s=300)
    town.book("old", 1000, 2000, pickup_at=DAY + 600)
    stand(town, 0, 0, last_heard)
    town.book("new", 1000, 2000, at=4 * HOUR, pickup_at=DAY + 1800)
    town.tick(DAY)
    assert not town.log.of("ride_at_risk")
    town.tick(DAY + 300).one("vehicle_silent")


def test_a_silent_vehicle_with_no_shifts_takes_later_days_bookings_and_none_of_the_present_one():
    town = reporting(silent_after_s=300)
    town.call("today", 1000, 2000, at=400, pickup_at=5 * HOUR).one("ride_refused")
    town.book("later", 1000, 2000, pickup_at=2 * DAY)
    town.tick(DAY)
    assert not town.log.of("ride_at_risk")
    town.call("still silent", 1000, 2000, pickup_at=DAY + HOUR).one("ride_refused")


@every_policy
def test_a_silent_vehicles_rides_move_while_their_promises_can_be_kept(policy):
    town = reporting(vehicle("v1"), vehicle("v2", -4000), silent_after_s=300, **policy)
    for name, at in (("soon", 900), ("later", 2 * HOUR)):
        town.book(name, 1000, 2000, pickup_at=at)
        town.send("assign", ride=name, vehicle="v1", pin=False)
    drive(town, (-4000, 200), (-4000, 400), name="v2").one("ride_reassigned", ride="soon", vehicle="v2")
    report(town, "pickup", "soon", 900, "v2")
    report(town, "dropoff", "soon", 1000, "v2")
    drive(town, *((2000, at) for at in range(1100, HOUR + 600, 250)), name="v2").one("ride_reassigned", ride="later")
    assert not town.dispatcher.census().rides_at_risk


def test_the_rides_of_a_vehicle_that_is_never_heard_of_again_end_and_can_end_again():
    town = reporting(silent_after_s=300)
    town.book("aboard", 0, 3000)
    town.book("waiting", 4000, 5000)
    report(town, "pickup", "aboard", 0)
    events = town.tick(4 * HOUR)
    assert events.one("ride_dropped_off", presumed=True) and events.one("ride_cancelled")
    report(town, "dropoff", "waiting", 500).one("ride_dropped_off")


def three_days(**settings):
    pause = [{"start": time(2 * HOUR), "duration_s": 600}]
    shifts = [shift(0, 4 * HOUR, breaks=pause), shift(DAY, DAY + HOUR), shift(2 * DAY, 2 * DAY + HOUR)]
    town = Town(vehicle("v1", shifts=shifts), silent_after_s=DAY, max_wait_s=900, **settings)
    town.book("today", 1000, 2000, pickup_at=HOUR)
    town.book("tomorrow", 1000, 2000, pickup_at=DAY + 600)
    return town


@pytest.mark.parametrize("settings", [{}, {"vehicle_reports": True}], ids=str)
def test_a_breakdown_can_cost_one_shift_and_the_vehicle_can_come_back(settings):
    town = three_days(**settings)
    events = town.send("breakdown", 100, vehicle="v1", shift_only=True)
    assert seconds(events.one("vehicle_suspended")["until"]) == 4 * HOUR
    events.one("ride_reassigned", ride="today", vehicle=None)
    assert town.route("v1").startswith("shift_end@14400 +tomorrow@87000")
    town.send("breakdown", 100, vehicle="v1", shift_only=True).one("report_ignored")
    town.call("now", 1000, 2000).one("ride_refused", cause="out_of_service")
    town.send("resume", 1000, vehicle="v1", position=point(500)).one("ride_reassigned", ride="today", vehicle="v1")
    assert town.route("v1").startswith("+today@3600 -today@3700 break@7200 shift_end@14400 +tomorrow@87000")
    town.send("resume", vehicle="v1").one("input_rejected", code="conflict")


@pytest.mark.parametrize("reports", [False, True])
def test_a_driver_who_calls_in_sick_in_the_evening_loses_the_next_shift_alone(reports):
    town = three_days(vehicle_reports=reports)
    town.send("cancel", ride="today")
    town.book("after", 1000, 2000, pickup_at=2 * DAY + 600)
    town.send("breakdown", 10 * HOUR, vehicle="v1", shift_only=True).one("ride_reassigned", ride="tomorrow")
    town.tick(2 * DAY)
    assert (town.route("v1"), town.dispatcher.ride("after").risk) == (
        "+after@173400 -after@173500 shift_end@176400",
        None,
    )


def test_a_vehicle_with_no_shifts_loses_the_day_and_its_riders_go_on():
    town = Town(vehicle("v1"), vehicle("v2", 9000))
    town.book("a", 0, 3000)
    town.book("tomorrow", 0, 1000, pickup_at=DAY)
    town.send("assign", ride="tomorrow", vehicle="v1")
    town.send("breakdown", 100, vehicle="v1", shift_only=True).one("ride_stranded", position=point(1000))
    assert (town.route("v1"), town.route("v2")) == ("+tomorrow@86400 -tomorrow@86500", "+a@900 -a@1100")
    assert town.book("b", 1000, 2000)["vehicle"] == "v2"


@pytest.mark.parametrize("arrival", [True, False])
def test_a_vehicle_that_waits_round_the_corner_from_a_dropoff_has_made_it(arrival):
    town = reporting()
    town.book("a", 1000, 3000)
    report(town, "pickup", "a", 100)
    if arrival:
        arrive(town, "dropoff", 300, ride="a")
    stand(town, 3150, 360, 900).one("ride_dropped_off", presumed=True)
