"""Reports that are late or wrong, and taking them back."""

import pytest

from tests.controller.test_reports import arrive, report, reporting
from tests.controller.town import DAY, HOUR, Town, every_policy, point, seconds, shift, time, vehicle


def record(town, name):
    ride = town.dispatcher.ride(name)
    times = (each and seconds(each.isoformat()) for each in (ride.picked_up_at, ride.dropped_off_at))
    return ride.status, ride.vehicle, *times


@every_policy
@pytest.mark.parametrize("boarded", [250, 430], ids=["in time", "late"])
def test_a_pickup_that_comes_after_the_timer_gives_the_rider_her_place_back(policy, boarded):
    town = reporting(vehicle("v1", wheelchair_places=1), max_wait_s=600, wheelchair_dwell_s=0, **policy)
    town.book("a", 1000, 9000, wheelchairs=1)
    arrive(town, "pickup", 100, ride="a")
    town.tick(450).one("ride_no_show", presumed=True)
    events = report(town, "pickup", "a", boarded)
    events.one("ride_corrected", was="no_show", status="waiting", cause="report")
    events.one("ride_picked_up", wait_s=boarded)
    assert (record(town, "a"), town.route("v1")) == (("aboard", "v1", boarded, None), f"-a@{boarded + 800}")
    town.call("b", 2000, 3000, wheelchairs=1).one("ride_refused")


def test_a_place_that_was_sold_meanwhile_is_found_in_another_vehicle():
    town = reporting(vehicle("v1", seats=1), vehicle("v2", 6000, seats=1), max_wait_s=600)
    town.book("a", 1000, 9000)
    town.send("no_show", 400, ride="a")
    assert town.book("b", 2000, 3000)["vehicle"] == "v1"
    report(town, "pickup", "a", 390).one("ride_reassigned", ride="b", vehicle="v2")


def test_a_return_is_no_longer_flagged_once_its_outward_ride_turns_out_to_have_been_made():
    town = reporting()
    town.book("out", 1000, 3000)
    town.book("back", 3000, 1000, pickup_at=2 * HOUR, return_of="out")
    town.send("no_show", 200, ride="out").one("ride_at_risk", ride="back")
    report(town, "pickup", "out", 210).one("ride_back_on_time", ride="back")


def test_a_pickup_before_a_cancellation_counts_and_one_after_it_needs_its_dropoff():
    town = reporting()
    town.book("before", 1000, 3000)
    town.book("after", 1000, 3000)
    for name in ("before", "after"):
        town.send("cancel", 110, ride=name)
    report(town, "pickup", "before", 100).one("ride_picked_up")
    assert "cancelled" in report(town, "pickup", "after", 120).one("input_rejected")["reason"]
    report(town, "dropoff", "after", 320)
    assert record(town, "after") == ("delivered", "v1", 120, 320)


@every_policy
def test_undo_goes_back_step_by_step_and_restores_the_promises(policy):
    town = reporting(max_ride_s=500, max_wait_s=900, **policy)
    town.book("a", 1000, 3000, party=2)
    promised = town.dispatcher.ride("a").dropoff_by
    report(town, "pickup", "a", 100)
    report(town, "dropoff", "a", 300)
    town.send("undo", 310, ride="a").one("ride_corrected", was="delivered", status="aboard", cause="undo")
    assert (town.route("v1"), town.dispatcher.vehicle("v1").load) == ("-a@310", 2)
    assert town.send("undo", 310, ride="a").types == ["report_ignored"]
    town.send("undo", 320, ride="a").one("ride_corrected", status="waiting")
    assert (town.route("v1"), town.dispatcher.vehicle("v1").load) == ("+a@520 -a@720", 0)
    assert (record(town, "a"), town.dispatcher.ride("a").dropoff_by) == (("waiting", "v1", None, None), promised)
    town.send("undo", 330, ride="a").one("input_rejected", code="conflict")
    assert report(town, "pickup", "a", 100).types == ["report_ignored"]
    report(town, "pickup", "a", 520).one("ride_picked_up")


def test_undoing_a_wrong_pickup_puts_the_vehicle_back_where_it_was_seen():
    town = reporting()
    town.book("a", 1500, 3000)
    town.report("v1", 1000, at=100)
    report(town, "pickup", "a", 101)
    town.send("undo", 105, ride="a")
    assert town.route("v1") == "+a@155 -a@305"


def test_undoing_a_dropoff_that_stood_for_the_pickup_takes_both_back():
    town = reporting()
    town.book("a", 1000, 3000)
    report(town, "dropoff", "a", 300)
    town.send("undo", 310, ride="a", step="pickup").one("input_rejected", code="conflict")
    town.send("undo", 310, ride="a").one("ride_corrected", status="waiting")


@pytest.mark.parametrize("reports", [True, False])
def test_a_no_show_can_be_undone_and_given_again(reports):
    town = Town(vehicle("v1"), vehicle_reports=reports)
    town.book("a", 1000, 3000)
    town.send("no_show", 50, ride="a")
    town.send("undo", 60, ride="a").one("ride_corrected", was="no_show", status="waiting")
    assert town.route("v1") == "+a@110 -a@310"
    town.send("no_show", 70, ride="a").one("ride_no_show")
    town.send("undo", 80, ride="a")
    if not reports:
        town.tick(200).one("ride_picked_up")
        town.send("undo", ride="a").one("input_rejected", code="unsupported")


def test_a_drivers_undo_holds_though_it_overtakes_its_tap_and_harms_nothing_if_the_tap_is_lost():
    town = reporting()
    town.book("a", 1000, 3000)
    town.send("undo", 60, ride="a", vehicle="v1", step="pickup").one("report_ignored")
    report(town, "pickup", "a", 50).one("report_ignored")
    report(town, "pickup", "a", 100).one("ride_picked_up")
    town.send("undo", 150, ride="a", vehicle="v1", step="dropoff").one("report_ignored")
    assert record(town, "a") == ("aboard", "v1", 100, None)


def test_a_dropoff_cannot_be_undone_once_the_place_is_taken():
    town = reporting(vehicle("v1", seats=1))
    town.book("a", 1000, 2000)
    town.book("b", 2000, 3000)
    for kind, ride, at in (("pickup", "a", 100), ("dropoff", "a", 200), ("pickup", "b", 201)):
        report(town, kind, ride, at)
    assert "undo their pickup" in town.send("undo", ride="a").one("input_rejected")["reason"]


def test_another_vehicles_ride_is_taken_if_it_can_be_true_and_goes_back_when_undone():
    town = reporting(vehicle("v1", 900), vehicle("near", 1400), vehicle("far", 9000))
    town.book("a", 1000, 3000)
    assert "too far" in report(town, "pickup", "a", 10, "far").one("input_rejected", code="conflict")["reason"]
    report(town, "pickup", "a", 10, "near").one("ride_reassigned", vehicle="near")
    town.send("undo", 20, ride="a", vehicle="near")
    report(town, "pickup", "a", 30)
    assert (record(town, "a"), town.route("near")) == (("aboard", "v1", 30, None), "")


def test_what_cannot_be_true_is_rejected():
    town = reporting(vehicle("v1", wheelchair_places=1), vehicle("car"))
    town.book("tomorrow", 0, 3000, pickup_at=DAY)
    town.book("chair", 0, 9000, wheelchairs=1)
    assert "not due" in report(town, "pickup", "tomorrow", 5).one("input_rejected")["reason"]
    assert "no room" in report(town, "pickup", "chair", 5, "car").one("input_rejected")["reason"]
    report(town, "pickup", "chair", 10)
    assert "so soon" in report(town, "dropoff", "chair", 60).one("input_rejected")["reason"]
    assert [record(town, name)[0] for name in ("tomorrow", "chair")] == ["waiting", "aboard"]


@pytest.mark.parametrize(("off", "doubted"), [(900, False), (1100, True), (8000, True)])
def test_a_position_that_is_too_far_from_the_last_is_doubted(off, doubted):
    town = reporting()
    town.book("a", 3000, 4000)
    town.report("v1", 1000, at=100)
    assert (town.report("v1", 1000 - off, at=110).types == ["position_doubted"]) == doubted
    assert (town.route("v1") == "+a@300 -a@400") == doubted


def test_a_jump_is_believed_once_the_next_report_agrees_but_not_for_a_repeat():
    town = reporting()
    town.book("a", 3000, 4000)
    town.report("v1", -7000, at=10).one("position_doubted")
    town.report("v1", -7000, at=10).one("report_ignored")
    town.report("v1", -6900, at=20).one("vehicle_reported")
    assert town.route("v1") == "+a@1010 -a@1110"


def test_reports_that_come_after_the_vehicle_has_left_still_correct_the_record():
    town = reporting(vehicle("v1", shifts=[shift(0, 900)]))
    town.book("a", 1000, 3000)
    report(town, "pickup", "a", 100)
    events = arrive(town, "shift_end", 900)
    assert events.one("ride_dropped_off", presumed=True) and events.one("vehicle_left")
    report(town, "dropoff", "a", 320).one("ride_corrected", status="delivered", ride_s=220)


@pytest.mark.parametrize("shift_only", [False, True])
def test_a_pickup_that_comes_after_the_breakdown_has_the_rider_fetched_from_there(shift_only):
    town = reporting(vehicle("v1"), vehicle("v2", 5000))
    town.book("a", 1000, 3000)
    town.send("breakdown", 200, vehicle="v1", position=point(2000), shift_only=shift_only)
    report(town, "pickup", "a", 100).one("ride_stranded", position=point(2000))
    assert town.route("v2") == "+a@500 -a@600"
    report(town, "pickup", "a", 500, "v2")
    report(town, "dropoff", "a", 600, "v2")
    assert record(town, "a") == ("delivered", "v2", 100, 600)


def test_a_dropoff_that_comes_after_the_breakdown_calls_the_second_vehicle_off():
    town = reporting(vehicle("v1"), vehicle("v2", 9000))
    town.book("a", 1000, 3000)
    report(town, "pickup", "a", 100)
    town.send("breakdown", 400, vehicle="v1").one("ride_stranded")
    report(town, "dropoff", "a", 300)
    assert (record(town, "a"), town.route("v2")) == (("delivered", "v1", 100, 300), "")
    assert town.dispatcher.ride("a").pickup_from.isoformat() == time(0)


def test_a_ride_keeps_a_bounded_amount_of_evidence():
    town = reporting(twin=False)
    town.book("a", 0, 3000)
    sizes = []
    for at in range(1, 240, 2):
        report(town, "pickup", "a", at).one("ride_picked_up")
        town.send("undo", at + 1, ride="a").one("ride_corrected")
        sizes.append(len(town.dispatcher.snapshot()))
    assert sizes[-1] < sizes[60] + 200
