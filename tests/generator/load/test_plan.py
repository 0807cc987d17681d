import numpy as np
import pytest

from controller.dispatcher import Dispatcher
from controller.messages.events import InputRejected, RideAccepted
from generator.load.city import City
from generator.load.plan import LoadPlan, Step
from streams.errors import ForerideError


def test_a_set_rate_is_one_step():
    assert LoadPlan(rate=2.5, duration_s=4).timetable == [Step(0, 4, range(10))]


def test_a_rising_rate_offers_each_steps_calls_within_it_and_in_order():
    plan = LoadPlan(rate=10, ramp_to=30, steps=3, duration_s=6)
    assert [(step.start_s, step.end_s, step.per_s) for step in plan.timetable] == [(0, 2, 10), (2, 4, 20), (4, 6, 30)]
    due_s = plan.schedule()
    assert np.histogram(due_s, [0, 2, 4, 6])[0].tolist() == [20, 40, 60]
    assert (np.diff(due_s) >= 0).all()


def test_the_seed_settles_the_calls_and_services_differ():
    def calls(seed, service):
        plan = LoadPlan(seed=seed)
        return plan.schedule().tolist(), City(plan, service).call("c0")

    assert calls(1, 0) == calls(1, 0)
    assert all(one != other for one, other in zip(calls(1, 0), calls(2, 0), strict=True))
    assert calls(1, 0)[1] != calls(1, 1)[1]


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"rate": 0}, "--rate must be from 0.01"),
        ({"rate": float("nan")}, "--rate must be"),
        ({"duration_s": float("inf")}, "--duration-s must be"),
        ({"vehicles": 20_001}, "--vehicles must be from 1 to 20,000"),
        ({"rate": 50, "ramp_to": 50}, "--ramp-to must be above --rate"),
        ({"rate": 0.1, "duration_s": 1}, "no call"),
        ({"rate": 100_000, "duration_s": 600}, "the limit is 5,000,000"),
        ({"services": 10_000, "vehicles": 20_000}, "the limit is 5,000,000"),
        ({"service_prefix": "my test"}, "cannot name a service"),
    ],
)
def test_a_plan_that_cannot_be_run_names_its_flag(options, complaint):
    with pytest.raises(ForerideError, match=complaint):
        LoadPlan(**options)


def dispatched(plan, calls):
    city, dispatcher = City(plan, 0), Dispatcher("load")
    inputs = [city.reset(), *city.fleet(), *(city.call(f"c{number}") for number in range(calls))]
    return dispatcher, [type(event) for value in inputs for event in dispatcher.handle(value).events]


def test_the_warm_up_leaves_the_fleet_busy_but_not_swamped():
    plan = LoadPlan(vehicles=400, policy="myopic")
    dispatcher, events = dispatched(plan, plan.warm_up_calls)
    assert events.count(RideAccepted) > 0.95 * plan.warm_up_calls
    assert dispatcher.census().vehicles["idle"] < 0.4 * plan.vehicles


def test_calls_hours_apart_are_not_taken_for_a_wild_clock():
    _, events = dispatched(LoadPlan(vehicles=1, calls_per_vehicle_hour=0.1, policy="myopic"), 20)
    assert RideAccepted in events
    assert InputRejected not in events
