"""The streamer's sockets and clock. It runs LEAD_S ahead of the air: the channel holds its packets."""

import asyncio
from collections.abc import Callable
from functools import partial
from itertools import count
from typing import cast

import zmq
import zmq.asyncio
from msgspec.structs import replace

from layercast.errors import RunError
from layercast.wire.connection import IDLE_MS, Connection
from layercast.wire.control import FROM_TESTBED, Directions, Session
from layercast.wire.datagrams import Datagrams
from layercast.wire.scheduling import ANSWERS, Answer, Division, Question
from layercast.wire.signalling import LEAD_S, REPORTS, report_lead_periods
from layercast.wire.sockets import Client, Server
from layercast.wire.supply import Heard
from streamer.packets.station import Reply, Sent, Station
from streamer.stock import Stock
from streamer.timetable import Timetable

_FIRST_REPORTS_S = 3.0
_REPORTS_PATIENCE_S, _ANSWER_PATIENCE_S = 0.6 * LEAD_S, 0.85 * LEAD_S  # from the time to ask


def serve(connection: Connection) -> None:
    # Windows' default loop cannot watch ZeroMQ sockets.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(_Server(connection).run())


class _Server:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._session = connection.session
        self._period_s = float(1 / self._session.fps)
        self._receivers = Server(connection.network, connection.listen, REPORTS)
        # Beside a user's own scheduler, ours still divides the airtime.
        self._scheduler, self._divider = (Client(connection.network, ANSWERS) for _ in range(2))
        for client in (self._scheduler, self._divider):
            client.socket.immediate = True  # never queue questions for a scheduler that is away
        self._videos = self._session.world.scenario.all_videos
        self._stocks = [Stock(connection, video) for video in range(len(self._videos))]
        self._testbed: Client[Session | Directions] = Client(connection.network, FROM_TESTBED)
        self._testbed.socket.sndhwm = 10_000  # the record outlasts a cut link
        self._testbed.point_at(connection.testbed)
        self._channel = Datagrams(connection.network, connection.listen._replace(port=0))
        self._seated: dict[int, bytes] = {}
        self._answer: Answer | None = None
        self._asked_period: int | None = None
        self._late_error: str | None = None  # a policy that hung is named only long after its deadline
        self._late_start = False  # adaptive layers were first chosen without some reports
        self._events_seen = 0
        self._core: Station | None = None
        self._timetable = Timetable(self._period_s)

    async def run(self) -> None:
        self._clock = asyncio.get_running_loop().time
        self._poller = zmq.asyncio.Poller()
        supplies = (socket for stock in self._stocks for socket in stock.source.sockets)
        for socket in (self._receivers.socket, self._scheduler.socket, self._divider.socket, *supplies):
            self._poller.register(socket, zmq.POLLIN)
        self._connection.announce(self._receivers.port)
        await self._until(lambda: self._connection.directions().seat is not None)
        if not self._ended:
            await self._stream()

    @property
    def _ended(self) -> bool:
        return self._connection.directions().ended

    async def _stream(self) -> None:
        session, directions = self._session, self._connection.directions()
        self._core = core = Station(session.run, session.world, session.fps, directions.seats)
        first = directions.period
        for stock, state in zip(self._stocks, directions.videos, strict=True):
            stock.wanted_group = state.first_group

        def has_first_reports() -> bool:
            return all(lag == 0 for lag in core.report_lags(first))

        await self._until(has_first_reports, self._clock() + _FIRST_REPORTS_S)
        self._late_start = not has_first_reports() and any(video.adapts for video in self._videos)
        self._pass_on_reports(core, first)
        for period in count(first):
            await self._until(partial(self._has_groups_for, core, period))
            if self._ended:
                return
            due = [
                (v, stock.groups.popleft()) for v, stock in enumerate(self._stocks) if self._is_due(v, period)
            ]
            in_time = [self._timetable.begin(each.span, each.due_s, self._clock(), v) for v, each in due]
            start_s = self._timetable.start_s(period, self._clock())
            await self._await_period(core, period, start_s)
            if self._ended:
                return
            if self._connection.directions().seat is None:
                raise RunError("another streamer took over while this one was silent")
            for (video, supplied), is_in_time in zip(due, in_time, strict=True):
                core.begin(video, supplied.span, supplied.group if is_in_time else None)
            self._pass_on_reports(core, period)
            self._send(await self._decide(core, period, start_s))

    def _has_groups_for(self, core: Station, period: int) -> bool:
        """Only those that the testbed has too, so that nothing is sent which could not be scored."""
        ready = []
        for video, state in enumerate(self._connection.directions().videos):
            groups = self._stocks[video].groups
            if state.is_over(period):
                core.end(video)
                self._timetable.end(video)
                groups.clear()
            else:
                ready.append(
                    core.is_on_air(video, period) or (bool(groups) and groups[0].span in state.spans)
                )
        return bool(ready) and all(ready)

    def _is_due(self, video: int, period: int) -> bool:
        groups = self._stocks[video].groups
        return bool(groups) and groups[0].span.first == period

    def _pass_on_reports(self, core: Station, period: int) -> None:
        for number, video in enumerate(self._videos):
            if video.adapts:
                self._stocks[number].pass_on(
                    Heard(self._session.run, period, *core.heard(number, period), number)
                )

    async def _await_period(self, core: Station, period: int, start_s: float) -> None:
        """Until its time; then a little for reports that are on their way, but not for a silent process."""
        await self._until(lambda: False, start_s)
        lead = report_lead_periods(self._session.fps)
        patience_s = max(start_s + _REPORTS_PATIENCE_S, self._clock() + self._period_s)
        await self._until(
            lambda: not any(lag and lag <= lead for lag in core.report_lags(period)), patience_s
        )

    async def _decide(self, core: Station, period: int, start_s: float) -> Sent:
        """While we are behind, the scheduler gets less than a frame period, so that we catch up."""
        left_s = start_s + max(_ANSWER_PATIENCE_S, self._period_s) - self._clock()
        patience_s = max(left_s, 0.8 * self._period_s)
        questions = core.play(period, deadline_ms=round(1000 * patience_s, 1))
        try:
            question = next(questions)
            while True:
                question = questions.send(await self._ask(question, patience_s))
        except StopIteration as done:
            return cast(Sent, done.value)

    async def _ask(self, question: Question | Division, patience_s: float) -> Reply:
        self._answer, self._asked_period, asked_s = None, question.period, self._clock()
        if (self._divider if isinstance(question, Division) else self._scheduler).send(question):
            await self._until(lambda: self._answer is not None, asked_s + patience_s)
        self._asked_period = None
        return Reply() if self._answer is None else Reply(self._answer, 1000 * (self._clock() - asked_s))

    def _send(self, sent: Sent) -> None:
        channel = self._connection.peers("channel")[:1]
        for decision, packets in sent:
            for receiver in self._seated.values():
                self._receivers.send(receiver, decision.tick)
            for packet in packets:
                self._channel.send(packet, channel)
            late_report, error = decision.late_report or self._late_start, decision.error or self._late_error
            self._testbed.send(replace(decision, error=error, late_report=late_report))
            self._late_error, self._late_start = None, False

    async def _until(self, done: Callable[[], bool], deadline_s: float = float("inf")) -> None:
        """Serves the sockets until then, or until the run ends."""
        while True:
            left_s = deadline_s - self._clock()
            self._take_waiting()
            if done() or left_s <= 0 or self._ended:
                return
            await self._poller.poll(min(IDLE_MS, 1000 * left_s))

    def _take_waiting(self) -> None:
        drops, events = self._connection.network.drops, self._connection.directions().events
        self._scheduler.point_at(self._connection.peer("scheduler"))
        if len(self._videos) > 1:
            self._divider.point_at(self._connection.peer("scheduler", -1))
        for answer in (*self._scheduler.receive(), *self._divider.receive()):
            if answer.period == self._asked_period:
                self._answer = answer
            else:
                drops["out of time"] += 1
                self._late_error = answer.error or self._late_error
        for sender, report in self._receivers.receive():
            if self._core is not None:
                with drops.counting():
                    self._core.take(report)
                    self._seated[report.seat] = sender
        if self._core is not None:
            for video, stock in enumerate(self._stocks):
                for supplied in stock.replenish(self._clock()):
                    self._timetable.note_arrival(supplied, self._clock(), video)
            if len(events) != self._events_seen:
                self._core.update(self._session.world_after(events))
                self._events_seen = len(events)
