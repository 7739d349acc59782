"""The price of airtime in closed form, while no cut is limited yet.

If cuts could be mixed, only the concave hull of the utility curve would matter, and audiences would move in
pools: one that earns more for its airtime than a later one must take that one along. What is left is a
fractional knapsack, whose items are a pool and an edge of the hull.
"""

import math
from typing import NamedTuple

import numpy as np

from layercast.model.problem import Problem
from layercast.model.resending import IDLE, AirtimeWorth
from scheduler.audiences import find_audiences
from scheduler.exact.chain import Bracket, Chain, Cuts, Floats, build_chain, sums_from


class _Items(NamedTuple):
    points: Cuts  # on the hull
    sizes: Cuts  # of the pools, from the last audience's
    least_us: float  # for the first point
    pool: Cuts  # of each item, from the best, like the next two
    cost_us: Floats
    gain: Floats  # for each µs


def bracket_by_hull(chain: Chain) -> Bracket:
    """The plans just before and just after the item with which the budget ends."""
    points, sizes, least_us, pool, costs_us, _ = _items(chain)
    fitting = costs_us[:-1].cumsum().searchsorted(chain.budget_us - least_us, side="right")
    edges = np.bincount(pool[:fitting], minlength=len(sizes))
    under = points[edges].repeat(sizes)[::-1]
    edges[pool[fitting]] += 1
    return Bracket(under, points[edges].repeat(sizes)[::-1])


def airtime_worth(problem: Problem) -> AirtimeWorth:
    """Up to the problem's own airtime, and above what coverage gives. Floors are left out."""
    if not (audiences := find_audiences(problem)):
        return IDLE
    owed = [problem.layers[0].packets * problem.full_coverage] * len(audiences)
    items = _items(build_chain(problem, audiences, owed)[0])
    airtime_us = np.append(items.least_us, items.cost_us).cumsum()
    return AirtimeWorth(airtime_us, np.append(0, items.cost_us * items.gain).cumsum())


def _items(chain: Chain) -> _Items:
    corners = chain.corner.nonzero()[0]
    on_hull, slopes = _hull(chain.packets[corners].tolist(), chain.utility[corners].tolist())
    points = corners[on_hull]
    packets = chain.packets[points]
    slot_us = chain.slot_us[::-1]  # from the last audience to the first, as are the pools
    pool_ends, rates = _hull(slot_us.tolist(), sums_from(chain.weight)[::-1].tolist())
    ends = np.array(pool_ends)
    slot_us = slot_us[ends]

    gains = np.multiply.outer(rates, slopes)
    order = (-gains).argsort(axis=None, kind="stable")
    costs_us = np.multiply.outer(slot_us[1:] - slot_us[:-1], packets[1:] - packets[:-1]).take(order)
    pool = order // max(1, len(slopes))
    return _Items(points, ends[1:] - ends[:-1], slot_us[-1] * packets[0], pool, costs_us, gains.take(order))


def _hull(xs: list[float], ys: list[float]) -> tuple[list[int], list[float]]:
    """Which of these points, by ascending x, lie on their upper hull, and the slopes between those."""
    kept, slopes = [0], [math.inf]
    for index in range(1, len(xs)):
        while (slope := (ys[index] - ys[kept[-1]]) / (xs[index] - xs[kept[-1]])) >= slopes[-1]:
            del kept[-1], slopes[-1]
        kept.append(index)
        slopes.append(slope)
    return kept, slopes[1:]
