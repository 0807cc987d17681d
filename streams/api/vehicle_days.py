"""One vehicle's hours on one day. The vehicle is given to the service again, with that day changed."""

from datetime import date, datetime
from typing import Annotated

import msgspec
from aiohttp import web
from msgspec import Meta
from msgspec.structs import replace

from controller.dispatcher import Dispatcher
from controller.messages.inputs import AddVehicles, Input, RemoveVehicle
from controller.messages.values import Checked, DailyShift, Roster, RosterException, Vehicle
from controller.rosters import fault_in, plan_shifts
from streams.api.addresses import named_id
from streams.api.bodies import Document
from streams.api.problems import ProblemError
from streams.api.queries import check_day, today
from streams.api.reads import vehicle_named
from streams.api.services import SERVICES
from streams.api.writes import decide
from streams.readmodel.days import Days
from streams.readmodel.store import to_ms

_ALWAYS = Roster((DailyShift("00:00", "24:00"),))


class DayShifts(Checked, frozen=True):
    """The shifts that start on the day, in local time. With none it is a day off."""

    shifts: Annotated[tuple[DailyShift, ...], Meta(max_length=4)]


DAY = Document(DayShifts)


async def put_vehicle_day(request: web.Request) -> web.Response:
    """Change a vehicle's shifts on one day, or give it the day off. Rides that no longer fit are moved."""
    shifts = (await DAY.read(request, request.app[SERVICES].uploads)).shifts
    return await decide(request, lambda state, now: _with_day(request, state, now, shifts))


async def restore_vehicle_day(request: web.Request) -> web.Response:
    """Let a vehicle work one day as its roster says."""
    return await decide(request, lambda state, now: _with_day(request, state, now, None))


def _with_day(request: web.Request, state: Dispatcher, now: datetime, shifts: tuple[DailyShift, ...] | None) -> Input:
    name, present = vehicle_named(state, named_id(request)).id, today(state)
    vehicle = next(each for each in state.fleet() if each.id == name)
    try:
        day = check_day(msgspec.convert(request.match_info["date"], date))
    except msgspec.ValidationError:
        raise ProblemError("bad_request", "the day in the path must be a date, as in 2026-03-02") from None
    if (present.first - day).days > 1:  # Last night's shift may still be running.
        raise ProblemError("conflict", f"{day} is past")
    try:
        if vehicle.roster is not None or not vehicle.shifts:
            return AddVehicles(at=now, vehicles=(_with_exception(vehicle, day, shifts, present.first),))
        if shifts is None:
            raise ProblemError("conflict", f"vehicle {name!r} has no roster to go back to; give the day's shifts")
        return _with_dated_shifts(vehicle, Days(day, day, present.zone), shifts, now)
    except ValueError as error:
        raise ProblemError("malformed", str(error)) from None


def _with_exception(vehicle: Vehicle, day: date, shifts: tuple[DailyShift, ...] | None, present: date) -> Vehicle:
    if vehicle.roster is None and shifts is None:
        return vehicle
    roster = vehicle.roster or _ALWAYS
    others = [each for each in roster.exceptions if each.date != day and (present - each.date).days <= 2]
    exceptions = others if shifts is None else [*others, RosterException(day, shifts)]
    return replace(vehicle, shifts=(), roster=replace(roster, exceptions=tuple(exceptions)))


def _with_dated_shifts(vehicle: Vehicle, day: Days, shifts: tuple[DailyShift, ...], now: datetime) -> Input:
    """A vehicle with no shifts would work for ever, so one that has none left is removed."""
    one_day = replace(
        _ALWAYS, first_day=day.first, last_day=day.first, exceptions=(RosterException(day.first, shifts),)
    )
    if fault := fault_in(one_day):
        raise ValueError(fault)
    others = [shift for shift in vehicle.shifts if not day.start <= shift.start < day.end]
    planned, _ = plan_shifts(one_day, day.zone, to_ms(now))
    to_come = sorted((shift for shift in (*others, *planned) if shift.end > now), key=lambda shift: shift.start)
    if not to_come:
        return RemoveVehicle(at=now, vehicle=vehicle.id)
    return AddVehicles(at=now, vehicles=(replace(vehicle, shifts=tuple(to_come)),))
