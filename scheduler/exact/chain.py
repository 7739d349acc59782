"""The problem as cut points in one chain of packets.

In an optimum the MCS never falls along the chain, so audience a gets its first k[a] packets, with
k ascending. With G one user's utility, w the audiences' weights and t their slots (0 after the last):

    maximise  Σ w[a] G(k[a])    subject to    Σ (t[a] − t[a+1]) k[a] ≤ budget

A cut is only worth making at a *point*: after a packet that gains something, or where coverage or
a floor puts it. The search names cuts by their index among the points.

Several videos are one chain too: laid end to end, each audience held to the points of its own video. Their
cuts then ascend by themselves, so the same search serves.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from layercast.model.problem import Problem
from scheduler.audiences import Audience

ROUNDING = 1e-14  # the share by which two ways to sum one airtime can differ

Floats = NDArray[np.float64]
Cuts = NDArray[np.intp]  # a point for each audience, ascending


class Box(NamedTuple):
    """The plans whose cuts lie between these, both included."""

    low: Cuts
    high: Cuts


class Bracket(NamedTuple):
    """A plan that fits the budget, and one that does not."""

    under: Cuts
    over: Cuts


@dataclass(frozen=True)
class Chain:
    packets: Floats  # k at each point
    utility: Floats  # G at each point
    corner: NDArray[np.bool_]  # whether G bends downwards at each point
    weight: Floats  # w for each audience
    slot_us: Floats  # t for each audience, and a last entry of 0
    step_us: Floats  # t[a] − t[a+1]: what one more packet for this audience adds to the airtime
    budget_us: float

    def value(self, cuts: Cuts) -> float:
        return float(self.weight.dot(self.utility[cuts]))

    def cost_us(self, cuts: Cuts) -> float:
        return float(self.step_us.dot(self.packets[cuts]))


def build_chain(problem: Problem, audiences: list[Audience], owed: list[int]) -> tuple[Chain, Box]:
    """The chain, and the box of all plans that give each audience the packets it is owed."""
    curve = problem.utility_curve()
    slot_us = [audience.slot_us for audience in audiences]
    if problem.whole_layers:
        cuts = np.array([0, *problem.layer_ends()])
        reached = curve[cuts]
    else:
        reached = curve[: int(problem.budget_us / slot_us[-1]) + 2]  # nobody can be sent more
        cuts = np.arange(len(reached))
    is_point = np.empty(len(cuts), dtype=bool)
    np.greater(reached[1:], reached[:-1], out=is_point[1:])
    lowest = cuts.searchsorted(owed)
    is_point[: lowest[0]] = False
    is_point[lowest] = True
    packets, utility = cuts[is_point], reached[is_point]

    slopes = (utility[1:] - utility[:-1]) / (packets[1:] - packets[:-1])
    corner = np.ones(len(packets), dtype=bool)
    corner[1:-1] = slopes[1:] < slopes[:-1] * (1 - 1e-9)
    slots = np.array([*slot_us, 0])
    chain = Chain(
        packets=packets.astype(float),
        utility=utility,
        corner=corner,
        weight=np.array([audience.weight for audience in audiences]),
        slot_us=slots,
        step_us=slots[:-1] - slots[1:],
        budget_us=_spendable_us(problem.budget_us, slot_us, packets),
    )
    return chain, Box(packets.searchsorted(owed), np.full(len(owed), len(packets) - 1))


def join_chains(parts: list[tuple[Chain, Box]], budget_us: float) -> tuple[Chain, Box]:
    """Packets are counted on from each video to the next, and the budget is raised by what that adds."""
    if len(parts) == 1:
        return parts[0]
    chains = [chain for chain, _ in parts]
    packets_before = np.cumsum([0, *(chain.packets[-1] + 1 for chain in chains[:-1])])
    points_before = np.cumsum([0, *(len(chain.packets) for chain in chains[:-1])])
    step_us = np.concatenate([chain.step_us for chain in chains])
    slots_us = np.concatenate([chain.slot_us[:-1] for chain in chains]).tolist()
    joined = Chain(
        packets=np.concatenate(
            [c.packets + before for c, before in zip(chains, packets_before, strict=True)]
        ),
        utility=np.concatenate([chain.utility for chain in chains]),
        corner=np.concatenate([chain.corner for chain in chains]),
        weight=np.concatenate([chain.weight for chain in chains]),
        slot_us=sums_from(step_us),
        step_us=step_us,
        budget_us=_spendable_us(budget_us, slots_us, np.ones(1, np.intp))
        + float(packets_before @ [chain.slot_us[0] for chain in chains]) * (1 + ROUNDING),
    )
    limits = [np.array(box) + before for (_, box), before in zip(parts, points_before, strict=True)]
    return joined, Box(*np.hstack(limits))


def sums_from(terms: Floats) -> Floats:
    """Entry a: the sum of the terms from a on, with a last entry of 0."""
    sums = np.zeros(len(terms) + 1)
    np.add.accumulate(terms[::-1], out=sums[-2::-1])
    return sums


def _spendable_us(budget_us: float, slot_us: list[float], packets: NDArray[np.intp]) -> float:
    """With round slots, every plan takes a multiple of some unit, and the remainder cannot be spent.

    Bounds that count on it stay just above the optimum, and every plan that ties would have to be tried.
    """
    slot_ns = [round(slot * 1000) for slot in slot_us]
    if any(rounded / 1000 != slot for rounded, slot in zip(slot_ns, slot_us, strict=True)):
        return budget_us
    unit_us = math.gcd(*slot_ns) * max(1, int(np.gcd.reduce(packets))) / 1000
    spendable_us = math.floor(budget_us / unit_us * (1 + ROUNDING)) * unit_us
    return min(budget_us, spendable_us * (1 + 100 * ROUNDING))
