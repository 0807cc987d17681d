"""What has been said about a ride, and the record that follows from it.

The record depends on the evidence and its times alone, so the order in which reports come cannot change it.
"""

from operator import attrgetter
from typing import NamedTuple

from msgspec import Struct

from controller.messages.events import Claim, RideStatus, Source

MAX_EVIDENCE = 40
"""Past so many pieces for one ride, the oldest that makes no difference to its record is forgotten."""
PRESUMED = ("presumed", "displaced")


class Evidence(Struct, frozen=True, array_like=True, gc=False):
    claim: Claim
    source: Source
    at: int
    vehicle: str | None
    dated: int
    """The input's own time, by which a repeat is known."""


class Record(NamedTuple):
    status: RideStatus
    cause: Evidence | None = None
    """What gives the ride this status."""
    picked_up_at: int | None = None
    """None for a ride that was carried means that only its arrival is known."""
    boarding: Evidence | None = None
    """The pickup by its present or last vehicle."""
    stranded: bool = False

    @property
    def presumed(self) -> bool:
        return self.cause is not None and self.cause.source in PRESUMED


def _takes_back(undo: Evidence, piece: Evidence) -> bool:
    if undo.vehicle is not None and piece.vehicle not in (None, undo.vehicle):
        return False
    if undo.source == "withdrawn":
        return piece.source in PRESUMED and piece.claim == undo.claim
    follows = piece.claim == "at_destination" or (piece.claim == "dropoff" and piece.source in PRESUMED)
    return piece.claim == undo.claim or (undo.claim == "pickup" and follows)


def standing(evidence: list[Evidence]) -> list[Evidence]:
    """The evidence that has not been taken back, in order of time."""
    kept: list[Evidence] = []
    for piece in sorted(evidence, key=attrgetter("at")):
        if piece.source in ("undo", "withdrawn"):
            kept = [each for each in kept if not _takes_back(piece, each)]
        else:
            kept.append(piece)
    return kept


def record_of(evidence: list[Evidence]) -> Record:
    """Reports outweigh what was presumed. A ride that was carried is no no-show, and of two reports the first counts.

    A pickup that was doubted counts once its vehicle has reported the drop-off.
    """
    pieces = standing(evidence)

    def of(*claims: Claim, sources: tuple[str, ...] = ("report",)) -> list[Evidence]:
        return [piece for piece in pieces if piece.claim in claims and piece.source in sources]

    def broke_down(boarding: Evidence) -> bool:
        return any(each.vehicle == boarding.vehicle and each.at >= boarding.at for each in of("stranded"))

    arrivals = of("dropoff")[:1]
    boardings = [each for each in of("pickup") if not arrivals or each.at <= arrivals[0].at]
    boardings += [
        each for each in of("pickup", sources=("doubted",)) if arrivals and each.vehicle == arrivals[0].vehicle
    ]
    carrying = arrivals + [each for each in boardings + of("at_destination") if not broke_down(each)]
    carrier = carrying[0] if carrying else None
    for guess in of("pickup", sources=PRESUMED):
        agrees = carrier.vehicle == guess.vehicle if carrier else not of("no_show", "cancelled")
        if (agrees or broke_down(guess)) and all(each.vehicle != guess.vehicle for each in boardings):
            boardings.append(guess)
            carrier = carrier or (None if broke_down(guess) else guess)
    earlier = [each for each in boardings + of("at_destination") if broke_down(each)]
    if carrier is None:
        first = min((each.at for each in earlier), default=None)
        since = max((each.at for each in of("stranded")), default=0) if earlier else 0
        endings = of("no_show", "cancelled") + of("no_show", "cancelled", sources=PRESUMED)
        endings = [each for each in endings if each.at >= since]
        if not endings:
            return Record("waiting", None, first, None, bool(earlier))
        return Record(
            "no_show" if endings[0].claim == "no_show" else "cancelled", endings[0], first, None, bool(earlier)
        )
    own = sorted((each for each in boardings if each.vehicle == carrier.vehicle), key=attrgetter("at"))
    boarding, first = own[0] if own else None, min((each.at for each in own + earlier), default=None)
    stranded = any(each.vehicle != carrier.vehicle for each in earlier)
    guesses = [each for each in of("dropoff", sources=PRESUMED) if each.vehicle == carrier.vehicle]
    endings = arrivals or [each for each in guesses if boarding is None or each.at >= boarding.at]
    return Record("delivered" if endings else "aboard", endings[0] if endings else carrier, first, boarding, stranded)


def with_piece(evidence: list[Evidence], piece: Evidence) -> list[Evidence]:
    result = [*evidence, piece]
    if len(result) > MAX_EVIDENCE:
        record, shorter = record_of(result), (result[:index] + result[index + 1 :] for index in range(len(result)))
        return next((each for each in shorter if record_of(each) == record), result[1:])
    return result
