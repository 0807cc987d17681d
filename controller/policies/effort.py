"""How hard the predictive policy looks ahead. It goes by counts, never by the clock, so every run decides alike."""

from typing import NamedTuple

from controller.messages.settings import Effort


class Budget(NamedTuple):
    samples: int
    """The calls by which a route's worth is judged."""
    vehicles: int
    """How many vehicles are shortlisted for a call, and how many insertions the swarm starts from."""
    extra: int
    """How many more insertions are scored."""
    searches: int
    """How many more plans, with the riders of one vehicle moved, then compete with the winner."""
    finalists: int
    """How many insertions are rolled out."""
    futures: int
    depth: int
    """The calls in one future."""
    fleet: int
    """The size of fleet at which futures have dwindled to none. The next few calls then say little about a vehicle."""


_BUDGETS: dict[Effort, Budget] = {
    "low": Budget(samples=128, vehicles=4, extra=1, searches=2, finalists=4, futures=16, depth=10, fleet=24),
    "normal": Budget(samples=400, vehicles=6, extra=4, searches=8, finalists=10, futures=96, depth=18, fleet=60),
    "high": Budget(samples=1600, vehicles=10, extra=8, searches=24, finalists=16, futures=320, depth=28, fleet=120),
}
_USUAL_SIZE = 110
"""The vehicles plus stops that the budgets are meant for."""
_FEWEST_FINALISTS = 3
_LARGE_FLEET = 400
"""A larger one gets more calls a second, and each matters less, so worth is judged more coarsely, down to a quarter."""


def budget_for(effort: Effort, vehicles: int, stops: int) -> Budget:
    """More vehicles or longer routes get fewer futures, by small steps, so that no size of fleet is a cliff.

    Worth is judged the more finely, the more it has to say.
    """
    budget = _BUDGETS[effort]
    share = min(_USUAL_SIZE / (vehicles + stops), 1) * max(min(1.25 * (1 - vehicles / budget.fleet), 1), 0)
    care = min(max(_LARGE_FLEET / vehicles, 0.25), 1)
    return budget._replace(
        samples=4 * round(budget.samples * care * (1 - 0.75 * share) / 4),
        vehicles=max(round(budget.vehicles * care**0.5), _FEWEST_FINALISTS),
        extra=round(budget.extra * care),
        searches=2 * round(budget.searches * share / 2),
        finalists=max(round(budget.finalists * share**0.5), _FEWEST_FINALISTS),
        futures=2 * round(budget.futures * share / 2),
    )
