"""Optima found without any of the scheduler's code or lemmas, and small problems to find them for."""

from itertools import accumulate, product

import numpy as np
from hypothesis import strategies as st

from layercast import Layer, Problem


def packet_gains(layer):
    if layer.gains is not None:
        return layer.gains
    gains = [0.0] * layer.threshold + [layer.slope] * (layer.packets - layer.threshold)
    return [*gains[:-1], gains[-1] + layer.bonus]


def user_gets(problem, packets, mcs):
    """(utility, whole layers, whether it holds a part of one) for a user whose highest MCS is this."""
    utility = 0.0
    for whole, (layer, row) in enumerate(zip(problem.layers, packets, strict=True)):
        heard = sum(row[: mcs + 1])
        utility += sum(packet_gains(layer)[:heard])
        if heard < len(layer):
            return utility, whole, heard > 0
    return utility, len(problem.layers), False


def judge(problem, packets):
    """(users who meet the floors, utility), or None for a plan that the problem does not allow."""
    if sum(np.dot(row, problem.slot_us) for row in packets) > problem.airtime_us + 1e-6:
        return None
    above_floor, total = 0, 0.0
    for mcs, users in enumerate(problem.users):
        if users:
            utility, layers, part = user_gets(problem, packets, mcs)
            if (problem.full_coverage and not layers) or (problem.whole_layers and part):
                return None
            above_floor += users * (layers >= problem.min_layers and utility >= problem.min_utility - 1e-9)
            total += utility * (users if problem.weights is None else np.sum(problem.weights[mcs]))
    return above_floor, total


def best_of_every_plan(problem):
    """Tries each layer at every mix of MCS, rising or not. Nobody can use what follows a partial layer."""
    count = len(problem.slot_us)
    plans, whole = [], [[]]
    for index, layer in enumerate(problem.layers):
        rows = [row for row in product(range(len(layer) + 1), repeat=count) if sum(row) <= len(layer)]
        nothing = [(0,) * count] * (len(problem.layers) - index - 1)
        plans += [[*under, row, *nothing] for under in whole for row in rows if sum(row) < len(layer)]
        whole = [[*under, row] for under in whole for row in rows if sum(row) == len(layer)]
    return max(filter(None, (judge(problem, plan) for plan in plans + whole)), default=None)


def best_by_table(problem):
    """For whole-µs slots and no coverage: dynamic programming over packets sent and airtime spent."""
    curve = [0, *accumulate(gain for layer in problem.layers for gain in packet_gains(layer))]
    best = np.full((len(curve), int(problem.airtime_us) + 1), -np.inf)
    best[0] = 0
    for slot, users in zip(map(int, problem.slot_us), problem.users, strict=True):
        for sent in range(1, len(curve)):
            np.maximum(best[sent, slot:], best[sent - 1, :-slot], out=best[sent, slot:])
        best += users * np.array(curve)[:, None]
    return best.max()


@st.composite
def small_layers(draw):
    packets = draw(st.integers(1, 3))
    worth = st.sampled_from([1.0, 0.0, 0.1, 2.5, 7.0])
    if draw(st.booleans()):
        return Layer(gains=draw(st.lists(worth, min_size=packets, max_size=packets)))
    threshold = draw(st.integers(0, packets))
    return Layer(packets=packets, threshold=threshold, slope=draw(worth), bonus=draw(worth))


@st.composite
def small_problems(draw, *, fair=False):
    """Slots in any order, MCS without users, and an airtime that some plan fills exactly, or nearly."""
    slots = draw(st.lists(st.sampled_from([5.0, 3.0, 2.0, 1.1, 0.7]), min_size=1, max_size=3))
    if draw(st.booleans()):
        slots.sort(reverse=True)
    users = [draw(st.sampled_from([1, 4, 0, 2])) for _ in slots]
    layers = draw(st.lists(small_layers(), min_size=1, max_size=3))
    spent = [draw(st.sampled_from([*slots, 0])) for layer in layers for _ in range(len(layer))]
    fairness = {}
    if fair:
        fairness = {
            "weights": [[draw(st.sampled_from([1, 0, 0.5, 9])) for _ in range(count)] for count in users],
            "min_layers": draw(st.sampled_from([0, 0, 1, 2, 3])),
            "min_utility": draw(st.sampled_from([0, 0, 1.1, 3.5, 9])),
            "whole_layers": draw(st.booleans()),
        }
    return Problem(
        airtime_us=max(0, sum(spent) + draw(st.sampled_from([0, -0.001, 0.5]))),
        slot_us=slots,
        users=users,
        layers=layers,
        full_coverage=draw(st.booleans()),
        **fairness,
    )
