"""The paper's equations, written plainly and slowly, in floating-point seconds. It shares no code with the kernels."""

import math
from dataclasses import dataclass, replace
from functools import cache
from itertools import accumulate, combinations_with_replacement, pairwise, product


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


@dataclass(frozen=True)
class Vehicle:
    place: tuple
    seats: int
    free_at: float = 0
    load: int = 0
    stops: tuple = ()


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

    def ride(self, name, origin, destination, party, now, ready=None):
        direct, window = self.ground.time(origin, destination), self.booking_window_s if ready else self.max_wait_s
        ready = ready or now
        return (
            Stop(name, origin, party, ready, ready + window),
            Stop(name, destination, -party, latest=ready + direct + self.max_delay_s, cap=direct + self.max_detour_s),
        )

    def loads(self, vehicle):
        """Eq. 4 and 8."""
        return list(accumulate((stop.riders for stop in vehicle.stops), initial=vehicle.load))

    def dwells(self, vehicle):
        """Stops in a row at one place share the dwell of the last."""
        following = [*(stop.place for stop in vehicle.stops[1:]), None]
        return [self.dwell_s * (stop.place != place) for stop, place in zip(vehicle.stops, following, strict=False)]

    def legs(self, vehicle):
        return [self.ground.time(a, b) for a, b in pairwise([vehicle.place, *(stop.place for stop in vehicle.stops)])]

    def soonest(self, vehicle, floors):
        """Eq. 5 and 9, as arrivals, with none before its floor."""
        times, clock = [], vehicle.free_at
        for leg, dwell, floor in zip(self.legs(vehicle), self.dwells(vehicle), floors, strict=True):
            times.append(max(clock + leg, floor))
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
        times = self.arrivals(vehicle)
        return [vehicle.free_at, *(min(a + self.dwell_s, b) for a, b in pairwise([*times, math.inf]))]

    def cost(self, vehicle, now):
        """Eq. 11, with riders weighted by their party and the driver by a setting. Standing counts four times."""
        loads, times, legs = self.loads(vehicle), self.arrivals(vehicle), self.legs(vehicle)
        total = self.driving_weight * (vehicle.free_at - now + sum(legs) + sum(self.dwells(vehicle)))
        done, left = [now, *(time + self.dwell_s for time in times)], self.departures(vehicle)
        for i, stop in enumerate(vehicle.stops, 1):
            total += loads[i - 1] * (done[i] - done[i - 1] + 3 * (times[i - 1] - legs[i - 1] - left[i - 1]))
            if stop.riders > 0:
                total += stop.riders * self.wait_weight * (done[i] - max(now, stop.ready))
        return total

    def is_lawful(self, vehicle):
        boarded = {}
        for stop, arrival in zip(vehicle.stops, self.arrivals(vehicle), strict=True):
            if arrival > stop.latest + 1e-6 or arrival - boarded.setdefault(stop.ride, arrival) > stop.cap + 1e-6:
                return False
        return max(self.loads(vehicle)) <= vehicle.seats

    def insertions(self, vehicle, ride, now):
        stops = vehicle.stops
        locked = bool(stops) and self.arrivals(vehicle)[0] - now <= self.lock_s
        for i, j in combinations_with_replacement(range(locked, len(stops) + 1), 2):
            candidate = replace(vehicle, stops=(*stops[:i], ride[0], *stops[i:j], ride[1], *stops[j:]))
            if self.is_lawful(candidate):
                yield candidate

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
