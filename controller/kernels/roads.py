"""The fastest way between two junctions. Times here are in the network's unit.

Two memos keep what was last worked out for pairs of junctions. An entry is one word that holds both the pair and its
answer, so threads share them without locks, and what they hold changes how soon an answer comes but never the answer.
"""

from typing import Any

import numpy as np

from controller.kernels.jit import inline, inner, kernel
from controller.kernels.layout import Numbers, Record
from controller.kernels.machine import highest_bit, hub, item, least_sum, load_word, store_word
from controller.kernels.travel_layout import MEMO_BITS, SHORT_LABELS, TABLE, Ground

NOWHERE = -1
_JUNCTION_BITS, _ANSWER_BITS = 20, 24
_SCATTER = 0x2545F4914F6CDD1D
_FAR_MS = 90_000
"""Further into a leg than this, a vehicle is looked for from where it was last found."""

# Numba's intrinsics are called without their first argument, which their annotations cannot say.
_bit: Any = highest_bit
_hub: Any = hub
_item: Any = item
_least_sum: Any = least_sum
_load: Any = load_word
_store: Any = store_word


@inline
def _entry(a: int, b: int) -> tuple[int, int]:
    """A pair's slot in a memo, and its word there with an answer of 0. Only a pair (0, 0) could match an empty slot."""
    pair = a << _JUNCTION_BITS | b
    return (pair * _SCATTER >> 64 - MEMO_BITS) & (2**MEMO_BITS - 1), pair << _ANSWER_BITS


@inner
def _by_labels(roads: Record, a: int, b: int) -> int:
    if a == b:
        return 0
    start, end = _hub(roads.hubs, a), _hub(roads.hubs, b)
    level = _bit(start.node ^ end.node)
    shared = min(start.shared[level], end.shared[level])
    if roads.kind == SHORT_LABELS:
        return _least_sum(roads.outward + 2 * start.first, roads.inward + 2 * end.first, shared, np.uint16)
    return _least_sum(roads.outward + 4 * start.first, roads.inward + 4 * end.first, shared, np.uint32)


@inner
def road_time(roads: Record, a: int, b: int) -> int:
    if roads.kind == TABLE:
        return _item(roads.outward, b * roads.junctions + a, np.uint16)
    slot, key = _entry(a, b)
    time = _load(roads.time_memo, slot) ^ key
    if time >> _ANSWER_BITS:
        time = _by_labels(roads, a, b)
        _store(roads.time_memo, slot, key | time)
    return time


@inline
def _next_link(roads: Record, behind: int, junction: int, target: int, left: int) -> int:
    """The first link out of a junction that lies on a fastest way, which takes `left`. The last needs no trying."""
    chosen = NOWHERE
    for link in range(_item(roads.link_start, junction, np.int32), _item(roads.link_start, junction + 1, np.int32)):
        if _item(roads.link_end, link, np.int32) != behind:
            if chosen != NOWHERE:
                onward = road_time(roads, _item(roads.link_end, chosen, np.int32), target)
                if _item(roads.link_time, chosen, np.int32) + onward == left:
                    break
            chosen = link
    return chosen


@inner
def _step(roads: Record, behind: int, junction: int, target: int, left: int) -> tuple[int, int, int]:
    """The next link, its end, and the time that is left from there."""
    link = _next_link(roads, behind, junction, target, left)
    return link, _item(roads.link_end, link, np.int32), left - _item(roads.link_time, link, np.int32)


@inner
def link_under(roads: Record, a: int, b: int, driven: int, whole: int) -> tuple[int, int, int, int]:
    """The link that a vehicle is on, its end, and how far into the leg it passes both its ends.

    The link is NOWHERE if the vehicle has not left `a`.
    """
    if driven <= 0 or a == b:
        return NOWHERE, a, 0, 0
    length = left = road_time(roads, a, b)
    link, behind, ahead, passed, reached = NOWHERE, NOWHERE, a, 0, 0
    slot, key = _entry(a, b)
    last = _load(roads.passed_memo, slot) ^ key if driven > _FAR_MS else NOWHERE
    if last >> _ANSWER_BITS == 0:
        rest = road_time(roads, last, b)
        if whole - whole * rest // length < driven:
            ahead, left, reached = last, rest, whole - whole * rest // length
    while reached < driven and ahead != b:
        link, following, left = _step(roads, behind, ahead, b, left)
        behind, ahead, passed, reached = ahead, following, reached, whole - whole * left // length
    if driven > _FAR_MS:
        _store(roads.passed_memo, slot, key | behind)
    return link, ahead, passed, reached


@kernel
def find_link(travel: Ground, a: int, b: int, driven: int, whole: int) -> tuple[int, int, int, int]:
    return link_under(travel.roads[0], a, b, driven, whole)


@kernel
def trace(travel: Ground, a: int, b: int, links: Numbers) -> tuple[int, int]:
    """How many links the way has, and its decimetres. As many of them as fit are put in `links`."""
    roads = travel.roads[0]
    behind, left, count, length = NOWHERE, road_time(roads, a, b), 0, 0
    while a != b:
        link, following, left = _step(roads, behind, a, b, left)
        if count < len(links):
            links[count] = link
        behind, a, count, length = a, following, count + 1, length + _item(roads.link_dm, link, np.int32)
    return count, length


@kernel
def road_times(travel: Ground, starts: Numbers, ends: Numbers, times: Numbers) -> None:
    """From each start to the end beside it."""
    for index in range(len(times)):
        times[index] = road_time(travel.roads[0], starts[index], ends[index])
