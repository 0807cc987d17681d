"""How hard the predictive policy looks ahead. It goes by counts, never by the clock, so every run decides alike."""

from functools import lru_cache
from typing import NamedTuple

from controller.messages.settings import Effort

THRIFTS = (-1.0, 3.0, 15.0)
"""What driving weighs more in the searches around the winner, so that they come up with different plans."""


class Budget(NamedTuple):
    samples: int
    """The calls by which a route's worth is judged."""
    vehicles: int
    """How many vehicles are shortlisted for a call, and how many insertions the swarm starts from."""
    extra: int
    """How many more insertions are scored."""
    work: int
    """Of the search that re-plans the fittest insertion."""
    room: float
    """The share of the search for room that is left in a saturated fleet."""
    reworked: int
    """For how many vehicles plans with their riders moved then compete with the winner: one for each of `THRIFTS`."""
    finalists: int
    """How many insertions are rolled out."""
    futures: int
    depth: int
    """The calls in one future."""
    fleet: int
    """The size of fleet at which futures have dwindled to none. The next few calls then say little about a vehicle."""


_BUDGETS: dict[Effort, Budget] = {
    "low": Budget(128, 4, extra=1, work=2000, room=0.05, reworked=1, finalists=4, futures=24, depth=12, fleet=24),
    "normal": Budget(400, 6, extra=4, work=10_000, room=0.3, reworked=4, finalists=8, futures=256, depth=22, fleet=60),
    "high": Budget(1600, 10, extra=8, work=30_000, room=1, reworked=6, finalists=16, futures=800, depth=28, fleet=120),
}
_USUAL_SIZE = 110
"""The vehicles plus stops that the budgets are meant for."""
_FEWEST_FINALISTS = 3
_LARGE_FLEET = 400
"""A larger one gets more calls a second, and each matters less, so worth is judged more coarsely, down to a quarter."""


@lru_cache(maxsize=1024)
def budget_for(effort: Effort, vehicles: int, stops: int) -> Budget:
    """More vehicles or longer routes get fewer futures, by small steps, so that no size of fleet is a cliff.

    Worth is judged the more finely, the more it has to say.
    """
    budget = _BUDGETS[effort]
    share = min(_USUAL_SIZE / (vehicles + stops), 1) * max(min(1.2 * (1 - vehicles / budget.fleet), 1), 0) ** 2
    care = min(max(_LARGE_FLEET / vehicles, 0.25), 1)
    return budget._replace(
        samples=4 * round(budget.samples * care * (1 - 0.75 * share) / 4),
        vehicles=max(round(budget.vehicles * care**0.5), _FEWEST_FINALISTS),
        extra=round(budget.extra * care),
        work=round(budget.work * care**2),
        room=budget.room * care**2,
        reworked=round(budget.reworked * share**0.5),
        finalists=max(round(budget.finalists * share**0.5), _FEWEST_FINALISTS),
        futures=2 * round(budget.futures * share / 2),
    )
