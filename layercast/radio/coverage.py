"""Whom a station must serve: the best-placed share of its users, by their reports or by the long run."""

import math
from fractions import Fraction
from statistics import median_low
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from layercast.radio.population import Population
from layercast.scenario.link_budget import Floats
from layercast.scenario.world import World

_LONG_RUN_S, _LOOKS = 600, 120
_MOST_STAND_INS = 1000


def lowest_covered_mcs(mcs: NDArray[np.uint8], coverage: float) -> int:
    """The highest that so large a share of the users in coverage decode; 0 if nobody may be left out."""
    if coverage == 1 or not mcs.any():
        return 0
    from_the_top = np.bincount(mcs)[:0:-1].cumsum()
    return len(from_the_top) - int(from_the_top.searchsorted(covered_count(from_the_top[-1], coverage)))


def covered(mcs: NDArray[np.uint8], coverage: float) -> NDArray[np.uint8]:
    """With 0 for the users who need not be served."""
    return mcs * (mcs >= lowest_covered_mcs(mcs, coverage))


def covered_count(users: int, coverage: float) -> int:
    return max(1, math.ceil(coverage * users - 1e-9))


class LongRun(NamedTuple):
    """Imagined users who stand still, and whose MCS are distributed as the real ones' are over time."""

    mcs: NDArray[np.uint8]
    weights: Floats
    loss: float


def long_run(world: World, fps: Fraction) -> LongRun:
    """It leaves out events and the run's length, so that a run that is changed or stopped repeats."""
    quiet = replace(world, scenario=replace(world.scenario, events=()))
    population, weights = Population(quiet, fps, learns=False), quiet.weights()
    size, losses = len(world.profile.labels) + 1, []
    counts, totals = np.zeros(size, np.intp), np.zeros(size)
    for look in range(_LOOKS):
        state = population.at(round(look * _LONG_RUN_S / _LOOKS * fps))
        counts += np.bincount(state.mcs, minlength=size)
        totals += np.bincount(state.mcs, weights, size) / _LOOKS
        losses.append(state.loss)
    counts[0] = 0
    if not counts.any():  # then a video's audience, if it ever has one, is taken to be like all users
        if world.video is not None:
            return long_run(replace(world, video=None), fps)
        counts[1] = totals[1] = 1
    counts //= np.gcd.reduce(counts)
    counts = np.ceil(counts * min(1, _MOST_STAND_INS / counts.sum())).astype(np.intp)
    loss = max(losses) if world.scenario.cell.fading == "none" else median_low(losses)
    return LongRun(
        np.arange(size, dtype=np.uint8).repeat(counts), (totals / counts.clip(min=1)).repeat(counts), loss
    )
