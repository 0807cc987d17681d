"""The figures of some days. A ride counts on the day that it was asked for. One with nothing to go on is None."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import date

from msgspec import Struct

from controller.messages.values import Time
from streams.readmodel.days import Days
from streams.readmodel.finding import duties, outages
from streams.readmodel.fleet import Span
from streams.readmodel.store import QUARTER_MS, Store, to_time

VERSION = 1
OUTSIDE_AREA = "outside_area"


class Figures(Struct, frozen=True):
    """`served_share` is `delivered` over the `calls` that have ended and were not `outside_area`."""

    calls: int
    delivered: int
    refused: int
    outside_area: int
    """Those of `refused` that the service is not there for."""
    cancelled: int
    no_show: int
    open: int
    served_share: float | None
    refused_by_cause: dict[str, int]
    riders: int
    on_time_share: float | None
    on_time_arrival_share: float | None
    mean_wait_s: float | None
    mean_ride_s: float | None
    vehicle_s: float
    """Time in service so far, less breaks and breakdowns."""
    driving_s: float
    empty_driving_s: float
    driven_m: float
    empty_m: float


class PeriodFigures(Struct, frozen=True):
    version: int
    """Of this format, which `foreride export` stores as summary.json."""
    service: str
    timezone: str
    first_day: date
    last_day: date
    at: Time
    since: Time | None
    """Set if the journal no longer reaches back to `first_day`. Nothing earlier is counted."""
    total: Figures
    days: dict[date, Figures]
    vehicles: dict[str, Figures]


class _Sums:
    def __init__(self) -> None:
        self.of: Counter[str] = Counter()
        self.refusals: Counter[str] = Counter()

    def figures(self) -> Figures:
        of = self.of

        def mean(name: str, decimals: int) -> float | None:
            return round(of[name] / of[f"{name}_count"], decimals) if of[f"{name}_count"] else None

        still_open, outside = of["waiting"] + of["aboard"], self.refusals[OUTSIDE_AREA]
        ended = of["calls"] - still_open - outside
        return Figures(
            **{name: of[name] for name in ("calls", "delivered", "refused", "cancelled", "no_show", "riders")},
            outside_area=outside,
            open=still_open,
            served_share=round(of["delivered"] / ended, 4) if ended else None,
            refused_by_cause=dict(self.refusals.most_common()),
            on_time_share=mean("on_time", 4),
            on_time_arrival_share=mean("arrived_on_time", 4),
            mean_wait_s=mean("wait_s", 3),
            mean_ride_s=mean("ride_s", 3),
            **{name: round(of[name], 3) for name in ("vehicle_s", *_DRIVEN)},
        )


_MEANS = ("on_time", "arrived_on_time", "wait_s", "ride_s")
_RIDES = (
    "SELECT vehicle, status, code, count(*), total(party), "
    f"{', '.join(f'total({name}), count({name})' for name in _MEANS)} "
    "FROM rides WHERE due >= ? AND due < ? GROUP BY 1, 2, 3"
)
_DRIVEN = ("driving_s", "empty_driving_s", "driven_m", "empty_m")
_DRIVING = (
    "SELECT vehicle, total(seconds), total(empty_s), total(metres), total(empty_m) "
    "FROM driving WHERE quarter >= ? AND quarter < ? GROUP BY 1"
)


def count_figures(store: Store, days: Days) -> PeriodFigures:
    progress, total = store.progress, _Sums()
    by_day: dict[date, _Sums] = {}
    by_vehicle: defaultdict[str, _Sums] = defaultdict(_Sums)
    for day in days:
        by_day[day.first] = _Sums()
        for vehicle, refusal, amounts in _amounts(store, day.span):
            for sums in (total, by_day[day.first], *([by_vehicle[vehicle]] if vehicle else [])):
                sums.of.update(amounts)
                if refusal:
                    sums.refusals[refusal] += int(amounts["calls"])
    return PeriodFigures(
        version=VERSION,
        service=progress.service,
        timezone=days.zone.key,
        first_day=days.first,
        last_day=days.last,
        at=to_time(progress.clock),
        since=known_since(store, days),
        total=total.figures(),
        days={day: sums.figures() for day, sums in by_day.items()},
        vehicles={vehicle: by_vehicle[vehicle].figures() for vehicle in sorted(by_vehicle)},
    )


def known_since(store: Store, days: Days) -> Time | None:
    since = store.progress.since
    return to_time(since) if since is not None and since > days.span[0] else None


def _amounts(store: Store, span: Span) -> Iterable[tuple[str | None, str | None, dict[str, float]]]:
    """What one day adds, each with its vehicle and its cause of refusal."""
    for vehicle, status, code, calls, riders, *means in store.db.execute(_RIDES, span):
        amounts = {"calls": calls, status: calls, "riders": int(riders) if status == "delivered" else 0}
        names = (label for name in _MEANS for label in (name, f"{name}_count"))
        yield vehicle, code, amounts | dict(zip(names, means, strict=True))
    for vehicle, *driven in store.db.execute(_DRIVING, [ms // QUARTER_MS for ms in span]):
        yield vehicle, None, dict(zip(_DRIVEN, driven, strict=True))
    past = max(span[0], store.progress.since or 0), min(span[1], store.progress.clock)
    out = outages(store, past)
    for duty in duties(store, past, None):
        if on_duty_ms := _length_less(
            (max(duty.start, past[0]), min(duty.end, past[1])), duty.breaks + out[duty.vehicle]
        ):
            yield duty.vehicle, None, {"vehicle_s": on_duty_ms / 1000}


def _length_less(span: Span, gaps: list[Span]) -> int:
    length, (position, end) = 0, span
    for start, until in (*sorted(gaps), (end, end)):
        length += max(min(start, end) - position, 0)
        position = max(position, until)
    return length
