"""Two weeks of bookings on rostered fleets: a booking costs the same on day 14 as on day 1, and no input takes long.

Every ride is booked two weeks ahead, so all days are on the books before the first is driven. Then all are driven.
"""

import argparse
import random
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from time import process_time
from typing import Any, NamedTuple

import msgspec
import numpy as np

from benchmarks.alone import alone
from benchmarks.driven import DrivenCheck
from benchmarks.scoreboard import Scoreboard

MONDAY = datetime(2026, 3, 2, tzinfo=UTC)
HOUR_S, DAY_S = 3600, 86_400
SHIFT_H = 5, 22
TICK_S = 120
"""The service has a round this often, so more ticks would only add cheap inputs."""
SNAPSHOT_BYTES_PER_INPUT = 500
"""A worker saves a snapshot after one input for so many of its bytes, so a recovery applies no more decisions."""

Message = dict[str, Any]


class Work(NamedTuple):
    vans: int
    bookings: int
    """In a day."""
    days: int
    notice_days: int
    side_km: float
    seed: int
    improve: bool


class Outcome(NamedTuple):
    cpu_ms: dict[str, list[float]]
    """By the type of input."""
    days: list[tuple[float, float]]
    """For the bookings of each day: their mean CPU time in milliseconds, and the mean bytes of their decisions."""
    accepted: int
    delivered: int
    faults: list[str]
    open_rides: int
    """When the snapshot was taken."""


def _time(seconds: float) -> datetime:
    return MONDAY + timedelta(seconds=seconds)


def _point(east_km: float, north_km: float) -> Message:
    return {"lat": round(45 + north_km / 111.2, 6), "lon": round(5 + east_km / 78.6, 6)}


def _opening(work: Work, at: datetime) -> Iterator[Message]:
    low, high = _point(-work.side_km, -work.side_km), _point(work.side_km, work.side_km)
    rush = [{"start_minute": 60 * hour, "end_minute": 60 * hour + 120, "factor": 0.75} for hour in (7, 16)]
    settings = {"area": {"south": low["lat"], "west": low["lon"], "north": high["lat"], "east": high["lon"]}}
    limits = {
        "improve": work.improve,
        "dwell_s": 90,
        "booking_window_s": 1800,
        "max_detour_s": 1800,
        "route_horizon_s": 6 * HOUR_S,
    }
    yield {"type": "configure", "at": at, "settings": settings | limits | {"speed_kmh": 30, "speed_factors": rush}}
    lunch = {"start": "12:00", "duration_s": 1800, "flex_s": 2 * HOUR_S}
    shift = {"start": f"{SHIFT_H[0]:02}:00", "end": f"{SHIFT_H[1]:02}:00", "breaks": [lunch]}
    van = {"position": _point(0, 0), "seats": 6, "wheelchair_places": 1, "roster": {"shifts": [shift]}}
    for first in range(0, work.vans, 10):
        fleet = [van | {"id": f"v{number}"} for number in range(first, min(first + 10, work.vans))]
        yield {"type": "add_vehicles", "at": at, "vehicles": fleet}


def _bookings(work: Work, day: int) -> Iterator[Message]:
    """Three in ten are arrivals, one in ten has a wheelchair, and half have one end at one of ten centres."""
    dice, half = random.Random(work.seed), work.side_km / 2

    def anywhere() -> Message:
        return _point(dice.uniform(-half, half), dice.uniform(-half, half))

    centres = [anywhere() for _ in range(10)]
    dice.seed(f"{work.seed}/{day}")
    for number in range(work.bookings):
        ends = dice.sample([anywhere(), dice.choice(centres) if dice.random() < 0.5 else anywhere()], 2)
        time = _time(day * DAY_S + dice.randrange(7 * HOUR_S, 20 * HOUR_S, 300))
        call = {"type": "call", "id": f"{day}/{number}", "origin": ends[0], "destination": ends[1]}
        yield call | {
            "arrive_by" if dice.random() < 0.3 else "pickup_at": time,
            "wheelchairs": int(dice.random() < 0.1),
        }


def _inputs(work: Work) -> Iterator[Message]:
    """A day's bookings come between 08:00 and 18:00, `notice_days` before it. One in twenty is cancelled."""
    yield from _opening(work, _time(-work.notice_days * DAY_S))
    for today in range(-work.notice_days, work.days):
        timed = [(second, {"type": "tick"}) for second in range(0, DAY_S, TICK_S)]
        if (day := today + work.notice_days) < work.days:
            for number, call in enumerate(_bookings(work, day)):
                timed.append((8 * HOUR_S + 1 + number * 10 * HOUR_S // work.bookings, call))
                if number % 20 == 0:
                    second = 19 * HOUR_S + 1 + number * HOUR_S // work.bookings
                    timed.append((second, {"type": "cancel", "ride": call["id"]}))
        for second, message in sorted(timed, key=lambda each: each[0]):
            yield message | {"at": _time(today * DAY_S + second)}


def play(work: Work, folder: Path) -> Outcome:
    """Leaves in `folder` a snapshot from when most rides were open, and the decisions that followed it."""
    from foreride import Dispatcher

    dispatcher, check, encode = Dispatcher("fortnight"), DrivenCheck(), msgspec.json.Encoder().encode
    cpu_ms: dict[str, list[float]] = defaultdict(list)
    days, last_call = np.zeros((work.days, 2)), f"{work.days - 1}/{work.bookings // 2}"
    tail = open_rides = 0
    for message in _inputs(work):
        if message.get("id") == last_call:
            size = (folder / "snapshot").write_bytes(dispatcher.snapshot())
            tail, open_rides = size // SNAPSHOT_BYTES_PER_INPUT, dispatcher.open_rides
        began = process_time()
        decision = dispatcher.handle(message)
        cpu_ms[message["type"]].append(took_ms := 1000 * (process_time() - began))
        raw = encode(decision)
        if message["type"] == "call":
            days[int(message["id"].partition("/")[0])] += took_ms / work.bookings, len(raw) / work.bookings
        if tail:
            tail -= 1
            with (folder / "journal").open("ab") as journal:
                journal.write(raw + b"\n")
        check.see(message, decision)
    return Outcome(dict(cpu_ms), days.tolist(), check.accepted, check.delivered, check.finish(), open_rides)


def recover(folder: Path) -> float:
    """The CPU seconds from a snapshot's bytes to a dispatcher that has applied the journal."""
    from controller.messages.events import Decision
    from foreride import Dispatcher

    Dispatcher("warm")
    began, decode = process_time(), msgspec.json.Decoder(Decision).decode
    dispatcher = Dispatcher.restore((folder / "snapshot").read_bytes())
    with (folder / "journal").open("rb") as journal:
        for line in journal:
            dispatcher.apply(decode(line))
    return process_time() - began


def _checked(board: Scoreboard, work: Work, outcome: Outcome) -> None:
    board.report("Bookings accepted", 100 * outcome.accepted / (work.bookings * work.days), "%")
    detail = "; ".join(outcome.faults[:3]) or f"{outcome.delivered:,} rides"
    board.check("What was driven is possible and as promised", not outcome.faults, detail)


def _small(board: Scoreboard, work: Work, folder: Path) -> None:
    outcome = alone(play, work, folder).result
    for index, (name, unit) in enumerate((("CPU time", "ms"), ("Bytes", "bytes"))):
        first, last = outcome.days[0][index], outcome.days[-1][index]
        board.at_most(
            f"{name} a booking: day {work.days} over day 1",
            last / first,
            1.5,
            "x",
            f"{first:,.1f}, then {last:,.1f} {unit}",
        )
    calls = outcome.cpu_ms["call"]
    board.at_most(
        "A booking, 99th percentile", float(np.percentile(calls, 99)), 50, "ms", f"at most {max(calls):.0f} ms"
    )
    board.report("A tick, 99th percentile", float(np.percentile(outcome.cpu_ms["tick"], 99)), "ms")
    _checked(board, work, outcome)


def _large(board: Scoreboard, work: Work, folder: Path) -> None:
    outcome, _, peak_mb = alone(play, work, folder)
    for kind in ("call", "cancel", "tick"):
        took = outcome.cpu_ms[kind]
        detail = f"mean {np.mean(took):.1f}, at most {max(took):.0f} ms"
        board.at_most(f"A {kind}, 99th percentile", float(np.percentile(took, 99)), 100, "ms", detail)
    board.at_most("Peak memory", peak_mb, 1000, "MB")
    detail = f"{outcome.open_rides:,} open rides, {(folder / 'snapshot').stat().st_size / 1e6:.1f} MB"
    board.at_most("Recovery", alone(recover, folder).result, 10, "s", detail)
    _checked(board, work, outcome)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("small", "large"))
    parser.add_argument("--days", type=int, default=14, metavar="N")
    parser.add_argument("--notice-days", type=int, metavar="N", help="by default as many as --days")
    parser.add_argument("--vans", type=int, default=200, metavar="N", help="of the large fleet, at 15 bookings each")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--no-improve",
        dest="improve",
        action="store_false",
        help="with no search in rounds, which takes most of the time",
    )
    options = parser.parse_args()
    ahead, missed = (options.days, options.notice_days or options.days), 0
    for size, judge, work in (
        ("small", _small, Work(10, 200, *ahead, 12, options.seed, options.improve)),
        ("large", _large, Work(options.vans, 15 * options.vans, *ahead, 25, options.seed, options.improve)),
    ):
        if options.only in (None, size):
            board = Scoreboard(f"{work.vans} vans, {work.bookings:,} bookings a day, {work.days} days. CPU time.")
            with tempfile.TemporaryDirectory() as folder:
                judge(board, work, Path(folder))
            missed += board.missed
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
