"""The streamer without sockets or clocks: a question for each period, and packets for each answer."""

import math
from fractions import Fraction

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from layercast.codec.group import EncodedGroup
from layercast.codec.interface import codec_named
from layercast.model.problem import Problem
from layercast.model.slots import Slots, first_slots, slots_fault
from layercast.model.timeline import Span
from layercast.scenario.world import World
from layercast.wire.chain import chain_layers
from layercast.wire.packet import Packet
from layercast.wire.protection import Protection
from layercast.wire.results import Decision
from layercast.wire.scheduling import Answer, Question
from layercast.wire.signalling import Report, Tick
from streamer.packets.fallback import safe_plan
from streamer.packets.reported import ReportedUsers
from streamer.packets.transmission import Transmission


class Streamer:
    """For each group call `begin`; then, for each of its periods in order, `ask` and `send`."""

    def __init__(self, run: int, world: World, fps: Fraction, seats: int) -> None:
        self._run = run
        self._fps = fps
        self._period_us = float(1e6 / fps)
        self._users = ReportedUsers(seats, len(world.slot_us()))
        self._protection = Protection.of(world, fps)
        self._delay_periods = self._protection.cadence.delay
        # An automatic margin holds errors to the target at the MCS that planned a packet, whatever later
        # reports say. And of a fade, a report without delay says more than the next one.
        cell = world.scenario.cell
        self._trusts_reports = cell.margin_db == "auto" or (cell.fading != "none" and not self._delay_periods)
        self._period = 0
        self._sequence = 0
        self._busy_us = 0.0  # how far the last slot reaches into the next period
        self.update(world)

    def update(self, world: World) -> None:
        self._world = world
        self._weights = world.weights()

    def take(self, report: Report) -> None:
        self._users.take(report, self._period)

    def report_lags(self, period: int) -> list[int | None]:
        """For each seat, by how many periods its report for this decision is overdue."""
        self._period = period
        return self._users.lag_periods(self._reported(period))

    def heard(self, period: int) -> tuple[NDArray[np.uint8], float]:
        """Each user's MCS and the worst loss, by the reports that count in this period."""
        reported = self._reported(period)
        return self._users.mcs(reported, len(self._weights)), self._users.loss(reported)

    def begin(self, span: Span, group: EncodedGroup | None) -> None:
        """Changes of airtime and policy wait for this moment, as a plan holds for a whole group.

        Without a group, its periods pass empty.
        """
        scenario = self._world.scenario
        airtime = scenario.airtime_from(span.first, self._fps)
        self._policy = scenario.policy_from(span.first, self._fps)
        self._users.forget_before(self._reported(span.first))
        mcs, loss = self.heard(span.first)
        chain = [] if group is None else chain_layers(group, self._protection.given(loss, airtime), mcs)
        self._codec = "vp9" if group is None else group.codec
        self._min_layers = 0 if group is None else group.min_layers
        self._sending = Transmission(span, chain, airtime * self._period_us, self._world.slot_us())
        self._payloads = [layer.payloads() for layer in chain]
        self._last_plan: tuple[list[list[int]], list[int]] | None = None  # with what was sent before it

    def ask(self, period: int, deadline_ms: float | None = None) -> Question:
        self._late_report = any(lag != 0 for lag in self.report_lags(period))
        reported = self._reported(period)
        mcs = self._users.mcs(reported, len(self._weights))
        self._trusted_mcs = mcs.copy() if self._trusts_reports else None
        mcs *= self._sending.in_reach(reported, mcs, independent=codec_named(self._codec).independent)
        rules = self._world.scenario.scheduler
        rules = replace(rules, min_layers=max(rules.min_layers, self._min_layers))
        problem = self._sending.problem(mcs, self._weights, rules)
        allowance_us = self._sending.allowance_us(period)
        return Question(period, self._policy, problem, self._busy_us, allowance_us, deadline_ms)

    def send(
        self, question: Question, answer: Answer | None, decision_ms: float | None
    ) -> tuple[Decision, list[bytes]]:
        """The record and the packets of this period. Without a usable answer, the safe plan's."""
        error = _fault_of(answer, question) if answer else None
        if question.problem is None:
            slots = []
        elif answer is None or error is not None:
            slots = self._safe_slots(question.problem, question)
        else:
            slots = list(answer.slots)
            self._remember(answer.plan, question.problem)
        done, sending = self._sending.whole_layers, self._sending
        layouts = tuple(layer.layout for layer in sending.chain)
        numbered = tuple(replace(run, layer=run.layer + done) for run in slots)
        tick = Tick(question.period, layouts, tuple(sending.sent), numbered, self._codec)
        packets = []
        for run in tick.slots:
            packets += self._packets(tick, run)
            sending.record(tick.period, run, self._trusted_mcs)
        self._busy_us = max(0.0, (slots[-1].end_us if slots else self._busy_us) - self._period_us)
        decision = Decision(
            self._run, tick, sending.budget_us, self._policy, decision_ms, self._late_report, error
        )
        return decision, packets

    def _reported(self, period: int) -> int:
        return max(0, period - self._delay_periods)

    def _remember(self, plan: list[list[int]] | None, problem: Problem) -> None:
        shape = [len(problem.slot_us)] * len(problem.layers)
        if plan is not None and [len(row) for row in plan] == shape:
            self._last_plan = ([[]] * self._sending.whole_layers + plan, list(self._sending.sent))

    def _safe_slots(self, problem: Problem, question: Question) -> list[Slots]:
        done = self._sending.whole_layers
        earlier, sent_then = self._last_plan or (None, self._sending.sent)
        sent_since = [now - then for now, then in zip(self._sending.sent, sent_then, strict=True)]
        plan = safe_plan(problem, earlier and earlier[done:], sent_since[done:])
        return first_slots(problem, plan, question.start_us, question.allowance_us)

    def _packets(self, tick: Tick, run: Slots) -> list[bytes]:
        layout, first = tick.layouts[run.layer - 1], self._sending.sent[run.layer - 1]
        packets = [
            Packet(
                run=self._run,
                sequence=self._sequence + offset,
                period=tick.period,
                layer=run.layer,
                mcs=run.mcs,
                repair=layout.repair,
                source=layout.source,
                index=first + offset,
                end_us=math.ceil(run.start_us + run.airtime_us * (offset + 1) / run.packets),
                payload=self._payloads[run.layer - 1][first + offset],
            ).serialize()
            for offset in range(run.packets)
        ]
        self._sequence += run.packets
        return packets


def _fault_of(answer: Answer, question: Question) -> str | None:
    if answer.error is not None:
        return answer.error
    if question.problem is None:
        return None
    fault = slots_fault(question.problem, answer.slots, question.start_us, question.allowance_us)
    return fault and f"policy '{question.policy}' gave impossible slots: {fault}"
