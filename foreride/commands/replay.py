"""`foreride replay`"""

import asyncio
import json
from typing import Annotated

import typer

from foreride.commands.kafka_options import with_kafka_options
from foreride.commands.worker import NetworkFiles
from streams.connection import Kafka
from streams.errors import ForerideError


@with_kafka_options
def command(
    kafka: Kafka,
    service: Annotated[str, typer.Argument(help="The service's name.", show_default=False)],
    ride: Annotated[str | None, typer.Option(metavar="ID", help="Print this ride's history, as JSON lines.")] = None,
    verify: Annotated[
        bool, typer.Option("--verify", help="Decide the inputs again, and fail if any decision differs.")
    ] = False,
    network: NetworkFiles = None,
) -> None:
    """Rebuild a service from its journal. It only reads, so it is safe beside running workers."""
    from streams import replay
    from streams.network_file import network_source
    from streams.topics import open_cluster
    from streams.wire import check_service_name

    check_service_name(service)
    if verify and ride is not None:
        raise ForerideError("give either --ride or --verify")
    networks = network_source(network or [])
    cluster = asyncio.run(open_cluster(kafka, create=False))
    if ride is not None:
        for step in asyncio.run(replay.ride_history(cluster, service, ride)):
            typer.echo(json.dumps({"seq": step.seq, "at": step.at.isoformat(timespec="milliseconds")} | step.event))
        return

    replayed = asyncio.run((replay.verify if verify else replay.rebuild)(cluster, service, networks))
    dispatcher, count = replayed.dispatcher, replayed.dispatcher.seq - replayed.first_seq + 1
    source = "from the start" if replayed.first_seq == 1 else f"after the snapshot at seq {replayed.first_seq - 1}"
    unverified = " and ".join(f"{number:,} {reason}" for reason, number in replayed.unverified.items())
    verdict = f", each decided the same again{unverified and f', except {unverified}'}" if verify else ""
    rows = {
        "Service": service,
        "Decisions": f"{count:,} {source}{verdict}",
        "Events": ", ".join(f"{number:,} {kind}" for kind, number in replayed.events.most_common()),
    }
    if dispatcher.settings is not None:
        vehicles = dispatcher.census().vehicles
        rows["Clock"] = str(dispatcher.now)
        rows["Vehicles"] = ", ".join(f"{number:,} {state}" for state, number in vehicles.items() if number)
        rows["Open rides"] = f"{dispatcher.open_rides:,}"
    for name, value in rows.items():
        typer.echo(f"{name:<11}{value or 'none'}")
