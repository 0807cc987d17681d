"""`foreride demo`, with its real broker and worker."""

import json
import os
import re
import signal
import socket
import subprocess
import urllib.request
from contextlib import contextmanager

import pytest

from foreride.cli import main
from streams.network_file import save_network
from streams.processes import LOOPBACK, free_port
from streams.worker_process import FORERIDE
from tests.generator import line
from tests.generator.roads.grid import grid_network
from tests.streams.rig import DEADLINE_S, run_foreride, wait_for


@contextmanager
def running_demo(folder, *arguments):
    """Its temporary files go in `folder`, so the command lines of its broker and worker name that."""
    log = folder / "demo.log"
    (folder / "temporary").mkdir()
    environment = os.environ | {"TMPDIR": str(folder / "temporary")}
    with log.open("w") as output:
        demo = subprocess.Popen(
            [*FORERIDE, "demo", *map(str, arguments)], stdout=output, stderr=output, env=environment
        )
    try:
        yield demo, log
    finally:
        demo.terminate()
        demo.wait(DEADLINE_S)


def children(folder):
    listing = subprocess.run(["ps", "-Aww", "-o", "pid=,args="], capture_output=True, text=True, check=True).stdout
    return {int(row.split()[0]): row for row in listing.splitlines() if str(folder / "temporary") in row}


def both_ways(folder, *options):
    demo = run_foreride("demo", *options, "--headless", "--speedup", 0, "--out", folder / "demo")
    assert demo.returncode == 0, demo.stderr
    with pytest.raises(SystemExit, match="0"):
        main(["simulate", *map(str, options), "--out", str(folder / "offline")])
    assert (folder / "demo/rides.csv").read_bytes() == (folder / "offline/rides.csv").read_bytes()
    streamed, offline = (json.loads((folder / name / "summary.json").read_text()) for name in ("demo", "offline"))
    differing = {key for key in offline if streamed[key] != offline[key]}
    assert differing == {"through_kafka", "mean_decision_s", "p99_decision_s", "run_s"}
    return demo.stdout, streamed


def test_it_gives_the_rides_of_simulate_on_roads(tmp_path):
    save_network(grid_network(12, 2, south=10, west=20, spacing_m=500), tmp_path / "grid.net")
    rows = [
        (f"t{n}", f"2026-03-02T{7 + n // 60:02}:{n % 60:02}:00Z", n * 7 % 11 / 2, n * 3 % 13 / 2) for n in range(600)
    ]
    options = "--trips", line.trip_file(tmp_path, rows[::-1]), "--network", tmp_path / "grid.net", "--vehicles", 4
    shown, summary = both_ways(tmp_path, *options, "--max-wait-s", 300, "--policy", "two-step", "--solver", "exact")
    assert summary["calls"] == 600 and summary["delivered"] > 100 and summary["refused_by_code"]["off_network"]
    assert re.search(r"^07:01:00  t1 +accepted +v\d, pickup in", shown, re.MULTILINE)
    assert (tmp_path / "demo/report.html").exists()


def test_the_paratransit_day_runs_through_kafka_and_reports_its_on_time_share(tmp_path):
    shown, summary = both_ways(tmp_path, line.EXAMPLES / "paratransit.toml", "--policy", "myopic")
    assert summary["cancelled"] and summary["no_show"] and not summary["rejected_inputs"]
    assert f"paratransit: {summary['calls']} calls" in shown, "with the standing rides"
    assert f"On time    {summary['on_time_share']:.1%} of pickups" in shown


def test_it_stays_open_for_bookings_and_ctrl_c_leaves_nothing(tmp_path):
    port = free_port()
    scenario = line.write(tmp_path, line.SETTINGS + line.vehicle("v", 0) + line.call("a", "07:00", 0, 1))
    with running_demo(tmp_path, scenario, "--speedup", 200, "--port", port) as (demo, log):
        wait_for(lambda: "still running" in log.read_text() or demo.poll() is not None, "the end of the scenario")
        assert f"Console: http://{LOOPBACK}:{port}/" in log.read_text()
        ends = {"origin": {"lat": line.lat(1), "lon": 20}, "destination": {"lat": 10, "lon": 20}}
        url, body = f"http://{LOOPBACK}:{port}/v1/services/line/rides", json.dumps({"id": "mine"} | ends).encode()
        request = urllib.request.Request(url, body, {"Content-Type": "application/json"})
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=DEADLINE_S).close()
        wait_for(lambda: re.search("mine +delivered", log.read_text()), "the booked ride")
        assert len(children(tmp_path)) == 2
        demo.send_signal(signal.SIGINT)
        assert demo.wait(DEADLINE_S) == 0
    assert children(tmp_path) == {} and list((tmp_path / "temporary").iterdir()) == []
    assert "Traceback" not in log.read_text()


def test_ctrl_c_is_the_usual_end_of_the_agencys_day(tmp_path):
    with running_demo(tmp_path, "agency", "--port", free_port()) as (demo, log):
        wait_for(lambda: "Stop with Ctrl-C" in log.read_text() or demo.poll() is not None, "the desk to open")
        demo.send_signal(signal.SIGINT)
        assert demo.wait(DEADLINE_S) == 0
    assert children(tmp_path) == {}


def test_it_can_be_stopped_while_it_starts(tmp_path):
    with running_demo(tmp_path, "--headless", "--out", tmp_path / "out") as (demo, log):
        wait_for(lambda: len(children(tmp_path)) == 2, "the broker and the worker")
        demo.terminate()
        assert demo.wait(DEADLINE_S) == 130
    assert children(tmp_path) == {} and not (tmp_path / "out").exists()
    assert log.read_text().endswith("so nothing was written.\n")


def test_it_ends_with_one_line_if_its_worker_dies(tmp_path):
    with running_demo(tmp_path, "--headless", "--policy", "myopic") as (demo, log):
        wait_for(lambda: "accepted" in log.read_text(), "a decision")
        os.kill(next(pid for pid, row in children(tmp_path).items() if " worker " in row), signal.SIGKILL)
        assert demo.wait(DEADLINE_S) == 1
    assert log.read_text().splitlines()[-1].startswith("Error: the worker stopped")
    assert children(tmp_path) == {}


def test_a_busy_port_gets_one_line():
    with socket.create_server((LOOPBACK, 0)) as taken:
        done = run_foreride("demo", "--port", taken.getsockname()[1])
    assert done.returncode == 1
    assert re.fullmatch(r"Error: cannot listen on .* choose another with --port\n", done.stderr)


def test_the_agencys_day_is_played_to_its_end_and_exported(tmp_path):
    run = run_foreride("demo", "agency", "--headless", "--out", tmp_path)
    assert run.returncode == 0, run.stderr
    total = json.loads((tmp_path / "summary.json").read_text())["total"]
    assert (total["open"], total["refused"], total["calls"] > 40, total["served_share"] > 0.9) == (0, 0, True, True)
    assert "Dupont" in (tmp_path / "rides.csv").read_text(encoding="utf-8")
