"""Setting the one search up on some vehicles' windows, and taking its result into a draft."""

import numpy as np

from controller.kernels.chance import Dice
from controller.kernels.handover import mark_homes
from controller.kernels.layout import NEVER, STOP, Pair, Routes, Rules
from controller.kernels.nearness import distances
from controller.kernels.route import route_cost
from controller.kernels.schedule import copy_stops
from controller.kernels.search import search
from controller.kernels.search_layout import ENTRY, SLOT, Limits, Workspace
from controller.kernels.window import cut
from controller.policies.draft import Draft, stops_of
from controller.policies.windows import window_rows
from controller.state.service import State

LEAST_GAIN_MS = 20_000
"""Of the largest weight. For less, nobody gets a plan that was not asked for."""


def nearest_of(apart: np.ndarray, most: int) -> list[int]:
    nearest = np.argsort(apart, kind="stable")[:most]
    return nearest[apart[nearest] < NEVER].tolist()


def distances_to(state: State, place: int, time: int, until: int) -> np.ndarray:
    fleet, apart = state.fleet, np.empty(len(state.fleet.starts), np.int64)
    distances(state.rules, fleet.stops, fleet.starts, fleet.tracks, place, time, until, apart)
    return apart


class Search:
    """One search at a time: the next takes this one's memory."""

    def __init__(self, state: State, vehicles: list[int] | np.ndarray) -> None:
        self.state, self.vehicles = state, vehicles
        count = len(vehicles)
        rows = window_rows("search", 3 * count)
        self.routes: Routes = rows[:count]
        self.best: Routes = rows[count : 2 * count]
        self._saved, self._slots = rows[2 * count :], np.empty(count, SLOT)
        self._slots["opens_at"] = state.fleet.tracks["opens_at"][vehicles]
        self.place = -1
        """The slot that the loose ride got, if any."""

    def cut(self, draft: Draft, since: int, until: int, reach: int = 0, rescue: bool = False) -> "Search":
        state = self.state
        for vehicle, window in zip(self.vehicles, self.routes, strict=True):
            cut(state.rules, draft.schedule(vehicle), state.now, since, until, reach, window)
        mark_homes(state.rules, self.routes, state.now, state.firm_until, rescue)
        return self

    def run(self, limits: Limits, dice: Dice, loose: Pair | None = None, rules: Rules | None = None) -> int:
        """Gives the cost that the best plan saves."""
        count = int(self.routes["ahead"][:, 0].sum()) // 2 + 1
        pairs, entries = np.empty((count, 2), STOP), np.empty(count, ENTRY)
        if loose is not None:
            copy_stops(loose, pairs[0])
        space = Workspace(self.routes, self._saved, self.best, self._slots, pairs, entries, np.empty(count, np.int64))
        saving = search(rules or self.state.rules, space, limits, int(loose is not None), self.state.now, dice)
        self.place = -1 if loose is None else int(entries["best_slot"][0])
        return saving

    def changed(self) -> list[int]:
        return np.flatnonzero(self._slots["changed"]).tolist()

    def cost_of(self, draft: Draft) -> int:
        """Of the schedules that the search changes."""
        state, vehicles = self.state, [self.vehicles[slot] for slot in self.changed()]
        copy = draft.only(*vehicles)
        return sum(route_cost(state.rules, copy.route(vehicle), state.now) for vehicle in vehicles)

    def added_driving(self, draft: Draft, pair: Pair) -> int:
        """By the best plan, if the windows were cut for this ride."""
        windows = ((self.best[slot], draft.window(self.vehicles[slot], pair)) for slot in self.changed())
        return sum(int(stops_of(new)["leg"].sum() - stops_of(old)["leg"].sum()) for new, old in windows)

    def apply(self, draft: Draft) -> None:
        for slot in self.changed():
            draft.splice(self.vehicles[slot], self.best[slot])
