"""The probability of each pair of zones in one period (Eq. 12), steadied where calls are few."""

import numpy as np

from controller.messages.demand import Pattern
from generator.tables.numbers import Floats

WEIGHTS = 100_000
"""Weights are whole numbers that add up to about this, which keeps a model short on the wire."""
_ROUNDS = 50


def probabilities(own: Floats, related: list[Floats], overlap: Floats) -> Floats:
    """A period's counts by origin and destination, mixed with those of related times and overlapping zones.

    The mixture is the one that best predicts each of the period's calls from all the others (deleted interpolation).
    So a period that has many calls, or differs from the rest, keeps to itself, and a thin one borrows.
    """
    blurs = (np.eye(len(own)), overlap, _product(overlap, _product(overlap, overlap)))
    others = [counts / counts.sum() for counts in related if counts.any()]
    others += [_blurred(table, overlap) for table in others]
    total = own.sum()
    if total < 2:
        mean: Floats = np.mean([own, *others] if total else others, axis=0)
        return mean
    origin, destination = seen = np.nonzero(own)
    blurred = [own, *(_blurred(own, blur) for blur in blurs[1:])]
    tables = [*(counts / total for counts in blurred), *others]
    itself = [blur[origin, origin] * blur[destination, destination] for blur in blurs]
    without = [np.maximum(counts[seen] - part, 0) / (total - 1) for counts, part in zip(blurred, itself, strict=True)]
    held_out = np.array([*without, *(table[seen] for table in others)])
    shares = np.full(len(tables), 1 / len(tables))
    for _ in range(_ROUNDS):
        credit = shares[:, None] * held_out
        earned = (credit / np.maximum(credit.sum(axis=0), 1e-300) * own[seen]).sum(axis=1)
        earned[0] += 1
        shares = earned / earned.sum()
    mixed: Floats = (shares[:, None, None] * np.array(tables)).sum(axis=0)
    return mixed


def _blurred(counts: Floats, blur: Floats) -> Floats:
    return _product(blur.T, _product(counts, blur))


def _product(left: Floats, right: Floats) -> Floats:
    """Not `@`: on matrices this small its threads cost far more than they save, and their number moves the last bit."""
    product: Floats = np.einsum("ij,jk->ik", left, right)
    return product


def as_patterns(table: Floats, most: int) -> tuple[Pattern, ...]:
    """At most `most` patterns. Likely pairs stay as they are, and an even sample of the rest stands for them all.

    Keeping only the likeliest would empty the outskirts. The sample runs origin by origin, so each keeps its share.
    """
    pairs = np.flatnonzero(table)
    weights = table.ravel()[pairs]
    floor = max(_floor(weights, most), 1 / WEIGHTS)
    rare = weights < floor
    drawn = np.diff(np.floor(np.cumsum(weights[rare]) / floor + 0.5), prepend=0)
    weights[rare] = drawn * floor
    return tuple(
        Pattern(*divmod(pair, len(table)), round(weight * WEIGHTS))
        for pair, weight in zip(pairs.tolist(), weights.tolist(), strict=True)
        if weight
    )


def _floor(weights: Floats, most: int) -> float:
    """The weight at which the pairs above it, and the rest in lots of that weight, number `most`."""
    if len(weights) <= most:
        return 0
    falling = np.sort(weights)[::-1]
    lots = np.cumsum(falling[::-1])[::-1][:most] / (most - np.arange(most))
    return float(lots[np.argmax(falling[:most] <= lots)])
