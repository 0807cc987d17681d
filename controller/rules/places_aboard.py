"""Who must have left a vehicle, given that others have boarded it or that it has rested."""

from controller.kernels.layout import DROPOFF
from controller.messages.values import Point
from controller.rules.publishing import Events
from controller.rules.records import direct_ms, enter
from controller.rules.replanning import Replan
from controller.state.crew import Sight
from controller.state.evidence import PRESUMED, Evidence, record_of, standing
from controller.state.rides import Ride
from controller.state.service import State

_HASTE = 2.5
"""No ride is taken to have been made more than so many times faster than planned."""


def riders_of(state: State, vehicle: int) -> list[Ride]:
    """The rides aboard, in the order of their drop-offs."""
    stops, name = state.fleet.stops_of(vehicle), state.fleet.ids[vehicle]
    rides = (state.rides.by_number.get(number) for number in stops["ride"][stops["kind"] == DROPOFF].tolist())
    return [ride for ride in rides if ride and ride.status == "aboard" and ride.vehicle == name]


def boarded_at(ride: Ride) -> int:
    boarding = record_of(ride.all_evidence()).boarding
    return ride.picked_up_at or 0 if boarding is None else boarding.at


def pickup_point(ride: Ride) -> Point:
    return ride.stranded_at or ride.origin


def arrival_before(state: State, ride: Ride, boarded: int, later: Sight) -> int | None:
    """When the ride arrived, if it can have done so before its vehicle was seen somewhere."""
    direct, geography = direct_ms(state, ride, boarded), state.geography
    onward = state.travel_ms(
        geography.nearest_place(ride.destination), geography.nearest_place(later.position), later.at
    )
    if (direct + onward) / _HASTE > later.at - boarded:
        return None
    return boarded + min(direct, (later.at - boarded) * direct // max(direct + onward, 1))


def fits(state: State, vehicle: int, rides: list[Ride]) -> bool:
    riders, chairs = sum(ride.party for ride in rides), sum(ride.wheelchairs for ride in rides)
    return state.fleet.crew(vehicle).vehicle.holds(riders, chairs)


def room_for(state: State, vehicle: int, ride: Ride, at: int) -> list[tuple[Ride, Evidence]] | None:
    """What must be so if the ride boarded at that time: as few as possible had left by the last boarding.

    None if there can have been no room.
    """
    name, others = state.fleet.ids[vehicle], [each for each in riders_of(state, vehicle) if each.id != ride.id]
    if fits(state, vehicle, [ride, *others]) or not fits(state, vehicle, [ride]):
        return [] if fits(state, vehicle, [ride]) else None
    *earlier, (last_at, last) = sorted([*((boarded_at(each), each) for each in others), (at, ride)], key=lambda x: x[0])
    gone = []
    for boarded, each in earlier:
        boarding = record_of(each.all_evidence()).boarding
        if (left := arrival_before(state, each, boarded, Sight(last_at, pickup_point(last)))) is not None:
            gone.append((each, Evidence("dropoff", "displaced", left, name, left)))
        elif each is not ride and boarding is not None and boarding.source in PRESUMED:
            gone.append((each, Evidence("pickup", "withdrawn", state.now, name, state.now)))
    gone.sort(key=lambda each: each[1].at)
    staying = [each for each in (ride, *others) if all(each is not other for other, _ in gone)]
    if not fits(state, vehicle, staying):
        return None
    for candidate in reversed(gone[:]):
        if fits(state, vehicle, [*staying, candidate[0]]):
            staying.append(candidate[0])
            gone.remove(candidate)
    return gone


def give_places_back(replan: Replan, vehicle: int, freed_at: int) -> Events:
    """A drop-off that is reported late may be the one that made room, and not the one that was presumed."""
    state, name = replan.state, replan.state.fleet.ids[vehicle]
    aboard = riders_of(state, vehicle)
    if all(boarded_at(each) < freed_at for each in aboard):
        return
    for ride in map(state.rides.find, reversed(state.fleet.crew(vehicle).displaced)):
        if ride is not None and ride.status == "delivered" and fits(state, vehicle, [*aboard, ride]):
            sources = {each.source for each in standing(ride.evidence) if each.claim == "dropoff"}
            if sources == {"displaced"} and ride.vehicle == name:
                yield from enter(replan, ride, Evidence("dropoff", "withdrawn", state.now, name, state.now))
                aboard.append(ride)
