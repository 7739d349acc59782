"""What goes on from one group to the next, where groups build on each other: late bytes, and lost layers."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from layercast.codec.framing import join_frames
from layercast.codec.group import EncodedGroup
from layercast.wire.chain import LayerPiece
from layercast.wire.packet import HEADER_BYTES
from layercast.wire.protection import Protection
from streamer.packets.holdings import Holdings
from streamer.packets.reported import Mcs

_FAR_BEHIND_FRAMES = 2.5  # and at least half a group
_ASTRAY = -1  # in place of an offset, where the groups since the key frame did not all pass through here


class Carrier:
    def __init__(self) -> None:
        self._late: list[bytes] = []  # by layer, like the next three
        self._offsets: list[int] = []  # from the key frame
        self._mcs: list[int] = []  # the fastest at which it last went; 0 if it has not
        self._needed_mcs: list[int] = []  # likewise, since the key frame: a small piece may go slower
        self._in_step: NDArray[np.bool_] | None = None  # [layer, user], before `_unsettled`. None: all are
        self._unsettled: list[Holdings] = []
        self._is_far_behind = False

    def pieces(self, group: EncodedGroup | None, protection: Protection, mcs: Mcs) -> list[LayerPiece]:
        """The bytes of each layer that this group carries; none if it is closed, and carries its own."""
        if group is None or not group.quota_bytes:
            self._late, self._in_step, self._unsettled = [], None, []
            return []
        layers = len(group.data)
        if group.is_key or len(self._late) != layers:
            self._late, self._offsets = [b""] * layers, [0 if group.is_key else _ASTRAY] * layers
            self._in_step, self._unsettled = None if group.is_key else np.zeros((layers, 0), np.bool_), []
            self._needed_mcs = [0] * layers
            self._mcs = self._mcs if len(self._mcs) == layers else [0] * layers
        waiting = [late + join_frames(frames) for late, frames in zip(self._late, group.data, strict=True)]
        payload_bytes = protection.cell.packet_bytes - HEADER_BYTES
        needs, quotas = (
            [-(-size // payload_bytes) for size in each] for each in (map(len, waiting), group.quota_bytes)
        )
        pieces = []
        for layer, packets in enumerate(self._packets(needs, quotas, protection, group.frames, mcs)):
            data, self._late[layer] = (
                waiting[layer][: packets * payload_bytes],
                waiting[layer][packets * payload_bytes :],
            )
            pieces.append(LayerPiece(self._offsets[layer], data))
            self._offsets[layer] += len(data) * (self._offsets[layer] != _ASTRAY)
        far_groups = max(0.5, _FAR_BEHIND_FRAMES / group.frames)
        self._is_far_behind = any(
            len(late) > far_groups * quota for late, quota in zip(self._late, group.quota_bytes, strict=True)
        )
        return pieces

    def _packets(
        self, waiting: list[int], quotas: list[int], protection: Protection, frames: int, mcs: Mcs
    ) -> list[int]:
        """Each layer has its quota. The base may take more from the top layer, and the others what is spare.

        So a large frame never makes a layer too large for the MCS at which its users have been getting it.
        """
        worst = int(mcs[mcs > 0].min()) if mcs.any() else 1
        slots_us = [
            min(protection.slot_us[: max(worst, own * (layer > 0))]) for layer, own in enumerate(self._mcs)
        ]
        airtime_us = protection.airtime * frames * protection.cadence.period_s * 1e6
        packets = list(map(min, waiting, quotas))

        def cost_us(counts: list[int]) -> float:
            return sum(
                protection.layout(n, frames).total * us for n, us in zip(counts, slots_us, strict=True)
            )

        def grow(layer: int) -> None:
            # A layer keeps one packet at least: with none on the air, it would be lost and not late.
            while packets[layer] < waiting[layer]:
                more = [n + 1 if index == layer else n if layer else 1 for index, n in enumerate(packets)]
                if cost_us(more) > airtime_us:
                    return
                packets[layer] += 1

        for slot_us in protection.slot_us:  # the top may have gone slower than it can when it is full
            if len(quotas) > 1 and cost_us(quotas) > airtime_us:
                slots_us[-1] = min(slots_us[-1], slot_us)
        limit_us = max(airtime_us, cost_us(packets))
        grow(0)
        for layer in reversed(range(1, len(packets))):
            while cost_us(packets) > limit_us and packets[layer] > 1:
                packets[layer] -= 1
        for layer in range(1, len(packets)):
            grow(layer)
        return packets

    def note_sent(self, layer: int, mcs: int, *, is_first: bool) -> None:
        if self._late:
            self._mcs[layer] = mcs if is_first else max(self._mcs[layer], mcs)
            self._needed_mcs[layer] = max(self._needed_mcs[layer], mcs)

    def end_group(self, holdings: Holdings) -> None:
        if self._late:
            self._unsettled.append(holdings)

    def in_step(self, users: int, settle: Callable[[Holdings], None]) -> NDArray[np.bool_] | None:
        """[layer, user]: who has had all of each layer since the key frame. Reports may yet change that."""
        known = self._in_step
        for holdings in list(self._unsettled):
            settle(holdings)
            holdings.in_step = None if known is None else _padded(known, users)
            known = holdings.whole()
            if holdings.is_settled and holdings is self._unsettled[0]:
                self._in_step = known
                del self._unsettled[0]
        return None if known is None else _padded(known, users)

    def anyone_waits(self, in_step: NDArray[np.bool_], mcs: Mcs, *, independent: bool) -> bool:
        """Whether a key frame would give a user a layer that it could hear, or end a long delay."""
        held = np.logical_or.accumulate(in_step[::-1])[::-1] if independent else in_step
        needed = [max(own) or np.inf for own in zip(self._needed_mcs, self._mcs, strict=True)]
        heard = mcs >= np.array([1, *needed[1:]])[:, None]
        return bool((heard & ~held).any()) or self._is_far_behind


def _padded(in_step: NDArray[np.bool_], users: int) -> NDArray[np.bool_]:
    return in_step if in_step.shape[1] == users else np.pad(in_step, ((0, 0), (0, users - in_step.shape[1])))
