"""A grid of two-way streets, for any test that needs a network."""

import math

import numpy as np

from generator.roads.build import build_network
from generator.roads.graph import Graph, plain_links


def grid_graph(rows, columns, south=-33.46, west=-70.67, spacing_m=200, speed_kmh=30):
    row, column = np.divmod(np.arange(rows * columns), columns)
    step = spacing_m / 111_195
    eastward, northward = np.flatnonzero(column < columns - 1), np.flatnonzero(row < rows - 1)
    tail, head = np.append(eastward, northward), np.append(eastward + 1, northward + columns)
    return Graph(
        south + row * step,
        west + column * step / math.cos(math.radians(south)),
        plain_links(np.append(tail, head), np.append(head, tail), spacing_m * 3.6 / speed_kmh, spacing_m),
    )


def grid_network(rows, columns, **layout):
    """Junctions are numbered row by row from the south-west."""
    return build_network(grid_graph(rows, columns, **layout)).network
