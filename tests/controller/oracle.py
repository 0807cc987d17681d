"""The paper's equations, written plainly and slowly, in floating-point seconds. It shares no code with the kernels."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import accumulate, combinations_with_replacement, pairwise, product


@dataclass(frozen=True, eq=False)
class Hours:
    """Speeds that change with the minute of the day. `work` is the time that a leg takes at a factor of 1."""

    factors: Sequence[dict] = ()
    minute: Callable[[float], int] | None = None

    def factor(self, time):
        minute = self.minute(time)
        return next((each["factor"] for each in self.factors if each["start_minute"] <= minute < each["end_minute"]), 1)

    def after(self, time, work):
        while self.factors:
            factor, edge = self.factor(time), (time // 60 + 1) * 60
            if (edge - time) * factor >= work:
                return time + work / factor
            time, work = edge, work - (edge - time) * factor
        return time + work


class Plane:
    speed = 10

    def time(self, a, b):
        return math.dist(a, b) / self.speed

    def divert(self, a, b, driven):
        """Where a vehicle can first turn, and how long it has driven by then."""
        share = driven / self.time(a, b)
        return (a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])), driven


class Streets:
    def __init__(self, places, links):
        self.links = {(places[a], places[b]): time for a, b, time in links}
        self.times = {(a, b): self.links.get((a, b), math.inf if a != b else 0) for a in places for b in places}
        for via, a, b in product(places, repeat=3):
            self.times[a, b] = min(self.times[a, b], self.times[a, via] + self.times[via, b])

    def time(self, a, b):
        return self.times[a, b]

    def divert(self, a, b, driven):
        here = a
        while self.time(a, here) < driven:
            onward = [(time + self.time(head, b), head) for (tail, head), time in self.links.items() if tail == here]
            here = min(onward)[1]
        return here, self.time(a, here)


@dataclass(frozen=True)
class Stop:
    ride: str
    place: tuple
    riders: int
    ready: float = -math.inf
    latest: float = math.inf
    cap: float = math.inf
    boarding: float = 0
    chairs: int = 0
    private: bool = False
    waits: bool = True


@dataclass(frozen=True)
class Vehicle:
    place: tuple
    seats: int
    free_at: float = 0
    load: int = 0
    stops: tuple = ()
    layouts: tuple = ()
    """Pairs of seats and wheelchair places, besides `seats` with none."""


@dataclass(frozen=True)
class Model:
    """Its fields are named after the service's settings."""

    ground: Plane | Streets
    dwell_s: float = 0
    wait_weight: float = 1
    driving_weight: float = 1
    max_wait_s: float = math.inf
    max_delay_s: float = math.inf
    max_detour_s: float = math.inf
    booking_window_s: float = 900
    lock_s: float = 0
    wheelchair_dwell_s: float = 120
    max_detour_share: float = math.inf
    hours: Hours = Hours()
    """Where speeds vary, only `is_possible` holds. The other methods take them to be constant."""

    def ride(self, name, origin, destination, party, now, ready=None):
        direct, window = self.ground.time(origin, destination), self.booking_window_s if ready else self.max_wait_s
        ready = ready or now
        return (
            Stop(name, origin, party, ready, ready + window),
            Stop(name, destination, -party, latest=ready + direct + self.max_delay_s, cap=direct + self.max_detour_s),
        )

    def booking(self, name, origin, destination, max_ride_s, window_s, pickup_at=None, arrive_by=None, **party):
        """The arguments are named after a call's fields."""
        chairs, riders, way = party["wheelchairs"], party["party"], self.ground.time(origin, destination)
        own = {"boarding": party["boarding_s"] + chairs * self.wheelchair_dwell_s, "private": party["private"]}
        cap = min(max_ride_s, own["boarding"] + self.dwell_s + way * (1 + self.max_detour_share))
        if arrive_by is None:
            leaving, arriving = (pickup_at, pickup_at + window_s), (-math.inf, math.inf)
        else:
            leaving, arriving = (max(arrive_by - window_s - cap, 0), arrive_by), (arrive_by - window_s, arrive_by)
        return (
            Stop(name, origin, riders, *leaving, chairs=chairs, waits=arrive_by is None, **own),
            Stop(name, destination, -riders, *arriving, cap, chairs=-chairs, **own),
        )

    def loads(self, vehicle):
        """Eq. 4 and 8."""
        return list(accumulate((stop.riders for stop in vehicle.stops), initial=vehicle.load))

    def dwells(self, vehicle):
        """Stops in a row at one place share the dwell of the last."""
        following = [*(stop.place for stop in vehicle.stops[1:]), None]
        pairs = zip(vehicle.stops, following, strict=False)
        return [stop.boarding + self.dwell_s * (stop.place != place) for stop, place in pairs]

    def legs(self, vehicle):
        return [self.ground.time(a, b) for a, b in pairwise([vehicle.place, *(stop.place for stop in vehicle.stops)])]

    def soonest(self, vehicle, floors):
        """Eq. 5 and 9, as arrivals, with none before its floor."""
        times, clock = [], vehicle.free_at
        for leg, dwell, floor in zip(self.legs(vehicle), self.dwells(vehicle), floors, strict=True):
            times.append(max(self.hours.after(clock, leg), floor))
            clock = times[-1] + dwell
        return times

    @cache  # noqa: B019
    def arrivals(self, vehicle):
        """The chosen timetable: parties board later to keep their caps, and then rather than stand aboard."""
        stops, loads = vehicle.stops, self.loads(vehicle)[1:]
        boards = {stop.ride: index for index, stop in enumerate(stops) if stop.riders > 0}
        times = self.soonest(vehicle, [stop.ready for stop in stops])
        for _ in boards:
            floors = list(times)
            for stop, time in zip(stops, times, strict=True):
                if stop.riders < 0 and stop.ride in boards:
                    floors[boards[stop.ride]] = max(floors[boards[stop.ride]], time - stop.cap)
            times = self.soonest(vehicle, floors)
        for first in boards.values():
            last = loads.index(0, first)
            unhurried = self.soonest(vehicle, [*times[:first], times[first], *[-math.inf] * (len(stops) - first - 1)])
            delays = []
            for index in range(first, last + 1):
                fixed = index == last or (stops[index].riders < 0 and boards.get(stops[index].ride, -1) < first)
                delays.append((times[index] if fixed else max(stops[index].latest, times[index])) - unhurried[index])
            times = self.soonest(vehicle, [*times[:first], times[first] + min(delays), *times[first + 1 :]])
        return times

    def departures(self, vehicle):
        """The vehicle leaves a stop after the dwell, or sooner for another stop at that place."""
        times = zip(vehicle.stops, pairwise([*self.arrivals(vehicle), math.inf]), strict=True)
        return [vehicle.free_at, *(min(a + stop.boarding + self.dwell_s, b) for stop, (a, b) in times)]

    def cost(self, vehicle, now):
        """Eq. 11, with riders weighted by their party and the driver by a setting. Standing counts four times."""
        loads, times, legs = self.loads(vehicle), self.arrivals(vehicle), self.legs(vehicle)
        total = self.driving_weight * (vehicle.free_at - now + sum(legs) + sum(self.dwells(vehicle)))
        done = [now, *(time + stop.boarding + self.dwell_s for time, stop in zip(times, vehicle.stops, strict=True))]
        left = self.departures(vehicle)
        for i, stop in enumerate(vehicle.stops, 1):
            total += loads[i - 1] * (done[i] - done[i - 1] + 3 * (times[i - 1] - legs[i - 1] - left[i - 1]))
            if stop.riders > 0 and stop.waits:
                total += stop.riders * self.wait_weight * (done[i] - max(now, stop.ready))
        return total

    def is_lawful(self, vehicle):
        boarded = {}
        for stop, arrival in zip(vehicle.stops, self.arrivals(vehicle), strict=True):
            if arrival > stop.latest + 1e-6 or arrival - boarded.setdefault(stop.ride, arrival) > stop.cap + 1e-6:
                return False
        return self.has_room(vehicle)

    def has_room(self, vehicle):
        chairs, private = 0, 0
        for stop, load in zip(vehicle.stops, self.loads(vehicle)[1:], strict=True):
            chairs, private = chairs + stop.chairs, private + stop.riders * stop.private
            fits = any(load - chairs <= a and chairs <= b for a, b in ((vehicle.seats, 0), *vehicle.layouts))
            if not fits or (stop.riders > 0 and private and load > stop.riders):
                return False
        return True

    def is_possible(self, vehicle, margin=0.0):
        """Whether any timetable keeps every limit: pickups are put off until all caps hold, or a stop is late."""
        stops, floors = vehicle.stops, [stop.ready for stop in vehicle.stops]
        boards = {stop.ride: index for index, stop in enumerate(stops) if stop.riders > 0}
        while self.has_room(vehicle):
            times = self.soonest(vehicle, floors)
            if any(time > stop.latest - margin for stop, time in zip(stops, times, strict=True)):
                break
            floors = list(times)
            for stop, time in zip(stops, times, strict=True):
                if time - times[boards[stop.ride]] > stop.cap - margin:
                    floors[boards[stop.ride]] = time - stop.cap + margin + 1
            if floors == times:
                return True
        return False

    def orders(self, vehicle, ride, first=0):
        stops = vehicle.stops
        for i, j in combinations_with_replacement(range(first, len(stops) + 1), 2):
            yield replace(vehicle, stops=(*stops[:i], ride[0], *stops[i:j], ride[1], *stops[j:]))

    def insertions(self, vehicle, ride, now):
        locked = bool(vehicle.stops) and self.arrivals(vehicle)[0] - now <= self.lock_s
        return filter(self.is_lawful, self.orders(vehicle, ride, locked))

    def drive(self, vehicle, until):
        """Eq. 6: the state at a later time."""
        while vehicle.stops:
            (first, *rest), departure = vehicle.stops, self.departures(vehicle)[1]
            arrival = self.arrivals(vehicle)[0]
            if arrival > until:
                set_off = arrival - self.ground.time(vehicle.place, first.place)
                if set_off < until:
                    place, driven = self.ground.divert(vehicle.place, first.place, until - set_off)
                    vehicle = replace(vehicle, place=place, free_at=set_off + driven)
                break
            for index, stop in enumerate(rest):
                if stop.ride == first.ride:
                    rest[index] = replace(stop, latest=min(stop.latest, arrival + stop.cap))
            vehicle = Vehicle(first.place, vehicle.seats, departure, vehicle.load + first.riders, tuple(rest))
        return replace(vehicle, free_at=max(vehicle.free_at, until))

    def one_step(self, fleet, ride, now):
        """Eq. 13 and 14, for every lawful insertion: its cost, its vehicle's name, and that vehicle with it."""
        for name, vehicle in fleet.items():
            before = self.cost(vehicle, now)
            for candidate in self.insertions(vehicle, ride, now):
                yield self.cost(candidate, now) - before, name, candidate

    def two_steps(self, fleet, ride, now, tau, counts):
        """Eq. 15 and 16 likewise, less a constant: the cost that the untouched fleet has left at that time."""
        then = now + tau
        untouched = {name: self.drive(vehicle, then) for name, vehicle in fleet.items()}

        @cache
        def least_cost(vehicle, origin, destination):
            predicted = self.ride("predicted", origin, destination, 1, then)
            costs = [cost for cost, _, _ in self.one_step({None: vehicle}, predicted, then)]
            return min([*costs, self.penalty(origin, destination)])

        for _, name, candidate in self.one_step(fleet, ride, now):
            later = untouched | {name: self.drive(candidate, then)}
            total = self.cost(later[name], then) - self.cost(untouched[name], then)
            for pattern, count in counts.items():
                probability = count / sum(counts.values())  # Eq. 12
                total += probability * min(least_cost(vehicle, *pattern) for vehicle in later.values())
            yield total, name, candidate

    def penalty(self, origin, destination):
        patience = min(self.max_wait_s, self.max_delay_s, 3600)
        return (1 + self.wait_weight + self.driving_weight) * (self.ground.time(origin, destination) + 2 * patience)
