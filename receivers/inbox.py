"""Gathers ticks and packets by group, and hands each group on once nothing more will come for it."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field

from layercast.model.timeline import Span
from layercast.wire.drops import Malformed
from layercast.wire.packet import Packet
from layercast.wire.repair import Layout
from layercast.wire.signalling import Tick

GRACE_S = 1.0  # with two frame periods, longer than the channel ever holds a packet
_MAX_AHEAD_PERIODS = 2000
_MAX_HELD_BYTES = 256 << 20


@dataclass
class Arrivals:
    span: Span
    ticks: dict[int, Tick] = field(default_factory=dict)  # by period
    packets: dict[tuple[int, int], Packet] = field(default_factory=dict)  # by layer and index

    def announced(self) -> list[Packet]:
        """The packets that the streamer says it sent, and that did arrive."""
        found = (
            (self.packets.get((layer, index)), tick.period, mcs)
            for tick in self.ticks.values()
            for layer, index, mcs in tick.places()
        )
        return [
            packet for packet, period, mcs in found if packet and (packet.period, packet.mcs) == (period, mcs)
        ]

    @property
    def layouts(self) -> tuple[Layout, ...]:
        return next((tick.layouts for tick in self.ticks.values()), ())

    @property
    def codec(self) -> str:
        return next((tick.codec for tick in self.ticks.values()), "vp9")

    @property
    def pieces(self) -> tuple[tuple[int, int], ...]:
        return next((tick.pieces for tick in self.ticks.values()), ())

    @property
    def all_ticks(self) -> bool:
        return len(self.ticks) == self.span.frames

    @property
    def complete(self) -> bool:
        sent = sum(tick.packets for tick in self.ticks.values())
        return self.all_ticks and len(self.packets) >= sent and len(self.announced()) == sent


class Inbox:
    """It holds things by period, as it may learn which periods form a group only after they have come."""

    def __init__(self, first_period: int, period_s: float) -> None:
        self.period = first_period - 1  # the latest known to be sent
        self._first = first_period  # of those that are still open
        self._grace_s = GRACE_S + 2 * period_s
        self._spans: deque[Span] = deque()
        self._over_since_s: dict[int, float] = {}  # by group
        self._ticks: dict[int, Tick] = {}
        self._packets: dict[int, dict[tuple[int, int], Packet]] = {}  # by period, then layer and index
        self._held_bytes = 0

    def expect(self, spans: Sequence[Span]) -> None:
        """The groups that the testbed holds. Those before them are on record, with or without us."""
        if not spans:
            return
        self._take_before(spans[0].first)
        self._spans = deque(span for span in spans if span.first >= self._first)
        self._over_since_s = {g: since for g, since in self._over_since_s.items() if g >= spans[0].group}

    def close(self) -> None:
        """Its video has ended, and no group of it is awaited."""
        self._spans.clear()

    def take_tick(self, tick: Tick, now_s: float) -> None:
        self._check_open(tick.period)
        if tick.period in self._ticks:
            raise Malformed("duplicate")
        self._ticks[tick.period] = tick
        self.advance(tick.period, now_s)

    def take_packet(self, packet: Packet) -> None:
        self._check_open(packet.period)
        packets = self._packets.setdefault(packet.period, {})
        if (packet.layer, packet.index) in packets:
            raise Malformed("duplicate")
        if self._held_bytes > _MAX_HELD_BYTES:
            raise Malformed("no room")
        packets[packet.layer, packet.index] = packet
        self._held_bytes += _weight_bytes(packet)

    def advance(self, period: int, now_s: float) -> None:
        """The streamer has got this far, so the groups that end before it have only their grace left."""
        self.period = max(self.period, period)
        for span in self._spans:
            if span.end > self.period + 1:
                return
            self._over_since_s.setdefault(span.group, now_s)

    def closed(self, now_s: float) -> list[Arrivals]:
        """The groups that are ready, in order."""
        ready = []
        while self._spans and (since_s := self._over_since_s.get(self._spans[0].group)) is not None:
            arrivals = self._arrivals(self._spans[0])
            if now_s - since_s < self._grace_s and not arrivals.complete:
                break
            ready.append(arrivals)
            del self._over_since_s[self._spans.popleft().group]
            self._take_before(arrivals.span.end)
        return ready

    def _arrivals(self, span: Span) -> Arrivals:
        arrivals = Arrivals(span)
        for period in range(span.first, span.end):
            tick = self._ticks.get(period)
            if tick and (
                not arrivals.ticks
                or (tick.layouts, tick.codec, tick.pieces)
                == (arrivals.layouts, arrivals.codec, arrivals.pieces)
            ):
                arrivals.ticks[period] = tick
            arrivals.packets.update(self._packets.get(period, {}))
        return arrivals

    def _take_before(self, end: int) -> None:
        if end > self._first:
            self._first = end
            self._ticks = {period: tick for period, tick in self._ticks.items() if period >= end}
            for period in [period for period in self._packets if period < end]:
                self._held_bytes -= sum(map(_weight_bytes, self._packets.pop(period).values()))

    def _check_open(self, period: int) -> None:
        if not self._first <= period <= self.period + _MAX_AHEAD_PERIODS:
            raise Malformed("out of time")


def _weight_bytes(packet: Packet) -> int:
    return len(packet.payload) + 500  # about what Python spends around it
