"""Rosters and standing rides. The town's clock starts on Monday 2 March 2026, at 11:00 in Paris."""

from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from controller.rules.vehicles import MAX_ROSTERS_PER_INPUT
from tests.controller.town import DAY, HOUR, Town, metres, point, seconds, shift, time, vehicle

PARIS = ZoneInfo("Europe/Paris")
WEEK = ["mon", "tue", "wed", "thu", "fri"]


def at(text):
    """A local time such as 03-29 09:00."""
    return seconds(datetime.fromisoformat(f"2026-{text}").replace(tzinfo=PARIS).isoformat())


def local(text):
    return f"{datetime.fromisoformat(text).astimezone(PARIS):%m-%d %H:%M}"


def paris(*vehicles, **settings):
    return Town(*vehicles, timezone="Europe/Paris", **settings)


def rostered(name, start="08:00", end="18:00", weekdays=None, breaks=(), seats=4, **roster):
    daily = {"start": start, "end": end, "breaks": list(breaks)} | ({"weekdays": weekdays} if weekdays else {})
    return vehicle(name, seats=seats, roster={"shifts": [daily], **roster})


def hours(town, name):
    return [(local(each["start"]), local(each["end"])) for each in town.ledger.vehicles[name]["shifts"]]


def booked(town):
    return {ride.id: local(ride.expected_pickup_at.isoformat()) for ride in town.dispatcher.rides()}


def test_a_roster_has_weekdays_a_season_and_exceptions():
    exceptions = [{"date": "2026-03-05"}, {"date": "2026-03-08", "shifts": [{"start": "22:00", "end": "01:00"}]}]
    town = paris(rostered("v1", weekdays=WEEK, first_day="2026-03-04", last_day="2026-03-09", exceptions=exceptions))
    assert hours(town, "v1") == [
        ("03-04 08:00", "03-04 18:00"),
        ("03-06 08:00", "03-06 18:00"),
        ("03-08 22:00", "03-09 01:00"),
        ("03-09 08:00", "03-09 18:00"),
    ]
    town.call("a", 0, 1000, pickup_at=at("03-05 12:00")).one("ride_refused", cause="no_shift")
    town.call("a", 0, 1000, pickup_at=at("03-10 12:00")).one("ride_refused", cause="beyond_roster")
    assert not town.tick(at("03-09 17:59")).of("vehicle_left")
    town.tick(at("03-09 18:00")).one("vehicle_left", cause="shift_ended")


@pytest.mark.parametrize("reports", [False, True])
@pytest.mark.parametrize("step", [7, 100], ids=["week by week", "at one leap"])
def test_a_roster_goes_on_by_itself_for_as_far_as_can_be_booked(reports, step):
    town = paris(rostered("v1", weekdays=WEEK), vehicle_reports=reports, route_horizon_s=HOUR)
    for day in (*range(step, 98, step), 98):
        town.tick(day * DAY)
    town.book("far", 0, 1000, pickup_at=at("08-06 17:00"))
    town.call("saturday", 0, 1000, pickup_at=at("08-01 12:00")).one("ride_refused", cause="no_shift")
    assert len(town.dispatcher.fleet()[0].shifts) < 50


@pytest.mark.parametrize(("eve", "hours_long"), [("03-27", 8), ("03-28", 7), ("10-24", 9)])
def test_a_night_shift_keeps_local_time_when_the_clocks_change(eve, hours_long):
    town = paris(rostered("v1", "22:00", "06:00"), at=at(f"{eve} 12:00"))
    first, second = town.ledger.vehicles["v1"]["shifts"][:2]
    assert seconds(first["end"]) - seconds(first["start"]) == hours_long * HOUR
    assert {local(each[end])[-5:] for each in (first, second) for end in ("start", "end")} == {"22:00", "06:00"}


@pytest.mark.parametrize("dwell_s", [0, 5], ids=["as it was", "changed"])
def test_a_night_shift_that_is_sent_again_after_midnight_goes_on(dwell_s):
    town = paris(rostered("v1", "20:00", "02:00"))
    town.book("a", 0, 3000, pickup_at=at("03-03 01:00"))
    events = town.add(rostered("v1", "20:00", "02:00", seats=4 + dwell_s), at=at("03-03 00:32"))
    assert not events.of("ride_at_risk") and not events.of("ride_reassigned")
    town.book("b", 0, 1000)
    town.tick(at("03-03 03:00"))
    assert (town.served("b")[1], town.served("a")[1]) == (at("03-03 00:32"), at("03-03 01:00"))


@pytest.mark.parametrize(
    ("roster", "words"),
    [
        ({"shifts": [{"start": "20:00", "end": "09:00"}, {"start": "08:00", "end": "12:00"}]}, "overlap"),
        ({"shifts": [{"start": "08:00", "end": "12:00", "breaks": [{"start": "11:50", "duration_s": 601}]}]}, "breaks"),
        (
            {
                "shifts": [{"start": "08:00", "end": "12:00"}],
                "exceptions": [{"date": "2026-03-04", "shifts": [{"start": "22:00", "end": "08:01"}]}],
            },
            "2026-03-04",
        ),
    ],
)
def test_a_roster_that_cannot_be_worked_is_rejected(roster, words):
    town = paris()
    assert words in town.add(vehicle("good"), vehicle("v1", roster=roster)).one("input_rejected")["reason"]
    assert not town.dispatcher.vehicles()


@pytest.mark.parametrize("more", [0, 1])
def test_one_input_holds_only_so_many_rosters(more):
    fleet = [rostered(f"v{index}", last_day="2026-03-02") for index in range(MAX_ROSTERS_PER_INPUT + more)]
    assert paris(twin=False).add(*fleet).of("input_rejected" if more else "vehicles_added")


@pytest.mark.parametrize("policy", ["myopic", "predictive"])
@pytest.mark.parametrize("horizon", [None, HOUR])
def test_all_rides_of_a_day_that_a_vehicle_loses_move(policy, horizon):
    town = paris(rostered("a"), policy=policy, route_horizon_s=horizon)
    for day in (4, 5, 6):
        for hour in range(9, 17):
            town.book(f"{day}/{hour}", 1000, 3000, pickup_at=at(f"03-0{day} {hour:02}:00"))
    town.add(rostered("b", weekdays=["thu"]))
    assert not town.add(rostered("a", exceptions=[{"date": "2026-03-05"}])).of("ride_at_risk")
    assert {ride.id[0] + ride.vehicle for ride in town.dispatcher.rides()} == {"4a", "5b", "6a"}


@pytest.mark.parametrize("loss", ["day off", "removed"])
def test_a_later_booking_that_nobody_can_take_is_flagged_until_a_vehicle_comes(loss):
    town = paris(rostered("a"))
    town.book("r", 1000, 3000, pickup_at=at("03-05 12:00"))
    if loss == "removed":
        events = town.send("remove_vehicle", vehicle="a")
    else:
        events = town.add(rostered("a", exceptions=[{"date": "2026-03-05"}]))
    assert events.one("ride_at_risk", ride="r") and town.dispatcher.ride("r").vehicle is None
    town.add(rostered("b")).one("ride_back_on_time", ride="r")
    town.tick(at("03-06 00:00"))
    assert town.served("r")[:2] == ("b", at("03-05 12:00"))


@pytest.mark.parametrize(("place", "east"), [(None, 3000), (point(4000), 4000)])
def test_a_break_with_no_place_is_taken_where_the_vehicle_is(place, east):
    pause = {"start": time(HOUR), "duration_s": 1800, "flex_s": 0, "place": place}
    town = Town(vehicle("v1", shifts=[shift(0, 4 * HOUR, breaks=[pause])]))
    town.book("before", 0, 3000, pickup_at=HOUR - 400)
    town.book("after", 3000, 0, pickup_at=HOUR + 1700)
    (stop,) = (stop for stop in town.ledger.routes["v1"] if stop["kind"] == "break")
    assert metres(stop["position"]) == (east, 0)
    town.tick(4 * HOUR)
    assert town.served("after")[1] == HOUR + 1800 + (east - 3000) / 10


def dialysis(town, **fields):
    return town.stand("d", 0, 3000, **{"pickup_time": "09:00", "weekdays": ["mon", "wed", "fri"]} | fields)


def test_a_standing_ride_has_weekdays_a_season_and_skipped_dates():
    town = paris(vehicle("v1"))
    dialysis(town, first_day="2026-03-05", last_day="2026-03-13", skipped=["2026-03-09"], party=2, rider="r7")
    assert booked(town) == {f"d@2026-03-{day}": f"03-{day} 09:00" for day in ("06", "11", "13")}
    assert len(town.log.of("ride_accepted", party=2, rider="r7", standing="d")) == 3
    assert len(town.tick(at("03-15 00:00")).of("ride_dropped_off")) == 3
    assert town.log.one("standing_ended") and not town.dispatcher.standing_rides()


@pytest.mark.parametrize("field", ["pickup_time", "arrive_time"])
@pytest.mark.parametrize("begins", ["03-24", "10-20"])
def test_a_standing_ride_goes_on_at_its_local_time_when_the_clocks_change(field, begins):
    town = paris(rostered("v1"), at=at(f"{begins} 12:00"), standing_days_ahead=2, route_horizon_s=HOUR)
    town.stand("d", 0, 3000, window_s=0, **{field: "09:00"})
    town.tick(town.now + 9 * DAY)
    done = [
        local(each["at"]) for each in town.log.of("ride_picked_up" if field == "pickup_time" else "ride_dropped_off")
    ]
    assert len(set(done)) == 9 and {each[-5:] for each in done} == {"09:00"} and len(booked(town)) == 2


@pytest.mark.parametrize(("day", "utc"), [("03-29", "01:30"), ("10-25", "00:30")], ids=["skipped", "repeated"])
def test_a_standing_time_that_the_clocks_skip_or_repeat_comes_once(day, utc):
    town = paris(vehicle("v1"), at=at(f"{day} 00:00"))
    events = town.stand("d", 0, 3000, pickup_time="02:30", last_day=f"2026-{day}")
    assert events.one("ride_accepted")["pickup_at"] == f"2026-{day}T{utc}:00Z"


def test_setting_a_standing_ride_again_alters_its_days_but_not_a_cancelled_one():
    town = paris(vehicle("v1"), standing_days_ahead=7)
    dialysis(town)
    town.send("cancel", ride="d@2026-03-04")
    town.change("d@2026-03-06", pickup_at=at("03-06 15:00"))
    assert dialysis(town).types == ["standing_set"]
    dialysis(town, pickup_time="10:00", weekdays=["tue", "wed", "fri"])
    assert booked(town) == {"d@2026-03-03": "03-03 10:00", "d@2026-03-06": "03-06 10:00"}
    assert len(town.send("end_standing", standing="d").of("ride_cancelled")) == 2
    assert not town.tick(at("03-20 00:00")).of("ride_accepted")


def test_a_day_that_was_served_is_not_booked_again():
    town = paris(vehicle("v1"), standing_days_ahead=1)
    dialysis(town, pickup_time="11:30")
    town.send("end_standing", at("03-02 12:00"), standing="d")
    assert not dialysis(town, pickup_time="13:00").of("ride_accepted")


def crowded():
    """Wednesday's ride cannot be placed."""
    town = paris(vehicle("v1", seats=1), standing_days_ahead=3, booking_window_s=0)
    town.book("other", 0, 3000, pickup_at=at("03-04 09:00"))
    return town


@pytest.mark.parametrize("help_", ["cancel", "vehicle", "change"])
def test_a_day_that_cannot_be_placed_is_flagged_once_and_booked_when_there_is_room(help_):
    town = crowded()
    dialysis(town).one("standing_unplaced", date="2026-03-04")
    town.tick(at("03-03 04:00"))
    assert len(town.log.of("standing_unplaced")) == 1 == len(town.dispatcher.standing_rides()[0].unplaced)
    if help_ == "vehicle":
        events = town.add(vehicle("v2"))
    else:
        events = town.send("cancel", ride="other") if help_ == "cancel" else town.change("other", pickup_at=3 * DAY)
    assert events.one("ride_accepted", ride="d@2026-03-04") and not town.dispatcher.standing_rides()[0].unplaced


def test_a_flagged_day_can_be_booked_for_another_time_under_its_id():
    town = crowded()
    refused = dialysis(town).one("ride_refused")
    town.book(refused["ride"], 0, 3000, pickup_at=seconds(refused["alternatives"][1]))
    assert not town.dispatcher.standing_rides()[0].unplaced
    town.send("end_standing", standing="d").one("ride_cancelled", ride=refused["ride"])


@pytest.mark.parametrize("fate", ["cancelled", "delivered"])
def test_a_day_that_could_not_follow_a_change_is_not_booked_twice(fate):
    town = crowded()
    dialysis(town, pickup_time="05:00")
    assert "stays as it was" in dialysis(town).one("standing_unplaced")["reason"]
    if fate == "cancelled":
        town.send("cancel", ride="d@2026-03-04")
    town.tick(at("03-04 08:00"))
    town.send("cancel", ride="other")
    assert len(town.log.of("ride_accepted", ride="d@2026-03-04")) == 1


def test_a_standing_return_follows_its_outward_ride_day_by_day():
    town = crowded()
    dialysis(town)
    town.stand("back", 3000, 0, pickup_time="13:00", weekdays=["wed"], return_of="d").one("standing_unplaced")
    events = town.send("cancel", ride="other")
    assert [each.get("return_of") for each in events.of("ride_accepted")] == [None, "d@2026-03-04"]
    dialysis(town, skipped=["2026-03-04"]).one("ride_at_risk", ride="back@2026-03-04")


def test_an_outward_ride_and_its_return_can_both_be_put_later():
    town = paris(vehicle("v1"), standing_days_ahead=14)
    for out, back in (("09:00", "10:00"), ("14:00", "15:00")):
        town.stand("out", 0, 3000, pickup_time=out)
        town.stand("back", 3000, 0, pickup_time=back, return_of="out")
    assert {(name[0], time[-5:]) for name, time in booked(town).items()} == {("o", "14:00"), ("b", "15:00")}


def test_another_time_zone_moves_rosters_and_standing_rides():
    town = paris(rostered("v1", "09:00", "10:00"), standing_days_ahead=2)
    dialysis(town)
    town.configure(timezone="UTC")
    assert booked(town) == {"d@2026-03-04": "03-04 10:00"} and town.dispatcher.ride("d@2026-03-04").risk is None


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"destination": 500_000}, "malformed"),
        ({"arrive_time": "10:00"}, "malformed"),
        ({"return_of": "d"}, "unknown_ride"),
    ],
)
def test_a_standing_ride_that_can_never_be_is_rejected(fields, code):
    ride = {"origin": 0, "destination": 3000, "pickup_time": "09:00"} | fields
    assert paris(vehicle("v1")).stand("d", **ride).one("input_rejected", code=code)
