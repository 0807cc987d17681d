"""When and where calls came, and what became of them."""

from zoneinfo import ZoneInfo

import numpy as np

from controller.messages.settings import Area
from generator.report.canvas import AMBER, BLUE, GREEN, GREY, RED
from generator.report.charts import Bars, Chart
from generator.report.maps import Map, cells_for
from generator.report.measures import Measures
from generator.report.scales import Axis, clock_floor, clock_step
from generator.report.words import span

STATUSES = {
    "delivered": ("Delivered", GREEN),
    "cancelled": ("Cancelled", GREY),
    "no_show": ("No-show", AMBER),
    "refused": ("Refused", RED),
}
_REFUSALS = {
    "no_vehicle": "no vehicle within the limits",
    "outside_area": "outside the area",
    "same_place": "origin and destination the same",
    "off_network": "too far from a road",
    "too_far_ahead": "booked too far ahead",
    "empty_fleet": "no vehicle in service",
    "party_too_large": "party too large for any vehicle",
}
_STRAY_SHARE = 0.005


def refusal_label(code: str) -> str:
    return f"Refused: {_REFUSALS.get(code) or str(code).replace('_', ' ')}"


class Timeline:
    """Even periods over some times, on round local times. A few stray times far from the rest do not stretch it."""

    def __init__(self, times: np.ndarray, timezone: str, most: int) -> None:
        self._zone = ZoneInfo(timezone)
        low, high = np.quantile(times, [_STRAY_SHARE, 1 - _STRAY_SHARE], method="nearest")
        reach = max(high - low, 3600)
        shown = times[(times >= low - reach) & (times <= high + reach)]
        self.strays = len(times) - len(shown)
        self.step_s = clock_step(max(float(np.ptp(shown)), 600), most)
        first = clock_floor(float(shown.min()), self.step_s, self._zone)
        self.edges = first + self.step_s * np.arange((shown.max() - first) // self.step_s + 2)

    @property
    def axis(self) -> Axis:
        return Axis(f"Local time ({self._zone.key})", clock=self._zone)

    @property
    def middles(self) -> list[float]:
        return (self.edges[:-1] + self.step_s / 2).tolist()

    def totals(self, times: np.ndarray, values: np.ndarray | None = None) -> np.ndarray:
        """For each period, the sum of its values, or with none the count of its times."""
        return np.histogram(times, self.edges, weights=values)[0]

    def means(self, times: np.ndarray, values: np.ndarray) -> list[float]:
        counts = self.totals(times)
        return (self.totals(times, values.astype(float)) / np.where(counts > 0, counts, np.nan)).tolist()


def calls_by_time(measures: Measures, timezone: str) -> Chart:
    """Needs at least one call."""
    timeline = Timeline(measures.wanted_at, timezone, min(max(measures.calls // 4, 12), 100))
    bars = [
        Bars(name, colour, timeline.edges.tolist(), timeline.totals(measures.wanted_at[chosen]).tolist())
        for status, (name, colour) in STATUSES.items()
        if (chosen := measures.status == status).any()
    ]
    caption = f"Not shown: {timeline.strays:,} dated far from the rest." if timeline.strays else ""
    y = Axis(f"Calls in {span(timeline.step_s)}", whole=True)
    return Chart("Calls and their outcomes, by time", timeline.axis, y, bars, caption=caption, wide=True)


def origins_map(measures: Measures, area: Area) -> Map:
    return Map("Where calls began", area, measures.lat, measures.lon, cells_for(measures.calls), BLUE)


def refusals_map(measures: Measures, area: Area, title: str = "Where refused calls began") -> Map:
    refused = measures.status == "refused"
    return Map(title, area, measures.lat[refused], measures.lon[refused], cells_for(measures.calls), RED)
