"""What a service knows of one vehicle besides its route: its hours, and what it last said."""

from msgspec import Struct

from controller.clock import span_ms, to_ms
from controller.kernels.layout import BREAK, NEVER, SHIFT_END
from controller.messages.values import Point, Vehicle


class Rest(Struct, frozen=True, array_like=True):
    """A break or the end of a shift, which is a stop in the vehicle's route."""

    kind: int
    position: Point
    ready: int
    latest: int
    length: int
    final: bool = False

    def over_at(self, arrival: int) -> int:
        """A late break is still taken whole, but the next shift starts on time."""
        if self.kind == BREAK:
            return max(arrival, self.ready) + self.length
        return max(arrival, self.ready + self.length)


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


def rests_of(vehicle: Vehicle, now: int, taken_until: int) -> list[Rest]:
    """The breaks and shift ends still to come."""
    rests = []
    for index, shift in enumerate(vehicle.shifts):
        for pause in shift.breaks:
            start, place = to_ms(pause.start), pause.place or vehicle.position
            if start > taken_until:
                rests.append(Rest(BREAK, place, start, start + span_ms(pause.flex_s), span_ms(pause.duration_s)))
        end, final = to_ms(shift.end), index + 1 == len(vehicle.shifts)
        length = 0 if final else to_ms(vehicle.shifts[index + 1].start) - end
        rests.append(Rest(SHIFT_END, shift.end_place or vehicle.position, end, end, length, final))
    return [rest for rest in rests if rest.latest > now]


def on_duty_from(vehicle: Vehicle, now: int) -> int:
    """The first moment from `now` on at which the vehicle is on shift, or NEVER."""
    if not vehicle.shifts:
        return now
    return next((max(to_ms(shift.start), now) for shift in vehicle.shifts if to_ms(shift.end) > now), NEVER)
