"""The streamer's sockets and clock. It runs LEAD_S ahead of the air: the channel holds its packets."""

import asyncio
from collections import deque
from collections.abc import Callable

import zmq
import zmq.asyncio
from msgspec.structs import replace

from layercast.errors import RunError
from layercast.model.timeline import Span
from layercast.wire.connection import HELLO_EVERY_S, IDLE_MS, Connection
from layercast.wire.control import FROM_TESTBED, Directions, Session
from layercast.wire.datagrams import Datagrams
from layercast.wire.scheduling import ANSWERS, Answer
from layercast.wire.signalling import LEAD_S, REPORTS, report_lead_periods
from layercast.wire.sockets import Client, Server
from layercast.wire.supply import SUPPLIES, Heard, Supplied, Want
from layercast.wire.supply_client import SupplyClient
from streamer.packets.core import Streamer
from streamer.timetable import Timetable

_FIRST_REPORTS_S = 3.0
_REPORTS_PATIENCE_S, _ANSWER_PATIENCE_S = 0.6 * LEAD_S, 0.85 * LEAD_S  # from the time to ask
_STOCK_S = 0.5  # of video, beyond the group on the air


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
        self._scheduler = Client(connection.network, ANSWERS)
        self._scheduler.socket.immediate = True  # never queue questions for a scheduler that is away
        self._source = SupplyClient(connection, SUPPLIES)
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
        self._core: Streamer | None = None
        self._stock: deque[Supplied] = deque()
        self._timetable = Timetable(self._period_s)
        self._wanted_group = 0
        self._wanted_s = -HELLO_EVERY_S
        self._heard: Heard | None = None

    async def run(self) -> None:
        self._clock = asyncio.get_running_loop().time
        self._poller = zmq.asyncio.Poller()
        for socket in (self._receivers.socket, self._scheduler.socket, *self._source.sockets):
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
        self._core = core = Streamer(session.run, session.world, session.fps, directions.seats)
        self._wanted_group, first = directions.first_group, directions.period

        def has_first_reports() -> bool:
            return all(lag == 0 for lag in core.report_lags(first))

        await self._until(has_first_reports, self._clock() + _FIRST_REPORTS_S)
        self._late_start = not has_first_reports() and session.world.scenario.video.adapts
        self._pass_on_reports(core, first)
        while True:
            # Only once the testbed has it too, so that nothing is sent which could not be scored.
            await self._until(lambda: bool(self._stock) and self._is_listed(self._stock[0].span))
            if self._ended:
                return
            supplied = self._stock.popleft()
            span, in_time = supplied.span, self._timetable.begin(supplied.span, supplied.due_s, self._clock())
            for period in range(span.first, span.end):
                start_s = self._timetable.start_s(period, self._clock())
                await self._await_period(core, period, start_s)
                if self._ended:
                    return
                if self._connection.directions().seat is None:
                    raise RunError("another streamer took over while this one was silent")
                if period == span.first:
                    core.begin(span, supplied.group if in_time else None)
                if session.world.scenario.video.adapts:
                    self._pass_on_reports(core, period)
                await self._send_period(core, period, start_s)

    def _is_listed(self, span: Span) -> bool:
        return span in self._connection.directions().spans

    def _pass_on_reports(self, core: Streamer, period: int) -> None:
        self._heard = Heard(self._session.run, period, *core.heard(period))
        self._source.send(self._heard)

    async def _await_period(self, core: Streamer, period: int, start_s: float) -> None:
        """Until its time; then a little for reports that are on their way, but not for a silent process."""
        await self._until(lambda: False, start_s)
        lead = report_lead_periods(self._session.fps)
        patience_s = max(start_s + _REPORTS_PATIENCE_S, self._clock() + self._period_s)
        await self._until(
            lambda: not any(lag and lag <= lead for lag in core.report_lags(period)), patience_s
        )

    async def _send_period(self, core: Streamer, period: int, start_s: float) -> None:
        """While we are behind, the scheduler gets less than a frame period, so that we catch up."""
        left_s = start_s + max(_ANSWER_PATIENCE_S, self._period_s) - self._clock()
        patience_s = max(left_s, 0.8 * self._period_s)
        while True:
            question = core.ask(period, deadline_ms=round(1000 * patience_s, 1))
            self._answer, self._asked_period, asked_s = None, period, self._clock()
            if self._scheduler.send(question):
                await self._until(lambda: self._answer is not None, asked_s + patience_s)
            answer, self._asked_period = self._answer, None
            if not core.wants_more(question, answer):
                break
        decision, packets = core.send(
            question, answer, None if answer is None else 1000 * (self._clock() - asked_s)
        )
        for receiver in self._seated.values():
            self._receivers.send(receiver, decision.tick)
        channel = self._connection.peers("channel")[:1]
        for packet in packets:
            self._channel.send(packet, channel)
        late_report = decision.late_report or self._late_start
        self._testbed.send(
            replace(decision, error=decision.error or self._late_error, late_report=late_report)
        )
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
        for answer in self._scheduler.receive():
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
            self._keep_stock()
            if len(events) != self._events_seen:
                self._core.update(self._session.world_after(events))
                self._events_seen = len(events)

    def _keep_stock(self) -> None:
        now_s = self._clock()
        for supplied in self._source.receive():
            if supplied.span.group == self._wanted_group:  # or else it answers a repeated Want
                self._stock.append(supplied)
                self._timetable.note_arrival(supplied, now_s)
                self._wanted_group, self._wanted_s = self._wanted_group + 1, -HELLO_EVERY_S
        stock_s = sum(supplied.span.frames for supplied in self._stock) * self._period_s
        if stock_s < _STOCK_S and now_s - self._wanted_s >= HELLO_EVERY_S:
            if self._heard is not None and not self._stock:  # the group may be waiting for just this
                self._source.send(self._heard)
            if self._source.send(Want(self._session.run, self._wanted_group)):
                self._wanted_s = now_s
