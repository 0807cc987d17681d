"""Reading and writing the topics' records directly, to stage what a worker or a broker might have left behind."""

import asyncio

from aiokafka import TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, RecordsToDelete

from controller.dispatcher import Dispatcher
from streams.brokers import connect
from streams.reading import TopicReader
from streams.snapshots import Checkpoint, checkpoint_entry, snapshot_entries
from streams.topics import open_cluster
from streams.wire import decode_input, encode_decision, encode_input
from streams.writing import Appender, Entry


def read_topic(kafka, topic):
    async def read():
        cluster = await open_cluster(kafka)
        async with TopicReader(cluster, topic, range(cluster.partitions)) as reader:
            return [record for number in range(cluster.partitions) async for record in reader.everything(number)]

    return asyncio.run(read())


def write_topic(kafka, topic, records, partition=0):
    """Append tuples of key, value and perhaps headers."""

    async def write():
        async with connect(kafka) as brokers:
            await open_cluster(kafka)
            await Appender(brokers, topic, partition).append_all([Entry(*record) for record in records])

    asyncio.run(write())


def expire(kafka, topic, before, partition=0):
    """Do what retention would."""

    async def delete():
        admin = AIOKafkaAdminClient(**kafka.client_options())
        await admin.start()
        try:
            await admin.delete_records({TopicPartition(topic, partition): RecordsToDelete(before)})
        finally:
            await admin.close()

    asyncio.run(delete())


class Past:
    """The records that a worker would have written for one service, alone on a single partition."""

    def __init__(self, service, inputs, snapshot_after=None, networks=None):
        self.dispatcher, key = Dispatcher(service, networks), service.encode()
        self.inputs, self.journal, self.fleet = [], [], {}
        for count, raw in enumerate(map(encode_input, inputs), start=1):
            self.inputs.append((key, raw))
            self.journal.append((key, encode_decision(self.dispatcher.handle(decode_input(raw)))))
            if count == snapshot_after:
                self.fleet = snapshot_entries(service, count, self.dispatcher.snapshot())
                self.fleet |= checkpoint_entry(0, Checkpoint(count, count, services=1, partitions=1))

    def write(self, kafka):
        write_topic(kafka, kafka.inputs_topic, self.inputs)
        write_topic(kafka, kafka.decisions_topic, self.journal)
        write_topic(kafka, kafka.fleet_topic, self.fleet.items())
        return self
