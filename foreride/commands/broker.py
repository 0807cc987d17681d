"""`foreride broker`"""

import signal
import threading
from pathlib import Path
from typing import Annotated

import typer

from streams.broker import EmbeddedBroker


def command(
    port: Annotated[int, typer.Option(min=1, max=65535, help="Listen on this port of 127.0.0.1.")] = 9092,
    data_dir: Annotated[Path, typer.Option(metavar="DIR", help="Keep the records here.")] = Path(".foreride/broker"),
) -> None:
    """Run the embedded broker, for trying Foreride with one worker. Production needs Apache Kafka."""
    stopped = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stopped.set())
    with EmbeddedBroker(data_dir, port) as broker:
        typer.echo(f"The broker is ready at {broker.address}. Ctrl-C stops it.")
        while not stopped.wait(0.5):
            broker.process.check()
