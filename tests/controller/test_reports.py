"""A service whose vehicles report. What they say is the truth, whatever the plan was."""

import pytest

from tests.controller.town import DAY, HOUR, Town, every_policy, point, seconds, shift, time, vehicle


def reporting(*vehicles, **settings):
    return Town(*vehicles or [vehicle("v1")], **{"vehicle_reports": True, "silent_after_s": DAY} | settings)


def report(town, kind, ride, at, name="v1"):
    return town.send(kind, at, vehicle=name, ride=ride)


def arrive(town, stop, at, **ride):
    return town.send("arrival", at, vehicle="v1", stop=stop, **ride)


@every_policy
def test_only_reports_complete_stops(policy):
    town = reporting(dwell_s=20, **policy)
    town.book("a", 1000, 3000)
    assert not town.tick(1000).of("ride_picked_up")
    report(town, "pickup", "a", 1010).one("ride_picked_up", wait_s=1010)
    assert town.route("v1") == "-a@1230"
    assert not town.tick(2000).of("ride_dropped_off")
    report(town, "dropoff", "a", 2010).one("ride_dropped_off", ride_s=1000)
    assert town.route("v1") == ""


def test_a_service_that_goes_by_the_clock_takes_no_reports():
    town = Town(vehicle("v1"))
    assert "vehicle_reports" in town.report("v1", 0).one("input_rejected", code="unsupported")["reason"]


def test_a_position_near_the_plan_changes_no_route_and_a_wild_one_nothing():
    town = reporting()
    town.book("a", 3000, 4000)
    assert town.report("v1", 900, at=100).types == ["vehicle_reported"]
    town.send("position", vehicle="v1", position={"lat": 0, "lon": 0}).one("input_rejected", code="malformed")
    assert town.report("v1", 0, at=50).types == ["report_ignored"]
    town.report("v9", 0).one("input_rejected", code="unknown_vehicle")
    assert town.route("v1") == "+a@300 -a@400"


@every_policy
def test_a_delay_carries_to_later_stops_less_any_slack(policy):
    town = reporting(**policy)
    town.book("a", 1000, 2000)
    town.book("booked", 3000, 4000, pickup_at=400)
    assert town.route("v1") == "+a@100 -a@200 +booked@400 -booked@500"
    town.report("v1", 0, at=60)
    assert town.route("v1") == "+a@160 -a@260 +booked@400 -booked@500"
    town.report("v1", 0, at=130)
    assert town.route("v1") == "+a@230 -a@330 +booked@430 -booked@530"
    town.report("v1", 900, at=140)
    assert town.route("v1") == "+a@150 -a@250 +booked@400 -booked@500"


@every_policy
@pytest.mark.parametrize("pinned", [False, True])
def test_a_rider_at_risk_moves_or_if_pinned_is_flagged(policy, pinned):
    town = reporting(vehicle("v1"), vehicle("v2", 2200), max_wait_s=300, **policy)
    town.book("a", 1000, 2000)
    town.send("assign", ride="a", vehicle="v1", pin=pinned)
    events = town.report("v1", -1000, at=150)
    if pinned:
        assert "after its window" in events.one("ride_at_risk")["reason"]
        town.report("v1", 500, at=200).one("ride_back_on_time")
    else:
        events.one("ride_reassigned", vehicle="v2", cause="late")
        assert (town.route("v1"), town.route("v2")) == ("", "+a@270 -a@370")


@pytest.mark.parametrize("limit", [{"max_delay_s": 200}, {"max_ride_s": 300}], ids=str)
def test_a_rider_aboard_a_late_vehicle_is_flagged_once(limit):
    town = reporting(**limit)
    town.book("a", 1000, 3000)
    report(town, "pickup", "a", 100)
    assert "later than promised" in town.report("v1", 1000, at=250).one("ride_at_risk")["reason"]
    assert not town.report("v1", 1000, at=300).of("ride_at_risk")
    assert town.dispatcher.census().rides_at_risk == 1


def test_a_vehicle_that_is_overdue_puts_its_rider_at_risk_unasked():
    town = reporting(max_wait_s=300)
    town.book("a", 1000, 3000)
    town.tick(360).one("ride_at_risk", ride="a")


@every_policy
def test_a_silent_vehicle_is_flagged_and_gets_no_rides_until_it_speaks(policy):
    town = reporting(silent_after_s=200, **policy)
    town.book("a", 5000, 6000)
    town.report("v1", 500, at=50)
    assert not town.tick(249).of("vehicle_silent")
    events = town.tick(250)
    assert seconds(events.one("vehicle_silent")["since"]) == 50
    assert "silent" in events.one("ride_at_risk")["reason"]
    assert town.tick(300).types == []
    town.call("b", 5000, 6000).one("ride_refused", code="no_vehicle")
    town.report("v1", 3000).one("ride_back_on_time")
    town.book("c", 5000, 6000)


def test_a_vehicle_off_shift_is_not_silent():
    town = reporting(vehicle("v1", shifts=[shift(HOUR, DAY)]), silent_after_s=200)
    assert not town.tick(HOUR + 199).of("vehicle_silent")
    town.tick(HOUR + 200).one("vehicle_silent")


@every_policy
@pytest.mark.parametrize(("arrival", "leaves"), [(900, 1180), (1100, 1280)], ids=["early", "late"])
def test_a_vehicle_waits_a_set_time_for_a_booked_rider_and_leaves(policy, arrival, leaves):
    town = reporting(no_show_wait_s=180, **policy)
    town.book("absent", 1000, 5000, pickup_at=1000)
    town.book("next", 2000, 3000, pickup_at=1100)
    assert seconds(arrive(town, "pickup", arrival, ride="absent").one("vehicle_arrived")["wait_until"]) == leaves
    arrive(town, "pickup", arrival + 60, ride="absent").one("report_ignored")
    assert not town.tick(leaves - 1).of("ride_no_show")
    town.tick(leaves).one("ride_no_show", ride="absent")
    assert town.route("v1") == f"+next@{leaves + 100} -next@{leaves + 200}"


def test_a_rider_who_comes_in_time_is_no_no_show():
    town = reporting(no_show_wait_s=180)
    town.book("a", 1000, 3000)
    arrive(town, "pickup", 100, ride="a")
    report(town, "pickup", "a", 279).one("ride_picked_up")
    assert not town.tick(HOUR).of("ride_no_show")


@pytest.mark.parametrize(("rival", "pickup_first"), [("no_show", True), ("cancel", True), ("cancel", False)])
def test_of_a_pickup_and_its_rival_in_one_second_the_later_is_rejected(rival, pickup_first):
    town = reporting()
    town.book("a", 1000, 3000)
    inputs = [(rival, {}), ("pickup", {"vehicle": "v1"})][:: -1 if pickup_first else 1]
    first, second = (town.send(kind, 100, ride="a", **fields) for kind, fields in inputs)
    assert not first.of("input_rejected") and second.types[-1] == "input_rejected"
    assert town.dispatcher.ride("a").status == ("aboard" if pickup_first else rival.replace("cancel", "cancelled"))


def test_a_repeated_report_changes_nothing():
    town = reporting()
    town.book("a", 1000, 3000, party=2)
    for kind, at, load in (("pickup", 100, 2), ("dropoff", 300, 0)):
        report(town, kind, "a", at)
        assert report(town, kind, "a", at).types == ["report_ignored"]
        assert town.dispatcher.vehicle("v1").load == load


def test_a_late_report_keeps_its_own_time_and_does_not_move_the_vehicle_back():
    town = reporting()
    town.book("a", 1000, 3000)
    town.report("v1", 2000, at=200)
    assert seconds(report(town, "pickup", "a", 100).one("ride_picked_up", wait_s=100)["at"]) == 100
    assert (town.now, town.route("v1")) == (200, "-a@300")


def test_a_dropoff_stands_for_a_pickup_whose_report_was_lost():
    town = reporting()
    town.book("a", 1000, 3000)
    events = report(town, "dropoff", "a", 300)
    assert events.types.index("ride_picked_up") < events.types.index("ride_dropped_off")
    report(town, "pickup", "a", 90).one("ride_corrected", status="delivered", wait_s=90, ride_s=210)
    assert town.dispatcher.vehicle("v1").position.lon == point(3000)["lon"]


@every_policy
def test_a_pickup_under_a_route_since_replaced_takes_the_ride_back(policy):
    town = reporting(vehicle("v1"), vehicle("v2", -3000), **policy)
    town.book("a", 1000, 3000)
    town.send("assign", 90, ride="a", vehicle="v2")
    arrive(town, "pickup", 100, ride="a").one("input_rejected", code="conflict")
    report(town, "pickup", "a", 100).one("ride_reassigned", vehicle="v1", cause="report")
    assert (town.route("v1"), town.route("v2")) == ("-a@300", "")
    assert "v1" in report(town, "dropoff", "a", 300, "v2").one("input_rejected", code="conflict")["reason"]


def test_stops_done_out_of_turn_are_taken_as_done():
    town = reporting()
    town.book("a", 1000, 3000)
    town.book("b", 2000, 4000)
    report(town, "pickup", "b", 200)
    assert town.route("v1") == "+a@300 -a@500 -b@600"
    report(town, "pickup", "a", 300)
    report(town, "dropoff", "b", 600)
    assert town.route("v1") == "-a@700"


def test_a_booked_rider_who_boards_early_arrives_early():
    town = reporting()
    town.book("a", 1000, 3000, pickup_at=600)
    report(town, "pickup", "a", 100).one("ride_picked_up", wait_s=0)
    assert town.route("v1") == "-a@300"


def test_a_pickup_that_would_overfill_the_vehicle_is_rejected():
    town = reporting(vehicle("v1", seats=1))
    town.book("a", 1000, 2000)
    town.book("b", 1200, 3000)
    report(town, "pickup", "a", 100)
    assert "drop-offs first" in report(town, "pickup", "b", 120).one("input_rejected")["reason"]


def two_days():
    pause = {"start": time(HOUR), "duration_s": 600}
    town = reporting(vehicle("v1", shifts=[shift(0, 2 * HOUR, breaks=[pause]), shift(DAY, DAY + HOUR)]))
    town.book("tomorrow", 1000, 2000, pickup_at=DAY + 100)
    return town


def test_breaks_and_shift_ends_are_reported_and_a_late_end_does_not_delay_the_next_shift():
    town = two_days()
    arrive(town, "break", 60).one("input_rejected", code="conflict")
    arrive(town, "break", HOUR + 100).one("stop_reached", kind="break")
    town.tick(HOUR + 699)
    assert town.dispatcher.vehicle("v1").state == "on_break"
    town.report("v1", 3000, at=3 * HOUR)
    assert town.route("v1") == "shift_end@11100 +tomorrow@86500 -tomorrow@86600 shift_end@90000"
    arrive(town, "shift_end", 3 * HOUR + 300).one("stop_reached", kind="shift_end")
    assert not town.log.of("ride_at_risk")
    town.tick(DAY)
    report(town, "dropoff", "tomorrow", DAY + 200)
    arrive(town, "shift_end", DAY + HOUR).one("vehicle_left", cause="shift_ended")


def test_rests_that_were_never_reported_lapse():
    town = two_days()
    assert [event["kind"] for event in town.tick(DAY).of("stop_reached", presumed=True)] == ["break", "shift_end"]
    assert town.route("v1") == "+tomorrow@86500 -tomorrow@86600 shift_end@90000"
    assert town.dispatcher.ride("tomorrow").risk is None


def test_a_breakdown_of_a_silent_vehicle_strands_riders_where_it_was_last_heard():
    town = reporting(silent_after_s=100)
    town.book("a", 0, 5000)
    report(town, "pickup", "a", 0)
    town.report("v1", 500, at=50)
    assert town.send("breakdown", 400, vehicle="v1").one("ride_stranded")["position"] == point(500)
