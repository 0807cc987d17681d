"""What other people's programs do to Kafka, through librdkafka."""

import asyncio
from contextlib import contextmanager

from confluent_kafka import Producer
from confluent_kafka.admin import AdminClient, AlterConfigOpType, ConfigEntry, ConfigResource, NewTopic

from streams.topics import open_cluster, topic_settings
from streams.wire import encode_input
from tests.streams.rig import DEADLINE_S, wait_for


def administer(address, operation, *arguments):
    admin = AdminClient({"bootstrap.servers": address, "log_level": 0})
    return [future.result(DEADLINE_S) for future in getattr(admin, operation)(*arguments).values()]


def set_topic(kafka, topic, settings):
    entries = [ConfigEntry(n, str(v), incremental_operation=AlterConfigOpType.SET) for n, v in settings.items()]
    administer(kafka.broker, "incremental_alter_configs", [ConfigResource("topic", topic, incremental_configs=entries)])


def create_on(kafka, replicas, **changes):
    """Create the topics with one partition each, on the nodes given for `inputs`, `decisions` and `fleet`."""
    topics = [
        NewTopic(topic, 1, replica_assignment=[nodes], config=topic_settings(kafka, len(nodes))[topic] | changes)
        for name, nodes in replicas.items()
        for topic in [f"{kafka.topic_prefix}.{name}"]
    ]
    administer(kafka.broker, "create_topics", topics)
    admin = AdminClient({"bootstrap.servers": kafka.broker, "log_level": 0})
    wait_for(lambda: admin.list_topics().topics.keys() >= {each.topic for each in topics}, "the topics")


class App:
    def __init__(self, kafka, settings):
        self._topic, self.failures = kafka.inputs_topic, []
        self.producer = Producer({"bootstrap.servers": kafka.broker, "log_level": 0} | settings)

    def send(self, service, inputs, **options):
        for value in inputs:
            raw = value if isinstance(value, bytes) else encode_input(value)
            self.producer.produce(self._topic, raw, service, on_delivery=self._note, **options)
        return len(inputs)

    def flush(self):
        assert (self.producer.flush(DEADLINE_S), self.failures) == (0, [])

    def transact(self, service, inputs, commit=True):
        self.producer.begin_transaction()
        self.send(service, inputs)
        self.flush()
        (self.producer.commit_transaction if commit else self.producer.abort_transaction)(DEADLINE_S)

    def _note(self, error, _):
        self.failures += [error] * bool(error)


@contextmanager
def app(kafka, settings=None, transactional=False):
    """A producer of inputs, with librdkafka's defaults."""
    asyncio.run(open_cluster(kafka))
    quick = {"transactional.id": kafka.topic_prefix, "linger.ms": 0, "retry.backoff.ms": 5}
    sender = App(kafka, (settings or {}) | (quick if transactional else {}))
    if transactional:
        sender.producer.init_transactions(DEADLINE_S)
    yield sender
    sender.flush()
