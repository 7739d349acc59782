"""When each packet leaves: at the end of its slot.

Every time is reckoned from one origin, so rounding and late wake-ups never add up. The origin is taken from
the packets' own arrival, as the streamer's clock may be another computer's, and is taken afresh only when a
packet comes after its period has begun, or far too early.
"""

import heapq
from collections import OrderedDict
from fractions import Fraction

from layercast.wire.drops import Malformed
from layercast.wire.packet import MAX_GROUP_PACKETS, Packet
from layercast.wire.signalling import LEAD_S

_MAX_EARLY_S = 0.05
_MAX_HELD = 4 * MAX_GROUP_PACKETS  # several short groups may be held at once


class Pacer:
    def __init__(self, run: int, packet_bytes: int, fps: Fraction, videos: int = 1) -> None:
        self._run, self._videos = run, videos
        self._packet_bytes = packet_bytes
        self._period_s = float(1 / fps)
        self._origin_s: float | None = None
        self._held: list[tuple[float, int, bytes]] = []
        self._seen: OrderedDict[tuple[int, int, int], None] = OrderedDict()

    @property
    def next_due_s(self) -> float | None:
        return self._held[0][0] if self._held else None

    def accept(self, datagram: bytes, now_s: float) -> None:
        packet = Packet.parse(datagram, run=self._run, packet_bytes=self._packet_bytes, videos=self._videos)
        if packet.end_us / 1e6 > 2 * self._period_s + 1:
            raise Malformed("malformed")
        if len(self._held) >= _MAX_HELD:
            raise Malformed("no room")
        self._refuse_repeat(packet)
        lead_s = max(LEAD_S, 1.2 * self._period_s)  # the scheduler always has a whole period
        origin_s = now_s + lead_s - packet.period * self._period_s
        if self._origin_s is None or not -_MAX_EARLY_S <= origin_s - self._origin_s <= lead_s:
            self._origin_s = origin_s
        due_s = self._origin_s + packet.period * self._period_s + packet.end_us / 1e6
        heapq.heappush(self._held, (due_s, packet.index, datagram))

    def due(self, now_s: float) -> list[bytes]:
        leaving = []
        while self._held and self._held[0][0] <= now_s:
            leaving.append(heapq.heappop(self._held)[2])
        return leaving

    def _refuse_repeat(self, packet: Packet) -> None:
        """Sequence numbers wrap, but not within one period."""
        identity = (packet.period, packet.video, packet.sequence)
        if identity in self._seen:
            raise Malformed("duplicate")
        self._seen[identity] = None
        if len(self._seen) > 4096:
            self._seen.popitem(last=False)
