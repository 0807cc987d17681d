"""The yardstick of the Kafka benchmark: a stock Faust agent that decides nothing.

python -m benchmarks.empty_agent HOST:PORT TOPIC_PREFIX worker --without-web
"""

import asyncio
import sys
from typing import Any

import faust
from aiokafka import AIOKafkaClient
from aiokafka.protocol.fetch import FetchRequest

from streams.connection import Kafka
from streams.quirks import Pacer, Quirks
from streams.topics import open_cluster


def allow_for(quirks: Quirks) -> None:
    """As the worker does. A consumer that spins on the embedded broker would make the yardstick too short."""
    send, pacer = AIOKafkaClient.send, Pacer()

    async def paced_send(client: AIOKafkaClient, node: int, request: Any, **options: Any) -> Any:
        response = await send(client, node, request, **options)
        if isinstance(request, FetchRequest):
            await pacer.after_fetch(empty=not any(answer[-1] for _, answers in response.topics for answer in answers))
        return response

    if quirks.polled:
        AIOKafkaClient.send = paced_send


def empty_app(kafka: Kafka) -> faust.App:
    app = faust.App(
        kafka.group,
        broker=f"kafka://{kafka.broker}",
        key_serializer="raw",
        value_serializer="raw",
        topic_allow_declare=False,
        topic_disable_leader=True,
    )
    decisions = app.topic(kafka.decisions_topic)

    @app.agent(app.topic(kafka.inputs_topic), name="empty")
    async def empty(stream: Any) -> None:
        """One record out for each one in, as the worker must write. It waits for no acknowledgement."""
        async for key, _ in stream.items():
            await decisions.send(key=key, value=b"{}")

    return app


if __name__ == "__main__":
    broker, prefix, *sys.argv[1:] = sys.argv[1:]
    kafka, loop = Kafka(broker, prefix), asyncio.new_event_loop()
    asyncio.set_event_loop(loop)
    allow_for(loop.run_until_complete(open_cluster(kafka)).quirks)
    empty_app(kafka).main()
