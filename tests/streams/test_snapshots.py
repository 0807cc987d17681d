import random

import pytest

from streams.errors import ForerideError
from streams.snapshots import (
    PART_BYTES,
    Checkpoint,
    checkpoint_entry,
    latest_checkpoint,
    latest_snapshots,
    snapshot_entries,
    superseded,
)
from streams.topics import MAX_FLEET_BATCH_BYTES

LARGE = random.Random(1).randbytes(2 * PART_BYTES + 1)


def test_a_large_snapshot_is_split_into_records_that_kafka_takes_and_joined_in_any_order():
    entries = snapshot_entries("a", 5, LARGE)
    assert len(entries) == 3
    assert all(len(key + value) < MAX_FLEET_BATCH_BYTES for key, value in entries.items())
    assert latest_snapshots(dict(reversed(entries.items()))) == {"a": LARGE}


def test_the_newest_is_chosen_by_number_not_by_spelling():
    entries = snapshot_entries("a", 10, b"ten") | snapshot_entries("a", 9, b"nine") | snapshot_entries("b", 1, b"one")
    entries |= checkpoint_entry(0, Checkpoint(10, 11, 2, 1)) | checkpoint_entry(0, Checkpoint(9, 9, 1, 1))
    assert latest_snapshots(entries) == {"a": b"ten", "b": b"one"}
    assert latest_checkpoint(entries) == Checkpoint(10, 11, 2, 1)


def test_a_snapshot_cut_off_between_two_parts_gives_way_to_the_one_before():
    newer = snapshot_entries("a", 6, LARGE)
    newer.popitem()
    assert latest_snapshots(snapshot_entries("a", 5, b"whole") | newer) == {"a": b"whole"}


def test_a_damaged_snapshot_is_not_opened():
    ((key, value),) = snapshot_entries("a", 5, b"state").items()
    with pytest.raises(ForerideError, match="service a at seq 5 is damaged"):
        latest_snapshots({key: value[:-1] + b"!"})


def test_a_late_write_supersedes_only_what_is_older_of_the_same_service():
    old, late, new, other = (snapshot_entries(*each, b"") for each in [("a", 1), ("a", 2), ("a", 3), ("another", 1)])
    assert superseded(old | late | new | other, late) == list(old)


@pytest.mark.parametrize(("key", "cause"), [(b"v2/anything", "upgrade Foreride"), (b"hello", "no worker wrote")])
def test_an_unknown_key_stops_recovery_with_its_cause(key, cause):
    with pytest.raises(ForerideError, match=cause):
        latest_snapshots({key: b""})
