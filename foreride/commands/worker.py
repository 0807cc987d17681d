"""`foreride worker`"""

import asyncio
import logging
import os
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from foreride.commands.kafka_options import with_kafka_options
from streams.connection import Kafka
from streams.errors import ForerideError

NetworkFiles = Annotated[
    list[Path] | None,
    typer.Option(
        "--network",
        envvar="FORERIDE_NETWORK",
        metavar="FILE",
        help="A road network that services may name. Repeat it for several.",
    ),
]


class LogLevel(StrEnum):
    DEBUG = "debug"
    INFO = "info"
    WARNING = "warning"
    ERROR = "error"


def _http(flag: str, metavar: str | None, description: str, variable: str | None = None) -> Any:
    variable = variable or f"FORERIDE_{flag[2:].upper().replace('-', '_')}"
    return typer.Option(flag, envvar=variable, metavar=metavar, help=description, rich_help_panel="HTTP")


@with_kafka_options
def command(
    kafka: Kafka,
    data_dir: Annotated[
        Path,
        typer.Option(envvar="FORERIDE_DATA_DIR", metavar="DIR", help="Scratch space. The state itself is in Kafka."),
    ] = Path(".foreride/worker"),
    network: NetworkFiles = None,
    log_level: Annotated[
        LogLevel, typer.Option(envvar="FORERIDE_LOG_LEVEL", case_sensitive=False, help="The least that is logged.")
    ] = LogLevel.INFO,
    host: Annotated[str, _http("--host", "ADDRESS", "Listen here. Off loopback, a token is needed.")] = "127.0.0.1",
    port: Annotated[int, _http("--port", "PORT", "The port of the API, console, metrics and probes.")] = 8000,
    token: Annotated[str | None, _http("--token", "TEXT", "The bearer token for the API and console.")] = None,
    allow_anonymous: Annotated[bool, _http("--allow-anonymous", None, "Go without a token off loopback.")] = False,
    allowed_host: Annotated[
        list[str] | None,
        _http("--allowed-host", "NAME", "Another name that clients reach it by. Repeatable.", "FORERIDE_ALLOWED_HOSTS"),
    ] = None,
    tile_url: Annotated[
        str | None, _http("--tile-url", "URL", "Map tiles for the console: .../{z}/{x}/{y}.png")
    ] = None,
    map_credit: Annotated[
        str | None,
        _http("--map-credit", "TEXT", "The credit shown on the map. With roads, OpenStreetMap's by default."),
    ] = None,
) -> None:
    """Decide the inputs on Kafka, and serve the API, the console and /metrics."""
    from streams.api.options import ApiOptions, ReaderSetup
    from streams.processes import listen
    from streams.worker.logs import log_as_json

    api = ApiOptions(host, token, allow_anonymous, tuple(allowed_host or ()), tile_url, map_credit)
    listener = listen(host, port)
    try:
        data_dir.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ForerideError(f"cannot use --data-dir {data_dir}: {error.strerror}") from None

    from streams.network_file import network_source
    from streams.topics import open_cluster
    from streams.worker.server import serve

    networks = network_source(network or [])
    loop = asyncio.new_event_loop()
    asyncio.set_event_loop(loop)
    cluster = loop.run_until_complete(open_cluster(kafka))
    log_as_json(log_level, secrets=[kafka.sasl_password, token])
    setup = ReaderSetup(kafka, api, data_dir, tuple(network or ()), log_level.value)
    status = 1
    try:
        loop.run_until_complete(serve(cluster, listener, setup, networks))
        status = 0
    except ForerideError as error:
        logging.getLogger("streams").error("%s", error)
    except Exception as error:
        logging.getLogger("streams").exception("Stopped by an unexpected error: %r", error)
    # All is drained and saved by now. Faust's threads, left to the interpreter, can keep the process from ending.
    sys.stderr.flush()
    os._exit(status)
