"""From a plan for the rest of a group to the slots of one frame period."""

import math
from collections.abc import Iterable, Sequence
from typing import Annotated, NamedTuple

import msgspec

from layercast.model.backlog import BlockState
from layercast.model.plan import Plan
from layercast.model.problem import AIRTIME_TOLERANCE_US, Problem

_FromOne = Annotated[int, msgspec.Meta(ge=1, le=0xFFFF)]


class Slots(msgspec.Struct, frozen=True, omit_defaults=True):
    """Packets of one layer that go back to back at one MCS."""

    layer: _FromOne
    mcs: _FromOne
    packets: _FromOne
    start_us: float  # from the start of the period
    airtime_us: float  # of all of them
    resent_index: int = 0  # of the first, if they are resent. Their layer always counts the stream's

    @property
    def end_us(self) -> float:
        return self.start_us + self.airtime_us


class Run(NamedTuple):
    """Slots that have no time yet."""

    layer: int
    mcs: int
    packets: int
    slot_us: float
    resent_index: int = 0


def planned_runs(problem: Problem, plan: Plan) -> list[Run]:
    """The plan's new packets, in sending order."""
    return [
        Run(layer, mcs, packets, slot_us)
        for layer, by_mcs in enumerate(plan.packets, 1)
        for mcs, (packets, slot_us) in enumerate(zip(by_mcs, plan.slot_us or problem.slot_us, strict=True), 1)
        if packets
    ]


def first_slots(runs: Iterable[Run], start_us: float, allowance_us: float) -> list[Slots]:
    """Up to the first packet that the allowance cannot pay for."""
    slots = []
    for run in runs:
        packets = min(run.packets, max(0, math.floor((allowance_us + AIRTIME_TOLERANCE_US) / run.slot_us)))
        if packets:
            slots.append(
                Slots(run.layer, run.mcs, packets, start_us, packets * run.slot_us, run.resent_index)
            )
            start_us += packets * run.slot_us
            allowance_us -= packets * run.slot_us
        if packets < run.packets:
            break
    return slots


def slots_fault(
    problem: Problem,
    blocks: Sequence[BlockState],
    slots: Sequence[Slots],
    start_us: float,
    allowance_us: float,
) -> str | None:
    """Why these slots cannot be sent, if so. A scheduler in another process is not taken on trust."""
    unsent = [len(layer) for layer in problem.layers]
    room = {(b.layer + 1, b.next_index): b.room for b in blocks if b.sent >= b.source and b.room}
    free_us = start_us
    for run in slots:
        if (run.layer > len(unsent) and not run.resent_index) or run.mcs > len(problem.slot_us):
            return f"there is no layer {run.layer} at MCS {run.mcs}"
        if run.resent_index:
            if (left := room.pop((run.layer, run.resent_index), 0) - run.packets) < 0:
                return f"layer {run.layer} does not have those packets to resend"
            room.update({(run.layer, run.resent_index + run.packets): left} if left else {})
        elif any(unsent[: run.layer - 1]):
            return f"layer {run.layer} starts before the layers under it are whole"
        else:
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
