"""How far the service's clock follows an input's time. It never goes back, and no one wild input drags it ahead."""

from controller.clock import span_ms, to_ms, to_time
from controller.messages import events as e
from controller.messages.inputs import Input, Tick
from controller.rules.lookup import RejectionError, ride_of
from controller.rules.passage import pass_time
from controller.rules.publishing import Events
from controller.state.service import State

AGREEMENT_MS = 60_000
"""How far apart two clocks may be and still agree."""
SKEW_MS = 3_600_000
"""On the wall clock, an input dated less than this ahead comes from a fast clock, and happens now."""
LONGEST_LULL_MS = 7 * 86_400_000
"""Only ticks can move the clock by more than this."""


def _confirms(state: State, at: int, is_tick: bool) -> bool:
    """Whether the input bears out the doubted one before it. A copy of a call is not a second opinion."""
    if state.doubted is None:
        return False
    if is_tick:
        return 0 <= at - state.doubted <= AGREEMENT_MS
    return 0 < at - state.doubted <= span_ms(state.settings.max_clock_jump_s)


def keep_time(state: State, request: Input) -> Events:
    """Let the input's time come, or reject the input."""
    at, on_wall = max(to_ms(request.at), state.now), state.settings.clock == "wall"
    ahead = at - state.now
    if ahead <= (AGREEMENT_MS if on_wall else span_ms(state.settings.max_clock_jump_s)):
        return pass_time(state, at)
    is_tick = isinstance(request, Tick)
    if on_wall and not is_tick and ahead <= SKEW_MS:
        return pass_time(state, state.now)
    credible = is_tick or (not on_wall and ahead <= LONGEST_LULL_MS)
    if credible and _confirms(state, at, is_tick):
        return pass_time(state, at)
    return _reject(state, request, credible)


def _reject(state: State, request: Input, credible: bool) -> Events:
    if credible:
        yield e.ClockDoubted(request.at)
    reason = (
        f"`at` is too far ahead of the service's clock, which says {to_time(state.now).isoformat()}; "
        "if that much time has really passed, send two ticks with the new time"
    )
    raise RejectionError(reason, "clock", ride_of(request))
