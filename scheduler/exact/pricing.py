"""The price of airtime at which a box's best plans, budget aside, just use up the budget."""

from typing import NamedTuple

import numpy as np

from scheduler.exact.chain import Box, Chain, Cuts, Floats


class Pricing(NamedTuple):
    price: float  # utility for each µs
    rounded: Cuts  # the relaxed optimum, rounded down: a plan that fits
    critical: int  # the audience that lost most by the rounding


def best_from(scores: Floats) -> Floats:
    """Entry [a, p]: the most that audiences a and later can score, if a cuts at p and the cuts ascend."""
    table = scores.copy()
    rows = list(table[::-1, ::-1])
    for later, row in zip(rows, rows[1:], strict=False):
        row += np.maximum.accumulate(later)
    return table


def find_price(chain: Chain, box: Box) -> Pricing:
    keep = chain.corner.copy()
    keep[: box.low[0]] = keep[box.high[-1] :] = False
    keep[box.low] = keep[box.high] = True
    points = keep.nonzero()[0]
    values = chain.weight[:, None] * chain.utility[points]
    values[(points < box.low[:, None]) | (points > box.high[:, None])] = -np.inf
    costs = chain.step_us[:, None] * chain.packets[points]

    under, over = box
    under_value, under_us = chain.value(under), chain.cost_us(under)
    over_value, over_us = chain.value(over), chain.cost_us(over)
    for _ in range(50):
        price = (over_value - under_value) / (over_us - under_us)
        at = 0
        cuts = points[[at := at + int(row[at:].argmax()) for row in best_from(values - price * costs)]]
        value, cost_us = chain.value(cuts), chain.cost_us(cuts)
        if value - under_value - price * (cost_us - under_us) <= 1e-12 * over_value:
            break
        if cost_us <= chain.budget_us:
            under, under_value, under_us = cuts, value, cost_us
        else:
            over, over_value, over_us = cuts, value, cost_us

    share = (chain.budget_us - under_us) / (over_us - under_us)
    apart = chain.packets[over] - chain.packets[under]
    mixed = chain.packets[under] + share * apart
    rounded = chain.packets.searchsorted(mixed, side="right") - 1
    return Pricing(price, rounded, int((apart * chain.step_us).argmax()))
