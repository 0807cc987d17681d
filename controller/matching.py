"""Which link a vehicle is driving, judged by its position, its last one and the leg that it was given.

Each link near the position is charged for its distance from it, for lying off the leg, and for the detour that it
would have taken to come there from the last position. The cheapest wins.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.kernels.roads import road_times
from controller.kernels.travel_layout import Travel
from controller.messages.values import Point
from controller.network import MOTORWAY, Floats, Network, metres_between
from controller.spatial import Feet, link_index

REACH_M = 60
"""A position further than this from every link is off the roads."""
NOISE_M = 25
"""Positions of a standing vehicle may lie this far apart."""
_MOST_LINKS = 32
# Charges are in metres of distance from the position.
_OFF_LEG = 40
_A_SECOND_OF_DETOUR = 1.5
_MOST_FOR_DETOUR = 80
"""The last position may have been the wrong one."""
_STALE_S = 120
"""A last position that is this long a drive away counts half."""
_BACKWARD = 4
"""Going back against a link counts as this many times the driving."""


class Match(NamedTuple):
    place: int
    """Where the vehicle can first change course."""
    ahead_ms: int = 0
    """The driving that is left until there, at a speed factor of 1."""


class Matcher:
    def __init__(self, network: Network, travel: Travel) -> None:
        self._network, self._travel, self._links = network, travel, link_index(network)

    def match(self, position: Point, last: Point | None, start: int, target: int) -> Match | None:
        """None if the vehicle is off the roads."""
        network, feet = self._network, self._feet(position)
        if len(feet.link) == 0:
            return None
        off_leg = ~self._on_leg(feet.link, start, target)
        charges = feet.off_m + _OFF_LEG * off_leg
        if last is not None and len((before := self._feet(last)).link):
            charges += (before.off_m[:, None] + self._detours(before, feet)).min(axis=0)
        if last is None or metres_between(last.lat, last.lon, position.lat, position.lon) < NOISE_M:
            # Whoever stands by a motorway that is not on the leg is parked beside it.
            charges[off_leg & (network.drawing.link_rank[feet.link] == MOTORWAY)] = np.inf
        if charges[best := np.argmin(charges)] == np.inf:
            return None
        link, share = feet.link[best], feet.share[best]
        tail, head = int(network.link_tail[link]), int(network.link_end[link])
        # Whoever stands at a stop seems a little before it or past it, and past it would be once round the block.
        length_m = network.drawing.link_dm[link] / 10
        if tail in (start, target) and head != target and share * length_m < NOISE_M:
            return Match(tail)
        return Match(head, round((1 - share) * int(network.link_time[link]) * network.unit_ms))

    def _feet(self, point: Point) -> Feet:
        return self._links.within(point, REACH_M).only(slice(_MOST_LINKS))

    def _times(self, starts: NDArray[np.int32] | int, ends: NDArray[np.int32] | int) -> NDArray[np.int64]:
        times = np.empty(np.broadcast(starts, ends).shape, np.int64)
        pairs = np.empty((2, *times.shape), np.int64)
        pairs[0], pairs[1] = starts, ends
        road_times(self._travel, pairs[0].ravel(), pairs[1].ravel(), times.reshape(-1))
        return times

    def _on_leg(self, links: NDArray[np.int64], start: int, target: int) -> NDArray[np.bool_]:
        """A leg may start at a junction that the vehicle has yet to reach, so the links into that count too."""
        network, whole = self._network, self._times(start, target)
        tail, head, time = network.link_tail[links], network.link_end[links], network.link_time[links]
        within = self._times(start, tail) + time + self._times(head, target) == whole
        on_leg: NDArray[np.bool_] = within | (head == start) | (tail == target) & (start == target)
        return on_leg

    def _detours(self, before: Feet, after: Feet) -> Floats:
        """For each pair of links, the charge for how much longer the drive is than that of the quickest pair."""
        # Noise can put a slow vehicle a little behind where it was.
        seconds = np.minimum(self._seconds(before, after), _BACKWARD * self._seconds(after, before).T)
        least = seconds.min()
        charges: Floats = np.minimum((seconds - least) * _A_SECOND_OF_DETOUR, _MOST_FOR_DETOUR / (1 + least / _STALE_S))
        return charges

    def _seconds(self, before: Feet, after: Feet) -> Floats:
        network, old, new = self._network, before.link[:, None], after.link
        old_share, old_time, new_time = before.share[:, None], network.link_time[old], network.link_time[new]
        time = (1 - old_share) * old_time + self._times(network.link_end[old], network.link_tail[new])
        stayed = (old == new) & (after.share >= old_share)
        return (np.where(stayed, -old_share * old_time, time) + after.share * new_time) * (network.unit_ms / 1000)
