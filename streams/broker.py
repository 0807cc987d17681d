"""The embedded broker: a single small process that speaks Kafka's protocol, for demos, development and tests."""

import contextlib
import fcntl
import os
import socket
import struct
import subprocess
from importlib.resources import files
from pathlib import Path
from typing import IO, Self

from streams.errors import ForerideError
from streams.processes import LOOPBACK, Child, free_port, listen

_SAVE_S = 120.0
"""It saves, and loads, all its records at once."""
_API_VERSIONS_REQUEST = struct.pack(">ihhih", 10, 18, 0, 1, 0)


def answers(port: int) -> bool:
    """Whether a broker on this machine replies to an ApiVersions request."""
    try:
        with socket.create_connection((LOOPBACK, port), timeout=1) as connection:
            connection.sendall(_API_VERSIONS_REQUEST)
            return len(connection.recv(8)) > 0
    except OSError:
        return False


def packaged_binary(package: str, path: str) -> str:
    binary = Path(str(files(package).joinpath(path)))
    if binary.exists() and not os.access(binary, os.X_OK):
        try:
            binary.chmod(0o755)
        except OSError:
            raise ForerideError(f"{binary} is not executable; have its owner run chmod +x on it") from None
    return str(binary)


class EmbeddedBroker:
    """A context manager. It can be stopped and started again, and keeps its records in `data_dir`."""

    process: Child

    def __init__(self, data_dir: Path, port: int | None = None) -> None:
        self._data_dir = data_dir
        self._binary = packaged_binary("noida_db", "noida-db")
        self.port = port or free_port()
        self.address = f"{LOOPBACK}:{self.port}"

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> None:
        listen(LOOPBACK, self.port).close()
        command = [self._binary, "start", "--only", "kafka", "--host", LOOPBACK]
        command += ["--kafka-port", str(self.port), "--data-dir", str(self._data_dir)]
        self._lock = self._claim_data_dir()
        self.process = Child("broker", command, self._data_dir / "broker.log")
        try:
            self.process.wait_until(lambda: answers(self.port), timeout_s=_SAVE_S)
        except BaseException:
            self.stop()
            raise

    def stop(self) -> None:
        """On SIGTERM alone it would go on acknowledging records while it saves, and lose those."""
        try:
            if self.process.exit_code is None:
                command = [self._binary, "stop", "kafka", "--data-dir", str(self._data_dir)]
                with contextlib.suppress(subprocess.TimeoutExpired):
                    subprocess.run(command, capture_output=True, timeout=_SAVE_S, check=False)
        finally:
            self.process.stop(grace_s=_SAVE_S)
            self._lock.close()

    def _claim_data_dir(self) -> IO[bytes]:
        try:
            self._data_dir.mkdir(parents=True, exist_ok=True)
            lock = (self._data_dir / "broker.lock").open("wb")
        except OSError as error:
            raise ForerideError(f"cannot keep the broker's data in {self._data_dir}: {error.strerror}") from None
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            lock.close()
            raise ForerideError(f"another broker is using {self._data_dir}; choose another --data-dir") from None
        return lock
