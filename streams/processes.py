"""Child processes that never outlive their parent, and ports for them."""

import contextlib
import signal
import socket
import subprocess
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from streams.errors import ForerideError

LOOPBACK = "127.0.0.1"
_INTERRUPTS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP

# The read ends when the parent's end of the pipe closes, which happens however the parent dies.
_GUARD = """read _
kill -CONT "$1"; kill -TERM "$1"
for second in 1 2 3 4 5 6 7 8 9 10; do kill -0 "$1" || exit; sleep 1; done
kill -KILL "$1"
"""


def free_port() -> int:
    with socket.create_server((LOOPBACK, 0)) as listener:
        return listener.getsockname()[1]


def listen(host: str, port: int) -> socket.socket:
    """A listening socket, or one line that says why not."""
    try:
        family = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0][0]
        return socket.create_server((host, port), family=family, backlog=512)
    except (OSError, OverflowError, UnicodeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise ForerideError(f"cannot listen on {host} port {port}: {cause}; choose another with --port") from None


@contextlib.contextmanager
def _interrupts_deferred() -> Iterator[None]:
    """Signals that Python handles are noted, and delivered at the end."""
    main, noted = threading.current_thread() is threading.main_thread(), list[int]()
    handled = [number for number in _INTERRUPTS if main and callable(signal.getsignal(number))]
    handlers = {number: signal.signal(number, lambda number, _: noted.append(number)) for number in handled}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for pending in noted:
            signal.raise_signal(pending)


class Child:
    """A process in a session of its own, so that Ctrl-C reaches only the parent, which then stops it in good order."""

    def __init__(
        self, name: str, command: Sequence[str], log: Path, environment: Mapping[str, str] | None = None
    ) -> None:
        self._name, self._log = name, log
        try:
            with _interrupts_deferred():  # Or one could leave a process that nobody knows of.
                self._start(command, environment)
        except KeyboardInterrupt:
            if hasattr(self, "_guard"):
                self.kill()
            raise

    def _start(self, command: Sequence[str], environment: Mapping[str, str] | None) -> None:
        name, log = self._name, self._log
        try:
            log.parent.mkdir(parents=True, exist_ok=True)
            with log.open("ab") as output:
                self._process = subprocess.Popen(
                    command,
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=output,
                    env=environment,
                    start_new_session=True,
                )
        except OSError as error:
            raise ForerideError(f"cannot start the {name}: {error}") from None
        self._guard = subprocess.Popen(
            ["/bin/sh", "-c", _GUARD, "guard", str(self.pid)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def exit_code(self) -> int | None:
        """None while it runs."""
        if self._process.poll() is not None and self._guard.returncode is None:
            self._guard.kill()
            self._guard.communicate()
        return self._process.returncode

    def check(self) -> None:
        """Raise, with the child's last words, if it has ended."""
        if self.exit_code is not None:
            lines = self._log.read_bytes()[-2000:].decode(errors="replace").strip().splitlines() or ["no output"]
            raise ForerideError(f"the {self._name} stopped with exit code {self.exit_code}: {lines[-1]}")

    def wait_until(self, ready: Callable[[], bool], timeout_s: float) -> None:
        deadline = time.monotonic() + timeout_s
        while not ready():
            self.check()
            if time.monotonic() > deadline:
                raise ForerideError(f"the {self._name} was not ready within {timeout_s:.0f} s; see {self._log}")
            time.sleep(0.05)

    def signal(self, number: int) -> None:
        self._process.send_signal(number)

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()
        _ = self.exit_code

    def stop(self, grace_s: float = 30.0) -> None:
        """Ask it to end, and kill it if it does not, or if we are interrupted meanwhile."""
        try:
            self.signal(signal.SIGCONT)
            self.signal(signal.SIGTERM)
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(grace_s)
        finally:
            self.kill()
