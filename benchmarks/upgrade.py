"""Upgrade a running deployment on Apache Kafka from an earlier commit's worker to this one's, as the docs say to.

python -m benchmarks.upgrade [--release COMMIT]

It needs the project's git history.
"""

import argparse
import asyncio
import io
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import msgspec

from benchmarks.scoreboard import Scoreboard
from controller.messages.events import Decision, InputRejected
from controller.messages.inputs import Input
from streams.recovery import load_service
from streams.topics import topic_warnings
from streams.worker_process import WorkerProcess
from tests.apache.cluster import any_kafka
from tests.apache.outsiders import set_topic
from tests.deploy.files import ROOT
from tests.streams.audit import audit
from tests.streams.records import read_topic
from tests.streams.rig import cache_folder, decisions, own_topics, publish, run_foreride
from tests.streams.workload import City

FIRST_RELEASE = "b27f839"


def upgrade(board: Scoreboard, folder: Path, address: str, release: str) -> None:
    source = cache_folder(f"release-{release}")  # Its compiled kernels are found again only under the same path.
    if not (source / "foreride").exists():
        with tarfile.open(fileobj=io.BytesIO(subprocess.check_output(["git", "archive", release], cwd=ROOT))) as files:
            files.extractall(source, filter="data")
    start_there = f"import sys; sys.path.insert(0, {str(source)!r}); from foreride.cli import main; main()"
    kafka, sent = own_topics(address, partitions=4), 0
    cities = {f"city-{n}": City(n, vehicles=20, policy="predictive" if n % 2 else "myopic") for n in range(8)}

    def send(inputs_of: Callable[[City], list[Input]]) -> int:
        return sum(len(publish(kafka, name, map(_plain, inputs_of(city)))) for name, city in cities.items())

    with ExitStack() as running:
        program = (sys.executable, "-P", "-c", start_there)
        old = [running.enter_context(WorkerProcess(kafka, folder / f"old-{n}", program=program)) for n in range(2)]
        sent += send(lambda city: city.opening() + city.calls(150))
        decisions(kafka, None, sent)
        old[0].stop()
        sent += send(lambda city: city.calls(30))
        decisions(kafka, None, sent)
        sent += send(lambda city: city.calls(30))
        old[1].process.kill()  # So that the journal runs on past its snapshots, and inputs wait.
        before, warned = read_topic(kafka, kafka.decisions_topic), asyncio.run(topic_warnings(kafka))

        for topic in (kafka.inputs_topic, kafka.decisions_topic):
            set_topic(kafka, topic, {"message.timestamp.type": "LogAppendTime"})
        for number in range(2):
            running.enter_context(WorkerProcess(kafka, folder / f"new-{number}"))
        sent += send(lambda city: city.calls(50) + city.tick(3 * 3600))
        found = decisions(kafka, None, sent)

    flaws = audit(kafka).flaws
    flaws.pop("disturbed", None)
    board.report("decisions taken over", len(before), detail=f"and {sent - len(before):,} made since")
    board.check("none lost, doubled or contradicted", not flaws, str(flaws or ""))
    board.check("no input rejected as malformed", not _rejections(found), "; ".join(_rejections(found)[:1]))
    open_rides = sum(asyncio.run(load_service(kafka, name)).dispatcher.open_rides for name in cities)
    board.at_most("rides still open three hours on", open_rides, 0)
    board.check(
        "the documented step ends the warnings", asyncio.run(topic_warnings(kafka)) == [], f"{len(warned)} before"
    )
    verified = run_foreride("replay", "city-1", "--verify", **kafka.environment())
    verdict = verified.stderr.strip() or verified.stdout.splitlines()[1]
    board.check("replay --verify passes", verified.returncode == 0, verdict)


def _plain(value: Any) -> Any:
    """As JSON without its defaults, so that the earlier release meets no field of a later one."""
    if isinstance(value, tuple):
        return list(map(_plain, value))
    if not isinstance(value, msgspec.Struct):
        return value
    given = {each.encode_name: (getattr(value, each.name), each.default) for each in msgspec.structs.fields(value)}
    tag = value.__struct_config__.tag
    return {name: _plain(own) for name, (own, usual) in given.items() if own != usual} | ({"type": tag} if tag else {})


def _rejections(found: list[Decision]) -> list[str]:
    events = (event for decision in found for event in decision.events)
    return [event.reason for event in events if isinstance(event, InputRejected) and event.code == "malformed"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--release", default=FIRST_RELEASE, metavar="COMMIT")
    release = parser.parse_args().release
    board = Scoreboard(f"Upgrading from {release}")
    with tempfile.TemporaryDirectory() as folder, any_kafka(Path(folder)) as address:
        upgrade(board, Path(folder), address, release)
    return board.exit_code


if __name__ == "__main__":
    raise SystemExit(main())
