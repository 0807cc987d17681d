"""Break two workers, three Apache Kafka nodes and the network between them while calls flow, then audit the journal.

python -m benchmarks.soak [FAULT ...] [--faults 150] [--calls 100000] [--seed 1]

It needs Java, Maven, iproute2 and nftables, and runs in network namespaces of its own.
"""

import argparse
import asyncio
import random
import shutil
import sys
import tempfile
import time
from collections import Counter
from collections.abc import AsyncIterator, Sequence
from contextlib import ExitStack, asynccontextmanager
from itertools import cycle, islice
from pathlib import Path

from benchmarks.scoreboard import Scoreboard
from streams.brokers import connect
from streams.connection import Kafka
from tests.apache.cluster import ApacheKafka, Node, version
from tests.apache.hosts import BROKER_HOSTS, Lan, RemoteWorker, isolate
from tests.streams.audit import audit
from tests.streams.rig import own_topics, samples
from tests.streams.soak import PARTITIONS, Soak

WORKER_FAULTS = (
    *("kill", "kill_twice", "kill_one", "wipe", "terminate", "pause", "freeze_one", "leave_and_join"),
    *("change_solver", "poison", "oversize"),
)
BROKER_FAULTS = ("kill_broker", "freeze_broker", "stall_broker", "restart_broker")
NETWORK_FAULTS = ("cut_off", "cut_some", "cut_one")
FAULTS = (*WORKER_FAULTS, *BROKER_FAULTS, *NETWORK_FAULTS)
FLAWS = {
    "lost": "inputs with no decision",
    "doubled": "inputs decided twice",
    "contradicted": "decisions contradicted",
    "gaps": "gaps in seq",
    "disordered": "forwarded inputs out of order",
    "disturbed": "decisions unlike an undisturbed run's",
}
LONGEST_PAUSE_S = 25


class ClusterSoak(Soak):
    """The nodes are struck in turn, each only when the others hold every record."""

    def __init__(self, kafka: Kafka, workers: list[RemoteWorker], seed: int, cluster: ApacheKafka, lan: Lan) -> None:
        super().__init__(kafka, workers, seed)
        self._cluster, self._lan = cluster, lan
        self._turns = cycle(cluster.nodes.values())

    async def _kill_broker(self, _: RemoteWorker) -> None:
        async with self._next_node() as node:
            node.process.kill()
            await self._until_deciding()
            node.start()

    async def _freeze_broker(self, _: RemoteWorker) -> None:
        """Until the cluster has gone on without it, so that it wakes as a leader that is none."""
        async with self._next_node() as node:
            node.freeze()
            await self._until_deciding()
            node.thaw()

    async def _stall_broker(self, _: RemoteWorker) -> None:
        """It wakes before, or just as, the cluster gives it up."""
        async with self._next_node() as node:
            node.freeze()
            await asyncio.sleep(self._random.uniform(2, 12))
            node.thaw()

    async def _restart_broker(self, _: RemoteWorker) -> None:
        async with self._next_node() as node:
            await asyncio.to_thread(node.process.stop, 60)
            node.start()

    async def _cut_off(self, worker: RemoteWorker) -> None:
        async with self._trickling():
            self._lan.cut(worker.host[0], self._cluster.nodes.values())
            await self._until_taken_over(worker)
            await self._until_deciding()
            self._lan.heal()

    async def _cut_some(self, worker: RemoteWorker) -> None:
        nodes = self._random.sample(list(self._cluster.nodes.values()), self._random.choice([1, 2]))
        async with self._trickling():
            self._lan.cut(worker.host[0], nodes)
            await asyncio.sleep(self._random.choice([3, 8, 15, 35]))
            self._lan.heal()

    async def _cut_one(self, worker: RemoteWorker) -> None:
        """From the leader of some inputs of its own, until the other worker has all the partitions."""
        async with self._trickling(), connect(self._kafka) as brokers:
            held = await asyncio.to_thread(samples, worker, "foreride_consumer_lag_records")
            await brokers.retry(brokers.refresh)
            leader = brokers.leader(self._kafka.inputs_topic, int(self._random.choice(held).labels["partition"]))
            self._lan.cut(worker.host[0], [self._cluster.nodes[leader]])
            await self._until_taken_over(worker)
            await self._until_deciding()
            self._lan.heal()

    def _in_place_of(self, worker: RemoteWorker, program: Sequence[str]) -> RemoteWorker:
        return RemoteWorker(self._kafka, worker.data_dir, worker.host, program)

    @asynccontextmanager
    async def _next_node(self) -> AsyncIterator[Node]:
        async with self._trickling():
            yield next(self._turns)
            await asyncio.to_thread(self._cluster.wait_until_whole)

    @asynccontextmanager
    async def _trickling(self) -> AsyncIterator[None]:
        """Every service gets a call four times a second, so that the longest wait is the longest pause."""
        stop = asyncio.Event()

        async def trickle() -> None:
            while not stop.is_set():
                for name, city in self._cities.items():
                    await self._send(name, city.calls(1))
                    self.calls += 1
                await asyncio.sleep(0.25)

        await self._calling
        trickling = self._tasks.create_task(trickle())
        yield
        stop.set()
        await trickling

    async def _until_deciding(self) -> None:
        await asyncio.sleep(1)
        since = time.monotonic()
        await self._publisher.flush()

        def deciding() -> bool:
            return min(list(self._queued_at.values()), default=since) >= since

        await self._until(deciding, self._workers, "decisions to go on")


def soak(board: Scoreboard, folder: Path, faults: list[str], calls_each: int, seed: int) -> None:
    with ExitStack() as running:
        lan = running.enter_context(Lan(folder))
        # A node that is back leads its partitions again at once, so that the next fault of it matters.
        settings = {"leader.imbalance.check.interval.seconds": 5}
        cluster = running.enter_context(ApacheKafka(folder, settings=settings, hosts=BROKER_HOSTS))
        kafka = own_topics(cluster.address, PARTITIONS, replication=3)
        workers = [RemoteWorker(kafka, folder / f"worker-{number}", lan.add_host()) for number in range(2)]
        for worker in workers:
            worker.start(wait=False)
            running.callback(worker.stop)
        run, started = ClusterSoak(kafka, workers, seed, cluster, lan), time.monotonic()
        asyncio.run(run.run(faults, calls_each))
        took_s, running_on = time.monotonic() - started, all(worker.process.exit_code is None for worker in workers)
        result = audit(kafka)

    board.report("faults", len(faults), detail=", ".join(f"{n} {fault}" for fault, n in Counter(faults).most_common()))
    board.report("calls", run.calls, detail=f"among {result.inputs:,} inputs")
    board.report("run time", took_s, "s")
    board.report("repeated decisions", result.repeats)
    board.check("no worker ended by itself", running_on)
    for flaw, meaning in FLAWS.items():
        board.at_most(meaning, getattr(result, flaw), 0)
    for fault in BROKER_FAULTS:
        if waits_s := sorted(wait_s for name, wait_s in run.waits_s if name == fault):
            detail = f"median of {len(waits_s)}: {waits_s[len(waits_s) // 2]:.1f} s"
            board.at_most(f"the longest pause at a {fault}", waits_s[-1], LONGEST_PAUSE_S, "s", detail)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("kinds", nargs="*", metavar="FAULT", help=f"by default all: {', '.join(FAULTS)}")
    parser.add_argument("--faults", type=int, default=150)
    parser.add_argument("--calls", type=int, default=100_000, help="at least")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    if unknown := [kind for kind in options.kinds if kind not in FAULTS]:
        parser.error(f"there is no fault {unknown[0]!r}; choose from {', '.join(FAULTS)}")
    if options.faults < 1:
        parser.error("--faults must be at least 1")
    isolate("-m", "benchmarks.soak", *sys.argv[1:])
    faults = list(islice(cycle(options.kinds or FAULTS), options.faults))
    random.Random(options.seed).shuffle(faults)
    board = Scoreboard(f"Soak on three nodes of Apache Kafka {version()}")
    folder = Path(tempfile.mkdtemp(prefix="foreride-soak-"))
    print(f"Logs are in {folder}, and stay there if this fails.", flush=True)
    soak(board, folder, faults, -(-options.calls // options.faults), options.seed)
    if not board.missed:
        shutil.rmtree(folder)
    return board.exit_code


if __name__ == "__main__":
    raise SystemExit(main())
