"""Hosts of the test's own, as network namespaces inside one that has no way out."""

import http.client
import os
import socket
import subprocess
import sys
from contextlib import ExitStack, closing
from pathlib import Path

from streams.processes import Child
from streams.worker_process import FORERIDE, WorkerProcess

BROKER_HOSTS = ("10.77.0.1", "10.77.0.2", "10.77.0.3")

_ISOLATED = "FORERIDE_TEST_ISOLATED"


def isolate(*arguments):
    """Run Python with these arguments in a new namespace, in place of this process, unless it is in one already."""
    if not os.environ.get(_ISOLATED):
        command = ["unshare", "--net", *["--map-root-user"] * bool(os.geteuid()), sys.executable, *arguments]
        os.execvpe(command[0], command, os.environ | {_ISOLATED: "1", "PATH": f"{os.environ['PATH']}:/usr/sbin:/sbin"})


def _run(*commands, prefix=()):
    for command in commands:
        subprocess.run([*prefix, *command.split()], check=True, timeout=60)


class Lan(ExitStack):
    """A bridge that bears the brokers' addresses, with a namespace on it for each worker."""

    def __init__(self, folder):
        super().__init__()
        assert [name for _, name in socket.if_nameindex() if name.startswith(("e", "w"))] == [], "call isolate first"
        assert os.environ.get(_ISOLATED), "call isolate first"
        self._folder, self._hosts = folder, 0
        _run("ip link set lo up", "ip link add lan type bridge", "ip link set lan up")
        _run("ip link set lan address 02:00:00:00:77:01", *(f"ip addr add {host}/24 dev lan" for host in BROKER_HOSTS))
        _run(
            "nft add table ip cuts",
            *(
                f"nft add chain ip cuts {hook} {{ type filter hook {hook} priority 0 ; }}"
                for hook in ("input", "output")
            ),
        )

    def add_host(self):
        """Its address, and the words that run a command on it."""
        self._hosts += 1
        address, cable = f"10.77.0.{10 + self._hosts}", f"cable{self._hosts}"
        holder = Child("host", ["unshare", "--net", "sleep", "86400"], self._folder / "hosts.log")
        self.callback(holder.kill)
        namespace = Path(f"/proc/{holder.pid}/ns/net")
        holder.wait_until(lambda: namespace.readlink() != Path("/proc/self/ns/net").readlink(), 60)
        _run(f"ip link add {cable} type veth peer name eth0 netns {holder.pid}", f"ip link set {cable} master lan up")
        there = ("nsenter", f"--net={namespace}")
        _run("ip link set lo up", f"ip addr add {address}/24 dev eth0", "ip link set eth0 up", prefix=there)
        return address, there

    def cut(self, host, nodes):
        """Drop, silently, all that passes between a host and these Kafka nodes."""
        for node in nodes:
            _run(f"nft add rule ip cuts input ip saddr {host} tcp dport {node.port} drop")
            _run(f"nft add rule ip cuts output ip daddr {host} tcp sport {node.port} drop")

    def heal(self):
        _run("nft flush table ip cuts")


class RemoteWorker(WorkerProcess):
    def __init__(self, kafka, data_dir, host, program=FORERIDE):
        self.host = host
        address, there = host
        super().__init__(
            kafka, data_dir, arguments=["--host", address, "--allow-anonymous"], program=(*there, *program)
        )

    def get(self, path):
        with closing(http.client.HTTPConnection(self.host[0], self.port, timeout=30)) as connection:
            connection.request("GET", path)
            response = connection.getresponse()
            return response.status, response.read().decode()
