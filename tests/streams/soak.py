"""Breaking real workers at random moments while calls flow."""

import asyncio
import random
import shutil
import signal
import time
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial

import orjson

from streams.client import Publisher
from streams.forwarding import ORIGIN_HEADER
from streams.reading import TopicReader
from streams.topics import open_cluster
from streams.wire import MAX_INPUT_BYTES, encode_input, partition_for, partition_of_key
from streams.worker_process import WorkerProcess
from tests.streams import changed_solver
from tests.streams.rig import DEADLINE_S, metric
from tests.streams.workload import City

PARTITIONS = 4
POISON = (b"", b"{", b"\xff\xfe", b"null", b"[" * 5000, b'{"type": "call", "party": NaN}', b'{"type": ["call"]}')
POLICIES = {"north": "myopic", "south": "myopic", "downtown": "two-step", "west": "predictive", "harbour": "myopic"}
ASTRAY = "harbour"
"""Its inputs are sent to another partition than its own."""


class Soak:
    """Each fault is a method, and strikes while its share of the calls is being decided."""

    def __init__(self, kafka, workers, seed):
        self._kafka, self._workers = kafka, workers
        self._random = random.Random(seed)
        self._cities = {
            name: City(seed + number, vehicles=100, policy=policy)
            for number, (name, policy) in enumerate(POLICIES.items())
        }
        self.calls = 0
        self.waits_s = []
        """For each fault, its name and the longest time from queueing an input to reading its decision."""
        self._unacknowledged = 0
        self._queued_at, self._decided_at = {}, {}
        self._longest_wait_s = 0.0

    async def run(self, faults, calls_each):
        async with Publisher(self._kafka) as self._publisher, asyncio.TaskGroup() as self._tasks:
            following = self._tasks.create_task(self._follow())
            for name, city in self._cities.items():
                await self._send(name, city.opening())
            await self._send("live", City(start=datetime.now(UTC), clock="wall").opening())
            await self._settle()
            for number, fault in enumerate(faults, start=1):
                started, self._longest_wait_s = time.monotonic(), 0.0
                self._calling = self._tasks.create_task(self._call(calls_each))
                await asyncio.sleep(self._random.uniform(0.05, 0.5))
                await getattr(self, f"_{fault}")(self._random.choice(self._workers))
                await self._settle(self._calling)
                self.waits_s.append((fault, self._longest_wait_s))
                took = f"{time.monotonic() - started:5.1f} s; the longest wait was {self._longest_wait_s:4.1f} s"
                print(f"  {datetime.now(UTC):%H:%M:%S} {number:>4} {fault:<16}{took}", flush=True)
            await self._send("live", City(start=datetime.now(UTC)).opening()[:1])
            await self._settle()
            await asyncio.sleep(2)  # For a tick that was on its way.
            following.cancel()

    async def _kill(self, worker):
        worker.process.kill()
        worker.start(wait=False)

    async def _kill_twice(self, worker):
        """The second time while it recovers, or catches up on what came meanwhile."""
        await self._kill(worker)
        assignments = _assignments(worker)
        await self._until(lambda: _assignments(worker) > assignments, [worker], "the worker to rejoin")
        await asyncio.sleep(self._random.uniform(0, 0.3))
        await self._kill(worker)

    async def _wipe(self, worker):
        worker.process.kill()
        shutil.rmtree(worker.data_dir)
        worker.start(wait=False)

    async def _terminate(self, worker):
        await self._stop(worker)
        worker.start(wait=False)

    async def _pause(self, worker):
        worker.process.signal(signal.SIGSTOP)
        await asyncio.sleep(self._random.uniform(0.5, 5))
        worker.process.signal(signal.SIGCONT)

    async def _poison(self, _):
        for value in POISON:
            await self._send_raw(self._random.choice([b"north", b"west", b"no such\nname", None]), value)

    async def _oversize(self, _):
        await self._send_raw(b"south", orjson.dumps({"id": "x" * MAX_INPUT_BYTES}))

    async def _change_solver(self, worker):
        """Another release recovers what was published and snapshots it. It gets no new call to decide."""
        await self._settle(self._calling)
        worker.process.kill()
        other = self._in_place_of(worker, changed_solver.PROGRAM)
        await asyncio.to_thread(other.start)
        await self._stop(other)
        worker.start(wait=False)

    def _in_place_of(self, worker, program):
        return WorkerProcess(self._kafka, worker.data_dir, program=program)

    async def _kill_one(self, worker):
        worker.process.kill()
        await self._until_taken_over(worker)
        worker.start(wait=False)

    async def _freeze_one(self, worker):
        worker.process.signal(signal.SIGSTOP)
        await self._until_taken_over(worker)
        worker.process.signal(signal.SIGCONT)

    async def _leave_and_join(self, worker):
        await self._stop(worker)
        await self._until_taken_over(worker)
        worker.start(wait=False)

    async def _stop(self, worker):
        await asyncio.to_thread(worker.stop)
        if worker.process.exit_code != 0:
            worker.process.check()

    async def _until_taken_over(self, gone):
        others = [worker for worker in self._workers if worker is not gone]
        await self._until(lambda: _serving(others), others, "the partitions to move")

    async def _settle(self, calling=None):
        if calling is not None:
            await calling
        await self._publisher.flush()
        await self._until(lambda: not (self._unacknowledged or self._queued_at), self._workers, "every decision")
        await self._until(lambda: _serving(self._workers), self._workers, "the workers to share the partitions")

    async def _until(self, condition, running, what):
        deadline = time.monotonic() + DEADLINE_S
        while not await asyncio.to_thread(condition):
            for worker in running:
                worker.process.check()
            if time.monotonic() > deadline:
                raise TimeoutError(f"gave up waiting for {what}; {len(self._queued_at)} inputs are undecided")
            await asyncio.sleep(0.2)

    async def _call(self, count, bursts=20):
        names = list(self._cities)
        for burst in range(bursts):
            name, calls = names[burst % len(names)], len(range(burst, count, bursts))
            await self._send(name, self._cities[name].calls(calls))
            self.calls += calls
            await asyncio.sleep(0.025)

    async def _send(self, name, inputs):
        for value in inputs:
            await self._send_raw(
                name.encode(), encode_input(value), (partition_for(name, PARTITIONS) + (name == ASTRAY)) % PARTITIONS
            )

    async def _send_raw(self, key, value, partition=None):
        partition = partition_of_key(key or b"", PARTITIONS) if partition is None else partition
        self._unacknowledged += 1
        acknowledged = partial(self._acknowledged, partition, time.monotonic())
        (await self._publisher.send_raw(key, value, partition)).add_done_callback(acknowledged)

    def _acknowledged(self, partition, queued_at, offset):
        self._queued_at[partition, offset.result()] = queued_at
        self._match((partition, offset.result()))
        self._unacknowledged -= 1

    def _match(self, place):
        if place in self._queued_at and place in self._decided_at:
            wait_s = self._decided_at.pop(place) - self._queued_at.pop(place)
            self._longest_wait_s = max(self._longest_wait_s, wait_s)

    async def _follow(self):
        async with TopicReader(await open_cluster(self._kafka), self._kafka.decisions_topic, range(PARTITIONS)) as feed:
            for partition in range(PARTITIONS):
                feed.seek(partition, 0)
            while True:
                for record in await feed.poll(1.0):
                    if origin := dict(record.headers).get(ORIGIN_HEADER):
                        place = tuple(map(int, origin.split(b":")))
                    else:
                        place = record.partition, orjson.loads(record.value)["input_offset"]
                    self._decided_at[place] = time.monotonic()
                    self._match(place)
                await asyncio.sleep(0.01)


def _assignments(worker):
    return worker.log.read_text().count("Assigned partitions")


def _serving(workers):
    with suppress(OSError):
        if all(worker.is_ready() for worker in workers):
            shares = [metric(worker, "foreride_partitions") for worker in workers]
            return all(shares) and sum(shares) == PARTITIONS
    return False
