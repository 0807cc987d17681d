from streams.recovery import Recovered
from streams.wire import encode_input, partition_for
from streams.worker import services
from streams.worker.services import InputRecord, Services
from tests.streams.workload import City

CONFIGURE = encode_input(City().opening()[0])


def decide_all(partition, records):
    found = [partition.decide(InputRecord(offset, *record, 0)) for offset, record in enumerate(records)]
    return [each and each.decision for each in found]


def test_a_record_on_the_wrong_partition_is_rejected_with_the_way_to_partition():
    wrong = 1 - partition_for("a", 2)
    (decision,) = decide_all(Services(wrong, 2, Recovered(None)), [(b"a", CONFIGURE)])
    assert decision.service == f"_unrouted-{wrong}"
    assert "murmur2" in decision.events[0].reason


def test_mistyped_keys_leave_room_for_real_services_and_no_record_is_decided_twice(monkeypatch):
    monkeypatch.setattr(services, "MAX_STRAY_NAMES", 2)
    monkeypatch.setattr(services, "MAX_SERVICES", 4)
    records = [(b"a", b"{}"), (b"b", b"{}"), (b"c", b"{}"), (b"c", CONFIGURE), (b"d", CONFIGURE)]
    partition = Services(0, 1, Recovered(None))
    found = decide_all(partition, records)
    assert [decision.service for decision in found] == ["a", "b", "_unrouted-0", "c", "_unrouted-0"]
    assert "no room" in found[-1].events[0].reason
    assert decide_all(partition, records) == [None] * 5
