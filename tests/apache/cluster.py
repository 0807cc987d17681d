"""Apache Kafka from its own jars, as KRaft nodes with the settings of the compose file."""

import asyncio
import fcntl
import os
import shutil
import signal
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

from aiokafka.protocol.metadata import MetadataRequest

from streams.brokers import PassingError, connect
from streams.connection import Kafka
from streams.errors import ForerideError
from streams.processes import LOOPBACK, Child, free_port
from tests.deploy.files import SERVICES
from tests.streams.rig import cache_folder

START_S = 300

_COMPOSE = SERVICES["kafka"]
_JAVA = ("java", "-XX:+UseSerialGC", "-XX:-UsePerfData", "-Xms128m", "-Xmx768m")
_QUICK_START = "-XX:TieredStopAtLevel=1"
_SMALL_AND_PROMPT = {
    "offsets.topic.num.partitions": 3,
    "transaction.state.log.num.partitions": 3,
    "log.cleaner.dedupe.buffer.size": 8 * 2**20,
    "log.cleaner.backoff.ms": 500,
    "log.retention.check.interval.ms": 1000,
    "log.initial.task.delay.ms": 0,
}


def version():
    return os.environ.get("FORERIDE_TEST_KAFKA") or _COMPOSE["image"].partition(":")[2]


def jars():
    """The folder of the release's jars, which Maven fetches once."""
    if not (shutil.which("java") and shutil.which("mvn")):
        raise ForerideError("Apache Kafka needs Java 17 and Maven; on Debian: apt install maven")
    folder = cache_folder(f"kafka-{version()}")
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "complete").exists():
            command = ["mvn", "--batch-mode", "--quiet", "--file", str(Path(__file__).with_name("pom.xml"))]
            command += ["org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies"]
            command += [f"-Dkafka={version()}", f"-DoutputDirectory={folder}", "-DexcludeArtifactIds=slf4j-reload4j"]
            subprocess.run(command, check=True, timeout=1200)
            (folder / "complete").touch()
    return folder


def java(main_class, *arguments, quick_start=True):
    """The command of one of Kafka's programs."""
    flags = [_QUICK_START] * quick_start + ["-Dorg.slf4j.simpleLogger.showDateTime=true"]
    flags += ["-Dorg.slf4j.simpleLogger.dateTimeFormat=HH:mm:ss.SSS"]
    return [*_JAVA, *flags, "-cp", f"{jars()}/*", main_class, *map(str, arguments)]


class Node:
    process: Child

    def __init__(self, number, host, folder, quick_start):
        self.number, self.host, self.folder = number, host, folder
        self.port, self.controller_port = free_port(), free_port()
        self.address = f"{host}:{self.port}"
        self.settings = folder / "server.properties"
        self._quick_start = quick_start

    def start(self):
        command = java("kafka.Kafka", self.settings, quick_start=self._quick_start)
        self.process = Child(f"Kafka node {self.number}", command, self.folder / "kafka.log")

    def freeze(self):
        self.process.signal(signal.SIGSTOP)

    def thaw(self):
        self.process.signal(signal.SIGCONT)


class ApacheKafka:
    """A context manager. `listeners` are more of them for a single node, as names with their protocol and port."""

    def __init__(self, folder, nodes=1, settings=None, listeners=None, hosts=None, quick_start=True):
        hosts = hosts or [LOOPBACK] * nodes
        self.nodes = {n: Node(n, host, folder / f"kafka-{n}", quick_start) for n, host in enumerate(hosts, start=1)}
        self.address = ",".join(node.address for node in self.nodes.values())
        self._settings, self._listeners = settings or {}, listeners or {}

    def __enter__(self):
        formatting = []
        for node in self.nodes.values():
            node.folder.mkdir(parents=True)
            node.settings.write_text("".join(f"{name}={value}\n" for name, value in self._properties(node).items()))
            arguments = ["format", "--cluster-id", _COMPOSE["environment"]["CLUSTER_ID"], "--config", node.settings]
            command = java("kafka.tools.StorageTool", *arguments)
            formatting.append(subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True))
        for process in formatting:
            output = process.communicate(timeout=START_S)[0]
            assert process.returncode == 0, output
        for node in self.nodes.values():
            node.start()
        try:
            self.wait_until_whole()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for node in self.nodes.values():
            node.process.kill()

    def wait_until_whole(self):
        """Until every node says that every node is in service, and holds all its records."""
        for node in self.nodes.values():
            node.process.wait_until(lambda node=node: asyncio.run(_is_whole(node, len(self.nodes))), START_S)

    def _properties(self, node):
        composed = {
            name.removeprefix("KAFKA_").lower().replace("_", "."): value
            for name, value in _COMPOSE["environment"].items()
            if name.startswith("KAFKA_")
        }
        listeners = {composed["inter.broker.listener.name"]: ("PLAINTEXT", node.port)} | self._listeners
        controller = {composed["controller.listener.names"]: ("PLAINTEXT", node.controller_port)}

        def urls(listeners):
            return ",".join(f"{name}://{node.host}:{port}" for name, (_, port) in listeners.items())

        voters = (f"{each.number}@{each.host}:{each.controller_port}" for each in self.nodes.values())
        placed = {
            "node.id": node.number,
            "controller.quorum.voters": ",".join(voters),
            "listeners": urls(listeners | controller),
            "advertised.listeners": urls(listeners),
            "listener.security.protocol.map": ",".join(f"{n}:{p}" for n, (p, _) in (listeners | controller).items()),
            "log.dirs": node.folder / "data",
        }
        if len(self.nodes) >= 3:
            placed |= dict.fromkeys(("offsets.topic.replication.factor", "transaction.state.log.replication.factor"), 3)
            placed |= {"transaction.state.log.min.isr": 2}
        return composed | _SMALL_AND_PROMPT | placed | self._settings


@contextmanager
def any_kafka(folder):
    """For benchmarks: the address of FORERIDE_TEST_BROKER, or of a new node with Java's full compiler."""
    if address := os.environ.get("FORERIDE_TEST_BROKER"):
        yield address
        return
    with ApacheKafka(folder, quick_start=False) as cluster:
        yield cluster.address


async def _is_whole(node, nodes):
    async with connect(Kafka(node.address)) as brokers:
        with suppress(PassingError):
            metadata = await brokers.ask_any(MetadataRequest())
            partitions = [partition for *_, partitions in metadata.topics for partition in partitions]
            if len(metadata.brokers) == nodes and all(len(replicas) == len(isr) for *_, replicas, isr, _ in partitions):
                return True
    await asyncio.sleep(0.3)
    return False
