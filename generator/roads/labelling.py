"""Labels from which the exact travel time between any two junctions follows.

Nested dissection orders the junctions so that a few of them part the rest, again and again. In the elimination tree
of that order, the fastest way between two junctions passes one of their common ancestors. So each junction keeps
its times to and from all its ancestors, root first, and a query adds two rows as far as they have ancestors in common.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
import pymetis
from numpy.typing import NDArray
from scipy.sparse import csr_array

from controller.network import HUBS, LANES, Labels
from generator.roads.graph import Indices, Progress

Function = TypeVar("Function", bound=Callable[..., Any])
Rows = NDArray[Any]

_NO_WAY = {np.uint16: 2**16 - 1, np.uint32: 2**30}
"""The time of an ancestor that cannot be reached. Two of them add up within 32 bits."""
_CHUNK = 20_000


class Tree(NamedTuple):
    """The elimination tree. Its nodes are numbered depth first, so that each comes after its ancestors."""

    node: Indices
    """Each junction's number in the tree."""
    parent: Indices
    depth: Indices

    @property
    def entries(self) -> int:
        """How many times the labels hold."""
        return 2 * int((self.depth + 1).sum())


def _compiled(function: Function) -> Function:
    try:
        return cast(Function, numba.njit(cache=True, nogil=True)(function))
    except RuntimeError:  # Nowhere to write a cache.
        return cast(Function, numba.njit(nogil=True)(function))


def dissect(tail: Indices, head: Indices, size: int) -> Tree:
    """Takes the links of a connected graph."""
    both = csr_array((np.ones(2 * len(tail), bool), (np.append(tail, head), np.append(head, tail))), (size, size))
    starts, neighbours = both.indptr.astype(np.int64), both.indices.astype(np.int64)
    # The best of several cuts, which may be uneven, makes labels up to a quarter shorter than METIS's defaults do.
    options = pymetis.Options(seed=1, nseps=6, ufactor=400, niter=20)
    found = pymetis.nested_dissection(pymetis.CSRAdjacency(starts, neighbours), options=options)
    order, rank = np.array(found, np.int64)
    parent = _parents(starts, neighbours, order, rank)
    number, depth = _depth_first(parent)
    by_number = np.argsort(number)
    return Tree(number[rank], number[parent[by_number]], depth[by_number])


@_compiled
def _parents(starts: Indices, neighbours: Indices, order: Indices, rank: Indices) -> Indices:
    """Liu's algorithm, over ranks. The root is the last, and its own parent."""
    parent, top = np.arange(len(order)), np.arange(len(order))
    for node in range(len(order)):
        for index in range(starts[order[node]], starts[order[node] + 1]):
            lower = rank[neighbours[index]]
            while lower < node:
                above, top[lower] = top[lower], node
                if above == lower:
                    parent[lower] = above = node
                lower = above
    return parent


@_compiled
def _depth_first(parent: Indices) -> tuple[Indices, Indices]:
    size = len(parent)
    family = np.ones(size, np.int64)
    for node in range(size - 1):
        family[parent[node]] += family[node]
    number, depth, free = np.zeros(size, np.int64), np.zeros(size, np.int64), np.ones(size, np.int64)
    for node in range(size - 2, -1, -1):
        above = parent[node]
        number[node], depth[node], free[node] = free[above], depth[above] + 1, free[above] + 1
        free[above] += family[node]
    return number, depth


def label(tree: Tree, tail: Indices, head: Indices, times: NDArray[np.int32], kind: Any, progress: Progress) -> Labels:
    """`kind` is np.uint16 or np.uint32, and must hold the longest of the fastest times."""
    size, no_way = len(tree.node), _NO_WAY[kind]
    first = np.append(0, np.cumsum(tree.depth + 1))
    rows = np.full((2, first[-1] + LANES), no_way, kind)
    outward, inward = rows
    rows[:, first[1:] - 1] = 0
    tail, head, times = tree.node[tail], tree.node[head], np.minimum(times, no_way)
    rising = tail > head
    outward[first[tail[rising]] + tree.depth[head[rising]]] = times[rising]
    inward[first[head[~rising]] + tree.depth[tail[~rising]]] = times[~rising]
    chunks = [(low, min(low + _CHUNK, size)) for low in range(0, size, _CHUNK)]
    steps = [(_bypass, chunk) for chunk in reversed(chunks)] + [(_inherit, chunk) for chunk in chunks]
    for done, (step, (low, high)) in enumerate(steps):
        progress("Timing routes", done, len(steps))
        step(outward, inward, first, tree.parent, low, high, no_way)
    hubs = np.zeros(size, HUBS)
    hubs["first"], hubs["node"], hubs["shared"] = first[tree.node], tree.node, _shared(tree.depth)[tree.node]
    return Labels(hubs, rows)


@_compiled
def _relax(row: Rows, other: Rows, time: np.int64) -> None:
    for index in range(len(other)):
        row[index] = min(np.uint32(row[index]), np.uint32(other[index] + time))


@_compiled
def _bypass(outward: Rows, inward: Rows, first: Indices, parent: Indices, low: int, high: int, no_way: int) -> None:
    """From the leaves up: let the ancestors of each node know the ways between them that lead through it."""
    for node in range(high - 1, low - 1, -1):
        own, above = first[node], node
        for depth in range(first[node + 1] - own - 2, 0, -1):
            above = parent[above]
            if inward[own + depth] < no_way:
                _relax(outward[first[above] :], outward[own : own + depth], np.int64(inward[own + depth]))
            if outward[own + depth] < no_way:
                _relax(inward[first[above] :], inward[own : own + depth], np.int64(outward[own + depth]))


@_compiled
def _inherit(outward: Rows, inward: Rows, first: Indices, parent: Indices, low: int, high: int, no_way: int) -> None:
    """From the root down: a node reaches whatever the ancestors that it has a way to reach."""
    for node in range(low, high):
        for rows in (outward, inward):
            row, above = rows[first[node] : first[node + 1]], node
            direct = row.copy()
            for depth in range(len(row) - 2, 0, -1):
                above = parent[above]
                if direct[depth] < no_way and direct[depth] == row[depth]:
                    _relax(row, rows[first[above] : first[above] + depth], np.int64(direct[depth]))


def _shared(depth: Indices) -> NDArray[np.uint16]:
    """A disjoint sparse table, from which two look-ups give the number of ancestors that two nodes have in common.

    That number is the least depth among the nodes after the first, up to the second, a node counting as its own
    ancestor. Entry k of a node covers the part of that range on its side of the middle of its block of 2^(k+1).
    """
    (levels,), most = HUBS["shared"].shape, np.iinfo(np.uint16).max
    used = (len(depth) - 1).bit_length()
    padded = np.full(2**used + 1, most, np.uint16)
    padded[: len(depth)] = depth
    table = np.zeros((len(depth), levels), np.uint16)
    for level in range(used):
        blocks, following = padded[:-1].reshape(-1, 2, 2**level), padded[1:].reshape(-1, 2, 2**level)
        before = np.minimum.accumulate(following[:, 0, ::-1], axis=1)[:, ::-1]
        after = np.minimum.accumulate(blocks[:, 1], axis=1)
        table[:, level] = np.hstack([before, after]).ravel()[: len(depth)]
    return table
