"""What --history gives a run: a model from a trip file or a learned file, holding nothing from the run's future."""

from pathlib import Path
from typing import NamedTuple

from controller.messages.demand import DemandModel
from controller.messages.settings import Area
from generator.learning.cropping import cropped
from generator.learning.model import Learned, TooLittleHistoryError, learn
from generator.learning.model_file import is_learned, load_learned
from generator.tables.options import ReadOptions
from generator.tables.problems import shown
from generator.tables.times import moment
from generator.tables.trips import read_trips


class History(NamedTuple):
    model: DemandModel | None
    notes: tuple[str, ...]


def read_history(path: Path, options: ReadOptions, area: Area, before_ms: int | None) -> History:
    """A history that has nothing to offer this run gives no model, and a note of why."""
    read_notes: tuple[str, ...] = ()
    try:
        if is_learned(path):
            return History(_fitted(load_learned(path), area, before_ms), ())
        trips = read_trips(path, options, insist=False)
        read_notes = trips.notes
        learned = learn(trips, area, before_ms)
    except TooLittleHistoryError as error:
        return History(None, (*read_notes, f"{shown(path)} is not used as history: {error}"))
    return History(learned.model, (*read_notes, *(f"{shown(path)}: {note}" for note in learned.notes)))


def _fitted(learned: Learned, area: Area, before_ms: int | None) -> DemandModel:
    if before_ms is not None and learned.last_call >= moment(before_ms):
        raise TooLittleHistoryError(
            f"it was learned from calls up to {learned.last_call.isoformat(timespec='seconds')}, which are in the "
            f"future of a run that starts at {moment(before_ms).isoformat(timespec='seconds')}; "
            "give the trip file itself, and its earlier calls are used"
        )
    model = learned.model if learned.area == area else cropped(learned.model, area)
    if model is None:
        raise TooLittleHistoryError("none of its demand lies in the service area")
    return model
