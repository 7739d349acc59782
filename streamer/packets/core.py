"""One video's part of the station: a question for each period, and packets for each answer."""

import math
from collections import defaultdict
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np
from msgspec import UNSET
from msgspec.structs import replace
from numpy.typing import NDArray

from layercast.codec.group import EncodedGroup
from layercast.codec.interface import codec_named
from layercast.model.backlog import Backlog
from layercast.model.problem import Problem
from layercast.model.resending import choose_resending, due_runs
from layercast.model.slots import Slots, first_slots, planned_runs
from layercast.model.timeline import Span
from layercast.model.view import SentView, UserLists
from layercast.radio.coverage import covered, long_run, lowest_covered_mcs
from layercast.scenario.world import World
from layercast.wire.chain import chain_layers
from layercast.wire.packet import Packet
from layercast.wire.protection import Protection
from layercast.wire.results import Decision
from layercast.wire.scheduling import Answer, Extra, Question
from layercast.wire.signalling import Report, Tick
from streamer.packets.answers import fault_of, leaves_airtime
from streamer.packets.carrying import Carrier
from streamer.packets.classes import Classifier
from streamer.packets.fallback import safe_plan
from streamer.packets.history import History, Means
from streamer.packets.holdings import Holdings
from streamer.packets.reported import ReportedUsers, UnreportedUsers
from streamer.packets.transmission import Transmission


class Claim(NamedTuple):
    problem: Problem
    level_db: float


class Streamer:
    """For each group call `begin`; then, for each of its periods in order, `ask` and `send`.

    If an answer `wants_more`, ask again before sending.
    """

    def __init__(self, run: int, world: World, fps: Fraction, seats: int, number: int = 0) -> None:
        self.number = number
        self._run = run
        self._fps = fps
        self._period_us = float(1e6 / fps)
        self._users = ReportedUsers(seats, len(world.slot_us()))
        if not world.scenario.cell.reports:
            imagined = long_run(replace(world, video=number), fps)
            self._users, self._weights = UnreportedUsers(imagined, len(world.slot_us())), imagined.weights
        self._protection = Protection.of(world, fps)
        self._delay_periods = self._protection.cadence.delay
        # For when users do not tell what got through: an automatic margin holds errors to the target at the
        # MCS that planned a packet. And of a fade, a report without delay says more than the next one.
        cell = world.scenario.cell
        trusts = cell.margin_db == "auto" or (cell.fading != "none" and not self._delay_periods)
        self._trusts_reports = trusts and not world.scenario.resends
        self._period, self._observed = 0, -1
        self._sequence = 0
        self._history = History(self._users, self._protection.cadence, fades=cell.fading != "none")
        self._means, self._carrier = Means(), Carrier()
        self.wants_key = False  # as of the latest period
        self._wanted: dict[str, set[Extra]] = defaultdict(set)  # by policy
        self.update(world)

    def update(self, world: World) -> None:
        self._world = world
        if world.scenario.cell.reports:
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

    def owed(self, period: int) -> tuple[NDArray[np.uint8], float]:
        """Likewise, with 0 for the users who need not be served."""
        mcs, loss = self.heard(period)
        return covered(mcs, self._world.scenario.scheduler.coverage), loss

    def begin(self, span: Span, group: EncodedGroup | None, airtime: float) -> None:
        """Changes of airtime and policy wait for this moment, as a plan holds for a whole group."""
        scenario = self._world.scenario
        self._policy = scenario.policy_from(span.first, self._fps)
        self._users.forget_before(
            self._history.known_period if scenario.resends else self._reported(span.first)
        )
        mcs, loss = self.owed(span.first)
        protection = self._protection.given(loss, airtime)
        pieces = self._carrier.pieces(group, protection, mcs)
        self._pieces = tuple((piece.offset, len(piece.data)) for piece in pieces)
        chain = (
            []
            if group is None
            else chain_layers(group, protection, mcs, resends=scenario.resends, pieces=pieces)
        )
        self._codec = "vp9" if group is None else group.codec
        self._min_layers = 0 if group is None else group.min_layers
        budget_us, independent = airtime * self._period_us, codec_named(self._codec).independent
        self._sending = Transmission(span, chain, budget_us, self._world.slot_us(), independent=independent)
        self._classifier = Classifier(self._sending.holdings)
        self._payloads = [layer.payloads() for layer in chain]
        self._last_plan: tuple[list[list[int]], list[int]] | None = None  # with what was sent before it

    def allot(self, period: int, budget_us: float) -> None:
        self._sending.allot(period, budget_us)

    def claim(self, period: int, budget_us: float, periods: int) -> Claim | None:
        """What it would make of the whole budget, with its remaining periods stretched to that many."""
        sending, rule = self._sending, self._world.scenario.scheduler.share
        self._observe(period)
        self.allot(period, budget_us)
        owed, stretch = self.owed(period)[0], periods / (sending.span.end - period)
        if (problem := self._problem(sending.served(owed))) is None or not owed.any():
            return None
        weights, level_db = self._weights[: len(owed)] * (owed > 0), sending.earned_db
        if sending.whole_layers:
            level_db = float(np.average(sending.holdings.psnr_db(), weights=weights))
        # A gain is one of the group's mean, so it counts for each of its frames.
        scale = 1 / float(weights.sum()) if rule == "max-min" else stretch * sending.span.frames
        stretched = replace(
            problem,
            airtime_us=budget_us * periods,
            slot_us=[stretch * slot_us for slot_us in problem.slot_us],
            weights=[scale * weight for weight in problem.mcs_weights()],
        )
        return Claim(stretched, level_db + self._means.record_db)

    def ask(self, period: int, start_us: float = 0.0, deadline_ms: float | None = None) -> Question:
        sending, wanted, scenario = self._sending, self._wanted[self._policy], self._world.scenario
        self._observe(period)
        # Users beyond the coverage are served only while that costs the others nothing.
        self._lowest_mcs = lowest_covered_mcs(self._mcs, scenario.scheduler.coverage)
        if self._lowest_mcs and scenario.cell.reports:
            self._lowest_mcs = min(self._lowest_mcs, sending.lowest_mcs_for_all())
        problem = self._problem(served := sending.served(self._mcs * (self._mcs >= self._lowest_mcs)))
        question = Question(
            period, self._policy, problem, start_us, sending.allowance_us(period), deadline_ms
        )
        if scenario.videos:
            question = replace(question, video=self.number + 1)
        classes = None
        if problem and "backlog" in wanted and self._resends:
            backlog, classes = self._backlog(period)
            question = replace(question, backlog=backlog)
        if problem and "view" in wanted:
            question = replace(question, view=self._view(period, served, classes))
        return question

    def wants_more(self, question: Question, answer: Answer | None) -> bool:
        """Notes what the scheduler wants in its questions. Says whether this one lacked any of it."""
        news = set((answer and answer.wants) or ()) - self._wanted[self._policy]
        self._wanted[self._policy] |= news
        return question.problem is not None and bool(news if self._resends else news - {"backlog"})

    def send(
        self, question: Question, answer: Answer | None, decision_ms: float | None
    ) -> tuple[Decision, list[bytes]]:
        """The record and the packets of this period. Without a usable answer, the safe plan's."""
        period, sending = question.period, self._sending
        error = fault_of(answer, question) if answer else None
        slots, is_done = self._planned_slots(question, None if error is not None else answer)
        sent_before = tuple(sending.sent)
        packets = [packet for run in slots for packet in self._send_run(period, run)]
        if is_done and self._resends and sending.chain:
            for run in self._resent_slots(question, slots[-1].end_us if slots else question.start_us):
                slots.append(run)
                packets += self._send_run(period, run)
        if period + 1 == sending.span.end and sending.chain:
            self._settle(period)
            self._carrier.end_group(sending.holdings)
            self._means.end_group(sending.span.frames, sending.holdings.psnr_db(), self._weights)
        layouts = tuple(layer.layout for layer in sending.chain)
        tick = Tick(period, layouts, sent_before, tuple(slots), self._codec, self.number, self._pieces)
        decision = Decision(
            self._run, tick, sending.budget_us, self._policy, decision_ms, self._late_report, error
        )
        return decision, packets

    @property
    def _resends(self) -> bool:
        """Not in a still cell without loss, where every user has what the policy meant it to have."""
        return self._world.scenario.resends and not self._history.is_still

    def _observe(self, period: int) -> None:
        if period != self._observed:
            self._late_report = any(lag != 0 for lag in self.report_lags(period))
            self._observed, (self._mcs, loss) = period, self.heard(period)
            self._means.hear(self._mcs)
            if self._world.scenario.resends:
                self._history.hear(period, self._mcs, loss)
            holdings = self._sending.holdings
            holdings.in_step = self._carrier.in_step(len(self._mcs), partial(self._settle, period))
            self.wants_key = holdings.in_step is not None and self._carrier.anyone_waits(
                holdings.in_step, self.owed(period)[0], independent=holdings.independent
            )
            self._settle(period)

    def _problem(self, served: NDArray[np.uint8]) -> Problem | None:
        rules = self._world.scenario.scheduler
        rules = replace(rules, min_layers=max(rules.min_layers, self._min_layers))
        return self._sending.problem(served, self._weights[: len(served)], rules)

    def _settle(self, period: int, earlier: Holdings | None = None) -> None:
        holdings, history = earlier or self._sending.holdings, self._history
        if self._world.scenario.resends:
            holdings.settle(history.known_period, history.received_mcs, history.expected_mcs)
        else:
            holdings.settle(self._reported(period), lambda _: self._mcs, self._mcs)

    def _backlog(self, period: int) -> tuple[Backlog, NDArray[np.intp]]:
        history, periods_left = self._history, self._sending.span.end - period
        weights = self._weights[: len(self._mcs)]  # users may have been added while the scheduler thought
        mcs = history.expected_mcs * (history.expected_mcs >= self._lowest_mcs)
        return self._classifier.backlog(mcs, weights, periods_left, history.success)

    def _view(self, period: int, served: NDArray[np.uint8], classes: NDArray[np.intp] | None) -> SentView:
        sending = self._sending
        users = UserLists(
            id=list(range(1, len(served) + 1)),
            mcs=self._mcs.tolist(),
            weight=self._weights[: len(served)].tolist(),
            layers=sending.holdings.whole_layers().tolist(),
            psnr_db=self._means.psnr_db(sending.chain[0].source_db.sum()).round(3).tolist(),
            counted_mcs=served.tolist(),
            backlog_class=UNSET if classes is None else classes.tolist(),
        )
        return SentView(period, sending.span.group, sending.span.end - period, users)

    def _planned_slots(self, question: Question, answer: Answer | None) -> tuple[list[Slots], bool]:
        """With the stream's numbers for the layers. And whether the policy leaves the rest of the airtime."""
        if (problem := question.problem) is None:
            return [], True
        slots = self._safe_slots(problem, question) if answer is None else answer.slots
        self._remember(answer.plan if answer else None, problem)
        done = self._sending.whole_layers
        numbered = [run if run.resent_index else replace(run, layer=run.layer + done) for run in slots]
        return numbered, answer is not None and leaves_airtime(answer, problem, question.allowance_us)

    def _resent_slots(self, question: Question, start_us: float) -> list[Slots]:
        """In the airtime that the policy has left."""
        sending, slot_us = self._sending, self._world.slot_us()
        allowance_us = question.allowance_us - (start_us - question.start_us)
        if allowance_us < min(slot_us):
            return []
        self._settle(question.period)
        backlog, _ = self._backlog(question.period)
        runs = due_runs(backlog, choose_resending(backlog, slot_us, sending.left_us), slot_us)
        return first_slots(runs, start_us, allowance_us)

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
        return first_slots(planned_runs(problem, plan), question.start_us, question.allowance_us)

    def _send_run(self, period: int, run: Slots) -> list[bytes]:
        layer = self._sending.chain[run.layer - 1]
        if first := run.resent_index:
            payloads = layer.resent_payloads(first, run.packets)
        else:
            first = self._sending.sent[run.layer - 1]
            self._carrier.note_sent(run.layer - 1, run.mcs, is_first=not first)
            payloads = self._payloads[run.layer - 1][first : first + run.packets]
        packets = [
            Packet(
                run=self._run,
                sequence=self._sequence + offset,
                period=period,
                layer=run.layer,
                mcs=run.mcs,
                repair=layer.layout.repair,
                source=layer.layout.source,
                index=first + offset,
                end_us=math.ceil(run.start_us + run.airtime_us * (offset + 1) / run.packets),
                payload=payload,
                video=self.number,
            ).serialize()
            for offset, payload in enumerate(payloads)
        ]
        self._sequence += run.packets
        self._sending.record(period, run, self._mcs if self._trusts_reports else None)
        return packets
