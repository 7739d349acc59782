"""From what each user holds of a group to the few classes of its backlog."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from layercast.model.backlog import Backlog, BlockState, Counts, Floats
from layercast.wire.repair import BLOCK_PLACES, recovery_chances
from streamer.packets.holdings import Holdings
from streamer.packets.reported import Mcs

_MOST_EXACT_USERS = 500  # if more have missed packets, their misses are rounded up to the next of the steps
_MISSES = np.arange(-BLOCK_PLACES, BLOCK_PLACES + 1, dtype=np.int16)  # resent packets count against them
_POWERS = np.exp2(np.arange(17) / 2).round()
_STEPS = np.unique([*-_POWERS, 0, *_POWERS]).astype(np.int16)
_ROUNDED_UP = _STEPS[_STEPS.searchsorted(_MISSES)]


class Classifier:
    def __init__(self, holdings: Holdings) -> None:
        self._holdings = holdings

    def backlog(self, mcs: Mcs, weights: Floats, periods_left: int, success: float) -> tuple[Backlog, Counts]:
        """And each user's class in it."""
        holdings, (failure, prefix_db, worth_db) = self._holdings, self._tables
        missed, first = holdings.misses
        is_crowd = np.count_nonzero(missed.any(axis=0)) > _MOST_EXACT_USERS
        rounded = _ROUNDED_UP if is_crowd else _MISSES
        classes = _ranks(mcs)
        for row in (row for row in missed if row.any()):
            kinds = _ranks(row + BLOCK_PLACES, rounded)
            classes = _ranks(classes * (kinds.max() + 1) + kinds)
        for row in () if holdings.in_step is None else holdings.in_step:
            classes = _ranks(2 * classes + row)
        weight = np.bincount(classes, weights)
        members = np.zeros(len(weight), np.intp)
        members[classes] = np.arange(len(classes))
        kept_db = [
            np.bincount(classes, db.take(at) * weights) if at.min() < BLOCK_PLACES else db[-1] * weight
            for db, at in zip(prefix_db, first, strict=True)
        ]
        counts = zip(holdings.blocks, holdings.sent.tolist(), holdings.resent.tolist(), worth_db, strict=True)
        layers = [layer for layer, _ in holdings.blocks]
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
            held=(holdings.sent[:, None] - rounded[missed[:, members] + BLOCK_PLACES])
            .clip(0, 0xFF)
            .astype(np.uint8),
            kept_db=(kept_db / weight).astype(np.float32),
            in_step=None
            if holdings.in_step is None
            else holdings.in_step[layers][:, members].astype(np.uint8),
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


def _ranks(values: NDArray[Any], meaning: NDArray[Any] | None = None) -> Counts:
    """Numbers the different values from 0, or what they mean. For a crowd it is quicker than sorting."""
    values = values.astype(np.intp, copy=False)
    present = np.bincount(values).nonzero()[0]
    ranks = np.zeros(present[-1] + 1, np.intp)
    meant = present if meaning is None else meaning[present]  # ascending
    ranks[present[1:]] = (meant[1:] > meant[:-1]).cumsum()
    return ranks.take(values)
