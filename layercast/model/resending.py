"""Which fresh repair packets to send, and at which MCS.

A block's repair packets are a chain like a video's: the users at each MCS get the first k of them, and k
rises with the MCS. One price of airtime joins the blocks to each other, and to the packets still unsent.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from layercast.model.backlog import Backlog, Counts, Floats
from layercast.model.problem import AIRTIME_TOLERANCE_US
from layercast.model.slots import Run

_MOST_BLOCKS = 16  # in one period, to bound its time; the others wait
_NEGLIGIBLE = 1e-7  # as a chance of failure
# Shares of the price at which all that is at risk would just pay for all the airtime.
_PRICES = 8 * np.exp2(-np.array([0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 19, 24, 32]))


class AirtimeWorth(NamedTuple):
    """The utility that other packets would make of each airtime: concave, from the least that they need."""

    airtime_us: Floats
    utility: Floats

    def at(self, airtime_us: Floats) -> Floats:
        return np.interp(airtime_us + AIRTIME_TOLERANCE_US, *self, left=-np.inf)


IDLE = AirtimeWorth(np.zeros(1), np.zeros(1))


def best_slots_us(slot_us: list[float]) -> Floats:
    """By a user's MCS, from 0 for none: the shortest slot that reaches it."""
    return np.array([np.inf, *np.minimum.accumulate(slot_us)])


def choose_resending(
    backlog: Backlog, slot_us: list[float], airtime_us: float, otherwise: AirtimeWorth = IDLE
) -> Counts:
    """[block, MCS from 0] for the rest of the group. A block gets none until its source packets are sent."""
    resent = np.zeros((len(backlog.blocks), len(slot_us)), np.intp)
    best_us = best_slots_us(slot_us)
    room = backlog.column("room") * (backlog.column("sent") >= backlog.column("source"))
    affordable = np.minimum(room, ((airtime_us + AIRTIME_TOLERANCE_US) / best_us).astype(np.intp))
    failure, by_class = backlog.failure_chances(), affordable[:, backlog.mcs]
    reparable = backlog.lack() <= by_class
    wanting = reparable & (failure > _NEGLIGIBLE) & (by_class > 0)
    if not wanting.any():
        return resent
    stakes = backlog.stakes(reparable) * wanting
    at_risk = (stakes * failure).sum(axis=1)
    blocks = np.sort(np.argsort(-at_risk, kind="stable")[: min(_MOST_BLOCKS, np.count_nonzero(at_risk > 0))])
    if not len(blocks):
        return resent

    mcs = np.unique(backlog.mcs[(stakes[blocks] > 0).any(axis=0)])
    counts, gains = _gains(backlog, blocks, stakes, mcs)
    gains[counts > affordable[blocks][:, mcs].T[..., None]] = -np.inf
    step_us = _rises(best_us[mcs][::-1])[::-1].copy()
    margin = max(np.subtract(*otherwise.at(airtime_us + np.array([1.0, 0.0]))), 0.0)
    prices = np.unique(np.maximum(_PRICES * max(at_risk.sum() / airtime_us, margin), margin))[::-1]
    cuts = _best_cuts(gains, step_us[:, None] * counts, prices)  # [audience, price, block]

    # From the highest price down, the blocks take their next plan one by one, for as long as that pays.
    gain = np.take_along_axis(gains, cuts.transpose(0, 2, 1), 2).sum(axis=0).T
    cost_us = np.tensordot(step_us, counts[cuts], 1)
    gain, cost_us = (np.append(0, _rises(each).cumsum()) for each in (gain, cost_us))
    price, moved = divmod(int((gain + otherwise.at(airtime_us - cost_us)).argmax()), len(blocks))
    fastest = [slot_us.index(each) for each in best_us[mcs].tolist()]
    for place, block in enumerate(blocks):
        if (chosen := price - (place >= moved)) >= 0:
            np.add.at(resent[block], fastest, _rises(counts[cuts[:, chosen, place]]))
    return resent


def _rises(values: NDArray[Any]) -> NDArray[Any]:
    """From row to row, and from 0 to the first. np.diff takes ten times as long for that."""
    rises = values.copy()
    rises[1:] -= values[:-1]
    return rises


def _gains(backlog: Backlog, blocks: Counts, stakes: Floats, mcs: Counts) -> tuple[Counts, Floats]:
    """The numbers of packets that are worth trying, and their gains by [audience, block, number]."""
    by_block = []
    for block in blocks:
        classes = (stakes[block] > 0).nonzero()[0]
        held, failure = backlog.held[block, classes].astype(np.intp), backlog.failure[block].astype(float)
        least = held.min()
        kinds, most = held.max() - least + 1, np.count_nonzero(failure[least:-1] > _NEGLIGIBLE)
        cells = mcs.searchsorted(backlog.mcs[classes]) * kinds + held - least
        staked = np.bincount(cells, stakes[block, classes], len(mcs) * kinds).reshape(-1, kinds)
        after = failure.take(np.arange(least, least + kinds)[:, None] + np.arange(most + 1), mode="clip")
        by_block.append(staked @ (after[:, :1] - after))
    numbers = np.arange(max(each.shape[1] for each in by_block))
    gains = np.stack([each.take(numbers, axis=1, mode="clip") for each in by_block], axis=1)
    counts = (_rises(gains.sum(axis=(0, 1))) > 0) | (numbers == 0)
    return numbers[counts], gains[..., counts]


def _best_cuts(gains: Floats, costs_us: Floats, prices: Floats) -> Counts:
    """For each price and block, the ascending columns, one for each audience, with the best total."""
    scores = gains[:, None] - (prices[:, None] * costs_us[:, None])[:, :, None]
    for audience in range(1, len(scores)):
        scores[audience] += np.maximum.accumulate(scores[audience - 1], axis=-1)
    cuts, columns = [scores[-1].argmax(axis=-1)], np.arange(gains.shape[-1])
    for score in scores[-2::-1]:
        cuts.append(np.where(columns <= cuts[-1][..., None], score, -np.inf).argmax(axis=-1))
    return np.array(cuts[::-1])


def due_runs(backlog: Backlog, resent: Counts, slot_us: list[float]) -> list[Run]:
    """The part for this period. What a user is known to lack goes at once. Repair against chance is spread
    over the periods that are left, so that one fade cannot take it all."""
    runs, lack, planned = [], backlog.lack(), resent.cumsum(axis=1)
    for index in np.flatnonzero(planned[:, -1]):
        block, cuts = backlog.blocks[index], planned[index]
        if block.sent < block.source:
            continue
        needed = np.zeros(len(cuts), np.intp)
        served = (backlog.mcs > 0) & (lack[index] <= cuts[backlog.mcs - np.intp(1)])
        np.maximum.at(needed, cuts.searchsorted(cuts)[backlog.mcs[served] - 1], lack[index, served])
        sent = 0
        for mcs in np.flatnonzero(resent[index]).tolist():
            due = int(needed[mcs] + np.ceil((cuts[mcs] - needed[mcs]) / backlog.periods_left))
            if due > sent:
                runs.append(Run(block.layer + 1, mcs + 1, due - sent, slot_us[mcs], block.next_index + sent))
                sent = due
    return runs
