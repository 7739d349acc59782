"""The streamer's sockets and clock."""

import asyncio
from collections.abc import Callable

import zmq
import zmq.asyncio
from msgspec.structs import replace

from layercast.codec.group import EncodedGroup
from layercast.errors import RunError
from layercast.model.timeline import Span
from layercast.wire.connection import IDLE_MS, Connection
from layercast.wire.control import FROM_TESTBED, Directions, Session
from layercast.wire.datagrams import Datagrams
from layercast.wire.scheduling import ANSWERS, Answer
from layercast.wire.signalling import REPORTS, report_lead_periods
from layercast.wire.sockets import Client, Server
from streamer.encoding.encoded_video import EncodedVideo, open_own_copy
from streamer.packets.core import Streamer

_FIRST_REPORTS_S = 3.0
_MAX_CATCH_UP_S = 1.0  # after a longer stall the clock starts afresh, as a burst would swamp the receivers


def serve(connection: Connection, source: str | None) -> None:
    session = connection.session
    clip, stream = open_own_copy(session, source)
    layers = session.world.scenario.video.layers
    assert layers != "auto"
    video = EncodedVideo(clip, session.timeline, layers, stream)
    video.encode()
    # Windows' default loop cannot watch ZeroMQ sockets.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(_Server(connection, video).run())


class _Server:
    def __init__(self, connection: Connection, video: EncodedVideo) -> None:
        self._connection = connection
        self._video = video
        self._period_s = float(1 / connection.session.fps)
        self._receivers = Server(connection.network, connection.listen, REPORTS)
        self._scheduler = Client(connection.network, ANSWERS)
        self._scheduler.socket.immediate = True  # never queue questions for a scheduler that is away
        self._testbed: Client[Session | Directions] = Client(connection.network, FROM_TESTBED)
        self._testbed.socket.sndhwm = 10_000  # the record outlasts a cut link
        self._testbed.point_at(connection.testbed)
        self._channel = Datagrams(connection.network, connection.listen._replace(port=0))
        self._seated: dict[int, bytes] = {}
        self._answer: Answer | None = None
        self._asked_period: int | None = None
        self._late_error: str | None = None  # a policy that hung is named only long after its deadline
        self._events_seen = 0
        self._core: Streamer | None = None

    async def run(self) -> None:
        self._poller = zmq.asyncio.Poller()
        self._poller.register(self._receivers.socket, zmq.POLLIN)
        self._poller.register(self._scheduler.socket, zmq.POLLIN)
        self._connection.announce(self._receivers.port)
        await self._until(lambda: self._connection.directions().seat is not None)
        if not self._connection.directions().ended:
            await self._stream(self._connection.directions())
        await self._until(lambda: False)

    async def _stream(self, directions: Directions) -> None:
        session, clock = self._connection.session, asyncio.get_running_loop().time
        self._core = core = Streamer(session.run, session.world, session.fps, directions.seats)
        spans = session.timeline.spans(directions.first_group)
        span = next(spans, None)
        if span is None:
            return
        loading, first = self._load(span), span.first
        await self._until(
            lambda: not any(lag != 0 for lag in core.report_lags(first)), clock() + _FIRST_REPORTS_S
        )
        origin_s = clock() - first * self._period_s
        while span is not None:
            group, following = await loading, next(spans, None)
            if following is not None:
                loading = self._load(following)
            for period in range(span.first, span.end):
                if clock() - (origin_s + period * self._period_s) > _MAX_CATCH_UP_S:
                    origin_s = clock() - period * self._period_s
                start_s = origin_s + period * self._period_s
                await self._await_period(core, period, start_s)
                if self._connection.directions().ended:
                    return
                if self._connection.directions().seat is None:
                    raise RunError("another streamer took over while this one was silent")
                if period == span.first:
                    core.begin(span, group)
                await self._send_period(core, period, start_s)
            span = following

    def _load(self, span: Span) -> "asyncio.Task[EncodedGroup]":
        return asyncio.create_task(asyncio.to_thread(self._video.group, span))

    async def _await_period(self, core: Streamer, period: int, start_s: float) -> None:
        """Until its time; then a little for reports that are on their way, but not for a silent process."""
        await self._until(lambda: False, start_s)
        lead = report_lead_periods(self._connection.session.fps)
        patience_s = asyncio.get_running_loop().time() + self._period_s
        await self._until(
            lambda: not any(lag and lag <= lead for lag in core.report_lags(period)), patience_s
        )

    async def _send_period(self, core: Streamer, period: int, start_s: float) -> None:
        """The scheduler gets one frame period; while we are behind it gets less, so that we catch up."""
        clock = asyncio.get_running_loop().time
        question = core.ask(period, deadline_ms=1000 * self._period_s)
        self._answer, self._asked_period, asked_s = None, period, clock()
        if self._scheduler.send(question):
            deadline_s = max(start_s + self._period_s, asked_s + 0.8 * self._period_s)
            await self._until(lambda: self._answer is not None, deadline_s)
        answer, self._asked_period = self._answer, None
        decision, packets = core.send(
            question, answer, None if answer is None else 1000 * (clock() - asked_s)
        )
        for receiver in self._seated.values():
            self._receivers.send(receiver, decision.tick)
        channel = self._connection.peers("channel")[:1]
        for packet in packets:
            self._channel.send(packet, channel)
        self._testbed.send(replace(decision, error=decision.error or self._late_error))
        self._late_error = None

    async def _until(self, done: Callable[[], bool], deadline_s: float = float("inf")) -> None:
        """Serves the sockets until then, or until the run ends."""
        while True:
            left_s = deadline_s - asyncio.get_running_loop().time()
            self._take_waiting()
            if done() or left_s <= 0 or self._connection.directions().ended:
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
        if self._core is not None and len(events) != self._events_seen:
            self._core.update(self._connection.session.world_after(events))
            self._events_seen = len(events)
