"""What a service knows of one vehicle besides its schedule: its hours, and what it last said."""

from datetime import date

from msgspec import Struct

from controller.clock import span_ms, to_ms
from controller.kernels.layout import BREAK, NEVER, SHIFT_END
from controller.messages.values import Layout, Point, Vehicle
from controller.rosters import last_day_of


class Rest(Struct, frozen=True, array_like=True):
    """A break or the end of a shift, which is a stop in the vehicle's schedule."""

    kind: int
    position: Point
    ready: int
    latest: int
    length: int
    final: bool = False
    """The vehicle leaves the fleet there."""
    floating: bool = False
    """It is taken wherever the vehicle is."""
    closed: bool = False
    """No later shift is planned yet."""

    def over_at(self, arrival: int) -> int:
        """A late break is still taken whole, but the next shift starts on time."""
        if self.kind == BREAK:
            return max(arrival, self.ready) + self.length
        return max(arrival, self.ready + self.length)


class Sight(Struct, frozen=True, array_like=True, gc=False):
    """Where a vehicle was at some time."""

    at: int
    position: Point
    at_stop: bool = False


class Visit(Struct, frozen=True, array_like=True, gc=False):
    """A reported stop, from which the vehicle was to drive straight on to its next."""

    position: Point
    at: int
    stay: int


class Wait(Struct, frozen=True, array_like=True, gc=False):
    """A vehicle's wait for a rider."""

    ride: str
    since: int
    until: int


class Departure(Struct, frozen=True, array_like=True, gc=False):
    """When a vehicle left the fleet or lost a shift, which its late reports are read against."""

    at: int
    position: Point
    broke_down: bool


class Crew(Struct, array_like=True):
    """Snapshots store these fields by position: add new ones at the end, with a default."""

    vehicle: Vehicle
    heard_at: int
    heard_from: Point
    rests: list[Rest] = []
    resting_until: int = 0
    last_rest: int = SHIFT_END
    last_rest_ready: int = -1
    retiring: bool = False
    silent: bool = False
    waiting_for: str | None = None
    wait_until: int = NEVER
    hidden_from: int = NEVER
    """When the first run begins that no `route_updated` has shown."""
    rostered_through: date | None = None
    odometer_dm: int = 0
    metered_to: Point | None = None
    """Up to where its distance is counted, if that need not be the start of its route."""
    trail: list[Sight] = []
    """The last places at which it was believed to be, oldest first."""
    doubted: Sight | None = None
    heading_since: int = 0
    """Since when its next stop has been its next."""
    visit: Visit | None = None
    last_wait: Wait | None = None
    displaced: list[str] = []
    """The last rides that it was presumed to have dropped off for lack of room."""
    empty_at: int = 0
    """When it last reported a rest."""
    presumed_break: int = 0
    """The length of its last rest, if that is a break which it has not reported."""
    out_until: int = 0

    @property
    def sights(self) -> list[Sight]:
        return self.trail or [Sight(self.heard_at, self.heard_from)]

    @property
    def roster_goes_on(self) -> bool:
        """Whether its roster has days that are not planned yet."""
        roster = self.vehicle.roster
        return roster is not None and (self.rostered_through or date.min) < (last_day_of(roster) or date.max)


def rests_of(crew: Crew, now: int, first_shift: int = 0) -> list[Rest]:
    """The breaks and shift ends still to come."""
    vehicle, rests, goes_on = crew.vehicle, [], crew.roster_goes_on
    for index, shift in enumerate(vehicle.shifts[first_shift:], first_shift):
        for pause in shift.breaks:
            start, length = to_ms(pause.start), span_ms(pause.duration_s)
            if start > crew.last_rest_ready and start >= crew.out_until:
                place, latest = pause.place or vehicle.position, start + span_ms(pause.flex_s)
                rests.append(Rest(BREAK, place, start, latest, length, floating=pause.place is None))
        end, last = to_ms(shift.end), index + 1 == len(vehicle.shifts)
        length = 0 if last else to_ms(vehicle.shifts[index + 1].start) - end
        place = shift.end_place or vehicle.position
        rests.append(Rest(SHIFT_END, place, end, end, length, final=last and not goes_on, closed=last and goes_on))
    return [rest for rest in rests if rest.latest > now]


def on_duty_from(vehicle: Vehicle, now: int) -> int:
    """The first moment from `now` on at which the vehicle is on shift, or NEVER."""
    if not vehicle.shifts:
        return now if vehicle.roster is None else NEVER
    return next((max(to_ms(shift.start), now) for shift in vehicle.shifts if to_ms(shift.end) > now), NEVER)


def packed_layouts(vehicle: Vehicle) -> tuple[int, int]:
    """The seats and the wheelchair places of all its layouts, a byte each."""
    layouts: list[Vehicle | Layout] = [
        vehicle,
        *(each for each in vehicle.layouts if each.seats or each.wheelchair_places),
    ]
    seats, chairs = bytes(each.seats for each in layouts), bytes(each.wheelchair_places for each in layouts)
    return int.from_bytes(seats, "little"), int.from_bytes(chairs, "little")
