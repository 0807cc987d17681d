"""Every connection to Kafka, and every retry.

A request has a connection to itself, so none waits behind another. One that is slow makes us ask the other brokers
how the cluster looks, and is given up as soon as they have dropped its broker. An error passes unless it is among the
few that only a person can mend.
"""

import asyncio
import logging
import random
import ssl
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager, suppress
from enum import IntEnum
from typing import Any, NamedTuple, TypeAlias, TypeVar

from aiokafka import errors
from aiokafka.conn import AIOKafkaConnection, create_conn
from aiokafka.protocol.api import Request
from aiokafka.protocol.metadata import MetadataRequest

from streams.connection import Kafka
from streams.errors import ForerideError
from streams.quirks import Quirks, quirks_of

PATIENCE_S = 30.0
"""How long passing errors are retried. Kafka replaces a leader in 10 to 15 s."""
REQUEST_S = 5.0

_ANY_BROKER_S = 10.0
_HEDGE_S = 0.25
"""How long one broker is waited for before a question that any can answer also goes to the next."""
_GLANCE_S = 0.5
_SURVEY_S = 2.0
_FIRST_PAUSE_S = 0.02
_LONGEST_PAUSE_S = 0.25
_IDLE_CONNECTIONS = 16
_IDLE_MS = 120_000


class Refusal(IntEnum):
    """The error codes of Kafka's protocol that trying again does not mend."""

    MESSAGE_TOO_LARGE = 10
    INVALID_TOPIC = 17
    RECORD_LIST_TOO_LARGE = 18
    INCONSISTENT_GROUP_PROTOCOL = 23
    INVALID_GROUP_ID = 24
    INVALID_SESSION_TIMEOUT = 26
    TOPIC_AUTHORIZATION_FAILED = 29
    GROUP_AUTHORIZATION_FAILED = 30
    CLUSTER_AUTHORIZATION_FAILED = 31
    INVALID_TIMESTAMP = 32
    INVALID_PARTITIONS = 37
    INVALID_REPLICATION_FACTOR = 38
    INVALID_CONFIG = 40
    UNSUPPORTED_FOR_MESSAGE_FORMAT = 43
    POLICY_VIOLATION = 44
    UNSUPPORTED_COMPRESSION_TYPE = 76
    GROUP_MAX_SIZE_REACHED = 81
    FENCED_INSTANCE_ID = 82
    INVALID_RECORD = 87


Address: TypeAlias = tuple[str, int]
T = TypeVar("T")

log = logging.getLogger(__name__)
# aiokafka logs every failed connection, which without this would be printed beside our one line.
logging.getLogger("aiokafka").addHandler(logging.NullHandler())


class PassingError(Exception):
    """One attempt failed, and the next may not."""


class BrokerLostError(ForerideError):
    """Passing errors outlasted our patience. Trying again later may work."""


class RefusedError(ForerideError):
    """Kafka said no, and would say so again."""

    def __init__(self, message: str, refusal: Refusal) -> None:
        super().__init__(message)
        self.refusal = refusal


class Placement(NamedTuple):
    leader: int
    replicas: int


class Brokers:
    """The cluster as one event loop sees it. Get the loop's own from `connect`."""

    def __init__(self, kafka: Kafka, known: Sequence[Address] = ()) -> None:
        self.kafka = kafka
        self.nodes: dict[int, Address] = {}
        """The brokers that are in service."""
        self.controller = -1
        self.topics: dict[str, dict[int, Placement]] = {}
        """Those of ours that exist. None is forgotten, since a broker can be late in hearing of a new one."""
        self.forbidden: set[str] = set()
        self.quirks = Quirks()
        self.compression = kafka.compression
        """What the brokers have turned out to accept."""
        self.retried_at = -float("inf")
        self.on_retry: Callable[[], None] = lambda: None
        self.on_metadata: Callable[[Any], None] = lambda _: None
        self._options = kafka.client_options()
        del self._options["bootstrap_servers"]
        self._seeds = (*kafka.addresses, *known)
        self._seen: dict[int, Address] = {}
        self._signed_in = bool(known)
        self._idle: defaultdict[Address, list[AIOKafkaConnection]] = defaultdict(list)
        self._refreshing: asyncio.Task[PassingError | ForerideError | None] | None = None
        self._users = 0

    async def retry(self, attempt: Callable[[], Awaitable[T]], patience_s: float | None = None) -> T:
        """The first result of `attempt`, with a fresh look at the cluster after each passing error."""
        deadline, pause_s = time.monotonic() + (PATIENCE_S if patience_s is None else patience_s), _FIRST_PAUSE_S
        while True:
            try:
                if not self.nodes:
                    await self.refresh()
                return await attempt()
            except PassingError as error:
                if time.monotonic() > deadline:
                    raise self.lost(error) from None
                await self.recover_from(error, pause_s)
                pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)

    async def recover_from(self, error: PassingError, pause_s: float = _LONGEST_PAUSE_S) -> None:
        log.debug("Trying again: %s", error)
        self.retried_at = time.monotonic()
        self.on_retry()
        await asyncio.sleep(pause_s)
        await asyncio.wait([self.start_refresh()], timeout=_GLANCE_S)

    def lost(self, cause: PassingError) -> BrokerLostError:
        kafka = self.kafka
        if self._signed_in:
            return BrokerLostError(f"Kafka at {kafka.broker} is not answering: {cause}")
        secured = kafka.encrypted or kafka.sasl_mechanism
        advice = " and the TLS and SASL settings" if secured else ", or run `foreride broker`"
        return BrokerLostError(f"cannot reach a Kafka broker at {kafka.broker}; check --broker{advice}")

    def check(self, code: int, what: str, message: str | None = None) -> None:
        """Raise for the error code of a response, if it has one. `what` was asked, as in "to read topic x"."""
        if not code:
            return
        try:
            refusal = Refusal(code)
        except ValueError:
            raise PassingError(f"it failed {what}: {message or errors.for_code(code).__name__}") from None
        raise RefusedError(f"the broker at {self.kafka.broker} refused {what}: {message or refusal.name}", refusal)

    def leader(self, topic: str, partition: int) -> int:
        if topic in self.forbidden:
            self.check(Refusal.TOPIC_AUTHORIZATION_FAILED, f"access to topic {topic}")
        placement = self.topics.get(topic, {}).get(partition)
        if placement is None or placement.leader not in self.nodes:
            raise PassingError(f"{topic} partition {partition} has no leader")
        return placement.leader

    async def send(
        self, node: int, request: Request, timeout_s: float = REQUEST_S, permit: Callable[[], bool] | None = None
    ) -> Any:
        """One attempt. `permit` is asked last of all, with nothing left to await before the socket."""
        if node not in self.nodes:
            raise PassingError(f"broker {node} is out of service")
        address = self.nodes[node]
        exchange = asyncio.create_task(self._exchange(address, request, permit))
        try:
            # Counting glances, not seconds, keeps a pause of our own from being blamed on the broker.
            for _ in range(round(timeout_s / _GLANCE_S)):
                if (await asyncio.wait([exchange], timeout=_GLANCE_S))[0]:
                    return exchange.result()
                if self.nodes.get(node) != address:
                    break
                self.start_refresh()
        finally:
            _abandon(exchange)
        self._hang_up(address)
        raise PassingError(f"broker {node} does not answer")

    async def ask_any(self, request: Request) -> Any:
        """One attempt at a question that any broker can answer. Those out of service know least, and come last."""
        in_service = random.sample(list(self.nodes.values()), len(self.nodes))
        untried = list(dict.fromkeys((*in_service, *self._seen.values(), *self._seeds)))[::-1]
        asking: set[asyncio.Task[Any]] = set()
        failure: BaseException = PassingError("no broker answers")
        try:
            for turn in range(len(untried) + round(_ANY_BROKER_S / _HEDGE_S)):
                last_resort = not (asking and in_service) or turn * _HEDGE_S >= _SURVEY_S
                if untried and (last_resort or untried[-1] in in_service):
                    asking.add(asyncio.create_task(self._exchange(untried.pop(), request)))
                if not asking:
                    break
                done, asking = await asyncio.wait(asking, timeout=_HEDGE_S, return_when=asyncio.FIRST_COMPLETED)
                for error, task in [(task.exception(), task) for task in done]:
                    if error is None:
                        return task.result()
                    if isinstance(failure, PassingError):
                        failure = error
        finally:
            for task in asking:
                _abandon(task)
        if asking:
            self._hang_up(*self._idle)
        raise failure

    async def refresh(self) -> None:
        """One attempt to learn the brokers and leaders."""
        if (error := await asyncio.shield(self.start_refresh())) is not None:
            raise error

    def start_refresh(self) -> asyncio.Task[PassingError | ForerideError | None]:
        """Callers that come together share one question."""
        if self._refreshing is None or self._refreshing.done():
            self._refreshing = asyncio.create_task(self._refresh())
        return self._refreshing

    async def survey(self) -> dict[int, set[str]]:
        """The brokers that answer promptly, each with the topics that it knows of."""
        asking = {node: self.send(node, self._metadata_request(), _SURVEY_S) for node in self.nodes}
        answers = zip(asking, await asyncio.gather(*asking.values(), return_exceptions=True), strict=True)
        return {node: self._learn_topics(answer) for node, answer in answers if not isinstance(answer, BaseException)}

    async def close(self) -> None:
        if self._refreshing is not None:
            self._refreshing.cancel()
        self._hang_up(*self._idle)
        await asyncio.sleep(0)

    async def _refresh(self) -> PassingError | ForerideError | None:
        try:
            metadata = await self.ask_any(self._metadata_request())
        except (PassingError, ForerideError) as error:
            return error
        if not metadata.brokers:
            return PassingError("no broker is in service")
        self.nodes = {node: (host, port) for node, host, port, *_ in metadata.brokers}
        self._seen |= self.nodes
        self.controller, self.quirks = metadata.controller_id, quirks_of(metadata.cluster_id)
        self._learn_topics(metadata)
        self.on_metadata(metadata)
        return None

    def _metadata_request(self) -> MetadataRequest:
        return MetadataRequest(list(self.kafka.topics), allow_auto_topic_creation=False)

    def _learn_topics(self, metadata: Any) -> set[str]:
        found = {
            topic: {number: Placement(leader, len(replicas)) for _, number, leader, replicas, *_ in partitions}
            for _, topic, _, partitions in metadata.topics
            if partitions
        }
        self.topics |= found
        self.forbidden = {topic for code, topic, *_ in metadata.topics if code == Refusal.TOPIC_AUTHORIZATION_FAILED}
        return set(found)

    async def _exchange(self, address: Address, request: Request, permit: Callable[[], bool] | None = None) -> Any:
        connection = await self._connection(address)
        try:
            if permit is not None and not permit():
                raise PassingError("this worker's lease has run out")
            response = await connection.send(request)
        except BaseException as error:
            connection.close()
            if isinstance(error, errors.IncompatibleBrokerVersion | NotImplementedError):
                raise ForerideError(f"the broker at {self.kafka.broker} speaks another protocol: {error}") from None
            if isinstance(error, errors.KafkaError | OSError):
                self._hang_up(address)
                raise PassingError(f"the connection to {address[0]}:{address[1]} broke") from None
            raise
        if len(self._idle[address]) < _IDLE_CONNECTIONS:
            self._idle[address].append(connection)
        else:
            connection.close()
        return response

    async def _connection(self, address: Address) -> AIOKafkaConnection:
        while self._idle[address]:
            if (connection := self._idle[address].pop()).connected():
                return connection
            connection.close()
        try:
            connection = await create_conn(*address, request_timeout_ms=_IDLE_MS, max_idle_ms=_IDLE_MS, **self._options)
        except (errors.KafkaError, OSError, UnicodeError) as error:
            raise self._unconnected(address, error) from None
        self._signed_in = True
        return connection

    def _unconnected(self, address: Address, error: Exception) -> Exception:
        """A password or certificate that has worked before is more likely being renewed than wrong."""
        failure = ForerideError if not self._signed_in else PassingError
        if isinstance(error, ssl.SSLCertVerificationError):
            return failure(
                f"the TLS certificate of the broker at {self.kafka.broker} is not trusted: {error.verify_message}; "
                "check --tls-ca"
            )
        if isinstance(error, errors.UnsupportedSaslMechanismError | errors.IllegalSaslStateError):
            return failure(f"the broker at {self.kafka.broker} does not take this --sasl-mechanism")
        if isinstance(error, errors.BrokerResponseError) and not error.retriable:
            return failure(f"the broker at {self.kafka.broker} refused: {error}")
        return PassingError(f"there is no connection to {address[0]}:{address[1]}")

    def _hang_up(self, *addresses: Address) -> None:
        """When one connection to a broker has failed, its idle ones are likely to be dead too."""
        for address in addresses:
            for connection in self._idle.pop(address, []):
                connection.close()


def _abandon(task: asyncio.Task[Any]) -> None:
    if task.cancel():
        task.add_done_callback(lambda task: task.cancelled() or task.exception())
    else:
        with suppress(asyncio.CancelledError):
            task.exception()


_open: dict[tuple[asyncio.AbstractEventLoop, Kafka], Brokers] = {}


@asynccontextmanager
async def connect(kafka: Kafka, known: Sequence[Address] = ()) -> AsyncIterator[Brokers]:
    """All users on one event loop share connections, and what is known of the cluster. Entering sends nothing.

    `known` are brokers that have answered before, in case those of --broker are the ones that are away.
    """
    key = (asyncio.get_running_loop(), kafka)
    if key not in _open:
        _open[key] = Brokers(kafka, known)
    brokers = _open[key]
    brokers._users += 1
    try:
        yield brokers
    finally:
        brokers._users -= 1
        if not brokers._users:
            del _open[key]
            await brokers.close()
