"""The automatic margin: outer-loop link adaptation, for each user.

In each period the user tries the MCS that the scheduler then holds of it against the channel of one slot. An
error raises its margin by a step, and a success lowers it by target / (1 − target) of that, so the margin
rests where errors meet the target. It waits for no real packet: in multicast few go at a user's own MCS.

A loop would remember the whole run, and a process that takes over would have to live it all again. So two
loops run, each for two spans and then afresh, one span apart. The older one is in use.
"""

import numpy as np
from numpy.typing import NDArray

from layercast.radio.cadence import Cadence
from layercast.radio.outlook import least_margin_db
from layercast.scenario.link_budget import Floats, LinkBudget
from layercast.scenario.types import Cell

_SPAN_S = 15
_STEP_DB = 0.5
_UNANSWERED_DB = 5.0  # the most that errors may add before a report can answer them


class OuterLoops:
    def __init__(self, cell: Cell, link: LinkBudget, cadence: Cadence) -> None:
        self._cell, self._link, self._cadence = cell, link, cadence
        span = max(round(_SPAN_S / cadence.period_s), 4 * cadence.lag)
        self._span = -(-span // cadence.every) * cadence.every  # a loop starts with a report
        self._step_db = min(_STEP_DB, _UNANSWERED_DB / cadence.lag) / (1 - cell.target_error)
        self._learnt_db = np.zeros((2, 0))  # [loop, user], on top of the margin that it started with
        self._held = np.zeros((cadence.delay + 1, 2, 0), np.uint8)  # the reports of the latest periods

    def first_period(self, period: int) -> int:
        """When the loop in use began."""
        return max(0, period // self._span - 1) * self._span

    def grow(self, added: int) -> None:
        self._learnt_db = np.pad(self._learnt_db, ((0, 0), (0, added)))
        self._held = np.pad(self._held, ((0, 0), (0, 0), (0, added)))

    def begin(self, period: int) -> None:
        """Call it first in each period; then `report` if any user does, and last `learn`."""
        self._held[period % len(self._held)] = self._held[(period - 1) % len(self._held)]
        if period % self._span == 0:
            loop = period // self._span % 2
            self._learnt_db[loop], self._held[:, loop] = 0, 0

    def report(
        self, period: int, due: NDArray[np.bool_], snr_db: Floats, start_db: Floats
    ) -> NDArray[np.uint8]:
        """The MCS of the loop in use. `snr_db` is NaN for a user who has none."""
        held: NDArray[np.uint8] = self._held[period % len(self._held)]
        for mcs, learnt_db in zip(held, self._learnt_db, strict=True):
            mcs[due] = self._link.reported_mcs(snr_db, start_db + learnt_db)[due]
        in_use: NDArray[np.uint8] = held[(period // self._span - 1) % 2]
        return in_use

    def learn(self, period: int, slot_snr_db: Floats, start_db: Floats) -> None:
        mcs = self._held[(period - self._cadence.delay) % len(self._held)].astype(np.intp)
        before_db = self._learnt_db
        after_db = before_db + self._step_db * (
            self._link.miss_rate(mcs, slot_snr_db) - self._cell.target_error
        )
        # At either end of the table the margin can do no more, and must not run away.
        most_db = np.where(mcs == 1, np.maximum(before_db, 0), np.inf)
        least_db = np.where(mcs == len(self._link.decode_db), np.minimum(before_db, 0), -np.inf)
        after_db = np.clip(after_db, np.maximum(least_db, least_margin_db(self._cell) - start_db), most_db)
        self._learnt_db = np.where((mcs > 0) & ~np.isnan(slot_snr_db), after_db, before_db)
