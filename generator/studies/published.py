"""The figures of Cortés, Sáez, Núñez and Muñoz-Carpintero, Transportation Science 43(1), 2009. Times are minutes."""

from typing import NamedTuple

REPLICATIONS = 30
SWARM_GAP = "2 to 3%"
"""How far the 10 × 10 swarm was from the optimum that enumeration found (§4.2)."""


class Spread(NamedTuple):
    """Over the replications."""

    mean: float
    deviation: float


class Service(NamedTuple):
    wait: Spread
    ride: Spread
    total: Spread
    driving: Spread
    """For each vehicle."""


class Zoning(NamedTuple):
    scenario: str
    name: str
    table: int
    tau: float
    one_step: Service
    two_step: Service


class SwarmSize(NamedTuple):
    size: int
    """Both the particles and the iterations."""
    total: Spread
    driving: Spread
    run_s: float


NINE = Zoning(
    "paper-nine",
    "nine zones",
    table=2,
    tau=4.8,
    one_step=Service(Spread(21.70, 2.22), Spread(23.88, 1.51), Spread(45.58, 3.47), Spread(182.39, 7.84)),
    two_step=Service(Spread(20.03, 3.33), Spread(23.17, 1.33), Spread(43.20, 4.23), Spread(183.41, 13.06)),
)
FOUR = Zoning(
    "paper-four",
    "four zones",
    table=3,
    tau=2.4,
    one_step=Service(Spread(21.92, 4.52), Spread(23.98, 1.53), Spread(45.90, 5.33), Spread(179.87, 11.75)),
    two_step=Service(Spread(19.02, 3.36), Spread(22.69, 1.46), Spread(41.71, 4.58), Spread(178.73, 8.42)),
)
ZONINGS = (NINE, FOUR)

TABLE_1 = (
    SwarmSize(5, Spread(46.76, 4.41), Spread(182.61, 6.17), 589.6),
    SwarmSize(10, Spread(41.71, 4.97), Spread(178.73, 8.42), 1737.3),
    SwarmSize(15, Spread(41.02, 4.30), Spread(178.35, 6.18), 2559.6),
)
