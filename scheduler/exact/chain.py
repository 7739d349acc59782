"""The problem as cut points in one chain of packets.

In an optimum the MCS never falls along the chain, so audience a gets its first k[a] packets, with
k ascending. With G one user's utility, w the audiences' weights and t their slots (0 after the last):

    maximise  Σ w[a] G(k[a])    subject to    Σ (t[a] − t[a+1]) k[a] ≤ budget

A cut is only worth making at a *point*: after a packet that gains something, or where coverage or
a floor puts it. The search names cuts by their index among the points.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from layercast.problem import Problem
from scheduler.audiences import Audience

Floats = NDArray[np.float64]
Cuts = NDArray[np.intp]  # a point for each audience, ascending


class Box(NamedTuple):
    """The plans whose cuts lie between these, both included."""

    low: Cuts
    high: Cuts


@dataclass(frozen=True)
class Chain:
    packets: Floats  # k at each point
    utility: Floats  # G at each point
    corner: NDArray[np.bool_]  # whether G bends downwards at each point
    weight: Floats  # w for each audience
    step_us: Floats  # t[a] − t[a+1]: what one more packet for this audience adds to the airtime
    budget_us: float

    def value(self, cuts: Cuts) -> float:
        return float(self.weight.dot(self.utility[cuts]))

    def cost_us(self, cuts: Cuts) -> float:
        return float(self.step_us.dot(self.packets[cuts]))


def build_chain(problem: Problem, audiences: list[Audience], owed: list[int]) -> tuple[Chain, Box]:
    """The chain, and the box of all plans that give each audience the packets it is owed."""
    curve = problem.utility_curve()
    slots = np.array([audience.slot_us for audience in audiences] + [0.0])
    affordable = min(len(curve) - 1, int(problem.budget_us / slots[-2]) + 1)
    if problem.whole_layers:
        cuts = np.array([0, *problem.layer_ends()])
    else:
        cuts = np.arange(affordable + 1)
        curve = curve[: affordable + 1]
    reached = curve[cuts] if problem.whole_layers else curve
    is_point = np.empty(len(cuts), dtype=bool)
    np.greater(reached[1:], reached[:-1], out=is_point[1:])
    lowest = cuts.searchsorted(owed)
    is_point[: lowest[0]] = False
    is_point[lowest] = True
    packets, utility = cuts[is_point].astype(float), reached[is_point]

    slopes = (utility[1:] - utility[:-1]) / (packets[1:] - packets[:-1])
    corner = np.ones(len(packets), dtype=bool)
    corner[1:-1] = slopes[1:] < slopes[:-1] * (1 - 1e-9)
    weight = np.array([audience.weight for audience in audiences])
    chain = Chain(packets, utility, corner, weight, slots[:-1] - slots[1:], problem.budget_us)
    return chain, Box(packets.searchsorted(owed), np.full(len(owed), len(packets) - 1))
