"""Folding a journal's events into the store's hours on duty and driving."""

from collections.abc import Iterable
from datetime import datetime
from operator import add
from typing import Any

import msgspec

from controller.messages import events as e
from controller.messages.values import Shift, Vehicle
from streams.readmodel.store import OPEN_ENDED, QUARTER_MS, Store, encode, to_ms

Span = tuple[int, int]

decode_breaks = msgspec.msgpack.Decoder(list[Span]).decode


class FleetBook:
    """Driving is summed in memory, and written by `flush`."""

    def __init__(self, store: Store) -> None:
        self._db, self._aboard = store.db, store.progress.aboard
        self._driving: dict[tuple[int, str], tuple[float, ...]] = {}

    def enter(self, event: e.Event, now: datetime) -> None:
        if hasattr(event, "driven_s"):
            self._drove(event, now)
        match event:
            case e.RidePickedUp():
                self._aboard.setdefault(event.vehicle, []).append(event.ride)
            case e.RideDroppedOff() | e.RideStranded():
                self._alight(event.vehicle, event.ride)
            case e.RideCorrected():
                for carrier in [name for name, rides in self._aboard.items() if event.ride in rides]:
                    self._alight(carrier, event.ride)
                if event.status == "aboard" and event.vehicle:
                    self._aboard.setdefault(event.vehicle, []).append(event.ride)
            case e.VehicleSuspended():
                self._db.execute(
                    "INSERT INTO outages VALUES (?, ?, ?)", [event.vehicle, to_ms(now), to_ms(event.until)]
                )
            case e.VehicleResumed():
                self._end_outage(event.vehicle, to_ms(now))
            case e.BreakCorrected():
                last = "SELECT rowid FROM stops WHERE ride IS NULL AND vehicle = ?2 ORDER BY rowid DESC LIMIT 1"
                self._db.execute(f"UPDATE stops SET at = ?1 WHERE rowid = ({last})", [to_ms(event.at), event.vehicle])
            case e.VehiclesAdded():
                for each in event.vehicles:
                    self._join(each, to_ms(now))
            case e.RosterExtended():
                self._add_shifts(event.vehicle, event.shifts, to_ms(now))
            case e.VehicleLeft():
                self._aboard.pop(event.vehicle, None)
                self._end_duty(event.vehicle, to_ms(now))
                self._end_outage(event.vehicle, to_ms(now))
            case e.StopReached(kind="break"):
                self._db.execute(
                    "INSERT INTO stops (at, vehicle, kind) VALUES (?, ?, 'break')", [to_ms(event.at), event.vehicle]
                )

    def adopt(self, vehicle: Vehicle, since: int) -> None:
        """Take a vehicle from the service's state, if it joined before the journal's start."""
        (known_from,) = self._db.execute("SELECT min(start) FROM duty WHERE vehicle = ?", [vehicle.id]).fetchone()
        known_from = OPEN_ENDED if known_from is None else known_from
        if vehicle.shifts or vehicle.roster:
            self._add_shifts(vehicle.id, [shift for shift in vehicle.shifts if to_ms(shift.end) <= known_from], since)
        elif known_from == OPEN_ENDED:
            self._add(vehicle.id, since, OPEN_ENDED, [])

    def flush(self) -> None:
        self._db.executemany(
            "INSERT INTO driving VALUES (?1, ?2, ?3, ?4, ?5, ?6) ON CONFLICT (quarter, vehicle) DO UPDATE SET "
            "seconds = seconds + ?3, empty_s = empty_s + ?4, metres = metres + ?5, empty_m = empty_m + ?6",
            ((*key, *sums) for key, sums in self._driving.items()),
        )
        self._driving.clear()

    def _drove(self, event: Any, now: datetime) -> None:
        empty_s = 0.0 if event.vehicle in self._aboard else event.driven_s
        amounts = (event.driven_s, empty_s, getattr(event, "driven_m", 0.0), getattr(event, "empty_m", 0.0))
        if any(amounts):
            key = to_ms(getattr(event, "at", now)) // QUARTER_MS, event.vehicle
            self._driving[key] = tuple(map(add, self._driving.get(key, (0.0,) * 4), amounts))

    def _alight(self, vehicle: str, ride: str) -> None:
        if others := [other for other in self._aboard.pop(vehicle, ()) if other != ride]:
            self._aboard[vehicle] = others

    def _join(self, vehicle: Vehicle, now: int) -> None:
        self._end_duty(vehicle.id, now)
        if vehicle.shifts or vehicle.roster:
            self._add_shifts(vehicle.id, vehicle.shifts, now)
        else:
            self._go_on(vehicle.id, now, OPEN_ENDED, [])

    def _add_shifts(self, vehicle: str, shifts: Iterable[Shift], now: int) -> None:
        for shift in shifts:
            start, end = to_ms(shift.start), to_ms(shift.end)
            breaks = [(to_ms(rest.start), to_ms(rest.start) + round(rest.duration_s * 1000)) for rest in shift.breaks]
            if start >= now:
                self._add(vehicle, start, end, breaks)
            elif end > now:
                self._go_on(vehicle, now, end, breaks)

    def _go_on(self, vehicle: str, now: int, end: int, breaks: list[Span]) -> None:
        """A vehicle that is given again in the middle of a shift still works one shift."""
        changed = self._db.execute(
            "UPDATE duty SET end = ?, breaks = ? WHERE vehicle = ? AND end = ? AND daily = ?",
            [end, encode(breaks), vehicle, now, end == OPEN_ENDED],
        )
        if not changed.rowcount:
            self._add(vehicle, now, end, breaks)

    def _add(self, vehicle: str, start: int, end: int, breaks: list[Span]) -> None:
        self._db.execute(
            "INSERT INTO duty VALUES (?, ?, ?, ?, ?)", [vehicle, start, end, encode(breaks), end == OPEN_ENDED]
        )

    def _end_outage(self, vehicle: str, now: int) -> None:
        self._db.execute("UPDATE outages SET end = ?2 WHERE vehicle = ?1 AND end > ?2", [vehicle, now])

    def _end_duty(self, vehicle: str, now: int) -> None:
        self._db.execute("DELETE FROM duty WHERE vehicle = ? AND start >= ?", [vehicle, now])
        self._db.execute("UPDATE duty SET end = ?2 WHERE vehicle = ?1 AND end > ?2", [vehicle, now])
