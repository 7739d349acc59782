"""Who holds how much of each block of a group, and what that is worth. See docs/repair.md.

Users with the same MCS who hold as much of every block form one class, so a crowd costs little more than a
few users. Arrays are [block, class] unless they say otherwise.
"""

from operator import attrgetter
from typing import Any, NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from layercast.model.problem import Problem
from layercast.wire.coding import Array, require
from layercast.wire.repair import BLOCK_PLACES

FROZEN_DB = 18.0  # the station has no pictures, so it takes a frozen frame to score this

Floats = NDArray[np.float64]
Counts = NDArray[np.intp]


class BlockState(NamedTuple):
    layer: int  # of the stream, from 0
    first: int  # its first packet's place in the layer
    source: int
    total: int
    sent: int  # of that total
    next_index: int  # in the layer, of its next resent packet
    room: int  # for so many more of those
    worth_db: float


class Backlog(msgspec.Struct, frozen=True):
    blocks: list[BlockState]
    independent: bool  # the layers are streams of their own
    periods_left: int  # this one included
    success: float  # how often a packet at a user's MCS has reached it
    failure: Array  # [block, packets held]: the chance that random losses leave too few
    prefix_db: Array  # [block, n]: what its first n packets are worth if it fails
    mcs: Array  # [class]; 0 is out of coverage
    weight: Array  # [class]
    held: Array  # packets, as far as the reports tell
    kept_db: Array  # what the packets before the first one missed are worth
    in_step: Array | None = None  # 0 where an earlier group's loss makes the block useless

    def __post_init__(self) -> None:
        tables, classes = (len(self.blocks), BLOCK_PLACES + 1), (len(self.blocks), self.mcs.size)
        require(
            self.failure.shape == self.prefix_db.shape == tables and self.blocks and self.periods_left > 0
        )
        require(
            self.held.shape == self.kept_db.shape == classes and self.held.dtype == self.mcs.dtype == "u1"
        )
        require(self.mcs.shape == self.weight.shape == classes[1:])
        require(self.in_step is None or self.in_step.shape == classes)

    def column(self, name: str) -> Counts:
        """One field of every block, as [block, 1]."""
        return np.array(list(map(attrgetter(name), self.blocks)))[:, None]

    def failure_chances(self) -> NDArray[np.float32]:
        return _by_row(self.failure, self.held)

    def lack(self) -> Counts:
        """How many more packets would make each block whole."""
        return np.maximum(self.column("source") - self.held, 0)

    def after_new(self, packets: list[list[int]]) -> "Backlog":
        """Once that plan for the last layers has been sent, if everyone's MCS stays."""
        heard = np.zeros((self.blocks[-1].layer + 1, len(packets[0]) + 1), np.intp)
        heard[len(heard) - len(packets) :, 1:] = np.cumsum(packets, axis=1)
        layer, sent = self.column("layer")[:, 0], self.column("sent")
        heard += np.bincount(layer, sent[:, 0]).astype(np.intp)[:, None]
        # [block, MCS]
        reached = np.minimum(np.maximum(heard[layer] - self.column("first"), 0), self.column("total"))
        return msgspec.structs.replace(
            self._given(reached - sent),
            blocks=[b._replace(sent=n) for b, n in zip(self.blocks, reached[:, -1].tolist(), strict=True)],
            kept_db=np.minimum(self.kept_db, _by_row(self.prefix_db, reached)[:, self.mcs]),
        )

    def after_resending(self, resent: Counts) -> "Backlog":
        """`resent` is [block, MCS from 0]."""
        heard = np.zeros((len(resent), resent.shape[1] + 1), np.intp)
        resent.cumsum(axis=1, out=heard[:, 1:])
        return self._given(heard) if resent.any() else self

    def _given(self, heard: Counts) -> "Backlog":
        held = np.minimum(self.held + heard[:, self.mcs], 0xFF).astype(np.uint8)
        return msgspec.structs.replace(self, held=held)

    def utility(self) -> float:
        """The expected sum of the users' weighted PSNR, above that of frozen frames."""
        layer_db = self._layer_db()
        return float(self._psnr_db(self._shares(layer_db)[0], layer_db).dot(self.weight))

    def stakes(self, reparable: NDArray[np.bool_]) -> Floats:
        """What a class gains if a block is whole, and not broken. Earlier reparable blocks count as whole, so
        that the stakes of a user who lacks several add up."""
        shares, rises = self._shares(layer_db := self._layer_db())
        layer, hopeful = self.column("layer")[:, 0], np.ones(len(self.mcs), np.bool_)
        stakes, hoped = np.zeros(rises.shape), shares.copy()
        for index in range(len(shares)):
            hoped[index] = 0
            without_db = self._psnr_db(hoped, layer_db)
            hoped[index] = 1
            span_db = (self._psnr_db(hoped, layer_db) - without_db) * self.weight
            hopeful[:] = True
            for block in np.flatnonzero(layer == index):
                hopeful &= reparable[block]
                stakes[block] = span_db * rises[block] * hopeful
            hoped[index] = shares[index] if self.independent else np.where(hopeful, 1, shares[index])
        return stakes

    def _shares(self, layer_db: list[float]) -> tuple[Floats, Floats]:
        """[layer, class]: the expected share of a layer's worth that is held. And how much each block adds to
        that by being whole, given those before it."""
        whole, kept_db = 1 - self.failure_chances().astype(float), self.kept_db.astype(float)
        shares, rises = np.zeros((len(layer_db), len(self.mcs))), np.zeros(whole.shape)
        for index, block in reversed(list(enumerate(self.blocks))):
            kept = kept_db[index] / layer_db[block.layer]
            rises[index] = block.worth_db / layer_db[block.layer] + shares[block.layer] - kept
            if self.in_step is not None:
                kept, rises[index] = kept * self.in_step[index], rises[index] * self.in_step[index]
            shares[block.layer] = kept + whole[index] * rises[index]
        return shares, rises

    def _layer_db(self) -> list[float]:
        layer_db = [0.0] * (self.blocks[-1].layer + 1)
        for block in self.blocks:
            layer_db[block.layer] += block.worth_db
        return layer_db

    def _psnr_db(self, shares: Floats, layer_db: list[float]) -> Floats:
        shown = 1 - np.cumprod(1 - shares[::-1], axis=0)[::-1] if self.independent else shares.cumprod(axis=0)
        base_db = max(layer_db[0] - FROZEN_DB, 1)  # as a user without the base still sees something
        psnr_db: Floats = np.array([base_db, *layer_db[1:]], float) @ shown
        return psnr_db


def _by_row(table: NDArray[np.float32], columns: NDArray[Any]) -> NDArray[np.float32]:
    return np.asarray(table[np.arange(len(table))[:, None], columns])


class ProblemWithBacklog(Problem, frozen=True, kw_only=True):
    """An exact policy then also plans what to resend. The two chains share `airtime_us`."""

    backlog: Backlog

    def without_backlog(self, **changes: Any) -> Problem:
        return Problem(**{name: getattr(self, name) for name in Problem.__struct_fields__} | changes)
