"""How hard the predictive policy looks ahead. It goes by counts, never by the clock, so every run decides alike."""

from typing import NamedTuple

from controller.messages.settings import Effort


class Budget(NamedTuple):
    whole_fleet: int
    """Up to this many vehicles, plans are rolled out. Past it, one call says too little about the next hundreds."""
    neighbours: int
    """In a larger fleet, how many vehicles near the call are re-planned."""
    depth: int
    """The calls in one future."""
    batches: int
    """How many batches of futures a finalist meets."""
    batch: int
    extra: int
    """How many insertions are scored besides the swarm's starting ones."""
    searches: int
    """How many of the best insertions also compete with the fleet re-planned around them."""


_BUDGETS: dict[Effort, Budget] = {
    "low": Budget(whole_fleet=20, neighbours=4, depth=8, batches=2, batch=4, extra=1, searches=1),
    "normal": Budget(whole_fleet=60, neighbours=10, depth=16, batches=8, batch=8, extra=3, searches=3),
    "high": Budget(whole_fleet=120, neighbours=20, depth=24, batches=8, batch=16, extra=8, searches=5),
}
_USUAL_SIZE = 150
"""The vehicles plus stops that the budgets are meant for."""


def budget_for(effort: Effort, vehicles: int, stops: int) -> Budget:
    """More vehicles or longer routes get fewer futures, so that the work for one call stays about the same."""
    budget = _BUDGETS[effort]
    if vehicles > budget.whole_fleet:
        return budget._replace(depth=0)
    return budget._replace(batch=max(min(budget.batch * _USUAL_SIZE // (vehicles + stops), budget.batch), 2))
