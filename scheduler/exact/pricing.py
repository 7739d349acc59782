"""Bounds from a price on airtime.

Charge a price for each µs in place of the budget, and the best plan is a running maximum away. Its score
plus price × budget bounds every plan that fits. Any price gives a true bound; a good one gives a tight one.
"""

from typing import NamedTuple

import numpy as np

from scheduler.exact.chain import Box, Bracket, Chain, Cuts, Floats
from scheduler.exact.hull import bracket_by_hull

MAX_PRICE_STEPS = 50


class Pricing(NamedTuple):
    price: float  # utility for each µs
    bracket: Bracket  # two plans that score best at that price
    rounded: Cuts  # the best plan if cuts could be mixed, rounded down to one that fits
    critical: int  # the audience whose cut is mixed most widely


class Bounds(NamedTuple):
    """Tables over [audience, point − the box's lowest point]."""

    onward: Floats  # price × budget + the best score of this audience and the later ones, with this cut
    through: Floats  # no plan that makes this cut is worth more


def find_price(chain: Chain, box: Box, parent: Bracket | None) -> Pricing:
    """The price with the tightest bound, for a box whose lowest plan fits and whose highest does not."""
    unlimited = parent is None and not box.low[-1]
    under, over = bracket_by_hull(chain) if unlimited else _bracket_by_search(chain, box, parent)
    under_us, over_us = chain.cost_us(under), chain.cost_us(over)
    if not under_us <= chain.budget_us < over_us:  # the hull sums airtime in another order
        return find_price(chain, box, Bracket(under, over))
    price = (chain.value(over) - chain.value(under)) / (over_us - under_us)

    apart = chain.packets[over] - chain.packets[under]
    mixed = chain.packets[under] + apart * ((chain.budget_us - under_us) / (over_us - under_us))
    rounded = np.maximum.accumulate(chain.packets.searchsorted(mixed, side="right") - 1)
    if chain.cost_us(rounded) > chain.budget_us:  # by a rounding error
        rounded = under
    return Pricing(max(price, 0.0), Bracket(under, over), rounded, int((apart * chain.step_us).argmax()))


def _bracket_by_search(chain: Chain, box: Box, near: Bracket | None) -> Bracket:
    """Hold one plan under the budget and one over it. At the price where both score the same, the best plan
    takes the place of one of them, until none scores more. Such a plan cuts only at corners and limits.
    """
    wanted = chain.corner.copy()
    wanted[: box.low[0]] = wanted[box.high[-1] :] = False
    wanted[box.low] = wanted[box.high] = True
    points = wanted.nonzero()[0]
    free = (box.low < box.high).nonzero()[0]
    values = chain.weight[free, None] * chain.utility[points]
    values[(points < box.low[free, None]) | (points > box.high[free, None])] = -np.inf
    costs_us = chain.step_us[free, None] * chain.packets[points]

    under, over = box
    if near is not None:  # the parent box's bracket saves about half of the steps
        for cuts in np.minimum(np.maximum(near, box.low), box.high):
            under, over = (cuts, over) if chain.cost_us(cuts) <= chain.budget_us else (under, cuts)
    under_value, under_us = chain.value(under), chain.cost_us(under)
    over_value, over_us = chain.value(over), chain.cost_us(over)
    for _ in range(MAX_PRICE_STEPS):
        price = (over_value - under_value) / (over_us - under_us)
        cuts = box.low.copy()
        cuts[free] = points[_best_columns(values - price * costs_us)]
        value, cost_us = chain.value(cuts), chain.cost_us(cuts)
        if value - under_value - price * (cost_us - under_us) <= 1e-12 * over_value:
            break
        if cost_us <= chain.budget_us:
            under, under_value, under_us = cuts, value, cost_us
        else:
            over, over_value, over_us = cuts, value, cost_us
    return Bracket(under, over)


def bound_cuts(chain: Chain, box: Box, price: float) -> Bounds:
    first = box.low[0]
    span = slice(first, box.high[-1] + 1)
    scores = chain.weight[:, None] * chain.utility[span]
    scores -= (price * chain.step_us)[:, None] * chain.packets[span]
    for row, low, high in zip(scores, (box.low - first).tolist(), (box.high - first).tolist(), strict=True):
        row[:low] = row[high + 1 :] = -np.inf
    onward = _best_of_later(scores)
    onward += scores
    onward += price * chain.budget_us
    earlier = _best_of_later(scores[::-1, ::-1])[::-1, ::-1]
    return Bounds(onward, onward + earlier)


def _best_of_later(scores: Floats) -> Floats:
    """Entry [a, p]: the most that the audiences after a can score, with ascending cuts from p on."""
    table = np.zeros(scores.shape)
    best = table[-1]
    for row, later in zip(table[-2::-1, ::-1], scores[:0:-1, ::-1], strict=True):
        best = np.maximum.accumulate(later + best, out=row)
    return table


def _best_columns(scores: Floats) -> list[int]:
    """The ascending columns, one in each row, with the highest total."""
    columns = [0]
    for row in scores + _best_of_later(scores):
        columns.append(columns[-1] + int(row[columns[-1] :].argmax()))
    return columns[1:]
