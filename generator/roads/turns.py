"""Building banned turns into the graph, so that no search has to know of them."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from generator.roads.graph import CLEARANCE_M, Graph, Indices

_MOST_SHORT_LINKS = 3

Run = tuple[int, ...]


def without_banned_turns(graph: Graph, bans: Iterable[Run]) -> tuple[Graph, Indices]:
    """Bans are runs of links. Gives the new graph, and for each of its junctions the one that it is or copies.

    A vehicle that has driven the beginning of a banned run is in a copy of the junction where that ends, and the copy
    lacks the link that would complete it. Runs may overlap, so a copy stands for the longest beginning that fits.
    """
    size, tail, head = len(graph.lat), graph.tail, graph.head
    by_tail = np.argsort(tail, kind="stable")
    first_out = np.searchsorted(tail[by_tail], np.arange(size + 1))

    def onward(run: Run) -> list[int]:
        return [
            link
            for link in by_tail[first_out[head[run[-1]]] : first_out[head[run[-1]] + 1]].tolist()
            if banned.isdisjoint(_endings((*run, link)))
        ]

    banned = set(bans)
    banned |= _dodges(graph, _beginnings(banned), onward)
    beginnings = _beginnings(banned)
    copy_of = {run: size + index for index, run in enumerate(beginnings)}
    added = [
        (link, copy, next((copy_of[each] for each in _endings((*run, link)) if each in copy_of), head[link]))
        for run, copy in copy_of.items()
        for link in onward(run)
    ]
    sources, tails, heads = np.array(added, np.int64).reshape(-1, 3).T
    links = np.concatenate([graph.links, graph.links[sources]])
    links["tail"][len(tail) :], links["head"][len(tail) :] = tails, heads
    for run, copy in copy_of.items():
        if len(run) == 1:
            links["head"][run[0]] = copy
    original = np.append(np.arange(size), head[[run[-1] for run in beginnings]])
    return replace(graph, lat=graph.lat[original], lon=graph.lon[original], links=links), original


def _beginnings(bans: set[Run]) -> list[Run]:
    return sorted({ban[:length] for ban in bans for length in range(1, len(ban))})


def _endings(run: Run) -> list[Run]:
    """The longest first."""
    return [run[start:] for start in range(len(run))]


def _dodges(graph: Graph, beginnings: list[Run], onward: Callable[[Run], list[int]]) -> set[Run]:
    """Turning back within a junction that has a ban, or a few metres past it, unless there is no other way on."""
    tail, head, metres = (graph.links[field] for field in ("tail", "head", "metres"))
    dodges, pending = set[Run](), [(run, 0.0, 0) for run in beginnings]
    while pending:
        run, past_m, past_links = pending.pop()
        links, last = onward(run), run[-1]
        back = [link for link in links if head[link] == tail[last] and abs(metres[link] - metres[last]) < 0.01]
        if len(back) < len(links):
            dodges.update((*run, link) for link in back)
        if past_links < _MOST_SHORT_LINKS:
            near = (link for link in links if link not in back and past_m + metres[link] < CLEARANCE_M)
            pending += [((*run, link), past_m + metres[link], past_links + 1) for link in near]
    return dodges
