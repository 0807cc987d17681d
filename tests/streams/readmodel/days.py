"""A dispatcher and a store side by side, with no Kafka between them."""

import random
from datetime import date
from zoneinfo import ZoneInfo

from controller.dispatcher import Dispatcher
from streams.readmodel.days import Days
from streams.readmodel.figures import count_figures
from streams.readmodel.finding import Wanted, page_of_rides
from streams.readmodel.fold import Fold
from streams.readmodel.runs import runs_of
from streams.readmodel.store import Store
from tests.streams.api.town import at, opening, point, tick, trip

MONDAY = date(2026, 3, 2)


def call(name, seconds, *kilometres, **more):
    return trip(*kilometres, type="call", id=name, at=at(seconds), **more)


def report(kind, seconds, **fields):
    return {"type": kind, "at": at(seconds), **fields}


class Pair:
    def __init__(self, folder, inputs=()):
        self.dispatcher, self.journal = Dispatcher("town"), []
        self.store = Store(folder, "test", "town")
        self.fold = Fold(self.store)
        self.tell(*inputs)

    def tell(self, *inputs):
        decisions = [self.dispatcher.handle(each) for each in inputs]
        self.enter(decisions)
        return [event for decision in decisions for event in decision.events]

    def enter(self, decisions):
        self.journal += decisions
        self.fold.enter(decisions, len(self.journal))

    def days(self, first=MONDAY, last=None):
        settings = self.dispatcher.settings
        return Days(first, last or first, ZoneInfo(settings.timezone if settings else "UTC"))

    def rides(self, span=None):
        return [ride for _, ride in page_of_rides(self.store, Wanted(span), None, -1)]

    def figures(self, *days):
        return count_figures(self.store, self.days(*days))

    def runs(self, *days):
        days = self.days(*days)
        return runs_of(self.store, days, self.dispatcher.runs(days.start, days.end))[0]


def eventful_day(pair, seed):
    """Bookings, changes, true and wrong reports, undos and breakdowns, chosen by what the dispatcher holds."""
    chance, reporting = random.Random(seed), seed % 3 > 0
    fleet = [(f"v{number}", chance.uniform(0, 6)) for number in range(5)]
    pair.tell(*opening(fleet, vehicle_reports=reporting, keep_finished_s=86_400, silent_after_s=900))
    for number in range(160):
        now, name = 40 * number, f"r{chance.randrange(number - 12, number + 1)}"
        later = at(now + chance.randrange(300, 2000))
        timing = chance.choice([{}, {}, {"pickup_at": later}, {"arrive_by": later}, {"party": 9}])
        if number % 2:
            pair.tell(call(f"r{number}", now, chance.uniform(0, 6), chance.uniform(0, 6), rider="p", **timing))
        vehicle = chance.choice(fleet)[0]
        for each, _ in fleet if reporting else ():
            stops = pair.dispatcher.route(each)
            if stops and stops[0].ride and stops[0].arrive_at <= pair.dispatcher.now and chance.random() < 0.8:
                pair.tell(report(stops[0].kind, now - chance.choice([0, 0, 30]), vehicle=each, ride=stops[0].ride))
        choices = {
            "tick": {},
            "cancel": {"ride": name},
            "no_show": {"ride": name},
            "undo": {"ride": name},
            "change": {"ride": name, "destination": point(chance.uniform(0, 6)), **timing},
            "assign": {"ride": name, "vehicle": vehicle},
            "arrival": {"ride": name, "vehicle": vehicle, "stop": "pickup"},
            "pickup": {"ride": name, "vehicle": vehicle},
            "dropoff": {"ride": name, "vehicle": vehicle},
            "breakdown": {"vehicle": vehicle, "shift_only": chance.random() < 0.7},
            "resume": {"vehicle": vehicle},
        }
        for kind in chance.choices(list(choices), [3, 1, 2, 4, 3, 2, 2, 2, 1, 0.2, 1], k=2):
            pair.tell(report(kind, now, **choices[kind]))
    pair.tell(tick(7000))
