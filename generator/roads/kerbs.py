"""Where a vehicle can stop for a rider."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from controller.network import MOTORWAY, SERVICE_ROAD
from generator.roads.graph import Graph, Links, Mask, matrix


def stoppable_points(graph: Graph) -> Mask:
    """Those on a road with a kerb, but not where it meets a motorway, nor in a motorway's lay-bys and crossovers."""
    links, size = graph.links, len(graph.lat)

    def ends_of(some: Links) -> Mask:
        found = np.zeros(size, bool)
        found[some["tail"]] = found[some["head"]] = True
        return found

    fast = links["rank"] == MOTORWAY
    stoppable = ends_of(links[links["kerb"]]) & ~ends_of(links[fast])
    if fast.any():
        _, part_of = connected_components(matrix(links[~fast], size), directed=False)
        stoppable &= np.isin(part_of, part_of[links["tail"][~fast & (links["rank"] != SERVICE_ROAD)]])
    return stoppable
