"""Random numbers that are a pure function of the seed, their purpose, the user and a counter.

No generator carries state, so a user's draws are the same whichever process hosts it, and whoever else
is in the cell. The hash is SplitMix64's.
"""

import math
from enum import IntEnum
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from layercast.scenario.link_budget import Floats

Keys = NDArray[np.uint64]
Indices = NDArray[np.intp]

_GOLDEN_STEP = np.uint64(0x9E3779B97F4A7C15)


class Purpose(IntEnum):
    """These numbers are part of what a seed means: add to them, but never change one."""

    PLACE = 1
    SHADOWING = 2
    ERROR_CURVE = 3
    PACKET_LOSS = 4
    BURST_START = 5
    FADING = 6
    OUTLOOK = 7


def user_keys(seed: int, purpose: Purpose, users: Indices) -> Keys:
    """One key for each user. Derive further keys from it with `branch`, and numbers with `uniform`."""
    return branch(_root(seed, purpose), users)


@lru_cache(maxsize=len(Purpose))
def _root(seed: int, purpose: Purpose) -> Keys:
    return branch(branch(np.zeros(1, np.uint64), seed), int(purpose))


def branch(keys: Keys, counter: int | Indices) -> Keys:
    """Unrelated keys for each value of the counter, which broadcasts against them."""
    mixed = keys + (np.atleast_1d(counter).astype(np.uint64) + np.uint64(1)) * _GOLDEN_STEP
    mixed ^= mixed >> np.uint64(30)
    mixed *= np.uint64(0xBF58476D1CE4E5B9)
    mixed ^= mixed >> np.uint64(27)
    mixed *= np.uint64(0x94D049BB133111EB)
    mixed ^= mixed >> np.uint64(31)
    return mixed


def uniform(keys: Keys, counter: int | Indices) -> Floats:
    """In [0, 1)."""
    return (branch(keys, counter) >> np.uint64(11)).view(np.int64).astype(np.float64) * 2.0**-53


def below(draws: Keys, chance: float) -> NDArray[np.bool_]:
    """True with that chance, for keys fresh from `branch`. It spares `uniform`'s conversion to floats."""
    return draws < np.uint64(min(math.ceil(chance * 2**53) << 11, 2**64 - 1))


def normal(keys: Keys, counter: int) -> Floats:
    """Standard normal, by Box and Muller."""
    radius: Floats = np.sqrt(-2 * np.log(1 - uniform(keys, 2 * counter)))
    return radius * np.cos(2 * np.pi * uniform(keys, 2 * counter + 1))
