"""A running service moves to other roads. Its promises stay."""

import pytest

from controller.dispatcher import Dispatcher
from controller.messages import events as e
from tests.generator.roads.extracts import at, drawn, metres

STREET = [(x, 0) for x in range(0, 3001, 100)]
OLD = drawn([(STREET, {})])
SIDE = [([(x, 0), (x, -200)], {}) for x in (300, 2500)]
"""Side streets give the same places other numbers."""


def closed(detour_m):
    """The street is closed from 1,000 to 1,100, and the way round is this much longer."""
    way_round = [(1000, 0), (1000, detour_m / 2), (1100, detour_m / 2), (1100, 0)]
    return drawn([(STREET[:11], {}), (STREET[11:], {}), (way_round, {}), *SIDE])


def point(x):
    return {"lat": at(x, 0).lat, "lon": at(x, 0).lon}


class Service:
    def __init__(self, new, *homes):
        self.networks = {each.digest: each for each in (OLD, new) if each}.get
        self.dispatcher, self.decisions = Dispatcher("town", self.networks), []
        self.configure(0, OLD)
        self.send("add_vehicles", 0, vehicles=[{"id": f"v{x}", "position": point(x)} for x in homes])

    def send(self, kind, second, **fields):
        time = f"2026-05-04T08:{second // 60:02}:{second % 60:02}Z"
        self.decisions.append(self.dispatcher.handle({"type": kind, "at": time, **fields}))
        return self.decisions[-1].events

    def configure(self, second, network):
        area = {"south": -0.1, "west": -0.1, "north": 0.1, "east": 0.1}
        limits = {"max_wait_s": 200, "max_delay_s": 300, "speed_kmh": 36, "policy": "myopic"}
        return self.send("configure", second, settings={"area": area, "network": network and network.digest, **limits})

    def book(self, name, origin, destination):
        self.send("call", 0, id=name, origin=point(origin), destination=point(destination))

    def promises(self):
        return {ride.id: (ride.pickup_by, ride.dropoff_by) for ride in self.dispatcher.rides()}

    def finish(self):
        """Each drop-off's vehicle, second and metres. Twins from the journal and a snapshot must agree."""
        folded = Dispatcher("town", self.networks)
        for decision in self.decisions:
            folded.apply(decision)
        tick = {"type": "tick", "at": "2026-05-04T08:59:00Z"}
        twins = self.dispatcher, folded, Dispatcher.restore(self.dispatcher.snapshot(), self.networks)
        first, *others = [twin.handle(tick).events for twin in twins]
        assert others == [first, first]
        ends = (event for event in first if isinstance(event, e.RideDroppedOff))
        return {end.ride: (end.vehicle, 60 * end.at.minute + end.at.second, round(end.ride_m)) for end in ends}


@pytest.mark.parametrize(("new", "more_m"), [(closed(400), 400), (None, 0)], ids=["other roads", "straight lines"])
def test_a_rider_aboard_goes_on_from_where_she_is_by_the_new_way(new, more_m):
    service = Service(new, 0)
    service.book("a", 200, 2000)
    service.send("tick", 55)
    promised, events = service.promises(), service.configure(55, new)
    assert metres(service.dispatcher.vehicle("v0").position) in ((550, 0), (600, 0))
    assert service.promises() == promised
    assert not any(isinstance(event, e.RideAtRisk) for event in events)
    vehicle, second, ride_m = service.finish()["a"]
    assert (vehicle, second, ride_m) == ("v0", pytest.approx(200 + more_m / 10, abs=1), 1800 + more_m)


def test_a_waiting_rider_whom_her_van_can_no_longer_reach_in_time_gets_another():
    service = Service(new := closed(3000), 700, 2500)
    service.book("a", 1400, 2000)
    promised, events = service.promises(), service.configure(10, new)
    assert [event.vehicle for event in events if isinstance(event, e.RideReassigned)] == ["v2500"]
    assert service.promises() == promised
    assert service.finish() == {"a": ("v2500", pytest.approx(180, abs=1), 600)}


def test_a_promise_that_the_new_roads_cannot_keep_is_flagged_and_the_ride_still_served():
    service = Service(new := closed(6000), 0)
    service.book("a", 200, 2000)
    assert [event.ride for event in service.configure(55, new) if isinstance(event, e.RideAtRisk)] == ["a"]
    assert service.finish()["a"][2] == 7800


def test_a_van_far_along_a_leg_is_not_sent_the_new_way_from_where_the_leg_began():
    service = Service(new := closed(6000), 0)
    service.book("a", 200, 2000)
    assert not any(isinstance(event, e.RideAtRisk) for event in service.configure(155, new))
    assert service.finish() == {"a": ("v0", pytest.approx(200, abs=1), 1800)}
