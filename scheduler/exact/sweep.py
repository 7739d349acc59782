"""Try every plan that a box's bounds leave, audience by audience, on all partial plans at once."""

from typing import NamedTuple

import numpy as np

from scheduler.exact.chain import Box, Chain, Cuts, Floats, sums_from
from scheduler.exact.pricing import Bounds

MIN_PLANS_TO_THIN = 80
BEAM_PAIRS = 500

# A partial plan is a column of these. Each is better when smaller, so one comparison tests all four.
POINT, COST, MINUS_VALUE, MINUS_SCORE = range(4)


class Candidates(NamedTuple):
    """The cuts that might be part of a plan worth more than a target, by audience and then by point."""

    audience: Cuts
    point: Cuts
    onward: Floats
    starts: list[int]  # where each audience's begin, and where the last one's end
    box: Box  # the smallest that holds them


class Swept(NamedTuple):
    best: Cuts | None  # of the plans tried; None only if none of them is worth more than the target
    untried: float  # no other plan of the candidates is worth more than both this and the target


def find_candidates(bounds: Bounds, box: Box, target: float) -> Candidates | None:
    promising = bounds.through > target
    found = promising.ravel().nonzero()[0]  # several times quicker than in two dimensions
    audience, column = np.divmod(found, promising.shape[1])
    starts = audience.searchsorted(np.arange(len(box.low) + 1))
    if not (starts[1:] > starts[:-1]).all():
        return None
    point = column + box.low[0]
    low, high = np.maximum.accumulate(point[starts[:-1]]), np.maximum.accumulate(point[starts[1:] - 1])
    return Candidates(audience, point, bounds.onward.take(found), starts.tolist(), Box(low, high))


def sweep(
    chain: Chain, candidates: Candidates, price: float, target: float, max_pairs: int, *, persist: bool
) -> Swept:
    """Look for the best plan of candidate cuts.

    Give up once an audience has more than `max_pairs` of a partial plan and a cut to extend it with. Or
    `persist` with the most promising few: they seldom prove anything, but find a good plan among near ties.
    """
    steps, limits = _steps_and_limits(chain, candidates, price, target)
    starts = candidates.starts
    last = len(starts) - 2
    settled = next((a for a in range(last) if starts[a + 1] > a + 1), last)  # these have one cut each
    plans = steps[:, :settled].sum(axis=1, keepdims=True)
    plans[POINT] = candidates.point[:settled].max(initial=0)
    history = []
    untried = 0.0
    for audience in range(settled, last):
        start, end, next_end = starts[audience : audience + 3]
        cut, parent = np.logical_and.reduce(plans[:, None, :] <= limits[:, start:end, None]).nonzero()
        if not len(cut):
            return Swept(None, untried)
        cut += start
        plans[POINT] = 0
        plans = plans.take(parent, axis=1) + steps.take(cut, axis=1)
        if audience + 1 < last and len(cut) >= MIN_PLANS_TO_THIN:
            kept = _undominated(plans, steps[POINT, end:next_end])
            plans, cut, parent = plans.take(kept, axis=1), cut[kept], parent[kept]
        if audience + 1 < last and len(cut) * (next_end - end) > max_pairs:
            if not persist:
                return Swept(None, float(candidates.onward[: starts[1]].max()))
            max_pairs = BEAM_PAIRS
            room = max(1, max_pairs // (next_end - end))
            if room < len(cut):
                minus_bound = plans[MINUS_SCORE] - steps[MINUS_SCORE, cut] - candidates.onward[cut]
                order = minus_bound.argpartition(room)
                untried = max(untried, -float(minus_bound[order[room]]))
                kept = order[:room]
                plans, cut, parent = plans.take(kept, axis=1), cut[kept], parent[kept]
        history.append((cut, parent))

    # The last audience simply takes as much as still fits.
    ends = steps[:, starts[last] :]
    cut = ends[COST].searchsorted(chain.budget_us - plans[COST], side="right") - 1
    possible = (cut >= 0) & (ends[POINT, cut] >= plans[POINT])
    plan = np.where(possible, plans[MINUS_VALUE] + ends[MINUS_VALUE, cut], np.inf).argmin()
    if not possible[plan]:
        return Swept(None, untried)
    chosen = [starts[last] + cut[plan]]
    for cut, parent in reversed(history):
        chosen.append(cut[plan])
        plan = parent[plan]
    return Swept(candidates.point[[*range(settled), *reversed(chosen)]], untried)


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
    least_us = packets * (chain.slot_us[audience] - chain.slot_us[clear])
    least_us += sums_from(chain.step_us * chain.packets[box.low])[clear]
    most = value + sums_from(chain.weight * chain.utility[box.high])[audience + 1]

    steps = np.array([point, cost_us, -value, -score])
    return steps, np.array([point, chain.budget_us - least_us, most - target, onward - target])


def _undominated(plans: Floats, next_points: Floats) -> Cuts:
    """Of the plans that allow the same next cuts, those worth more than every cheaper one."""
    group = next_points.searchsorted(plans[POINT])
    order = np.lexsort((plans[COST], group))
    # Lifting each group above the one before lets one running maximum serve them all.
    lifted = (group * (-2 * plans[MINUS_VALUE].min() or 1.0) - plans[MINUS_VALUE])[order]
    kept = np.ones(len(order), dtype=bool)
    np.greater(lifted[1:], np.maximum.accumulate(lifted)[:-1], out=kept[1:])
    return order[kept]
