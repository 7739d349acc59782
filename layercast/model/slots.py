"""From a plan for the rest of a group to the slots of one frame period."""

import math
from collections.abc import Sequence
from typing import Annotated

import msgspec

from layercast.model.plan import Plan
from layercast.model.problem import AIRTIME_TOLERANCE_US, Problem

_FromOne = Annotated[int, msgspec.Meta(ge=1, le=0xFFFF)]


class Slots(msgspec.Struct, frozen=True):
    """Packets of one layer that go back to back at one MCS."""

    layer: _FromOne
    mcs: _FromOne
    packets: _FromOne
    start_us: float  # from the start of the period
    airtime_us: float  # of all of them

    @property
    def end_us(self) -> float:
        return self.start_us + self.airtime_us


def first_slots(problem: Problem, plan: Plan, start_us: float, allowance_us: float) -> list[Slots]:
    """The plan's packets in sending order, up to the first that the allowance cannot pay for."""
    slots = []
    for layer, by_mcs in enumerate(plan.packets, 1):
        for mcs, (planned, slot_us) in enumerate(
            zip(by_mcs, plan.slot_us or problem.slot_us, strict=True), 1
        ):
            packets = min(planned, max(0, math.floor((allowance_us + AIRTIME_TOLERANCE_US) / slot_us)))
            if packets:
                slots.append(Slots(layer, mcs, packets, start_us, packets * slot_us))
                start_us += packets * slot_us
                allowance_us -= packets * slot_us
            if packets < planned:
                return slots
    return slots


def slots_fault(problem: Problem, slots: Sequence[Slots], start_us: float, allowance_us: float) -> str | None:
    """Why these slots cannot be sent, if so. A scheduler in another process is not taken on trust."""
    unsent = [len(layer) for layer in problem.layers]
    free_us = start_us
    for run in slots:
        if run.layer > len(unsent) or run.mcs > len(problem.slot_us):
            return f"there is no layer {run.layer} at MCS {run.mcs}"
        if any(unsent[: run.layer - 1]):
            return f"layer {run.layer} starts before the layers under it are whole"
        unsent[run.layer - 1] -= run.packets
        if unsent[run.layer - 1] < 0:
            return f"layer {run.layer} does not have that many packets"
        if run.airtime_us < run.packets * problem.slot_us[run.mcs - 1] - AIRTIME_TOLERANCE_US:
            return f"{run.packets} packets at MCS {run.mcs} take longer than {run.airtime_us} µs"
        if run.start_us < free_us - AIRTIME_TOLERANCE_US:
            return "slots overlap"
        free_us = run.end_us
    if free_us - start_us > allowance_us + 2 * AIRTIME_TOLERANCE_US:
        return f"the slots take {free_us - start_us:.1f} µs of the {allowance_us:.1f} µs allowed"
    return None
