"""Whatever is sent, the answer is a decision that names the cause, and the next input is served."""

import copy
import math
from datetime import datetime

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from controller.dispatcher import Dispatcher
from tests.controller.test_any_inputs import EXAMPLES
from tests.controller.town import AREA, DAY, HOUR, POLICIES, Town, point, shift, time, vehicle

CALL = {"type": "call", "id": "a", "at": time(0), "origin": point(1000), "destination": point(3000)}


def nested(depth):
    value = []
    for _ in range(depth):
        value = [value]
    return value


def assert_rejected(message, *words):
    town = Town(vehicle("v1"))
    events = town.handle(message)
    assert events.types == ["input_rejected"]
    reason = events.one("input_rejected", code="malformed")["reason"]
    assert all(word in reason for word in words), reason
    assert len(reason) <= 400
    assert town.now == 0
    town.handle(CALL).one("ride_accepted")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"pary": 2}, ["unknown field", "pary"]),
        ({"origin": {"lat": -33.45, "lng": -70.65}}, ["lng", "origin"]),
        ({"origin": {"lat": math.nan, "lon": -70.65}}, ["origin.lat"]),
        ({"origin": {"lat": -33.45, "lon": math.inf}}, ["origin.lon", "180"]),
        ({"origin": {"lat": "-33.45", "lon": -70.65}}, ["origin.lat", "str"]),
        ({"origin": {"lat": 10**400, "lon": 0}}, ["origin.lat"]),
        ({"origin": [-33.45, -70.65]}, ["origin", "object"]),
        ({"origin": None}, ["origin", "null"]),
        ({"origin": nested(100_000)}, ["origin"]),
        ({"party": 0}, ["party", ">= 1"]),
        ({"party": -1}, ["party", ">= 1"]),
        ({"party": 1.5}, ["party"]),
        ({"party": True}, ["party"]),
        ({"party": "2"}, ["party", "str"]),
        ({"party": None}, ["party", "null"]),
        ({"party": 10**30}, ["party"]),
        ({"wheelchairs": 2}, ["wheelchairs", "party"]),
        ({"at": "2026-03-02T10:00:00"}, ["`at`", "timezone"]),
        ({"at": "2026-02-30T10:00:00Z"}, ["`at`"]),
        ({"at": 1772445600}, ["`at`"]),
        ({"at": "0001-01-01T00:00:00+14:00"}, ["`at`", "1970"]),
        ({"at": "9999-12-31T23:59:59-12:00"}, ["`at`", "2200"]),
        ({"pickup_at": "2026-03-02T12:00:00"}, ["pickup_at", "timezone"]),
        ({"id": ""}, ["`id`"]),
        ({"id": 17}, ["`id`", "str"]),
        ({"id": "x" * 5_000_000}, ["`id`", "128"]),
        ({"id": "half a pair \ud83d"}, ["`id`"]),
        ({"\ud83d": 1}, []),
        ({"x" * 5_000_000: 1}, ["unknown field"]),
        ({"type": "cal"}, ["cal", "type", "call, "]),
        ({"type": ["call"]}, ["type"]),
    ],
    ids=lambda each: ascii(next(iter(each), ""))[:20],
)
def test_a_faulty_call_is_rejected_with_the_cause(change, words):
    assert_rejected(CALL | change, *words)


@pytest.mark.parametrize("field", CALL)
def test_a_missing_field_is_named(field):
    assert_rejected({name: value for name, value in CALL.items() if name != field}, "missing", field)


@pytest.mark.parametrize("message", [None, 7, "call", [CALL], True, b"{", {1: 2}, object()], ids=type)
def test_an_input_is_an_object(message):
    assert_rejected(message)


def ring(*places):
    return [point(place) for place in places]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"max_wait": 300}, ["max_wait"]),
        ({"timezone": "Santiago"}, ["IANA"]),
        ({"timezone": "../../etc/passwd"}, ["IANA"]),
        ({"timezone": "America"}, ["IANA"]),
        ({"speed_kmh": 0}, ["speed_kmh"]),
        ({"policy": "greedy"}, ["policy"]),
        ({"area": AREA | {"north": -34}}, ["south < north"]),
        ({"area": AREA | {"polygons": [{"outline": ring(0, 100)}]}}, ["outline"]),
    ],
)
def test_faulty_settings_change_nothing(change, words):
    assert_rejected({"type": "configure", "at": time(5), "settings": {"area": AREA} | change}, *words)


@pytest.mark.parametrize(
    ("vehicles", "words"),
    [
        ([vehicle("v2"), vehicle("v2", 100)], ["v2", "2 times"]),
        ([vehicle("v2", seats=0)], ["at least one"]),
        ([vehicle("v2"), {"id": "v3", "position": {"lat": 0, "lon": 0}}], ["v3", "outside"]),
        ([vehicle("v2", shifts=[shift(100, 50)])], ["`end`"]),
        ([vehicle("v2", shifts=[shift(0, 100), shift(50, 200)])], ["overlap"]),
        ([vehicle("v2", shifts=[shift(0, 100, breaks=[{"start": time(90), "duration_s": 60}])])], ["within"]),
        ([vehicle("\udc00")], ["id"]),
    ],
)
def test_a_faulty_fleet_adds_no_vehicle(vehicles, words):
    assert_rejected({"type": "add_vehicles", "at": time(0), "vehicles": vehicles}, *words)


def test_numpy_scalars_and_datetimes_are_taken_for_what_they_hold():
    class Timestamp(datetime):
        pass

    origin, at = {axis: np.float64(value) for axis, value in point(1000).items()}, Timestamp.fromisoformat(time(5))
    town = Town(vehicle("v1"))
    events = town.handle(CALL | {"id": np.str_("a"), "at": at, "origin": origin, "party": np.int64(2)})
    events.one("ride_accepted", ride="a", party=2, origin=point(1000))
    town.handle(CALL | {"id": np.str_("b"), "at": at}).one("ride_accepted", ride="b")
    assert_rejected(CALL | {"party": np.int64(0)}, "party", ">= 1")


def test_nothing_is_served_before_the_service_is_configured():
    (event,) = Dispatcher("town").handle(CALL).events
    assert (event.code, event.ride) == ("not_configured", "a")


@pytest.mark.parametrize("name", ["<img src=x onerror=alert(1)>", "=1+1", "\x00\n\"'", "🚕" * 128, " "], ids=len)
def test_any_text_can_name_a_ride_or_a_vehicle(name):
    town = Town(vehicle(name))
    town.book(name, 1000, 3000)
    town.tick(HOUR)
    assert town.served(name) == (name, 100, 300)


def samples(policy):
    pause = {"start": time(900), "duration_s": 60, "flex_s": 600, "place": point(0)}
    period = {"start_minute": 0, "end_minute": 1440, "calls_per_hour": 50}
    period |= {"days": "all", "patterns": [{"origin": 0, "destination": 0, "weight": 1}]}
    outline, hole = ring((-9000, -900), (9000, -900), (0, 9000)), ring((0, 500), (50, 500), (0, 550))
    numbers = dict.fromkeys(["speed_kmh", "dwell_s", "max_wait_s", "max_delay_s", "max_ride_s", "lock_s", "tau_s"], 200)
    numbers |= dict.fromkeys(["wait_weight", "driving_weight", "patterns", "seed", "silent_after_s"], 100)
    numbers |= {"swarm": {"particles": 3, "inertia": 1, "social": 2, "penalty_s": 5, "shortlist": 1}}
    area = AREA | {"polygons": [{"outline": outline, "holes": [hole]}]}
    zone = {"centre": point(0), "width_m": 100, "height_m": 100}
    return [
        {"type": "configure", "settings": {"area": area, "timezone": "UTC", "reposition": True, **numbers, **policy}},
        {"type": "set_demand", "model": {"timezone": "UTC", "zones": [zone], "periods": [period]}},
        {"type": "add_vehicles", "vehicles": [vehicle("v1", seats=3, shifts=[shift(0, DAY, breaks=[pause])])]},
        CALL | {"id": "b", "party": 2, "wheelchairs": 0, "pickup_at": time(500)},
        {"type": "assign", "ride": "a", "vehicle": "v2", "pin": True},
        {"type": "breakdown", "vehicle": "v1", "position": point(0)},
        {"type": "position", "vehicle": "v1", "position": point(0)},
        {"type": "arrival", "vehicle": "v1", "stop": "pickup", "ride": "a"},
        {"type": "dropoff", "vehicle": "v1", "ride": "a"},
    ]


def slots(value):
    for key, child in value.items() if isinstance(value, dict) else enumerate(value):
        yield value, key
        if isinstance(child, dict | list):
            yield from slots(child)


edges = st.sampled_from([0, 1, 90, -90, 100, 180, 200, 1000, 1440, DAY, 500_000, 1e7, 1e12, 2**63 - 1, 5e-324, 1e-9])
dates = st.sampled_from(["1970-01-01T00:00:00Z", "2199-12-31T23:59:59.9999Z", time(-DAY), time(0.0004), time(59 * DAY)])
scalars = st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters(), max_size=5) | edges | dates
values = st.recursive(scalars, lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner), max_leaves=4)


@settings(
    max_examples=EXAMPLES or 200,
    derandomize=not EXAMPLES,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
@given(st.data(), st.sampled_from(POLICIES), st.booleans())
def test_no_json_in_any_place_of_any_input_raises(data, policy, reports):
    town = Town(vehicle("v1"), vehicle("v2", 500), vehicle_reports=reports, reposition=True, effort="low", **policy)
    town.handle(CALL)
    message = copy.deepcopy({"at": time(10)} | data.draw(st.sampled_from(samples(policy))))
    places = list(slots(message))
    for index in data.draw(st.lists(st.integers(0, len(places) - 1), min_size=1, max_size=2)):
        holder, key = places[index]
        alike = edges if isinstance(holder[key], int | float) else dates
        holder[key] = data.draw(data.draw(st.sampled_from([alike, alike, values])))
    town.handle(message)
    assert town.call("next", 2000, 500).types[-1:] in (["route_updated"], ["ride_refused"], ["ride_back_on_time"])
    town.tick(town.now + 600)
    town.dispatcher.forecast()
    assert sum(town.dispatcher.census().vehicles.values()) == len(town.dispatcher.vehicles())
