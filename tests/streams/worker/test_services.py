from controller.dispatcher import Dispatcher
from controller.messages.events import InputRejected, RideAccepted
from streams.batches import Record
from streams.connection import Kafka
from streams.forwarding import copy_of
from streams.quirks import Quirks
from streams.recovery import Recovered
from streams.topics import Cluster
from streams.wire import DISPATCHER_FAILED, MAX_INPUT_BYTES, decode_input, encode_input, partition_for
from streams.worker import services
from streams.worker.services import Services
from tests.streams.workload import City

CONFIGURE = encode_input(City().opening()[0])
TOPIC = Kafka().inputs_topic


def partition_of(partitions, number=0, state=None):
    return Services(Cluster(Kafka(), partitions, Quirks()), number, state or Recovered(None))


def decide_all(partition, entries):
    records = [Record(0, offset, 0, *entry) for offset, entry in enumerate(entries)]
    found = [partition.decide(record, *partition.route(record)) for record in records]
    return [each and each[0].decision for each in found]


def test_a_record_on_another_partition_is_forwarded_unless_it_is_too_large_or_was_rejected_before():
    home = partition_for("a", 2)
    partition = partition_of(2, 1 - home)
    small, large = Record(0, 0, 0, b"a", CONFIGURE), Record(0, 1, 0, b"a", bytes(MAX_INPUT_BYTES + 1))
    assert (partition.home_of(small), partition.home_of(large)) == (home, None)
    decided, _ = partition.decide(large, *partition.route(large))
    assert decided.decision.service == f"_unrouted-{1 - home}"
    assert "too large" in decided.decision.events[0].reason
    assert (partition.home_of(small), partition.home_of(small._replace(offset=2))) == (None, home)


def test_a_second_copy_gets_no_decision_and_a_header_taken_from_another_record_hides_nothing():
    copies = [copy_of(TOPIC, Record(source, offset, 0, b"a", CONFIGURE)) for source, offset in [(1, 5), (1, 6), (2, 3)]]
    borrowed = copies[0]._replace(value=b"{}")
    found = decide_all(partition_of(1), [*copies[:2], *copies, borrowed])
    assert [decision and decision.seq for decision in found] == [1, 2, None, None, 3, 4]


def test_mistyped_keys_leave_room_for_real_services_and_no_record_is_decided_twice(monkeypatch):
    monkeypatch.setattr(services, "MAX_STRAY_NAMES", 2)
    monkeypatch.setattr(services, "MAX_SERVICES", 4)
    records = [(b"a", b"{}"), (b"b", b"{}"), (b"c", b"{}"), (b"c", CONFIGURE), (b"d", CONFIGURE)]
    partition = partition_of(1)
    found = decide_all(partition, records)
    assert [decision.service for decision in found] == ["a", "b", "_unrouted-0", "c", "_unrouted-0"]
    assert "no room" in found[-1].events[0].reason
    assert decide_all(partition, records) == [None] * 5


def test_an_input_that_the_dispatcher_fails_on_half_way_leaves_no_trace_but_its_rejection(monkeypatch):
    city, handle, state = City(), Dispatcher.handle, Recovered(None)
    inputs = [(b"a", encode_input(value)) for value in city.opening() + city.calls(6)]

    def fail_afterwards(dispatcher, value, offset=None):
        decision = handle(dispatcher, value, offset)
        if isinstance(value, dict) and value.get("id") in ("r3", "r5"):
            raise ZeroDivisionError("a rider's secret")
        return decision

    monkeypatch.setattr(Dispatcher, "handle", fail_afterwards)
    found = decide_all(partition_of(1, state=state), inputs)
    monkeypatch.undo()
    rejections = [event for decision in found for event in decision.events if isinstance(event, InputRejected)]
    assert [event.reason.partition(";")[0] for event in rejections] == [
        f"{DISPATCHER_FAILED} with ZeroDivisionError"
    ] * 2
    in_peace = Dispatcher("a")
    for offset, (_, raw) in enumerate(inputs):
        in_peace.handle(decode_input(b"" if offset in (4, 6) else raw), offset)
    assert state.dispatchers["a"].snapshot() == in_peace.snapshot()
    assert any(isinstance(event, RideAccepted) for event in found[-1].events)


def test_a_service_that_cannot_even_reject_is_halted_and_the_others_go_on(monkeypatch):
    handle, state = Dispatcher.handle, Recovered(None)
    monkeypatch.setattr(Dispatcher, "handle", lambda one, *rest: handle(one, *rest) if one.service == "b" else 1 / 0)
    found = decide_all(partition_of(1, state=state), [(b"a", CONFIGURE), (b"b", CONFIGURE), (b"a", CONFIGURE)])
    assert [decision and decision.service for decision in found] == [None, "b", None]
    assert "ZeroDivisionError" in state.halted["a"]
