"""Matching the journal to the calls of a load test, and counting what should not be in it."""

from collections import Counter
from collections.abc import Iterable

import msgspec
import numpy as np

from streams.errors import ForerideError

_OUTCOMES = {
    "ride_accepted": "accepted",
    "ride_refused": "refused",
    "input_rejected": "rejected",
    "call_repeated": "repeated",
}


class _Event(msgspec.Struct, gc=False):
    type: str
    ride: str | None = None
    reason: str | None = None


class _Decision(msgspec.Struct, gc=False):
    """No more of a decision than is counted, so that the tester stays much faster than what it tests."""

    seq: int
    input_offset: int
    events: list[_Event]


_decode = msgspec.json.Decoder(_Decision).decode


def ride_id(call: int) -> str:
    return f"c{call}"


class Tally:
    def __init__(self, services: Iterable[str], calls: int) -> None:
        self.decided_at = np.full(calls, np.nan)
        """When each call's first decision was read."""
        self.decisions = 0
        self.outcomes: Counter[str] = Counter()
        self.repeated = 0
        """Decisions that came again, byte for byte, or answered a second copy of a call as such."""
        self.contradictory = 0
        """Decisions that differ from an earlier one of the same `seq`, or decide a call anew."""
        self.reached = dict.fromkeys(services, -1)
        """The offset of each service's latest decided input."""
        self.resets: set[tuple[str, int]] = set()
        """The service and offset of each `configure` that took effect."""
        self.rejection: str | None = None
        """Why an input was last rejected."""
        self._digests: dict[str, dict[int, int]] = {service: {} for service in self.reached}
        self._input_offsets = np.full(calls, -1)

    @property
    def decided(self) -> int:
        return self.outcomes.total()

    def count(self, service: str, value: bytes, now: float) -> None:
        try:
            decision = _decode(value)
        except msgspec.DecodeError as error:
            raise ForerideError(f"the journal of {service} holds a record that is not a decision: {error}") from None
        digests, digest = self._digests[service], hash(value)
        if decision.seq in digests:
            self._count_again(same=digests[decision.seq] == digest)
            return
        digests[decision.seq] = digest
        self.decisions += 1
        self.reached[service] = max(self.reached[service], decision.input_offset)
        for event in decision.events:
            if event.type in _OUTCOMES:
                self._count_answer(event, decision.input_offset, now)
            elif event.type == "service_configured":
                self.resets.add((service, decision.input_offset))

    def _count_answer(self, event: _Event, input_offset: int, now: float) -> None:
        outcome, ride = _OUTCOMES[event.type], event.ride or ""
        if outcome == "rejected":
            self.rejection = event.reason
        if not (ride.startswith("c") and ride[1:].isdecimal() and (call := int(ride[1:])) < len(self.decided_at)):
            return
        if self._input_offsets[call] >= 0:
            self._count_again(same=outcome == "repeated" and input_offset != self._input_offsets[call])
        elif outcome != "repeated":  # Word that it was answered before is no answer.
            self._input_offsets[call], self.decided_at[call] = input_offset, now
            self.outcomes[outcome] += 1

    def _count_again(self, *, same: bool) -> None:
        if same:
            self.repeated += 1
        else:
            self.contradictory += 1
