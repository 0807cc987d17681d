"""A short morning of one service, and with its second thoughts every kind of input."""

from datetime import timedelta

from controller.messages import inputs as i
from controller.messages.demand import DemandModel, Pattern, Period, Zone
from controller.messages.settings import Settings
from controller.messages.standing import StandingRide
from controller.messages.values import Break, Point, Shift, Vehicle
from tests.streams.workload import AREA, START

MARKET, CLINIC = Point(-33.47, -70.67), Point(-33.465, -70.66)
STATION, SCHOOL = Point(-33.43, -70.61), Point(-33.435, -70.62)


def minute(number):
    return START + timedelta(minutes=number)


def _settings(**changes):
    return Settings(area=AREA, vehicle_reports=True, silent_after_s=900, max_wait_s=1800, dwell_s=10, **changes)


def _demand():
    zones = (Zone(MARKET, 500, 500), Zone(STATION, 500, 500))
    return DemandModel("UTC", zones, (Period(0, 1440, 6, (Pattern(0, 1, 3), Pattern(1, 0, 1))),))


def _fleet():
    shift = Shift(START, minute(240), end_place=STATION, breaks=(Break(minute(120), 900),))
    return (
        Vehicle("van", MARKET),
        Vehicle("ramp", STATION, seats=2, wheelchair_places=1, shifts=(shift,)),
        Vehicle("old", CLINIC),
        Vehicle("spare", SCHOOL),
    )


def morning():
    """It ends with a rider aboard, one stranded, one booked ahead and a break to come."""
    ana = i.Call(at=minute(1), id="ana", origin=MARKET, destination=CLINIC)
    return [
        i.Configure(at=START, settings=_settings()),
        i.SetDemand(at=START, model=_demand()),
        i.AddVehicles(at=START, vehicles=_fleet()),
        i.Quote(at=START, origin=MARKET, destination=CLINIC),
        ana,
        ana,
        i.Assign(at=minute(1), ride="ana", vehicle="van"),
        i.Call(at=minute(1), id="booked", origin=SCHOOL, destination=MARKET, pickup_at=minute(90)),
        i.Call(at=minute(1), id="chair", origin=STATION, destination=CLINIC, party=2, wheelchairs=1),
        i.Call(at=minute(1), id="crowd", origin=STATION, destination=CLINIC, party=9),
        i.ArrivalReport(at=minute(2), vehicle="van", stop="pickup", ride="ana"),
        i.PickupReport(at=minute(2), vehicle="van", ride="ana"),
        i.PickupReport(at=minute(3), vehicle="ramp", ride="chair"),
        i.PositionReport(at=minute(4), vehicle="van", position=Point(-33.468, -70.665)),
        i.Call(at=minute(4), id="undecided", origin=CLINIC, destination=SCHOOL),
        i.Cancel(at=minute(5), ride="undecided"),
        i.Call(at=minute(5), id="absent", origin=SCHOOL, destination=STATION),
        i.DropoffReport(at=minute(7), vehicle="van", ride="ana"),
        i.NoShow(at=minute(8), ride="absent"),
        i.Call(at=minute(8), id="unlucky", origin=CLINIC, destination=STATION),
        i.Assign(at=minute(8), ride="unlucky", vehicle="old"),
        i.PickupReport(at=minute(9), vehicle="old", ride="unlucky"),
        i.Breakdown(at=minute(10), vehicle="old", position=Point(-33.463, -70.657)),
        i.RemoveVehicle(at=minute(11), vehicle="spare"),
        {"type": "call", "id": "typo", "at": minute(11).isoformat(), "pary": 2},
        i.Configure(at=minute(12), settings=_settings(driving_weight=2)),
        i.Tick(at=minute(13)),
    ]


def second_thoughts():
    """The kinds of input that came after the first release, to follow the morning."""
    school_run = StandingRide("school", CLINIC, SCHOOL, pickup_time="12:30")
    return [
        i.Change(at=minute(13), ride="booked", pickup_at=minute(95)),
        i.Undo(at=minute(13), ride="absent"),
        i.Resume(at=minute(13), vehicle="ramp"),
        i.SetStanding(at=minute(13), standing=school_run),
        i.EndStanding(at=minute(13), standing="school"),
    ]


def afterwards(start_minute):
    """Inputs whose decisions depend on what the morning left."""
    at = minute(start_minute)
    return [
        i.Call(at=at, id=f"later-{start_minute}", origin=MARKET, destination=SCHOOL),
        i.Call(at=minute(1), id="ana", origin=MARKET, destination=CLINIC),
        i.PositionReport(at=at, vehicle="ramp", position=SCHOOL),
        i.Tick(at=at + timedelta(minutes=5)),
    ]
