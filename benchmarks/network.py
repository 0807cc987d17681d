"""Building road networks up to a county's size, and dispatching on them against straight lines."""

import argparse
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from statistics import median

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from benchmarks.alone import alone
from benchmarks.audited import FIRST_SEED, Auditor
from benchmarks.county import write_county, write_sydneys
from benchmarks.outside import DATA
from benchmarks.scoreboard import Scoreboard
from benchmarks.workloads import SIDE_M, uniform
from controller.dispatcher import warm_up
from controller.kernels.roads import road_times
from controller.kernels.travel_layout import Travel, roads_record
from controller.messages.inputs import Call
from controller.messages.values import Point
from controller.network import Network, metres_between
from generator.roads.build import build_network
from generator.roads.edge_list import read_edge_list
from generator.roads.osm import read_osm
from generator.scenarios.scenario import Scenario
from generator.tables.area import area_around
from generator.tables.options import ReadOptions
from streams.network_file import load_network, save_network
from streams.worker_process import WorkerProcess
from tests.streams.rig import decisions, embedded_broker, own_topics, publish

CITIES, COUNTIES = ("sydney", "porto-alegre"), ("nine-sydneys", "county")
CALLS = {30: 150, 1000: 3000}
"""For each fleet."""
BUSY_SHARE = 0.7
"""Calls come at a rate at which their direct rides would fill this share of the fleet's time."""


def _build(out: Path, *files: Path) -> int:
    graph = read_osm(files[0]) if len(files) == 1 else read_edge_list(files[0], files[1], ReadOptions())
    network = build_network(graph).network
    save_network(network, out)
    return len(network.lat)


def _seconds(network: Network, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    times = np.empty(len(starts), np.int64)
    road_times(Travel(True, roads=roads_record(network)), starts, ends, times)
    return times * network.unit_ms / 1000


def _equals_dijkstra(path: Path) -> bool:
    network = load_network(path)
    links, size = csr_array((network.link_time, network.link_end, network.link_start)), len(network.lat)
    return all(
        np.array_equal(
            dijkstra(links, indices=start) * network.unit_ms / 1000,
            _seconds(network, np.full(size, start), np.arange(size)),
        )
        for start in np.random.default_rng(2).choice(size, 20)
    )


def _scenarios(network: Network, vehicles: int, whole: bool) -> tuple[Scenario, Scenario]:
    """The same calls on roads, and on straight lines at the speed that makes their direct rides as long."""
    rng, count = np.random.default_rng(FIRST_SEED), CALLS[vehicles]
    stops, lat, lon = np.flatnonzero(network.drawing.stoppable), network.lat, network.lon
    if not whole:
        middle = rng.choice(stops)
        stops = stops[metres_between(lat[stops], lon[stops], lat[middle], lon[middle]) < SIDE_M / np.pi**0.5]
    origins, ends, homes = (rng.choice(stops, size) for size in (count, count, vehicles))
    ride_s = _seconds(network, origins, ends).mean()
    kmh = 3.6 * metres_between(lat[origins], lon[origins], lat[ends], lon[ends]).mean() / ride_s
    base = uniform(vehicles, count, FIRST_SEED)
    at_ms = base.calls.at_ms[0] + np.cumsum(rng.exponential(1000 * ride_s / vehicles / BUSY_SHARE, count)).astype(int)
    places = {"origin_lat": lat[origins], "origin_lon": lon[origins]}
    calls = replace(base.calls, at_ms=at_ms, **places, destination_lat=lat[ends], destination_lon=lon[ends])
    fleet = tuple(
        type(each)(each.id, Point(lat.item(at), lon.item(at))) for each, at in zip(base.vehicles, homes, strict=True)
    )
    lines = replace(base, calls=calls, vehicles=fleet)
    lines = lines.with_settings(area=area_around(lat, lon), speed_kmh=float(kmh), max_wait_s=max(600, round(ride_s)))
    return replace(lines, network=network).with_settings(network=network.digest), lines


def _dispatch(board: Scoreboard, path: Path, rounds: int) -> None:
    network, auditor = load_network(path), Auditor(None)
    for vehicles in CALLS:
        for whole, where in ((False, "a town"), (True, "the whole area")):
            scenarios = _scenarios(network, vehicles, whole)
            # The first run on a network also indexes it, which a worker does once.
            auditor.simulate(replace(scenarios[0], calls=scenarios[0].calls.take(np.arange(1))))
            runs = [[auditor.simulate(each) for each in scenarios] for _ in range(rounds)]
            ratio = median(roads.cpu_ms_a_call / lines.cpu_ms_a_call for roads, lines in runs)
            detail = " against ".join(
                f"{run.cpu_ms_a_call:.2f} ms, {run.measures.share('refused'):.0%} refused" for run in runs[-1]
            )
            board.at_most(f"  {vehicles:,} vehicles in {where}, against lines", ratio, 3, "x", detail)


def _seconds_until_ready(path: Path) -> float:
    """From the start of a worker until it has decided a call on these roads, with the kernels compiled."""
    warm_up()
    scenario = _scenarios(load_network(path), 30, whole=True)[0]
    start, end = (each.position for each in scenario.vehicles[:2])
    inputs = [*scenario.opening(), Call(at=scenario.start, id="first", origin=start, destination=end)]
    with tempfile.TemporaryDirectory() as folder, embedded_broker(Path(folder)) as address:
        kafka, began = own_topics(address), time.monotonic()
        with WorkerProcess(kafka, Path(folder), arguments=["--network", str(path)]):
            decisions(kafka, "county", len(publish(kafka, "county", inputs)))
            return time.monotonic() - began


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.network", description=__doc__)
    parser.add_argument("--roads", nargs="+", choices=CITIES + COUNTIES, default=CITIES + COUNTIES)
    parser.add_argument("--junctions", type=int, default=270_000, help="about how many the made-up county has")
    parser.add_argument("--rounds", type=int, default=3, help="of dispatching, whose median ratio counts")
    DATA.add_to(parser, needed=True)
    options = parser.parse_args(argv)
    board, roads = Scoreboard(__doc__), options.data / "roads"
    with tempfile.TemporaryDirectory() as folder:
        county, nodes, edges, out = (Path(folder, name) for name in ("county.osm.pbf", "nodes", "edges", "roads.net"))
        sources = {
            "sydney": (roads / "sydney_nodes.csv", roads / "sydney_edges.csv"),
            "porto-alegre": (roads / "porto-alegre.osm.pbf",),
            "nine-sydneys": (nodes, edges),
            "county": (county,),
        }
        for name in options.roads:
            if name == "county":
                alone(write_county, county, options.junctions)
            elif name == "nine-sydneys":
                alone(write_sydneys, options.data, nodes, edges)
            junctions, seconds, peak_mb = alone(_build, out, *sources[name])
            most_s, most_mb = (60, 100) if name in CITIES else (300, 1000)
            board.at_most(f"{name}, {junctions:,} junctions: built in", seconds, most_s, "s")
            board.at_most("  peak memory", peak_mb, 4000, "MB")
            board.at_most("  file", out.stat().st_size / 1e6, most_mb, "MB")
            board.check("  times from 20 junctions equal SciPy's Dijkstra", alone(_equals_dijkstra, out).result)
            if name not in CITIES:
                board.at_most("  a worker ready", alone(_seconds_until_ready, out).result, 10, "s")
                alone(_dispatch, board, out, options.rounds)
    return board.exit_code


if __name__ == "__main__":
    sys.exit(main())
