"""The receiver's sockets and clock. Decoding has a thread of its own, so that reports are never held up."""

import math
import time
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor

import zmq

from layercast.radio.population import RadioState
from layercast.wire.connection import IDLE_MS, Connection
from layercast.wire.control import FROM_TESTBED, Directions, Session
from layercast.wire.datagrams import Datagrams
from layercast.wire.drops import Malformed
from layercast.wire.packet import Packet
from layercast.wire.signalling import TICKS
from layercast.wire.sockets import Client
from receivers.inbox import Arrivals, Inbox
from receivers.radios import Radios
from receivers.references import References
from receivers.scoring import Scorer

_MAX_BACKLOG_S = 30  # of video waiting to be decoded; past it groups are skipped, and marked as missing
_REPEAT_REPORTS_S = 0.15


def serve(connection: Connection) -> None:
    air = Datagrams(connection.network, connection.listen)
    connection.announce(air.port)
    while not (directions := connection.directions()).ended:
        if directions.seat is None:
            time.sleep(IDLE_MS / 1000)
        else:
            connection.say(f"hosting share {directions.seat + 1} of {directions.seats} of the users")
            _Receiver(connection, air, directions.seat).run()


class _Receiver:
    def __init__(self, connection: Connection, air: Datagrams, seat: int) -> None:
        session, directions = connection.session, connection.directions()
        firsts = [
            next((span.first for span in video.spans if span.end > directions.period), directions.period)
            for video in directions.videos
        ]
        self._connection = connection
        self._air = air
        self._seat = seat
        self._events_seen = len(directions.events)
        world = session.world_after(directions.events)
        self._inboxes = [Inbox(first, float(1 / session.fps)) for first in firsts]
        self._leaving = False
        self._references = [References(connection, video) for video in range(len(firsts))]
        self._radios = Radios(world, session.fps, (seat, directions.seats), min(firsts))
        self._scorers = [Scorer(session.run, seat, world, size, v) for v, size in enumerate(session.sizes)]
        self._streamer = Client(connection.network, TICKS)
        self._streamer.socket.immediate = True
        self._testbed: Client[Session | Directions] = Client(
            connection.network, FROM_TESTBED, patience_ms=2000
        )
        self._testbed.point_at(connection.testbed)
        self._backlog: deque[Future[None]] = deque()
        self._heard_s = 0.0

    def run(self) -> None:
        """Until the run ends, or the seat goes to another process because we were silent."""
        poller = zmq.Poller()
        poller.register(self._streamer.socket, zmq.POLLIN)
        poller.register(self._air.socket, zmq.POLLIN)
        decoder = ThreadPoolExecutor(1)
        try:
            while not (directions := self._connection.directions()).ended and directions.seat == self._seat:
                self._follow(directions)
                self._listen(time.monotonic())
                self._report(time.monotonic())
                self._hand_over(decoder, time.monotonic())
                poller.poll(IDLE_MS)
        finally:
            self._leaving = True
            decoder.shutdown(cancel_futures=True)
            for references in self._references:
                references.close()
            self._streamer.close()
            self._testbed.close()

    def _follow(self, directions: Directions) -> None:
        session = self._connection.session
        self._streamer.point_at(self._connection.peer("streamer"))
        if len(directions.events) != self._events_seen:
            self._events_seen = len(directions.events)
            if not self._radios.update(session.world_after(directions.events)):
                self._connection.network.drops["late change"] += 1
        for video, (inbox, state) in enumerate(zip(self._inboxes, directions.videos, strict=True)):
            inbox.expect(state.spans)
            # Ticks stop with the streamer, or with our link to it. Then only the testbed knows the time.
            inbox.advance(directions.period - 1, time.monotonic())
            if state.end is not None and not state.spans:
                inbox.close()
                self._radios.release(video, math.inf)

    def _listen(self, now_s: float) -> None:
        session, drops = self._connection.session, self._connection.network.drops
        packet_bytes, videos = session.world.scenario.cell.packet_bytes, len(self._inboxes)
        for tick in self._streamer.receive():
            self._heard_s = now_s
            with drops.counting():
                if tick.video >= videos:
                    raise Malformed("malformed")
                self._inboxes[tick.video].take_tick(tick, now_s)
        for datagram in self._air.receive():
            with drops.counting():
                packet = Packet.parse(datagram, run=session.run, packet_bytes=packet_bytes, videos=videos)
                self._inboxes[packet.video].take_packet(packet)

    def _report(self, now_s: float) -> None:
        reports = self._radios.reports_after(max(inbox.period for inbox in self._inboxes))
        if now_s - self._heard_s > _REPEAT_REPORTS_S:  # the streamer may not know us yet
            reports, self._heard_s = list(self._radios.recent), now_s
        for report in reports:
            self._streamer.send(report)

    def _hand_over(self, decoder: ThreadPoolExecutor, now_s: float) -> None:
        while self._backlog and self._backlog[0].done():
            self._backlog.popleft().result()
        most_frames = _MAX_BACKLOG_S * self._connection.session.fps * len(self._inboxes)
        for video, inbox in enumerate(self._inboxes):
            for arrivals in inbox.closed(now_s):
                states = self._radios.pop_states(arrivals.span, video)
                if len(self._backlog) * arrivals.span.frames < most_frames:
                    self._backlog.append(decoder.submit(self._score, video, arrivals, states))

    def _score(self, video: int, arrivals: Arrivals, states: list[RadioState]) -> None:
        """Scores go only behind all their pictures, so a saved video never differs from its numbers."""
        directions, span = self._connection.directions, arrivals.span
        sources = self._references[video].fetch(
            span, lambda: not self._leaving and span in directions().videos[video].spans
        )
        if sources is None:
            return
        delivered = True
        for message in self._scorers[video].score(arrivals, states, sources, directions().watched):
            delivered = delivered and self._testbed.send(message)
