"""The containers of compose.yaml as plain processes. Only addresses and paths are changed."""

import os
import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

from streams.processes import LOOPBACK, Child, free_port
from streams.worker_process import READY_TIMEOUT_S
from tests.deploy.files import DEPLOY, SERVICES, instructions, mounted_from, read_yaml
from tests.streams.rig import wait_for

WORKERS = [name for name, service in SERVICES.items() if service.get("command") == ["worker"]]


class Stack(ExitStack):
    def __init__(self, folder, kafka):
        super().__init__()
        self._folder, self._kafka = folder, kafka
        self.ports = {name: free_port() for name in SERVICES}
        self.processes = {}
        (folder / "secrets").mkdir()

    def url(self, name):
        return f"http://{LOOPBACK}:{self.ports[name]}"

    def log(self, name):
        return self._folder / f"{name}.log"

    def start(self, name):
        """Start one of the containers that are built from the Dockerfile."""
        service = SERVICES[name]
        command = service.get("entrypoint", instructions("ENTRYPOINT")[-1]) + service["command"]
        self._start(name, [self._local(name, word) for word in command], self._environment(name))

    def start_prometheus(self):
        flags = dict(flag.split("=") for flag in SERVICES["prometheus"]["command"])
        source = mounted_from("prometheus", flags["--config.file"])
        text = source.read_text()
        for name in WORKERS:
            address = f"{name}:{SERVICES[name]['environment']['FORERIDE_PORT']}"
            assert address in text
            text = text.replace(address, f"{LOOPBACK}:{self.ports[name]}")
        for rules in read_yaml(source)["rule_files"]:
            text = text.replace(f"- {rules}", f"- {source.with_name(rules)}")
        (self._folder / source.name).write_text(re.sub(r"_interval: \d+s", "_interval: 1s", text))
        flags["--config.file"], flags["--storage.tsdb.path"] = self._folder / source.name, self._folder / "prometheus"
        flags["--web.listen-address"] = f"{LOOPBACK}:{self.ports['prometheus']}"
        self._start("prometheus", ["prometheus", *(f"{flag}={value}" for flag, value in flags.items())], None)

    def is_healthy(self, name):
        """What the container's own health check says."""
        _, *command = SERVICES[name]["healthcheck"]["test"]
        command = [self._local(name, word) for word in command]
        done = subprocess.run(command, env=self._environment(name), capture_output=True, timeout=60, check=False)
        return done.returncode == 0

    def wait_until_healthy(self, name):
        wait_for(lambda: self.processes[name].check() or self.is_healthy(name), f"a healthy {name}", READY_TIMEOUT_S)

    def _start(self, name, command, environment):
        self.processes[name] = Child(name, command, self.log(name), environment)
        self.callback(self.processes[name].kill)

    def _environment(self, name):
        image = dict(pair.split("=") for pair in instructions("ENV")[-1])
        # Without Numba's variables, the kernels come from the cache that the other tests use.
        wanted = {key: value for key, value in image.items() if not key.startswith(("NUMBA_", "PATH"))}
        wanted |= {
            key: re.sub(r"\$\{\w+:-(.*?)\}", r"\1", value) for key, value in SERVICES[name]["environment"].items()
        }
        return (
            {key: value for key, value in os.environ.items() if not key.startswith("FORERIDE_")}
            | {key: self._local(name, value) for key, value in wanted.items()}
            | {"FORERIDE_TOPIC_PREFIX": self._kafka.topic_prefix, "no_proxy": LOOPBACK}
            | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
        )

    def _local(self, name, text):
        changes = {
            "kafka:19092": self._kafka.broker,
            "('kafka', 19092)": repr(tuple(self._kafka.broker.split(":"))),
            "0.0.0.0": LOOPBACK,
            "8000": str(self.ports[name]),
            "/opt/foreride": str(DEPLOY),
            "/var/lib/foreride/secrets": str(self._folder / "secrets"),
            "/var/lib/foreride": str(self._folder / name),
        }
        return re.sub("|".join(map(re.escape, changes)), lambda match: changes[match[0]], text)
