"""When and where calls came, and what became of them."""

from zoneinfo import ZoneInfo

import numpy as np

from controller.messages.settings import Area
from generator.report.canvas import AMBER, BLUE, GREEN, GREY, RED
from generator.report.charts import Bars, Chart
from generator.report.maps import Map, cells_for
from generator.report.measures import Measures
from generator.report.scales import Axis, clock_floor, clock_step
from generator.report.words import refusal_cause, span

STATUSES = {
    "delivered": ("Delivered", GREEN),
    "cancelled": ("Cancelled", GREY),
    "no_show": ("No-show", AMBER),
}
"""All but refused, which is told apart by its cause."""
_PALE_RED = "#f2b3b3"
_STRAY_SHARE = 0.005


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
    refused, no_vehicle = measures.status == "refused", measures.code == "no_vehicle"
    outcomes = [(name, colour, measures.status == status) for status, (name, colour) in STATUSES.items()]
    outcomes.append((f"Refused: {refusal_cause('no_vehicle')}", RED, no_vehicle))
    outcomes.append(("Refused: other causes", _PALE_RED, refused & ~no_vehicle))
    bars = [
        Bars(name, colour, timeline.edges.tolist(), timeline.totals(measures.wanted_at[chosen]).tolist())
        for name, colour, chosen in outcomes
        if chosen.any()
    ]
    caption = f"Not shown: {timeline.strays:,} dated far from the rest." if timeline.strays else ""
    y = Axis(f"Calls in {span(timeline.step_s)}", whole=True)
    return Chart("Calls and their outcomes, by time", timeline.axis, y, bars, caption=caption, wide=True)


def origins_map(measures: Measures, area: Area) -> Map:
    return Map("Where calls began", area, measures.lat, measures.lon, cells_for(measures.calls), BLUE)


def refusals_map(measures: Measures, area: Area, title: str = "Where refused calls began") -> Map:
    refused = measures.status == "refused"
    return Map(title, area, measures.lat[refused], measures.lon[refused], cells_for(measures.calls), RED)
