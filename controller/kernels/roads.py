"""The fastest way between two junctions. Times here are in the network's unit.

Two memos keep what was last worked out for pairs of junctions: the time between them, and a trail of the junctions that
follow the first on the way. Each word holds both its pair and its answer, so threads share the memos without locks, and
what they hold changes how soon an answer comes but never the answer.

The first word of a trail is a bookmark further along the way, from which a vehicle far into its leg is soon found.
"""

from typing import Any

import numpy as np

from controller.kernels.jit import inline, inner, kernel
from controller.kernels.layout import Numbers, Record
from controller.kernels.machine import highest_bit, hub, item, least_sum, load_word, store_word
from controller.kernels.travel_layout import MEMO_BITS, SHORT_LABELS, TABLE, TRAIL_BITS, TRAIL_WORDS, Ground

NOWHERE = -1
_JUNCTION_BITS, _PAIR_BITS, _ANSWER_BITS = 20, 40, 24
_SCATTER = 0x2545F4914F6CDD1D
_LOW_BITS = 2**_JUNCTION_BITS - 1

# Numba's intrinsics are called without their first argument, which their annotations cannot say.
_bit: Any = highest_bit
_hub: Any = hub
_item: Any = item
_least_sum: Any = least_sum
_load: Any = load_word
_store: Any = store_word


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
    pair = a << _JUNCTION_BITS | b
    slot, key = pair * _SCATTER >> 64 - MEMO_BITS & (1 << MEMO_BITS) - 1, pair << _ANSWER_BITS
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


@inline
def _trail(a: int, b: int) -> tuple[int, int]:
    """Where a pair's trail begins in the memo, and the tag of its words. Together they tell it from any other pair."""
    scattered = (a << _JUNCTION_BITS | b) * _SCATTER & (1 << _PAIR_BITS) - 1
    return (scattered >> _PAIR_BITS - TRAIL_BITS) * TRAIL_WORDS, scattered << _PAIR_BITS


@inline
def _recall(roads: Record, index: int, tag: int) -> tuple[int, int]:
    """A junction on a pair's way and the time to it, which is 0 if the memo does not have it."""
    word = _load(roads.trails, index) ^ tag
    return word & _LOW_BITS, 0 if word >> _PAIR_BITS else word >> _JUNCTION_BITS


@inline
def _note(roads: Record, index: int, tag: int, junction: int, time: int) -> None:
    if time <= _LOW_BITS:
        _store(roads.trails, index, tag | time << _JUNCTION_BITS | junction)


@inline
def _follow(roads: Record, a: int, b: int, left: int, goal: int) -> tuple[int, int, int, int]:
    """Along one trail, until `goal` or less is left or the trail ends. Gives the last two junctions and their times."""
    first, tag = _trail(a, b)
    behind, ahead, before, after = NOWHERE, a, left, left
    for index in range(first + 1, first + TRAIL_WORDS):
        junction, time = _recall(roads, index, tag)
        if time == 0:
            _, junction, rest = _step(roads, behind, ahead, b, after)
            time = left - rest
            _note(roads, index, tag, junction, time)
        behind, ahead, before, after = ahead, junction, after, left - time
        if after <= goal:
            break
    return behind, ahead, before, after


@inner
def link_under(roads: Record, a: int, b: int, driven: int, whole: int) -> tuple[int, int, int, int]:
    """The two ends of the link that a vehicle is on, and how far into its leg it passes each."""
    if driven <= 0 or a == b:
        return a, a, 0, 0
    length = road_time(roads, a, b)
    goal = ((max(whole - driven, 0) + 1) * length - 1) // max(whole, 1)
    first, tag = _trail(a, b)
    ahead, time = _recall(roads, first, tag)
    if time == 0 or length - time <= goal:
        ahead, time = a, 0
    behind, ahead, before, after = _follow(roads, ahead, b, length - time, goal)
    while after > goal:
        _note(roads, first, tag, ahead, length - after)
        behind, ahead, before, after = _follow(roads, ahead, b, after, goal)
    return behind, ahead, whole - whole * before // length, whole - whole * after // length


@kernel
def find_link(travel: Ground, a: int, b: int, driven: int, whole: int) -> tuple[int, int, int, int]:
    """As `link_under`, but with the link for its start. It is NOWHERE if the vehicle has not left `a`."""
    roads = travel.roads[0]
    behind, ahead, passed, reached = link_under(roads, a, b, driven, whole)
    link = NOWHERE if behind == ahead else _next_link(roads, NOWHERE, behind, b, road_time(roads, behind, b))
    return link, ahead, passed, reached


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
