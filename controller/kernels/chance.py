"""Random numbers (SplitMix64). Their sequence is fixed here, so no upgrade of a library can change a decision."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from controller.kernels.jit import inline, kernel
from controller.kernels.layout import array_of

Dice = Annotated[NDArray[np.uint64], array_of("u8")]

_STEP = 0x9E3779B97F4A7C15
_MIX_FIRST = 0xBF58476D1CE4E5B9
_MIX_SECOND = 0x94D049BB133111EB


def dice_for(*numbers: int) -> Dice:
    state = 0
    for number in numbers:
        state = (state ^ number) * _MIX_FIRST % 2**64
        state = (state ^ state >> 29) * _MIX_SECOND % 2**64
    return np.array([state], np.uint64)


@inline
def throw(dice: Dice) -> tuple[float, float]:
    """Two independent numbers, uniform between 0 and 1 and never either."""
    dice[0] += np.uint64(_STEP)
    bits = dice[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(_MIX_FIRST)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(_MIX_SECOND)
    bits ^= bits >> np.uint64(31)
    high, low = np.int64(bits >> np.uint64(32)), np.int64(bits & np.uint64(0xFFFFFFFF))
    return (high + 0.5) / 2.0**32, (low + 0.5) / 2.0**32


@kernel
def uniform(dice: Dice) -> float:
    return throw(dice)[0]
