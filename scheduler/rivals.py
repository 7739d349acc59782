"""The policies that `optimal` is set against. They use the weights, and know nothing of floors."""

import math
from collections.abc import Iterator
from itertools import pairwise

import msgspec

from layercast.model.plan import Plan, plan_from_cuts
from layercast.model.problem import Problem
from layercast.model.shared import SharedProblem
from scheduler.audiences import Audience, coverage_fits, find_audiences
from scheduler.exact.search import optimal


def conventional(problem: Problem) -> Plan:
    """Everything at the worst user's MCS, in order, until the airtime ends."""
    return plan_from_cuts(problem, [_fill(problem, worst) for worst in find_audiences(problem)[:1]])


def opportunistic(problem: Problem) -> Plan:
    """Everything at the one MCS with the largest rate × users who decode it. Edge users starve."""
    audiences = find_audiences(problem)
    if not audiences:
        return plan_from_cuts(problem, [])
    throughputs = [
        sum(listener.weight for listener in audiences[index:]) / audience.slot_us
        for index, audience in enumerate(audiences)
    ]
    return plan_from_cuts(problem, [_fill(problem, audiences[throughputs.index(max(throughputs))])])


def _fill(problem: Problem, audience: Audience) -> tuple[int, int]:
    """The cut that spends all the airtime on one audience."""
    ends = [0, *problem.layer_ends()]
    packets = min(ends[-1], int(problem.budget_us / audience.slot_us))
    if problem.whole_layers:
        packets = max(end for end in ends if end <= packets)
    return audience.mcs, packets


def fixed_slot(problem: Problem) -> Plan:
    """After Li, Zhang, Zhao and Rangarajan (2012): the best choice of whole layers, in slots of one length.

    A slot lasts as long as the slowest MCS's and holds a whole number of packets, so the rest of it is
    idle. As in the published comparison, a layer is charged a fractional number of slots.
    """
    slot_us = fixed_slots_us(problem.slot_us)
    padded = msgspec.structs.replace(problem, slot_us=slot_us, whole_layers=True, min_layers=0, min_utility=0)
    if not coverage_fits(padded):  # the idle time can cost it a base layer that others can send
        padded = msgspec.structs.replace(padded, full_coverage=False)
    return Plan(optimal(padded).packets, slot_us)


def fixed_slots_us(slot_us: list[float]) -> list[float]:
    """What a packet costs at each MCS, with its share of a fixed slot's idle time."""
    longest_us = max(slot_us)
    return [max(slot, longest_us / math.floor(longest_us / slot + 1e-9)) for slot in slot_us]


def greedy(problem: Problem) -> Plan:
    return greedy_plans(SharedProblem.alone(problem))[0]


def greedy_plans(shared: SharedProblem) -> list[Plan]:
    """After Deb, Jaiswal and Nagaraj (2008).

    Each base layer goes to everyone. Then, while one fits, take the step of any video with the most utility
    for its airtime: add the next whole layer, or move a layer to a lower MCS.
    """
    videos, left_us = list(map(_WholeLayers, shared.videos)), shared.budget_us
    for video in videos:
        if (base_us := video.cost_us(0, 0)) <= left_us:
            video.levels[0], left_us = 0, left_us - base_us
    while steps := [(*step, video) for video in videos for step in video.steps() if step[1] <= left_us]:
        _, cost_us, layer, lower, video = max(steps, key=lambda step: step[0])
        video.levels[layer], left_us = lower, left_us - cost_us
    return [video.plan() for video in videos]


class _WholeLayers:
    """A layer's level is the first audience that hears it. One level past the last stands for "not sent"."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._audiences = problem, (audiences := find_audiences(problem))
        reached = problem.utility_curve()[[0, *problem.layer_ends()]].tolist()
        self._worth = [after - before for before, after in pairwise(reached)]
        self._slot_us = [audience.slot_us for audience in audiences] + [0.0]
        self._listeners = [
            sum(each.weight for each in audiences[level:]) for level in range(len(audiences) + 1)
        ]
        self.levels = [len(audiences)] * len(problem.layers)

    def cost_us(self, layer: int, lower: int) -> float:
        return self._problem.layers[layer].packets * (
            self._slot_us[lower] - self._slot_us[self.levels[layer]]
        )

    def steps(self) -> Iterator[tuple[float, float, int, int]]:
        """The utility for each µs, the airtime, the layer and its new level."""
        for layer, level in enumerate(self.levels):
            for lower in range(self.levels[layer - 1] if layer else 0, level):
                if any(self._worth[layer:]) and (won := self._listeners[lower] - self._listeners[level]) > 0:
                    cost_us = self.cost_us(layer, lower)
                    yield self._worth[layer] * won / cost_us, cost_us, layer, lower

    def plan(self) -> Plan:
        ends, audiences = zip(self.levels, self._problem.layer_ends(), strict=True), self._audiences
        return plan_from_cuts(
            self._problem, [(audiences[at].mcs, end) for at, end in ends if at < len(audiences)]
        )
