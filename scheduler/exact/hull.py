"""The price of airtime in closed form, while no cut is limited yet.

If cuts could be mixed, only the concave hull of the utility curve would matter, and audiences would move in
pools: one that earns more for its airtime than a later one must take that one along. What is left is a
fractional knapsack, whose items are a pool and an edge of the hull.
"""

import math

import numpy as np

from scheduler.exact.chain import Bracket, Chain, sums_from


def bracket_by_hull(chain: Chain) -> Bracket:
    """The plans just before and just after the item with which the budget ends."""
    corners = chain.corner.nonzero()[0]
    on_hull, slopes = _hull(chain.packets[corners].tolist(), chain.utility[corners].tolist())
    points = corners[on_hull]
    packets = chain.packets[points]
    slot_us = chain.slot_us[::-1]  # from the last audience to the first, as are the pools
    pool_ends, rates = _hull(slot_us.tolist(), sums_from(chain.weight)[::-1].tolist())
    ends = np.array(pool_ends)
    slot_us = slot_us[ends]

    order = np.multiply.outer(rates, np.negative(slopes)).argsort(axis=None, kind="stable")
    costs_us = np.multiply.outer(slot_us[1:] - slot_us[:-1], packets[1:] - packets[:-1]).take(order)
    fitting = costs_us[:-1].cumsum().searchsorted(chain.budget_us - slot_us[-1] * packets[0], side="right")
    pool = order // len(slopes)
    edges = np.bincount(pool[:fitting], minlength=len(rates))
    sizes = ends[1:] - ends[:-1]
    under = points[edges].repeat(sizes)[::-1]
    edges[pool[fitting]] += 1
    return Bracket(under, points[edges].repeat(sizes)[::-1])


def _hull(xs: list[float], ys: list[float]) -> tuple[list[int], list[float]]:
    """Which of these points, by ascending x, lie on their upper hull, and the slopes between those."""
    kept, slopes = [0], [math.inf]
    for index in range(1, len(xs)):
        while (slope := (ys[index] - ys[kept[-1]]) / (xs[index] - xs[kept[-1]])) >= slopes[-1]:
            del kept[-1], slopes[-1]
        kept.append(index)
        slopes.append(slope)
    return kept, slopes[1:]
