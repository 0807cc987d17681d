"""A worker as a child process, for the demo, tests and benchmarks."""

import http.client
import os
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self

from streams.connection import Kafka
from streams.errors import ForerideError
from streams.processes import LOOPBACK, Child, free_port, listen

READY_TIMEOUT_S = 900.0
"""Long, since the first start on a machine compiles the kernels."""

# -P keeps a folder named `streams` or `controller` in the user's directory from hiding ours.
FORERIDE = (sys.executable, "-P", "-m", "foreride")


class WorkerProcess:
    """A context manager that runs `foreride worker` and waits until it is ready. It can be started again."""

    process: Child

    def __init__(
        self,
        kafka: Kafka,
        data_dir: Path,
        port: int | None = None,
        arguments: Sequence[str] = (),
        environment: Mapping[str, str] | None = None,
        program: Sequence[str] = FORERIDE,
    ) -> None:
        self.port = port or free_port()
        self.url = f"http://{LOOPBACK}:{self.port}"
        self.data_dir = data_dir
        self.log = data_dir / "worker.log"
        self._command = [*program, "worker", "--host", LOOPBACK, "--port", str(self.port), "--data-dir", str(data_dir)]
        self._command += arguments
        # The settings of a deployment, left in the shell, must not reach this worker.
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("FORERIDE_")}
        self._environment = inherited | kafka.environment() | dict(environment or {})

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self, *, wait: bool = True) -> None:
        if hasattr(self, "process"):
            _wait_for_port(self.port)
        listen(LOOPBACK, self.port).close()
        self.process = Child("worker", self._command, self.log, self._environment)
        if wait:
            try:
                self.wait_until_ready()
            except BaseException:
                self.stop()
                raise

    def stop(self) -> None:
        self.process.stop()

    def wait_until_ready(self) -> None:
        self.process.wait_until(self.is_ready, READY_TIMEOUT_S)

    def is_ready(self) -> bool:
        try:
            return self.get("/readyz")[0] == http.client.OK
        except (OSError, http.client.HTTPException):
            return False

    def get(self, path: str) -> tuple[int, str]:
        """The status and body of one of its pages."""
        connection = http.client.HTTPConnection(LOOPBACK, self.port, timeout=10)
        try:
            connection.request("GET", path)
            response = connection.getresponse()
            return response.status, response.read().decode()
        finally:
            connection.close()


def _wait_for_port(port: int) -> None:
    """A killed worker's reading process holds the port for a moment longer."""
    deadline = time.monotonic() + 10
    while time.monotonic() < deadline:
        with suppress(ForerideError):
            listen(LOOPBACK, port).close()
            return
        time.sleep(0.02)
