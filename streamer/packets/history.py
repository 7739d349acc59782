"""What the station learns of its users as the run goes on. It goes by their reports alone."""

from collections import deque
from statistics import fmean
from typing import Any

import numpy as np
from numpy.typing import NDArray

from layercast.model.backlog import Floats
from layercast.radio.cadence import Cadence
from streamer.packets.reported import Mcs, ReportedUsers

_RECENT_PERIODS, _FEWEST_PERIODS = 24, 6  # of fading, that an expected MCS goes by
_RECALLED_GROUPS = 3


class History:
    """Of the users' radios."""

    def __init__(self, reported: ReportedUsers, cadence: Cadence, *, fades: bool) -> None:
        self.is_still = True  # no MCS has changed, and no user expects a loss
        self.known_period = -1  # the last for which the users have told what got through
        self.success = 1.0  # how often fading lets a user's expected MCS through
        self.expected_mcs: Mcs = np.zeros(0, np.uint8)
        self._reported, self._cadence, self._fades = reported, cadence, fades
        self._expected: dict[int, Mcs] = {}  # by period, until it is known
        self._decoded: deque[Mcs] = deque(maxlen=_RECENT_PERIODS if fades else 1)
        self._trials = 0

    def hear(self, period: int, mcs: Mcs, loss: float) -> None:
        """The reports that count in this period."""
        if len(mcs) > len(self.expected_mcs) > 0:
            self.expected_mcs = _padded(self.expected_mcs, len(mcs))
            self._expected = {each: _padded(old, len(mcs)) for each, old in self._expected.items()}
            self._decoded = deque((_padded(old, len(mcs)) for old in self._decoded), self._decoded.maxlen)
        self.is_still &= not loss and (not len(self.expected_mcs) or np.array_equal(mcs, self.expected_mcs))
        self.expected_mcs = mcs
        reported = period - self._cadence.delay
        self.known_period = min(reported - reported % self._cadence.every, period - 1)
        for earlier in [each for each in self._expected if each <= self.known_period]:
            self._learn(self._expected.pop(earlier), self._reported.mcs(earlier, len(mcs), decoded=True))
        # A report may catch a passing fade, or hold a margin that resending makes needless. So a user counts
        # at no less than what got through to it in three periods of four.
        if len(self._decoded) >= _FEWEST_PERIODS and not self.is_still:
            quarter = len(self._decoded) // 4
            self.expected_mcs = np.maximum(mcs, np.partition(self._decoded, quarter, axis=0)[quarter])
        self._expected[period] = self.expected_mcs

    def received_mcs(self, period: int) -> Mcs:
        """Of a known period. In a still cell the report stands, so that its runs are as without resending."""
        users = len(self.expected_mcs)
        return self.expected_mcs if self.is_still else self._reported.mcs(period, users, decoded=True)

    def _learn(self, expected: Mcs, decoded: Mcs) -> None:
        self.is_still &= not self._decoded or np.array_equal(decoded, self._decoded[-1])
        self._decoded.append(decoded)
        if not self._fades:
            return
        telling = (expected > 0) & (expected < expected.max())  # users at the top may be far above it
        if telling.any():
            self._trials = min(self._trials + 1, _RECENT_PERIODS)
            self.success += float((decoded >= expected)[telling].mean() - self.success) / self._trials


class Means:
    """Each user's PSNR over the groups so far."""

    def __init__(self) -> None:
        self._heard = np.zeros(0, np.bool_)  # in this group
        self._frames, self._total_db = np.zeros(0), np.zeros(0)
        self._lately_db: deque[float] = deque(maxlen=8)

    def hear(self, mcs: Mcs) -> None:
        if len(mcs) > len(self._heard):
            sums = self._heard, self._frames, self._total_db
            self._heard, self._frames, self._total_db = (_padded(each, len(mcs)) for each in sums)
        self._heard |= mcs > 0

    @property
    def record_db(self) -> float:
        """The sum of the users' mean over the last groups: what another video may be behind it by."""
        return _RECALLED_GROUPS * fmean(self._lately_db or [0])

    def end_group(self, frames: int, psnr_db: Floats, weights: Floats) -> None:
        """It does not count for a user who was never in coverage, and so may not have been there."""
        if self._heard.any():
            self._lately_db.append(float(np.average(psnr_db, weights=weights[: len(psnr_db)] * self._heard)))
        self._frames += frames * self._heard
        self._total_db += frames * self._heard * psnr_db
        self._heard[:] = False

    def psnr_db(self, at_first_db: float) -> Floats:
        return np.where(self._frames > 0, self._total_db / self._frames.clip(min=1), at_first_db)


def _padded(values: NDArray[Any], users: int) -> NDArray[Any]:
    return np.pad(values, (0, users - len(values)))
