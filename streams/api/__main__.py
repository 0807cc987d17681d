"""The start of the reading process. A worker gives it two sockets by number, and its setup on standard input."""

import os
import pickle
import socket
import sys
import threading


def _end_with_the_worker() -> None:
    """The worker holds the other end of standard input, which closes however the worker dies."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def main() -> None:
    try:
        setup = pickle.load(sys.stdin.buffer)
    except EOFError:
        return
    threading.Thread(target=_end_with_the_worker, name="lifeline", daemon=True).start()

    from streams.api.server import run  # Slow, and the worker may die meanwhile.

    listener, relay = (socket.socket(fileno=int(number)) for number in sys.argv[1:])
    status = run(setup, listener, relay)
    sys.stderr.flush()
    os._exit(status)


if __name__ == "__main__":
    main()
