"""Break real workers and brokers at random moments while calls flow, then audit the journal.

python -m benchmarks.soak [--faults 100] [--calls 100000] [--seed 1]
"""

import argparse
import asyncio
import random
import shutil
import signal
import tempfile
import time
from collections import Counter
from collections.abc import Awaitable, Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from itertools import chain, cycle, islice
from pathlib import Path

import orjson

from benchmarks.scoreboard import Scoreboard
from streams.broker import EmbeddedBroker
from streams.client import DecisionFeed, Publisher
from streams.connection import Kafka
from streams.wire import MAX_INPUT_BYTES
from streams.worker_process import WorkerProcess
from tests.streams import changed_solver
from tests.streams.audit import Audit, audit
from tests.streams.rig import DEADLINE_S, group_broker, metric, own_topics
from tests.streams.workload import City

# The embedded broker can restart but serves one worker; the other moves partitions but keeps nothing on disk.
ALONE = (
    "kill",
    "restart_broker",
    "poison",
    "wipe",
    "pause",
    "kill_twice",
    "terminate",
    "oversize",
    "kill",
    "change_solver",
)
IN_GROUP = ("kill_one", "freeze_one", "leave_and_join")
PARTITIONS = 4
POISON = (b"", b"{", b"\xff\xfe", b"null", b"[" * 5000, b'{"type": "call", "party": NaN}', b'{"type": ["call"]}')
POLICIES = {"north": "myopic", "south": "myopic", "east": "two-step", "west": "predictive"}
FLAWS = {
    "lost": "inputs with no decision",
    "doubled": "inputs decided twice",
    "contradicted": "decisions contradicted",
    "gaps": "gaps in seq",
    "disturbed": "decisions unlike an undisturbed run's",
}


class Soak:
    """Each fault strikes while its share of the calls is being decided."""

    def __init__(self, kafka: Kafka, workers: list[WorkerProcess], broker: EmbeddedBroker | None, seed: int) -> None:
        self._kafka, self._workers, self._broker = kafka, workers, broker
        self._random = random.Random(seed)
        self._cities = {
            name: City(seed + number, vehicles=100, policy=policy)
            for number, (name, policy) in enumerate(POLICIES.items())
        }
        self._sent = 0
        self._answered: set[tuple[int, int]] = set()

    async def run(self, faults: Sequence[str], calls_each: int) -> None:
        async with (
            DecisionFeed(self._kafka, start="beginning") as feed,
            Publisher(self._kafka) as self._publisher,
            asyncio.TaskGroup() as tasks,
        ):
            following = tasks.create_task(self._follow(feed))
            for name, city in self._cities.items():
                for value in city.opening():
                    await self._count(self._publisher.send(name, value))
            for fault in faults:
                started = time.monotonic()
                await self._settle()
                self._calling = tasks.create_task(self._call(calls_each))
                await asyncio.sleep(self._random.uniform(0.05, 0.5))
                await getattr(self, f"_{fault}")(self._random.choice(self._workers))
                await self._settle(self._calling)
                print(f"  {fault:<15}{time.monotonic() - started:5.1f} s", flush=True)
            following.cancel()

    async def _kill(self, worker: WorkerProcess) -> None:
        worker.process.kill()
        worker.start(wait=False)

    async def _kill_twice(self, worker: WorkerProcess) -> None:
        """The second time while it recovers, or catches up on what came meanwhile."""
        await self._kill(worker)
        assignments = _assignments(worker)
        await self._until(lambda: _assignments(worker) > assignments, [worker], "the worker to rejoin")
        await asyncio.sleep(self._random.uniform(0, 0.3))
        await self._kill(worker)

    async def _wipe(self, worker: WorkerProcess) -> None:
        worker.process.kill()
        shutil.rmtree(worker.data_dir)
        worker.start(wait=False)

    async def _terminate(self, worker: WorkerProcess) -> None:
        await self._stop(worker)
        worker.start(wait=False)

    async def _pause(self, worker: WorkerProcess) -> None:
        worker.process.signal(signal.SIGSTOP)
        await asyncio.sleep(self._random.uniform(0.5, 5))
        worker.process.signal(signal.SIGCONT)

    async def _restart_broker(self, _: WorkerProcess) -> None:
        assert self._broker is not None
        await asyncio.to_thread(self._broker.stop)
        await asyncio.to_thread(self._broker.start)

    async def _poison(self, _: WorkerProcess) -> None:
        for value in POISON:
            key = self._random.choice([b"north", b"west", b"no such\nname", None])
            await self._count(self._publisher.send_raw(key, value))

    async def _oversize(self, _: WorkerProcess) -> None:
        await self._count(self._publisher.send_raw(b"south", orjson.dumps({"id": "x" * MAX_INPUT_BYTES})))

    async def _change_solver(self, worker: WorkerProcess) -> None:
        """Another release recovers what was published and snapshots it. It gets no new input to decide."""
        await self._settle(self._calling)
        worker.process.kill()
        other = WorkerProcess(self._kafka, worker.data_dir, program=changed_solver.PROGRAM)
        await asyncio.to_thread(other.start)
        await self._stop(other)
        worker.start(wait=False)

    async def _kill_one(self, worker: WorkerProcess) -> None:
        worker.process.kill()
        await self._until_taken_over(worker)
        worker.start(wait=False)

    async def _freeze_one(self, worker: WorkerProcess) -> None:
        worker.process.signal(signal.SIGSTOP)
        await self._until_taken_over(worker)
        worker.process.signal(signal.SIGCONT)

    async def _leave_and_join(self, worker: WorkerProcess) -> None:
        await self._stop(worker)
        await self._until_taken_over(worker)
        worker.start(wait=False)

    async def _stop(self, worker: WorkerProcess) -> None:
        await asyncio.to_thread(worker.stop)
        if worker.process.exit_code != 0:
            worker.process.check()

    async def _until_taken_over(self, gone: WorkerProcess) -> None:
        others = [worker for worker in self._workers if worker is not gone]
        await self._until(lambda: _serving(others), others, "the partitions to move")

    async def _settle(self, calling: Awaitable[None] | None = None) -> None:
        if calling is not None:
            await calling
        await self._publisher.flush()
        await self._until(lambda: len(self._answered) >= self._sent, self._workers, "every input's decision")
        await self._until(lambda: _serving(self._workers), self._workers, "the workers to share the partitions")

    async def _until(self, condition: Callable[[], bool], running: list[WorkerProcess], what: str) -> None:
        deadline = time.monotonic() + DEADLINE_S
        while not await asyncio.to_thread(condition):
            for worker in running:
                worker.process.check()
            if time.monotonic() > deadline:
                raise TimeoutError(f"gave up waiting for {what}; {len(self._answered)} of {self._sent} are decided")
            await asyncio.sleep(0.1)

    async def _call(self, count: int, bursts: int = 20) -> None:
        names = list(self._cities)
        for burst in range(bursts):
            name = names[burst % len(names)]
            for value in self._cities[name].calls(len(range(burst, count, bursts))):
                await self._count(self._publisher.send(name, value))
            await asyncio.sleep(0.025)

    async def _count(self, sending: Awaitable[object]) -> None:
        await sending
        self._sent += 1

    async def _follow(self, feed: DecisionFeed) -> None:
        while True:
            for record in await feed.poll_records(1.0):
                self._answered.add((record.partition, orjson.loads(record.value)["input_offset"]))


def _assignments(worker: WorkerProcess) -> int:
    return worker.log.read_text().count("Assigned partitions")


def _serving(workers: list[WorkerProcess]) -> bool:
    if not all(worker.is_ready() for worker in workers):
        return False
    shares = [metric(worker, "foreride_partitions") for worker in workers]
    return all(shares) and sum(shares) == PARTITIONS


def soak(folder: Path, faults: Sequence[str], calls_each: int, seed: int) -> Audit:
    """Run faults that are all of `ALONE` or all of `IN_GROUP`."""
    with ExitStack() as running:
        broker = None if faults[0] in IN_GROUP else running.enter_context(EmbeddedBroker(folder / "broker"))
        kafka = own_topics(broker.address if broker else running.enter_context(group_broker(folder)), PARTITIONS)
        workers = [WorkerProcess(kafka, folder / f"worker-{number}") for number in range(1 if broker else 2)]
        for worker in workers:
            worker.start(wait=False)
            running.callback(worker.stop)
        asyncio.run(Soak(kafka, workers, broker, seed).run(faults, calls_each))
        return audit(kafka)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--faults", type=int, default=100)
    parser.add_argument("--calls", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    if options.faults < 4:
        parser.error("--faults must be at least 4")
    in_group, calls_each = options.faults // 4, -(-options.calls // options.faults)
    plans = [list(islice(cycle(ALONE), options.faults - in_group)), list(islice(cycle(IN_GROUP), in_group))]
    folder, started = Path(tempfile.mkdtemp(prefix="foreride-soak-")), time.monotonic()
    print(f"Logs are in {folder}, and stay there if this fails.", flush=True)
    # The two runs go side by side, since the group's is spent mostly waiting for sessions to time out.
    with ProcessPoolExecutor(len(plans)) as pool:
        runs = []
        for number, faults in enumerate(plans):
            random.Random(options.seed).shuffle(faults)
            runs.append(pool.submit(soak, folder / str(number), faults, calls_each, options.seed))
        totals = sum((Counter(vars(run.result())) for run in runs), Counter[str]())

    board, struck = Scoreboard("Soak"), Counter(chain(*plans))
    board.report("faults", struck.total(), detail=", ".join(f"{n} {fault}" for fault, n in struck.most_common()))
    board.report("calls", calls_each * struck.total(), detail=f"among {totals['inputs']:,} inputs")
    board.report("run time", time.monotonic() - started, "s")
    board.report("repeated decisions", totals["repeats"])
    for flaw, meaning in FLAWS.items():
        board.at_most(meaning, totals[flaw], 0)
    if not board.missed:
        shutil.rmtree(folder)
    return board.exit_code


if __name__ == "__main__":
    raise SystemExit(main())
