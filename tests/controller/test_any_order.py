"""True reports, however late, repeated and shuffled, give the record that they give in order."""

import os
import random

import pytest

from tests.controller.test_corrections import record
from tests.controller.town import DAY, HOUR, POLICIES, Town, metres, point, seconds, shift, time, vehicle

SEEDS = range(int(os.environ.get("FORERIDE_EXAMPLES", 12)))
END = 3 * HOUR


def booked_town(seed, twin=False):
    dice = random.Random(seed)
    pause = {"start": time(HOUR), "duration_s": 600, "flex_s": 1800} | dice.choice([{}, {"place": point(0)}])
    shifts = [shift(0, END, breaks=[pause]), *dice.choice([[], [shift(DAY, DAY + HOUR)]])]
    fleet = [vehicle(f"v{n}", seats=dice.randint(1, 3), wheelchair_places=n % 2, shifts=shifts) for n in range(3)]
    settings = {"dwell_s": dice.choice([0, 60]), "wheelchair_dwell_s": 60, "max_detour_s": 900, "effort": "low"}
    settings |= {"keep_finished_s": DAY, "vehicle_reports": True, "silent_after_s": dice.choice([300, HOUR])}
    town = Town(*fleet, twin=twin, **settings, **dice.choice(POLICIES))
    places = [(dice.randrange(-4000, 4000), dice.randrange(-4000, 4000)) for _ in range(12)]
    for number in range(18):
        trip = {"pickup_at": dice.randrange(600, 2 * HOUR), "wheelchairs": int(dice.random() < 0.25)}
        town.call(f"r{number}", *dice.sample(places, 2), **trip)
    return town


def true_reports(town, dice):
    """What drivers say who each drive the morning's plan, a little behind it. Some riders are absent."""
    reports, with_positions = [], dice.random() < 0.7

    def say(name, kind, at, **fields):
        reports.append((round(at, 3), {"type": kind, "at": time(round(at, 3)), "vehicle": name, **fields}))

    for name, stops in town.ledger.routes.items():
        here, free, absent, fix = (0, 0), 1, set(), 60
        for stop in [stop for stop in stops if seconds(stop["arrive_at"]) <= END]:
            ride, there = stop.get("ride"), metres(stop["position"])
            if ride in absent:
                continue
            drive = dice.uniform(0.09, 0.12) * ((there[0] - here[0]) ** 2 + (there[1] - here[1]) ** 2) ** 0.5 + 1
            leave = max(free, seconds(stop["arrive_at"]) - stop["drive_s"])
            while with_positions and fix < leave + drive:
                share = max(fix - leave, 0) / drive
                say(
                    name,
                    "position",
                    fix,
                    position=point(tuple(a + share * (b - a) for a, b in zip(here, there, strict=True))),
                )
                fix += 120
            here, at = there, leave + drive
            say(name, "arrival", at, stop=stop["kind"], **{"ride": ride} if ride else {})
            if stop["kind"] == "pickup":
                at += dice.choice([1, 1, 1, 30, 400])
                absent |= {ride} if dice.random() < 0.1 else set()
            if ride:
                say(name, "no_show" if ride in absent else stop["kind"], at + 1, ride=ride)
            free = at + 2 + (600 if stop["kind"] == "break" else town.settings["dwell_s"])
    return sorted(reports, key=lambda each: each[0])


def play(town, deliveries, truth):
    """A rider whose pickup has been reported holds her place for as long as she really is aboard."""
    boarded = set()
    for now, message in deliveries:
        if now > town.now:
            town.tick(now)
        events = town.handle(message)
        assert message["type"] in ("position", "arrival") or all(
            message["type"] == "no_show" for _ in events.of("input_rejected")
        ), (message, events)
        boarded |= {message["ride"]} if message["type"] == "pickup" else set()
        for name in boarded:
            if now < truth[name][3]:
                assert record(town, name)[:2] == ("aboard", truth[name][1]), (name, now, truth[name])
    town.tick(town.now + 4 * HOUR)
    return {name: record(town, name) for name in truth}


@pytest.mark.parametrize("seed", SEEDS)
def test_any_order_gives_the_true_record(seed):
    dice, town = random.Random(seed), booked_town(seed)
    reports, truth = true_reports(town, dice), {}
    for at, message in reports:
        name, kind = message.get("ride"), message["type"]
        if kind in ("pickup", "no_show"):
            truth[name] = ("no_show", message["vehicle"], None, None) if kind == "no_show" else at
        elif kind == "dropoff":
            truth[name] = ("delivered", message["vehicle"], truth[name], at)
    assert len(truth) > 8
    assert play(town, reports, truth) == truth
    share, longest = dice.choice([(0.2, 600), (0.6, 1800), (1, 4 * HOUR)])
    copies = [each for each in reports for _ in range(1 + (dice.random() < 0.2))]
    late = [(at + dice.uniform(0, longest) * (dice.random() < share), message) for at, message in copies]
    assert play(booked_town(seed, twin=seed == 0), sorted(late, key=lambda each: each[0]), truth) == truth
