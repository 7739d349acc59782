"""From what each user holds of a group to the few classes of its backlog."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from layercast.model.backlog import Backlog, BlockState, Counts, Floats
from layercast.wire.repair import BLOCK_PLACES, recovery_chances
from streamer.packets.holdings import Holdings
from streamer.packets.reported import Mcs

_MOST_EXACT_USERS = 500  # if more have missed packets, their misses are rounded up to the next of the steps
_STEPS = np.array([0, *np.exp2(np.arange(17) / 2).round()], np.int16)
_ROUNDED_UP = _STEPS[_STEPS.searchsorted(np.arange(BLOCK_PLACES + 1))]
_MIXER = np.uint64(0x9E3779B97F4A7C15)


class Classifier:
    def __init__(self, holdings: Holdings) -> None:
        self._holdings = holdings

    def backlog(self, mcs: Mcs, weights: Floats, periods_left: int, success: float) -> tuple[Backlog, Counts]:
        """And each user's class in it."""
        holdings, (failure, prefix_db, worth_db) = self._holdings, self._tables
        missed, first = holdings.misses
        if np.count_nonzero(missed.any(axis=0)) > _MOST_EXACT_USERS:
            rounded = np.minimum(_ROUNDED_UP.take(missed, mode="clip"), holdings.sent[:, None])
            missed = np.where(missed > 0, rounded, missed)
        keys = mcs.astype(np.uint64)
        for row in missed[missed.any(axis=1)]:
            keys = keys * _MIXER + row.astype(np.uint64)
        _, members, classes = np.unique(keys, return_index=True, return_inverse=True)
        weight = np.bincount(classes, weights)
        kept_db = [
            np.bincount(classes, db.take(at) * weights) for db, at in zip(prefix_db, first, strict=True)
        ]
        counts = zip(holdings.blocks, holdings.sent.tolist(), holdings.resent.tolist(), worth_db, strict=True)
        backlog = Backlog(
            blocks=[
                BlockState(
                    layer, b.first, b.source, b.total, sent, b.first_resent + resent, b.room - resent, db
                )
                for (layer, b), sent, resent, db in counts
            ],
            independent=holdings.independent,
            periods_left=periods_left,
            success=success,
            failure=failure,
            prefix_db=prefix_db,
            mcs=mcs[members],
            weight=weight.astype(np.float32),
            held=(holdings.sent[:, None] - missed[:, members]).clip(0, 0xFF).astype(np.uint8),
            kept_db=(kept_db / weight).astype(np.float32),
        )
        return backlog, classes

    @cached_property
    def _tables(self) -> tuple[NDArray[np.float32], NDArray[np.float32], list[float]]:
        failure, prefix_db, worth_db, packets = [], [], [], np.arange(BLOCK_PLACES + 1)
        for index, block in self._holdings.blocks:
            layer = self._holdings.chain[index]
            chances = np.take(
                recovery_chances(block.source, *layer.loss), packets - block.source, mode="clip"
            )
            failure.append(np.where(packets < block.source, 1, 1 - chances).clip(min=0))
            prefix_db.append(layer.kept_db(block).take(packets, mode="clip"))
            # Never 0, as it is divided by.
            worth_db.append(max(float(layer.source_db[block.first_source :][: block.source].sum()), 1e-6))
        return np.array(failure, np.float32), np.array(prefix_db, np.float32), worth_db
