"""All that the report needs of frames.csv, gathered in one pass and in a fixed amount of memory."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from layercast.codec.picture import MAX_PSNR_DB
from layercast.progress import Progress
from testbed.record.summary import UserSummary
from testbed.report.recording import GroupFrames, Recording, ranked, spread

HISTOGRAM_STEP_DB = 0.05
_MAX_USERS = 250
_MAX_TIMES = 500
_ABSENCE_DB = 1000.0  # so that a frame with all three users beats any other


@dataclass(frozen=True)
class RankedFrame:
    """What one user had on screen."""

    rank: str  # "Worst", "Median" or "Best"
    user: UserSummary
    frame: int
    psnr_db: float
    layers: int
    shown_frame: int
    shown_layers: int


class FrameStatistics:
    def __init__(self, recording: Recording, progress: Progress, preferred: Collection[int] = ()) -> None:
        """The moments are among the `preferred` frames, where that can be."""
        self._preferred = list(preferred)
        self._row_of = {user.id: row for row, user in enumerate(recording.kept)}
        users, frames = ranked(recording.kept), recording.summary.frames
        self.users = spread(users, _MAX_USERS)
        self.step_frames = max(1, -(-frames // _MAX_TIMES))
        self.histogram = np.zeros(round(MAX_PSNR_DB / HISTOGRAM_STEP_DB) + 1)
        self._rows = [self._row_of[user.id] for user in self.users]
        self._sums_db, self._counts = np.zeros((2, len(self.users), -(-frames // self.step_frames)))
        self._shown = dict(zip(("Worst", "Median", "Best"), _three_of(users), strict=False))
        self._typical: dict[str, tuple[float, RankedFrame]] = {}
        for group in recording.frames():
            progress("reading the run", group.span.end, frames)
            self._add(group)
            self._find_typical(group)

    @property
    def psnr_db(self) -> NDArray[np.float64]:
        """[user of `users`, step of time]; NaN while absent."""
        return np.asarray(self._sums_db / np.where(self._counts, self._counts, np.nan))

    @property
    def moments(self) -> list[RankedFrame]:
        return [self._typical[rank][1] for rank in self._shown]

    def _add(self, group: GroupFrames) -> None:
        scored = group.psnr_db[np.isfinite(group.psnr_db)].clip(max=MAX_PSNR_DB)
        steps = np.rint(scored / HISTOGRAM_STEP_DB).astype(np.intp)
        self.histogram += np.bincount(steps, minlength=len(self.histogram))
        ours, times = (
            group.psnr_db[self._rows],
            np.arange(group.span.first, group.span.end) // self.step_frames,
        )
        np.add.at(self._sums_db.T, times, np.nan_to_num(ours).T)
        np.add.at(self._counts.T, times, np.isfinite(ours).T)

    def _find_typical(self, group: GroupFrames) -> None:
        """The frame at which the three users are nearest their own means: the same one, if they ever meet."""
        rows = [self._row_of[user.id] for user in self._shown.values()]
        means_db = np.array([user.mean_psnr_db for user in self._shown.values()], np.float64)
        off_db = np.abs(group.psnr_db[rows] - means_db[:, None])
        distance = np.nan_to_num(off_db, nan=_ABSENCE_DB).sum(axis=0)
        if self._preferred:
            distance += _ABSENCE_DB * ~np.isin(np.arange(group.span.first, group.span.end), self._preferred)
        for (rank, user), row in zip(self._shown.items(), rows, strict=True):
            own = np.where(np.isfinite(group.psnr_db[row]), distance, np.inf)
            at = row, int(own.argmin())
            if own.min() < self._typical.get(rank, (np.inf,))[0]:
                layers = (int(a[at]) for a in (group.layers, group.shown_frame, group.shown_layers))
                moment = RankedFrame(rank, user, group.span.first + at[1], float(group.psnr_db[at]), *layers)
                self._typical[rank] = float(own.min()), moment


def _three_of(users: list[UserSummary]) -> list[UserSummary]:
    return [users[0], users[len(users) // 2], users[-1]] if users else []
