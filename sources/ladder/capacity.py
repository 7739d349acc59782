"""Between rates, packets and airtime: how much of a video a share of the cell's time carries."""

import math
from bisect import bisect_right
from fractions import Fraction

from layercast.wire.packet import HEADER_BYTES, MAX_GROUP_PACKETS
from layercast.wire.protection import Protection

MAX_LAYER_PACKETS = MAX_GROUP_PACKETS // 10  # so that any layers fit a group, even a long one


class Capacity:
    """Packets are the source packets of one layer in a group of `frames`."""

    def __init__(self, protection: Protection, fps: Fraction) -> None:
        self._protection, self._fps = protection, fps
        self.slot_us = list(protection.slot_us)

    def packets_in(self, airtime: float, mcs: int, frames: int) -> int:
        """How many fit, with their repair packets, into this share of a group."""
        room = int(airtime * self.group_us(frames) / self._best_slot_us(mcs) + 1e-9)
        sizes = range(1, min(room, MAX_LAYER_PACKETS) + 1)
        return bisect_right(sizes, room, key=lambda packets: self.with_repair(packets, frames))

    def airtime_of(self, packets: int, mcs: int, frames: int) -> float:
        return self.with_repair(packets, frames) * self._best_slot_us(mcs) / self.group_us(frames)

    def kbps_of(self, packets: int, frames: int) -> float:
        """Rounded down to four digits, so that it reads well in a scenario."""
        kbps = max(1, packets) * self._payload_kbit * self._fps / frames
        digits = 3 - math.floor(math.log10(kbps))
        return float(math.floor(kbps * Fraction(10) ** digits) / Fraction(10) ** digits)

    def packets_of(self, kbps: float, frames: int) -> int:
        return math.ceil(kbps * float(frames / self._fps / self._payload_kbit) - 1e-9)

    def with_repair(self, packets: int, frames: int) -> int:
        return self._protection.layout(packets, frames).total

    def group_us(self, frames: int) -> float:
        return float(1e6 * frames / self._fps)

    @property
    def _payload_kbit(self) -> Fraction:
        return Fraction(self._protection.cell.packet_bytes - HEADER_BYTES, 125)

    def _best_slot_us(self, mcs: int) -> float:
        return min(self.slot_us[:mcs])
