"""The standing rides of a service or scenario file."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from controller.messages.inputs import Input, SetStanding, Tick
from controller.messages.standing import StandingRide
from generator.scenarios.document import Document
from generator.tables.problems import quoted


def check_links(document: Document, rides: Sequence[StandingRide]) -> None:
    seen: set[str] = set()
    for index, ride in enumerate(rides):
        if ride.id in seen:
            raise document.error(f"standing[{index}].id", f"{quoted(ride.id)} is taken by an earlier standing ride")
        if ride.return_of is not None and ride.return_of not in seen:
            raise document.error(f"standing[{index}].return_of", "it must name a standing ride that is listed above it")
        seen.add(ride.id)


def ending(script: Sequence[Input], end: datetime, zone: ZoneInfo) -> Iterator[Input]:
    """A run has to end, so its standing rides do, on the day of `end`. Its clock goes on until then."""
    last_day = (end - timedelta(milliseconds=1)).astimezone(zone).date()
    for request in script:
        if isinstance(request, SetStanding):
            ride = request.standing
            if (ride.first_day or last_day) > last_day:
                continue
            yield replace(request, standing=replace(ride, last_day=min(ride.last_day or last_day, last_day)))
        else:
            yield request
    if any(isinstance(request, SetStanding) for request in script):
        yield Tick(at=end)
