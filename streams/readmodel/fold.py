"""Entering a service's decisions in its store."""

from collections.abc import Iterable

from controller.messages import events as e
from controller.messages.values import Vehicle
from controller.messages.views import RideView
from streams.readmodel.fleet import FleetBook
from streams.readmodel.rides import RideBook
from streams.readmodel.store import QUARTER_MS, Store, to_ms, to_time

_CONSEQUENCES = (e.RideAtRisk, e.RideBackOnTime, e.RideStranded, e.ReturnDelayed)


class Fold:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._rides, self._fleet = RideBook(store), FleetBook(store)

    def enter(self, decisions: Iterable[e.Decision], next_offset: int, last_record: bytes = b"") -> None:
        """All or nothing on disk. After an error the store must be opened again. Of repeats, the first counts."""
        db, progress = self._store.db, self._store.progress
        with db:
            for decision in decisions:
                if decision.seq > progress.seq + 1:
                    self._start_over(since=to_ms(decision.at))
                if decision.seq > progress.seq:
                    self._enter(decision)
            db.execute(
                "DELETE FROM marks WHERE offset = ? AND clock / ? = ?",
                [progress.next_offset, QUARTER_MS, progress.clock // QUARTER_MS],
            )
            db.execute("REPLACE INTO marks VALUES (?, ?)", [next_offset, progress.clock])
            progress.next_offset, progress.last_record = next_offset, last_record
            self._save()

    def adopt(self, rides: Iterable[RideView], vehicles: Iterable[Vehicle], now: int) -> None:
        """Fill in, from the service's present state, what began before the journal's start."""
        progress = self._store.progress
        since = progress.since = now if progress.since is None else progress.since
        with self._store.db:
            for ride in rides:
                self._rides.adopt(ride, since)
            for vehicle in vehicles:
                self._fleet.adopt(vehicle, since)
            progress.adopted = True
            self._save()

    def _enter(self, decision: e.Decision) -> None:
        progress = self._store.progress
        now = to_time(progress.clock) if progress.clock else decision.at
        # What comes before the clock has reached the input happened by itself.
        asked_from = max(
            (index for index, event in enumerate(decision.events) if type(event) is e.ClockAdvanced), default=0
        )
        for index, event in enumerate(decision.events):
            if type(event) is e.ClockAdvanced:
                now = event.at
            elif isinstance(event, e.ServiceConfigured) and event.reset:
                self._start_over(since=None)
                now = decision.at
            else:
                if progress.since is not None and isinstance(event, e.RouteUpdated | e.RunPlanned):
                    self._rides.sketch(event.vehicle, event.stops, now)
                self._rides.enter(
                    event, now, decision.by if decision.by and index >= asked_from and _is_asked(event) else None
                )
                self._fleet.enter(event, now)
        progress.seq, progress.clock = decision.seq, to_ms(decision.at)

    def _start_over(self, since: int | None) -> None:
        progress = self._store.progress
        self._store.clear()
        progress.since, progress.adopted, progress.clock, progress.aboard = since, False, 0, {}
        self._rides, self._fleet = RideBook(self._store), FleetBook(self._store)

    def _save(self) -> None:
        self._rides.flush()
        self._fleet.flush()
        self._store.save_progress()


def _is_asked(event: e.Event) -> bool:
    """Whether a person can have asked for it, as against its following from what they asked."""
    if getattr(event, "presumed", False):
        return False
    return event.cause == "operator" if isinstance(event, e.RideReassigned) else not isinstance(event, _CONSEQUENCES)
