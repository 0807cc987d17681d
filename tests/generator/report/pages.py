"""A run small enough to work by hand, and reading a report back."""

from datetime import UTC, datetime, timedelta
from html.parser import HTMLParser
from xml.etree.ElementTree import TreeBuilder

import numpy as np

from controller.messages.settings import Area, Settings
from controller.messages.values import Point, Vehicle
from generator.runs.record import Ride, Run
from generator.scenarios.scenario import Scenario
from generator.tables.trips import Trips

START = datetime(2026, 3, 2, 10, tzinfo=UTC)
AREA = Area(south=-33.5, west=-70.7, north=-33.4, east=-70.6)
NORTH_WEST, SOUTH_EAST = Point(-33.401, -70.699), Point(-33.499, -70.601)


def minute(count):
    return START + timedelta(minutes=count)


def delivered(name, called, wait, ride, direct, vehicle="v1", **more):
    times = {"picked_up_at": minute(called + wait), "dropped_off_at": minute(called + wait + ride)}
    trip = (minute(called), NORTH_WEST, SOUTH_EAST, 1)
    return Ride(name, "delivered", *trip, vehicle=vehicle, direct_s=60 * direct, **times, **more)


def refused(name, called, code, reason="why not", origin=SOUTH_EAST):
    return Ride(name, "refused", minute(called), origin, NORTH_WEST, 1, code=code, reason=reason)


def run_of(rides, name="town", notes=(), settings=None, unmeasured_s=0, **changes):
    """Two vehicles for an hour each. They drive for 100 minutes: 25 empty, 50 with one rider and 25 with three."""
    settings = Settings(area=AREA, timezone="America/Santiago", **(settings or {}))
    fleet = (Vehicle("v1", NORTH_WEST), Vehicle("v2", NORTH_WEST))
    scenario = Scenario(name, settings, START, fleet, Trips.of([]), notes=notes, unmeasured_s=unmeasured_s)
    usual = {
        "driving_by_load": {0: 1500.0, 1: 3000.0, 3: 1500.0},
        "vehicles": 2,
        "vehicle_s": 7200.0,
        "decision_s": np.full(len(rides), 0.002),
        "through_kafka": False,
        "run_s": 1.0,
        "rejected": {},
    }
    return Run(scenario, rides, **usual | changes)


class Report(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self._tree = TreeBuilder()
        self.feed(path.read_text(encoding="utf-8").strip())
        self.root = self._tree.close()

    def handle_starttag(self, tag, attrs):
        self._tree.start(tag, dict(attrs))
        if tag in ("meta", "link"):
            self._tree.end(tag)

    def handle_endtag(self, tag):
        self._tree.end(tag)

    def handle_data(self, data):
        self._tree.data(data)

    @property
    def text(self):
        return words(self.root.find("body"))

    @property
    def tiles(self):
        tiles = self.root.findall(".//dl[@class='tiles']/div")
        return {words(tile.find("dt")): words(tile.find(".//strong")) for tile in tiles}

    @property
    def cards(self):
        return {words(card.find("h3")): card for card in self.root.iter("figure")}

    def rows(self, title):
        return [[words(cell) for cell in row] for row in self.cards[title].findall(".//tbody/tr")]

    def table(self, title):
        return {row[0]: row[1:] for row in self.rows(title)}

    def tips(self, title):
        return [tip.text for tip in self.cards[title].iter("title")]


def words(element):
    return " ".join("".join(element.itertext()).split())
