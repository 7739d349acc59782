"""A policy's answer to a problem, the one check that every plan passes, and what a plan gives each user."""

from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import msgspec
import numpy as np

from layercast.errors import InputError
from layercast.model.problem import MAX_NUMBER, Problem


class Plan(msgspec.Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """`packets[layer][mcs]`, both from 0. A layer's packets go out in order, at ascending MCS."""

    packets: list[list[int]]
    slot_us: list[float] | None = None  # the policy's own slots, where they are longer than the problem's
    bound: float | None = None  # from an exact policy: the utility that it has proven no plan to exceed
    resent: list[list[int]] | None = None  # likewise, in a run: fresh repair packets, by [block][mcs]


class PlanError(InputError):
    """A plan cannot be sent."""


def check_plan(problem: Problem, plan: object) -> Plan:
    """Raise PlanError unless the plan can be sent. Returns it with plain lists in place of any arrays.

    Coverage and floors are not checked: a plan that misses them can be sent, and is reported.
    """
    if not isinstance(plan, Plan):
        raise PlanError(f"expected a Plan, not {type(plan).__name__}")
    packets = _checked_counts(problem, "packets", plan.packets, len(problem.layers), "layer")
    resent = plan.resent and _checked_counts(problem, "resent", plan.resent, len(plan.resent), "block")
    plan = Plan(packets, _checked_slots(problem, plan.slot_us), plan.bound, resent)
    unfinished = None
    for index, (layer, row) in enumerate(zip(problem.layers, plan.packets, strict=True)):
        sent = sum(row)
        if sent > layer.packets:
            raise PlanError(f"packets[{index}] sends {sent} packets of a layer that has {layer.packets}")
        if sent and unfinished is not None:
            raise PlanError(f"packets[{index}] sends a layer although packets[{unfinished}] is not whole")
        if sent < layer.packets and unfinished is None:
            unfinished = index
    used_us = plan_airtime_us(problem, plan)
    if used_us > problem.budget_us * (1 + 1e-13):  # a policy may have summed in another order
        raise PlanError(f"the plan takes {used_us:.12g} µs, but airtime_us is {problem.airtime_us:.12g}")
    return plan


def plan_airtime_us(problem: Problem, plan: Plan) -> float:
    slots = plan.slot_us or problem.slot_us
    by_mcs = zip(*plan.packets, *plan.resent or (), strict=True)
    return sum(slot * sum(sent) for slot, sent in zip(slots, by_mcs, strict=True))


def plan_utility(problem: Problem, plan: Plan) -> float:
    return float(problem.utility_curve()[usable_packets(problem, plan)].dot(problem.mcs_weights()))


def usable_packets(problem: Problem, plan: Plan) -> list[int]:
    """For a user at each MCS: how much of the chain of all packets it gets before the first one it misses."""
    usable = [0] * len(problem.slot_us)
    layer_start = 0
    for layer, row in zip(problem.layers, plan.packets, strict=True):
        heard = 0
        for mcs, count in enumerate(row):
            heard += count
            if usable[mcs] == layer_start:
                usable[mcs] += heard
        layer_start += layer.packets
    return usable


def plan_from_cuts(problem: Problem, cuts: Iterable[tuple[int, int]]) -> Plan:
    """Send the chain in order: for each (MCS, cut), the packets from the previous cut up to this one."""
    packets = [[0] * len(problem.slot_us) for _ in problem.layers]
    ends = problem.layer_ends()
    layer = sent = 0
    for mcs, cut in cuts:
        while sent < cut:
            count = min(cut, ends[layer]) - sent
            packets[layer][mcs] += count
            sent += count
            layer += sent == ends[layer]
    return Plan(packets)


def _entries(name: str, values: object, count: int, each: str) -> list[Any]:
    if isinstance(values, np.ndarray):
        values = values.tolist()
    if not isinstance(values, list | tuple) or len(values) != count:
        raise PlanError(f"{name} must be a list of {count}, one for each {each}, not {values!r:.60}")
    return list(values)


def _checked_counts(problem: Problem, name: str, counts: object, size: int, each: str) -> list[list[int]]:
    rows = []
    for index, entries in enumerate(_entries(name, counts, size, each)):
        row = _entries(f"{name}[{index}]", entries, len(problem.slot_us), "MCS")
        for mcs, count in enumerate(row):
            if type(count) is int and count >= 0:
                continue
            if isinstance(count, bool) or not isinstance(count, Integral) or count < 0:
                raise PlanError(f"{name}[{index}][{mcs}] must be an integer, 0 or more, not {count!r:.40}")
            row[mcs] = int(count)
        rows.append(row)
    return rows


def _checked_slots(problem: Problem, slot_us: object) -> list[float] | None:
    if slot_us is None:
        return None
    slots = _entries("slot_us", slot_us, len(problem.slot_us), "MCS")
    for mcs, (slot, least) in enumerate(zip(slots, problem.slot_us, strict=True)):
        if not isinstance(slot, Real) or not least <= float(slot) <= MAX_NUMBER:
            raise PlanError(f"slot_us[{mcs}] must be finite and at least {least:g}, not {slot!r:.40}")
    return [float(slot) for slot in slots]
