"""Try every plan that a box's bounds leave, audience by audience, on all partial plans at once."""

from typing import NamedTuple

import numpy as np

from scheduler.exact.chain import Box, Chain, Cuts, Floats
from scheduler.exact.pricing import Bounds

MIN_PLANS_TO_THIN = 40

# A partial plan is a column of these. Each is better when smaller, so one comparison tests all four.
POINT, COST, MINUS_VALUE, MINUS_SCORE = range(4)


class TooManyPlansError(Exception):
    """The box should be split instead."""


class Candidates(NamedTuple):
    """The cuts that might be part of a plan worth more than a target, by audience and then by point."""

    audience: Cuts
    point: Cuts
    onward: Floats
    starts: list[int]  # where each audience's begin, and where the last one's end
    box: Box  # the smallest that holds them


def find_candidates(bounds: Bounds, box: Box, target: float) -> Candidates | None:
    promising = bounds.through > target
    audience, column = promising.nonzero()
    starts = audience.searchsorted(np.arange(len(box.low) + 1))
    if not (starts[1:] > starts[:-1]).all():
        return None
    point = column + box.low[0]
    low, high = np.maximum.accumulate(point[starts[:-1]]), np.maximum.accumulate(point[starts[1:] - 1])
    return Candidates(audience, point, bounds.onward[promising], starts.tolist(), Box(low, high))


def sweep(chain: Chain, candidates: Candidates, price: float, target: float, max_pairs: int) -> Cuts | None:
    """The best plan of candidate cuts; None only if none is worth more than the target.

    Gives up where an audience has more than `max_pairs` of a partial plan and a cut to extend it with.
    """
    steps, limits = _steps_and_limits(chain, candidates, price, target)
    starts = candidates.starts
    plans = np.zeros((4, 1))
    history = []
    for start, end, next_end in zip(starts, starts[1:], starts[2:], strict=False):
        if (end - start) * plans.shape[1] > max_pairs:
            raise TooManyPlansError
        cut, parent = np.logical_and.reduce(plans[:, None, :] <= limits[:, start:end, None]).nonzero()
        if not len(cut):
            return None
        cut += start
        plans[POINT] = 0
        plans = plans.take(parent, axis=1) + steps.take(cut, axis=1)
        if len(cut) >= MIN_PLANS_TO_THIN and next_end < starts[-1]:
            kept = _undominated(plans, steps[POINT, end:next_end])
            plans, cut, parent = plans.take(kept, axis=1), cut[kept], parent[kept]
        history.append((cut, parent))

    # The last audience simply takes as much as still fits.
    last = steps[:, starts[-2] :]
    cut = last[COST].searchsorted(chain.budget_us - plans[COST], side="right") - 1
    possible = (cut >= 0) & (last[POINT, cut] >= plans[POINT])
    plan = np.where(possible, plans[MINUS_VALUE] + last[MINUS_VALUE, cut], np.inf).argmin()
    if not possible[plan]:
        return None
    chosen = [starts[-2] + cut[plan]]
    for cut, parent in reversed(history):
        chosen.append(cut[plan])
        plan = parent[plan]
    return candidates.point[chosen[::-1]]


def _steps_and_limits(
    chain: Chain, candidates: Candidates, price: float, target: float
) -> tuple[Floats, Floats]:
    """For each candidate: what it adds to a partial plan, and the worst partial plan that it may extend."""
    audience, point, onward, _, box = candidates
    packets = chain.packets[point]
    cost_us = chain.step_us[audience] * packets
    value = chain.weight[audience] * chain.utility[point]
    score = value - price * cost_us

    # Later audiences take at least this cut; from `clear` on, their own lowest cuts are the higher.
    clear = box.low.searchsorted(point, side="right")
    slot_us = _sums_from(chain.step_us)
    least_us = packets * (slot_us[audience] - slot_us[clear])
    least_us += _sums_from(chain.step_us * chain.packets[box.low])[clear]
    most = value + _sums_from(chain.weight * chain.utility[box.high])[audience + 1]

    steps = np.array([point, cost_us, -value, -score])
    return steps, np.array([point, chain.budget_us - least_us, most - target, onward - target])


def _sums_from(terms: Floats) -> Floats:
    """Entry a: the sum of the terms from a on, with a last entry of 0."""
    sums = np.zeros(len(terms) + 1)
    np.add.accumulate(terms[::-1], out=sums[-2::-1])
    return sums


def _undominated(plans: Floats, next_points: Floats) -> Cuts:
    """Of the plans that allow the same next cuts, those worth more than every cheaper one."""
    group = next_points.searchsorted(plans[POINT])
    order = np.lexsort((plans[COST], group))
    # Lifting each group above the one before lets one running maximum serve them all.
    lifted = (group * (-2 * plans[MINUS_VALUE].min() or 1.0) - plans[MINUS_VALUE])[order]
    kept = np.ones(len(order), dtype=bool)
    np.greater(lifted[1:], np.maximum.accumulate(lifted)[:-1], out=kept[1:])
    return order[kept]
