"""The policies that `optimal` is set against. They use the weights, and know nothing of floors."""

import math
from itertools import pairwise

import msgspec

from layercast.model.plan import Plan, plan_from_cuts
from layercast.model.problem import Problem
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
    """After Deb, Jaiswal and Nagaraj (2008).

    The base layer goes to everyone. Then, while one fits, take the step with the most utility for its
    airtime: add the next whole layer, or move a layer to a lower MCS.
    """
    audiences = find_audiences(problem)
    ends = problem.layer_ends()
    worth = [after - before for before, after in pairwise(problem.utility_curve()[[0, *ends]].tolist())]
    # A layer's level is the first audience that hears it. One level past the last stands for "not sent".
    unsent = len(audiences)
    slot_us = [audience.slot_us for audience in audiences] + [0.0]
    listeners = [sum(audience.weight for audience in audiences[level:]) for level in range(unsent + 1)]
    levels = [unsent] * len(ends)
    left_us = problem.budget_us
    if problem.layers[0].packets * slot_us[0] <= left_us:
        levels[0] = 0
        left_us -= problem.layers[0].packets * slot_us[0]

    while True:
        steps = []
        for layer, level in enumerate(levels):
            for lower in range(levels[layer - 1] if layer else 0, level):
                gain = worth[layer] * (listeners[lower] - listeners[level])
                cost_us = problem.layers[layer].packets * (slot_us[lower] - slot_us[level])
                if cost_us <= left_us and any(worth[layer:]) and listeners[lower] > listeners[level]:
                    steps.append((gain / cost_us, cost_us, layer, lower))
        if not steps:
            break
        _, cost_us, layer, lower = max(steps, key=lambda step: step[0])
        levels[layer] = lower
        left_us -= cost_us
    sent = [(audiences[level].mcs, end) for level, end in zip(levels, ends, strict=True) if level < unsent]
    return plan_from_cuts(problem, sent)
