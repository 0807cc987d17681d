from collections import Counter
from datetime import timedelta
from itertools import pairwise
from statistics import fmean, stdev

import pytest

from controller.dispatcher import Dispatcher
from controller.messages import events as e
from controller.messages.inputs import Tick
from generator.runs.offline import simulate
from generator.runs.summary import summarise
from generator.runs.world import World
from generator.scenarios.loading import load_scenario
from generator.scenarios.options import RunOptions
from streams.network_file import save_network
from tests.generator import line
from tests.generator.line import call, scripted, vehicle
from tests.generator.roads.grid import grid_network

PARATRANSIT = str(line.EXAMPLES / "paratransit.toml")


def watched(scenario):
    events = []
    return simulate(scenario, watch=lambda decision: events.extend(decision.events)), events


def times(run):
    return [seconds for ride in run.rides for seconds in (ride.wait_s, ride.ride_s)]


def test_with_no_noise_drivers_do_what_the_clock_would(tmp_path):
    parts = vehicle("v", 0), call("a", "07:00", 1, 5), call("b", "07:00:20", 2, 4), call("c", "07:20", 3, 0)
    by_clock = simulate(line.load(tmp_path, "dwell_s = 90", *parts))
    driven, events = watched(line.load(tmp_path, "dwell_s = 90\n[drivers]", *parts))
    assert times(driven) == pytest.approx(times(by_clock), abs=0.1)
    assert driven.driving_by_load == pytest.approx(by_clock.driving_by_load, abs=0.1)
    assert sum(isinstance(event, e.VehicleArrived) for event in events) == 3


def test_a_driver_turns_round_where_it_really_is(tmp_path):
    script = call("a", "07:00", 5, 6), scripted("cancel", "07:01:40", 'ride = "a"'), call("b", "07:01:40", -1, -2)
    run = simulate(line.load(tmp_path, "[drivers]", vehicle("v", 0), *script))
    assert run.rides[1].wait_s == pytest.approx(200, abs=0.1)


def test_travel_times_are_as_noisy_as_asked(tmp_path):
    calls = (call(n, f"{7 + n // 6}:{n % 6}0", n % 2, 1 - n % 2) for n in range(300))
    run = simulate(line.load(tmp_path, "[drivers]\nnoise = 0.2\nreport_every_s = 280", vehicle("v", 0), *calls))
    rides = [ride.ride_s for ride in run.rides]
    assert (fmean(rides), stdev(rides)) == pytest.approx((100, 20), abs=4)


def test_a_driver_waits_for_an_absent_rider_and_then_drives_on(tmp_path):
    parts = "no_show_wait_s = 120\n[drivers]\n[riders]\nno_show_share = 1", vehicle("v", 0), call("a", "07:00", 1, 2)
    decisions = []
    run = simulate(line.load(tmp_path, *parts), watch=decisions.append)
    assert (run.rides[0].status, run.rejected) == ("no_show", {})
    assert (decisions[-1].at - run.scenario.start).total_seconds() == pytest.approx(220, abs=1.1)


def test_on_roads_drivers_keep_to_the_streets_and_the_speed_factor(tmp_path):
    network = grid_network(6, 6, south=10, west=20, spacing_m=200, speed_kmh=36)
    save_network(network, tmp_path / "grid.net")
    ends = f"origin = {line.place(0)}\ndestination = {{ lat = {network.lat[-1]}, lon = {network.lon[-1]} }}"
    settings = 'network = "grid.net"\nspeed_factors = [{ start = "08:00", end = "09:00", factor = 0.5 }]\n[drivers]'
    script = scripted("call", "07:00", f'id = "free"\n{ends}'), scripted("call", "08:00", f'id = "jam"\n{ends}')
    run = simulate(line.load(tmp_path, settings, vehicle("v", 0), *script))
    assert times(run) == pytest.approx([0, 200, 400, 400], abs=1)


@pytest.mark.parametrize(
    ("policy", "changes"),
    [("myopic", ()), ("two-step", ("drivers.noise=0.5", "seed=1")), ("predictive", ("effort=low", 'end="08:00"'))],
)
def test_a_paratransit_day_holds_together(policy, changes):
    run, events = watched(load_scenario(RunOptions(PARATRANSIT, policy=policy, solver="exact", changes=changes)))
    kinds = Counter(type(event) for event in events)
    assert (run.rejected, kinds[e.VehicleSilent], kinds[e.AssignmentRefused]) == ({}, 0, 0)
    assert len(run.rides) == run.scenario.call_count + 2, "with the two standing rides"
    assert {ride.status for ride in run.rides} <= {"delivered", "refused", "cancelled", "no_show"}
    assert all(ride.picked_up_at >= ride.pickup_from for ride in run.rides if ride.picked_up_at)
    assert {event.kind for event in events if isinstance(event, e.StopReached)} >= {"break", "shift_end"}
    assert {event.cause for event in events if isinstance(event, e.VehicleLeft)} == {"breakdown", "shift_ended"}
    moves = [event for event in events if isinstance(event, e.RideReassigned) and event.ride == "regular"]
    assert [(event.vehicle, event.cause) for event in moves] == [("late3", "operator")]
    promised = [ride for ride in run.rides if ride.picked_up_at]
    punctual = sum(ride.picked_up_at <= ride.pickup_by for ride in promised)
    assert summarise(run)["on_time_share"] == pytest.approx(punctual / len(promised), abs=1e-4)
    assert punctual > len(promised) / 2


def test_ticks_in_between_change_nothing():
    changes = ('end="09:00"', "inputs=[]", "drivers.noise=0.4")
    scenario = load_scenario(RunOptions(PARATRANSIT, policy="myopic", changes=changes))
    world, dispatcher = World(scenario), Dispatcher("ticked")
    for request in scenario.opening():
        world.observe(dispatcher.handle(request), request)
    while inputs := world.next_inputs():
        before = dispatcher.now + timedelta(milliseconds=(inputs[0].at - dispatcher.now) // timedelta(milliseconds=2))
        for request in (Tick(at=before), *inputs):
            world.observe(dispatcher.handle(request), request)
    ticked, plain = world.ledger.close(0, through_kafka=False), simulate(scenario)
    assert (ticked.rides, ticked.driving_by_load) == (plain.rides, plain.driving_by_load)
    assert all(earlier.called_at <= later.called_at for earlier, later in pairwise(plain.rides))
