"""Standing rides: each day's ride is booked `standing_days_ahead` before it, and flagged if it cannot be."""

from datetime import date, timedelta

from controller.clock import to_time
from controller.local_time import ONE_DAY, day_of, moment, seconds_of
from controller.messages import events as e
from controller.messages.inputs import AddVehicles, Call, Cancel, EndStanding, Input, NoShow, SetStanding
from controller.messages.standing import StandingRide
from controller.rules.calls import accept, refusal_of
from controller.rules.changes import change_to
from controller.rules.lookup import RejectionError
from controller.rules.offers import offer_for
from controller.rules.publishing import Events
from controller.rules.riders import end_ride
from controller.rules.trips import Refusal, call_of, request_for, same_trip
from controller.state.rides import Ride
from controller.state.service import State
from controller.state.standing import Standing, day_of_ride

MAX_STANDING = 20_000
MOST_TRIED_AGAIN = 20
SEARCH_SHARE = 0.25
"""Of the usual search for room, since many days are booked at once. A day that fails is tried again."""


def _time_on(state: State, standing: StandingRide, day: date) -> int:
    return moment(state.zone, day, seconds_of(standing.pickup_time or standing.arrive_time or ""))


def _call_for(state: State, standing: StandingRide, day: date) -> Call:
    time, outward = to_time(_time_on(state, standing, day)), state.standing.get(standing.return_of or "")
    linked = outward is not None and state.rides.find(outward.ride.ride_id(day)) is not None
    return Call(
        at=to_time(state.now),
        id=standing.ride_id(day),
        origin=standing.origin,
        destination=standing.destination,
        party=standing.party,
        wheelchairs=standing.wheelchairs,
        pickup_at=time if standing.pickup_time else None,
        arrive_by=time if standing.arrive_time else None,
        window_s=standing.window_s,
        max_ride_s=standing.max_ride_s,
        boarding_s=standing.boarding_s,
        private=standing.private,
        return_of=outward.ride.ride_id(day) if outward and linked else None,
        rider=standing.rider,
    )


def _is_to_come(state: State, standing: StandingRide, day: date) -> bool:
    return standing.falls_on(day) and _time_on(state, standing, day) > state.now


def _book(
    state: State, standing: StandingRide, day: date, flagged: bool = False, share: float = SEARCH_SHARE
) -> Events:
    """Book one day, or bring its waiting ride in line. If that fails, flag the day, unless it is `flagged` already."""
    call, outward = _call_for(state, standing, day), state.standing.get(standing.return_of or "")
    ride, reason = state.rides.find(call.id), None
    if ride is not None and ride.status in ("refused", "cancelled"):
        ride = None
    if ride is not None and ride.standing != standing.id:
        reason = "its id is taken by another call"
    elif ride is not None:
        begun = ride.status != "waiting" or ride.stranded_at is not None
        if not begun and (refusal := (yield from change_to(state, ride, call, share))):
            reason = f"it stays as it was booked, since {refusal.reason}"
    elif outward is not None and day in outward.unplaced and outward.ride.ride_id(day) not in state.rides.open:
        reason = "its outward ride could not be booked"
    elif isinstance(offer := offer_for(state, call, None, share), Refusal):
        reason = offer.reason
        if not flagged:
            yield refusal_of(state, call, offer, standing.id)
    else:
        yield from accept(state, call, offer, standing.id)
    if reason and not flagged:
        yield e.StandingUnplaced(standing.id, day, call.id, reason)


def last_day_due(state: State) -> date:
    return day_of(state.zone, state.now) + timedelta(days=state.settings.standing_days_ahead)


def book_ahead(state: State, known: Standing, most_days: int | None = None) -> Events:
    """Book the days that have come into range. A standing ride ends by itself after its last day."""
    standing, today = known.ride, day_of(state.zone, state.now)
    if standing.last_day is not None and standing.last_day < today:
        yield e.StandingEnded(standing.id)
        return
    day, last = max(known.through or date.min, today - ONE_DAY), last_day_due(state)
    while day < last and most_days != 0:
        day += ONE_DAY
        if _is_to_come(state, standing, day):
            yield from _book(state, standing, day)
            most_days = most_days and most_days - 1
    if day != known.through:
        yield e.StandingTried(standing.id, day)


def unplaced_days(state: State) -> list[tuple[date, str]]:
    """Those that are still to come, soonest first, and an outward ride before its return."""
    days = [(day, each.ride) for each in state.standing.values() for day in each.unplaced]
    days = [(day, ride) for day, ride in days if _is_to_come(state, ride, day)]
    return [(day, ride.id) for day, ride in sorted(days, key=lambda each: _time_on(state, each[1], each[0]))]


def try_again(state: State, days: list[tuple[date, str]], share: float) -> Events:
    for day, name in days:
        yield from _book(state, state.standing[name].ride, day, True, share)


def use_freed_room(state: State, request: Input) -> Events:
    """Try the unplaced days again, by plain insertion. A vehicle may help any of them, and a ride the nearest ones."""
    days = unplaced_days(state)
    if isinstance(request, Cancel | NoShow) and (ride := state.rides.find(request.ride)):
        days = [each for each in days if each[0] == day_of(state.zone, ride.ready)]
    return try_again(state, days if isinstance(request, AddVehicles) else days[:MOST_TRIED_AGAIN], 0.0)


def _waiting_rides(state: State, known: Standing) -> list[Ride]:
    first, rides = day_of(state.zone, state.now) - ONE_DAY, state.rides.open
    days = (first + ONE_DAY * step for step in range(((known.through or first) - first).days + 1))
    found = (rides.get(known.ride.ride_id(day)) for day in days)
    return [ride for ride in found if ride and ride.standing == known.ride.id and ride.status == "waiting"]


def _follow(state: State, standing: StandingRide, old: Standing) -> Events:
    """Bring the days that were booked under `old` in line. A day that was cancelled on its own stays cancelled."""
    for booked in _waiting_rides(state, old):
        if not standing.falls_on(day_of_ride(booked.id)):
            yield from end_ride(state, booked, e.RideCancelled(booked.id, "its standing ride no longer has this day"))
    day = day_of(state.zone, state.now)
    while old.through is not None and day <= old.through:
        if _is_to_come(state, standing, day):
            ride, call = state.rides.open.get(standing.ride_id(day)), _call_for(state, standing, day)
            before = _call_for(state, old.ride, day)
            if ride is None:
                again = day in old.unplaced or not old.ride.falls_on(day)
            else:
                again = day in old.unplaced or call != before
                again = again and not (same_trip(call_of(ride, 0), call) and ride.rider == call.rider)
            if again:
                yield from _book(state, standing, day)
        day += ONE_DAY


def follow_clock(state: State) -> Events:
    """The service has another time zone, so the same local times are other moments."""
    for known in list(state.standing.values()):
        for ride in _waiting_rides(state, known):
            if _is_to_come(state, known.ride, day := day_of_ride(ride.id)):
                yield from _book(state, known.ride, day)


def set_standing(state: State, request: SetStanding) -> Events:
    standing, known = request.standing, state.standing.get(request.standing.id)
    if known is None and len(state.standing) >= MAX_STANDING:
        raise RejectionError(f"a service can have at most {MAX_STANDING} standing rides", "unsupported")
    if standing.return_of is not None and (
        standing.return_of not in state.standing or standing.return_of == standing.id
    ):
        raise RejectionError("`return_of` names no other standing ride", "unknown_ride")
    refusal = request_for(state, _call_for(state, standing, day_of(state.zone, state.now) + 2 * ONE_DAY))
    if isinstance(refusal, Refusal):
        raise RejectionError(refusal.reason, "malformed")
    old = Standing(standing) if known is None else Standing(known.ride, known.through, dict(known.unplaced))
    yield e.StandingSet(standing)
    yield from _follow(state, standing, old)
    yield from book_ahead(state, state.standing[standing.id])


def end_standing(state: State, request: EndStanding) -> Events:
    known = state.standing.get(request.standing)
    if known is None:
        raise RejectionError("there is no standing ride with this id", "unknown_ride")
    yield e.StandingEnded(request.standing)
    for ride in _waiting_rides(state, known):
        yield from end_ride(state, ride, e.RideCancelled(ride.id, "its standing ride was ended"))
