"""What earlier releases stored must open for good. Nothing stored is decided again, so solvers may change."""

import base64
import json

import pytest

from streams.recovery import Recovered
from streams.snapshots import latest_checkpoint, latest_snapshots
from streams.wire import decode_decision
from tests.streams.formats.record import FOLDER, SERVICE, facts
from tests.streams.story import afterwards


@pytest.fixture(params=["1", "2"])
def folder(request):
    return FOLDER / request.param


def journal(folder):
    return [decode_decision(line) for line in (folder / "journal.jsonl").read_bytes().splitlines()]


def from_snapshot(folder):
    stored = json.loads((folder / "fleet.json").read_text())
    entries = {key.encode(): base64.b64decode(value) for key, value in stored.items()}
    state = Recovered(None)
    state.restore(SERVICE, latest_snapshots(entries)[SERVICE])
    for decision in journal(folder)[latest_checkpoint(entries).next_decision :]:
        state.fold(decision)
    return state.dispatchers[SERVICE]


def test_the_journal_alone_gives_the_recorded_state(folder):
    state = Recovered(None)
    for decision in journal(folder):
        state.fold(decision)
    assert facts(state.dispatchers[SERVICE]) == json.loads((folder / "facts.json").read_text())


def test_the_snapshot_and_the_journal_after_it_give_the_recorded_state(folder):
    assert facts(from_snapshot(folder)) == json.loads((folder / "facts.json").read_text())


def test_the_service_goes_on_from_there(folder):
    dispatcher = from_snapshot(folder)
    new, repeated, *_ = [dispatcher.handle(value) for value in afterwards(14)]
    assert new.seq == len(journal(folder)) + 1
    assert dispatcher.ride("later-14").status == "waiting"
    assert [type(event).__name__ for event in repeated.events] == ["CallRepeated"]
