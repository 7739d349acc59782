"""Gathers ticks and packets by group, and hands each group on once nothing more will come for it."""

from dataclasses import dataclass, field

from layercast.model.timeline import Span, Timeline
from layercast.wire.drops import Malformed
from layercast.wire.packet import Packet
from layercast.wire.repair import Layout
from layercast.wire.signalling import Tick

GRACE_S = 0.7  # longer than the channel ever holds a packet
_MAX_HELD_BYTES = 256 << 20


@dataclass
class Arrivals:
    span: Span
    ticks: dict[int, Tick] = field(default_factory=dict)  # by period
    packets: dict[tuple[int, int], Packet] = field(default_factory=dict)  # by layer and index
    over_since_s: float | None = None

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
    def all_ticks(self) -> bool:
        return len(self.ticks) == self.span.frames

    @property
    def complete(self) -> bool:
        sent = sum(tick.packets for tick in self.ticks.values())
        return self.all_ticks and len(self.packets) >= sent and len(self.announced()) == sent


class Inbox:
    def __init__(self, timeline: Timeline, first_group: int) -> None:
        self._timeline = timeline
        self._next_group = first_group
        self._open: dict[int, Arrivals] = {}
        self._held_bytes = 0
        self.period = timeline.span(first_group).first - 1  # the latest known to be sent

    def take_tick(self, tick: Tick, now_s: float) -> None:
        arrivals = self._arrivals_at(tick.period)
        if tick.period in arrivals.ticks:
            raise Malformed("duplicate")
        if arrivals.ticks and arrivals.layouts != tick.layouts:
            raise Malformed("malformed")
        arrivals.ticks[tick.period] = tick
        self.advance(tick.period, now_s)

    def take_packet(self, packet: Packet) -> None:
        packets = self._arrivals_at(packet.period).packets
        if (packet.layer, packet.index) in packets:
            raise Malformed("duplicate")
        if self._held_bytes > _MAX_HELD_BYTES:
            raise Malformed("no room")
        packets[packet.layer, packet.index] = packet
        self._held_bytes += _weight_bytes(packet)

    def advance(self, period: int, now_s: float) -> None:
        """The streamer has got this far, so the groups that end before it have only their grace left."""
        self.period = max(self.period, period)
        for span in self._timeline.spans(self._next_group):
            if span.end > self.period + 1:
                return
            arrivals = self._open.setdefault(span.group, Arrivals(span))
            if arrivals.over_since_s is None:
                arrivals.over_since_s = now_s

    def closed(self, now_s: float) -> list[Arrivals]:
        """The groups that are ready, in order and without gaps."""
        ready = []
        while (arrivals := self._open.get(self._next_group)) and arrivals.over_since_s is not None:
            if now_s - arrivals.over_since_s < GRACE_S and not arrivals.complete:
                break
            ready.append(self._open.pop(self._next_group))
            self._held_bytes -= sum(map(_weight_bytes, arrivals.packets.values()))
            self._next_group += 1
        return ready

    def _arrivals_at(self, period: int) -> Arrivals:
        horizon = self.period + 4 * self._timeline.group_frames + 600
        if not self._timeline.holds(period) or period > horizon:
            raise Malformed("out of time")
        span = self._timeline.at(period)
        if span.group < self._next_group:
            raise Malformed("out of time")
        return self._open.setdefault(span.group, Arrivals(span))


def _weight_bytes(packet: Packet) -> int:
    return len(packet.payload) + 500  # about what Python spends around it
