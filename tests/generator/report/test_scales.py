from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from generator.report.canvas import legend_rows
from generator.report.scales import Axis, scale_for
from generator.report.words import duration, share


def labels(scale):
    return [tick.label for tick in scale.ticks]


def test_a_scale_ends_on_round_numbers_and_maps_them_evenly():
    scale = scale_for(Axis(), [130, 1840], start=200, end=0, most=5)
    assert labels(scale) == ["0", "500", "1,000", "1,500", "2,000"]
    assert [scale(value) for value in (0, 500, 2000)] == [200, 150, 0]


def test_a_log_scale_gives_each_power_of_ten_the_same_room():
    scale = scale_for(Axis(log=True), [0, 0.3, 70], start=0, end=300, most=5)
    assert labels(scale) == ["0.1", "1", "10", "100"]
    assert [scale(value) for value in (0, 1, 10)] == [0, 100, 200]


def test_clock_labels_are_local_and_skip_the_hour_that_the_clocks_do():
    first = datetime(2026, 3, 8, 6, tzinfo=UTC).timestamp()
    scale = scale_for(Axis(clock=ZoneInfo("America/New_York")), [first, first + 3 * 3600], 0, 100, most=4)
    assert labels(scale) == ["01:00", "03:00", "04:00", "05:00"]


def test_a_long_legend_wraps_and_keeps_its_order():
    entries = [(f"variant {number}", "red") for number in range(5)]
    assert legend_rows(entries, room=200) == [entries[:2], entries[2:4], entries[4:]]


@pytest.mark.parametrize(("part", "text"), [(0, "0.0%"), (1, "<0.1%"), (99_999, ">99.9%"), (100_000, "100.0%")])
def test_a_share_never_rounds_a_few_away(part, text):
    assert share(part, 100_000) == text


@pytest.mark.parametrize(
    ("seconds", "text"), [(0, "0 s"), (0.0042, "4.20 ms"), (42, "42 s"), (150, "2.5 min"), (9000, "2.5 h"), (None, "–")]
)
def test_a_duration_takes_the_unit_that_suits_it(seconds, text):
    assert duration(seconds) == text
