"""What each user holds of a group, as far as the station can tell from the reports.

Arrays are [block, user].
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from layercast.model.backlog import FROZEN_DB, Counts, Floats
from layercast.model.slots import Slots
from layercast.wire.chain import ChainLayer
from layercast.wire.repair import BLOCK_PLACES
from streamer.packets.reported import Mcs


class _Sent(NamedTuple):
    period: int
    block: int
    mcs: int
    packets: int
    place: int | None  # in the block; None for resent packets


class Misses(NamedTuple):
    packets: NDArray[np.int16]  # less the resent ones that it got
    first: NDArray[np.int16]  # the place of the first, or BLOCK_PLACES

    def add(self, sent: _Sent, mcs: Mcs) -> None:
        if sent.place is None:
            self.packets[sent.block] -= (mcs >= sent.mcs) * np.int16(sent.packets)
        elif (missed := mcs < sent.mcs).any():
            self.packets[sent.block] += missed * np.int16(sent.packets)
            first = self.first[sent.block]
            np.minimum(first, np.int16(sent.place) + ~missed * np.int16(BLOCK_PLACES), out=first)


class Holdings:
    def __init__(self, chain: list[ChainLayer], *, independent: bool) -> None:
        self.chain, self.independent = chain, independent
        self.blocks = [(index, block) for index, layer in enumerate(chain) for block in layer.layout.blocks()]
        self.sent, self.resent = np.zeros((2, len(self.blocks)), np.int16)
        self.misses = self._settled = Misses(*np.zeros((2, len(self.blocks), 0), np.int16))
        self.in_step: NDArray[np.bool_] | None = None  # [layer, user]: who has the groups before. None: all
        self._unsettled: list[_Sent] = []  # in periods whose reports have yet to come
        ends = np.cumsum([len(layer.layout.blocks()) for layer in chain]).tolist()
        self._rows = list(map(slice, [0, *ends], ends))  # by layer

    def record(self, period: int, slots: Slots, index: int, trusted_mcs: Mcs | None) -> None:
        """From that index in the layer. Later reports tell who missed them, unless these are trusted to."""
        rows, resent = self._rows[slots.layer - 1], bool(slots.resent_index)
        for row, (_, block) in enumerate(self.blocks[rows], rows.start):
            first, size = (block.first_resent, block.room) if resent else (block.first, block.total)
            start, end = max(index, first), min(index + slots.packets, first + size)
            if start < end:
                sent = _Sent(period, row, slots.mcs, end - start, None if resent else start - first)
                (self.resent if resent else self.sent)[row] += sent.packets
                if trusted_mcs is None:
                    self._unsettled.append(sent)
                else:
                    self._settled.add(sent, trusted_mcs)

    def settle(self, known_period: int, mcs_in: Callable[[int], Mcs], guessed_mcs: Mcs) -> None:
        """Brings `misses` up to date. The guess stands for the periods after the known one."""
        if newcomers := len(guessed_mcs) - self._settled.packets.shape[1]:
            missed = self.sent[:, None].repeat(newcomers, axis=1)
            for sent in self._unsettled:
                missed[sent.block] -= sent.packets * (sent.place is not None)
            first = (missed == 0) * np.int16(BLOCK_PLACES)
            self._settled = Misses(*np.concatenate([self._settled, (missed, first)], axis=2))
        while self._unsettled and self._unsettled[0].period <= known_period:
            sent = self._unsettled.pop(0)
            self._settled.add(sent, mcs_in(sent.period))
        self.misses = Misses(*map(np.copy, self._settled)) if self._unsettled else self._settled
        for sent in self._unsettled:
            self.misses.add(sent, guessed_mcs)

    def in_reach(self, sent_layers: int) -> NDArray[np.bool_]:
        """Who has missed no more of any layer than its repair makes good. Past streams do not count."""
        reach = np.ones(self.misses.packets.shape[1], np.bool_)
        for layer, rows in list(zip(self.chain, self._rows, strict=True))[sent_layers * self.independent :]:
            missed = np.maximum(self.misses.packets[rows], 0).sum(axis=0, dtype=np.int32)
            reach &= missed <= layer.layout.repair
        if self.in_step is not None and sent_layers < len(self.chain):
            reach &= self.in_step[sent_layers:].any(axis=0) if self.independent else self.in_step[sent_layers]
        return reach

    @property
    def is_settled(self) -> bool:
        return not self._unsettled

    def whole(self) -> NDArray[np.bool_]:
        """[layer, user], with all that the layer needs."""
        whole = self._usable() == np.array([[layer.layout.source] for layer in self.chain])
        return np.asarray(whole if self.independent else np.logical_and.accumulate(whole))

    def whole_layers(self) -> Counts:
        """For each user; of independent streams, the number of the highest."""
        return np.asarray((self.whole() * np.arange(1, len(self.chain) + 1)[:, None]).max(axis=0))

    def psnr_db(self) -> Floats:
        """Each user's mean over the group, if nothing more is sent and nothing was lost by chance."""
        curves = [np.append(0, layer.source_db.cumsum()) for layer in self.chain]
        reached = zip(curves, self._usable(), strict=True)
        shares = np.array([(curve[usable] + 1e-9) / (curve[-1] + 1e-9) for curve, usable in reached])
        shown = (
            np.maximum.accumulate(shares[::-1])[::-1] if self.independent else np.minimum.accumulate(shares)
        )
        frozen_db = (1 - shown[0]) * min(FROZEN_DB, curves[0][-1])
        return np.asarray(np.dot([curve[-1] for curve in curves], shown) + frozen_db)

    def _usable(self) -> NDArray[np.int32]:
        """[layer, user]: the source packets before the first that cannot be repaired."""
        usable = np.zeros((len(self.chain), self.misses.first.shape[1]), np.int32)
        for (layer, block), sent, missed, first in zip(self.blocks, self.sent, *self.misses, strict=True):
            reach = np.where(sent - missed >= block.source, block.source, np.minimum(first, sent))
            usable[layer] += reach * (usable[layer] == block.first_source)
        return usable if self.in_step is None else usable * self.in_step
