import random
import re
from datetime import timedelta
from pathlib import Path
from typing import get_args

import pytest

from controller.dispatcher import Dispatcher
from controller.messages.events import Cause, RefusalCode, Shortage
from streams.console.tally import Tally
from streams.console.watchlist import Watchlist
from tests.streams.api.town import START, at, opening, point, tick, trip


def call(name, seconds, *kilometres, **more):
    return trip(*kilometres, type="call", id=name, at=at(seconds), **more)


def test_figures_cover_the_last_hour_and_start_again_on_a_reset():
    dispatcher, tally = Dispatcher("town"), Tally()

    def figures(*inputs, latency_ms=None):
        for message in inputs:
            tally.add(dispatcher.handle(message), latency_ms)
        return tally.figures(dispatcher.now)

    figures(*opening(), call("west", 0, 2, 0), call("east", 0, 3, 4), latency_ms=10)
    figures(call("five", 0, party=5), latency_ms=70)
    early = figures(tick(1000), call("west", 1000, 2, 0), latency_ms=999)
    total = early.total
    assert (early.since, total.calls, total.refused, total.pickups, total.dropoffs) == (START, 3, 1, 2, 2)
    waits_and_rides = (total.wait_s, total.longest_wait_s, total.ride_s, total.longest_ride_s)
    assert waits_and_rides == pytest.approx((100 + 300, 300, 200 + 100, 200), abs=3)
    assert (early.latency_median_ms, early.latency_p99_ms) == (10, 70)
    assert next((each.what, each.ride) for each in tally.happenings()) == ("ride_dropped_off", "east")

    late = figures(tick(3600))
    assert (late.since, late.total.calls, late.total.dropoffs) == (START + timedelta(minutes=3), 0, 2)
    again = figures(opening()[0] | {"reset": True})
    assert (again.total.dropoffs, again.latency_p99_ms, tally.happenings()) == (0, None, [])


@pytest.mark.parametrize("seed", range(4))
def test_the_watchlist_follows_events_to_what_the_dispatcher_holds(seed):
    chance, dispatcher = random.Random(seed), Dispatcher("town")
    watchlist = Watchlist(dispatcher)
    fleet = [(f"v{number}", chance.uniform(0, 6)) for number in range(12)]
    inputs = opening(fleet, vehicle_reports=seed % 2 == 1)
    for number in range(150):
        when, ride, vehicle = at(30 * number), f"r{chance.randrange(number - 8, number)}", chance.choice(fleet)[0]
        inputs.append(call(f"r{number}", 30 * number, chance.uniform(0, 6), chance.uniform(0, 6)))
        inputs += chance.choices(
            [
                {"type": "cancel", "at": when, "ride": ride},
                {"type": "no_show", "at": when, "ride": ride},
                {"type": "assign", "at": when, "ride": ride, "vehicle": vehicle},
                {"type": "pickup", "at": when, "ride": ride, "vehicle": vehicle},
                {"type": "dropoff", "at": when, "ride": ride, "vehicle": vehicle},
                {"type": "position", "at": when, "vehicle": vehicle, "position": point(chance.uniform(0, 6))},
                {"type": "breakdown", "at": when, "vehicle": vehicle},
            ],
            [1, 1, 2, 2, 1, 3, 1],
        )
    inputs += [{"type": "breakdown", "at": when, "vehicle": vehicle} for vehicle, _ in fleet]
    ever_at_risk = False
    for message in inputs:
        watchlist.add(dispatcher.handle(message))
        watchlist.refresh(dispatcher)
        truth = Watchlist(dispatcher)
        assert (watchlist.waiting, watchlist.risks) == (truth.waiting, truth.risks)
        ever_at_risk |= bool(truth.risks)
    assert ever_at_risk


@pytest.mark.parametrize(("table", "codes"), [("REFUSALS", (RefusalCode, Shortage)), ("CAUSES", (Cause,))])
def test_the_console_has_words_for_every_code(table, codes):
    words = (Path(__file__).parents[3] / "streams/console/static/words.js").read_text(encoding="utf-8")
    worded = re.findall(r"^  (\w+):", words.split(f"const {table} = ")[1].split("};")[0], re.MULTILINE)
    assert {code for kind in codes for code in get_args(kind)} <= set(worded)
