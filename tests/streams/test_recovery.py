import asyncio
from typing import get_args

import pytest

from controller.messages.inputs import Input
from streams import reading
from streams.errors import ForerideError
from streams.recovery import list_services, load_service, recover
from streams.snapshots import Checkpoint, checkpoint_entry
from streams.topics import open_cluster
from tests.streams.records import Past, expire
from tests.streams.story import morning, second_thoughts

pytestmark = pytest.mark.broker


def loaded(kafka):
    return asyncio.run(load_service(kafka, "harbour")).dispatcher


def recovered(kafka, entries):
    return asyncio.run(recover(asyncio.run(open_cluster(kafka)), 0, entries, None))


def test_the_story_has_every_kind_of_input_and_only_its_typo_is_rejected():
    assert {type(value) for value in morning() + second_thoughts()} == {*get_args(Input), dict}
    assert sum(b"input_rejected" in raw for _, raw in Past("harbour", morning()).journal) == 1


def test_a_snapshot_after_any_input_recovers_to_the_same_state(kafka):
    story = morning() + second_thoughts()
    live = Past("harbour", story).write(kafka).dispatcher
    for count in range(len(story) + 1):
        state = recovered(kafka, Past("harbour", story[:count], snapshot_after=count).fleet)
        assert state.dispatchers["harbour"].snapshot() == live.snapshot(), count


def test_the_first_copy_of_a_decision_counts(kafka):
    past = Past("harbour", morning())
    past.journal += [(key, raw.replace(b'"ana"', b'"bea"')) for key, raw in past.journal[3:]]
    past.write(kafka)
    assert loaded(kafka).snapshot() == past.dispatcher.snapshot()


def test_retention_may_remove_all_that_the_snapshot_covers(kafka):
    past = Past("harbour", morning(), snapshot_after=10).write(kafka)
    expire(kafka, kafka.decisions_topic, before=10)
    assert loaded(kafka).snapshot() == past.dispatcher.snapshot()
    assert asyncio.run(list_services(kafka)) == ["harbour"]


def test_retention_past_the_snapshot_stops_recovery(kafka):
    Past("harbour", morning(), snapshot_after=10).write(kafka)
    expire(kafka, kafka.decisions_topic, before=11)
    with pytest.raises(ForerideError, match=r"offset 10 of .*decisions partition 0.*retention"):
        loaded(kafka)


def test_a_hole_in_the_journal_stops_recovery(kafka):
    past = Past("harbour", morning())
    del past.journal[5]
    past.write(kafka)
    with pytest.raises(ForerideError, match="goes from seq 5 to 7"):
        loaded(kafka)


@pytest.mark.parametrize(
    ("checkpoint", "cause"),
    [
        (Checkpoint(11, 11, services=2, partitions=1), "has lost snapshots"),
        (Checkpoint(11, 11, services=1, partitions=4), "had 4 partitions and now have 1"),
        (Checkpoint(99, 99, services=1, partitions=1), "ends before its checkpoint"),
    ],
)
def test_topics_that_do_not_match_their_checkpoint_stop_recovery(kafka, checkpoint, cause, monkeypatch):
    monkeypatch.setattr(reading, "STALE_S", 0.2)
    past = Past("harbour", morning(), snapshot_after=10).write(kafka)
    with pytest.raises(ForerideError, match=cause):
        recovered(kafka, past.fleet | checkpoint_entry(0, checkpoint))
