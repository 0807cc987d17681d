"""Making room: before a ride is refused, the rides around it may give way, within their promises."""

from controller.kernels.chance import dice_for
from controller.kernels.layout import HOUR_MS, NEVER, RIDER, Pair
from controller.kernels.search_layout import Limits
from controller.kernels.window import NEAR_MS, REACH_MS, hours_of
from controller.policies.draft import BIDS, Award, Choice, Draft, award, soonest_for
from controller.policies.search import Search, distances_to, nearest_of

AT_ONCE = Limits(work=600_000, steps_a_ride=150, until_placed=True, most_removed=4)
VEHICLES_AT_ONCE = 80
AHEAD = Limits(work=500_000, steps_a_ride=100, heat=0.1, until_placed=True, most_removed=10)
VEHICLES_AHEAD = 32
AROUND_MS = 2 * HOUR_MS


def make_room(draft: Draft, pair: Pair, share: float = 1.0, most_driving: int = NEVER) -> Award | None:
    """Search with a share of the usual budget.

    The draft changes only if the ride finds a place, in a plan that adds no more than `most_driving` to the fleet's.
    """
    state, place, ready = draft.state, pair["place"].item(0), max(pair["ready"].item(0), draft.state.now)
    if share == 0 or (not draft.routes and soonest_for(state, pair).min(initial=NEVER) == NEVER):
        return None
    booked, (since, until) = ready > state.now + NEAR_MS, hours_of(pair, state.now)
    apart = distances_to(state, place, ready, until)
    vehicles = nearest_of(apart, VEHICLES_AHEAD if booked else VEHICLES_AT_ONCE)
    if not vehicles:
        return None
    search, rules, limits = Search(state, vehicles), state.rules, AHEAD if booked else AT_ONCE
    if booked:
        search.cut(draft, since - AROUND_MS, until + AROUND_MS)
        # The plan that drives least leaves the most room. The rounds see to the riders' time afterwards.
        rules = rules._replace(terms=rules.terms._replace(driving_weight=10 * RIDER, wait_weight=0, unit=10 * RIDER))
    else:
        search.cut(draft, since, until, REACH_MS)
    dice = dice_for(state.settings.seed, state.calls, 2)
    search.run(limits._replace(work=int(limits.work * share)), dice, pair, rules)
    if search.place < 0 or (most_driving < NEVER and search.added_driving(draft, pair) > most_driving):
        return None
    before = search.cost_of(draft)
    search.apply(draft)
    return Award(draft, [Choice(vehicles[search.place], -1, -1, search.cost_of(draft) - before)])


def place_or_make_room(draft: Draft, pair: Pair, share: float = 1.0) -> Award | None:
    """The cheapest insertion. If there is none, the predictive policy makes room."""
    found = award(draft, pair, draft.cheapest(pair, BIDS))
    return found if found or draft.state.settings.policy != "predictive" else make_room(draft, pair, share)
