"""The NYC morning on Manhattan's streets against straight lines, under the default policy."""

import argparse
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from benchmarks.audited import FIRST_SEED, Auditor
from benchmarks.outside import AUDIT, DATA
from benchmarks.scoreboard import Scoreboard
from benchmarks.workloads import add_most_calls, nyc, servable
from generator.report.measures import mean
from generator.roads.build import build_network
from generator.roads.edge_list import read_edge_list
from generator.scenarios.loading import ScenarioLoader
from generator.tables.options import ReadOptions
from streams.network_file import save_network


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_most_calls(parser)
    DATA.add_to(parser, needed=True)
    AUDIT.add_to(parser)
    options = parser.parse_args()
    board, auditor, loader = Scoreboard(__doc__), Auditor(options.audit), ScenarioLoader()
    roads, run = options.data / "roads", replace(nyc(options.data), seed=FIRST_SEED)
    graph = read_edge_list(roads / "manhattan_nodes.csv", roads / "manhattan_edges.csv", ReadOptions())
    with tempfile.TemporaryDirectory() as folder:
        save_network(build_network(graph).network, network := Path(folder) / "manhattan.net")
        streets = auditor.simulate(servable(loader.load(replace(run, network=network)), options.calls))
    lines = auditor.simulate(servable(loader.load(run), options.calls))
    for name, timed in (("Straight lines", lines), ("Streets", streets)):
        measures = timed.measures
        refusals = ", ".join(f"{count:,} {code}" for code, count in measures.refusals.most_common()) or "none"
        detail = f"mean wait {mean(measures.wait_s):.0f} s; refused of {measures.calls:,}: {refusals}"
        board.report(f"{name}: CPU time a call", timed.cpu_ms_a_call, "ms", detail)
    board.at_most("Streets against straight lines", streets.cpu_ms_a_call / lines.cpu_ms_a_call, 2, "x")
    return auditor.conclude(board)


if __name__ == "__main__":
    sys.exit(main())
