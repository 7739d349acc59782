"""All that the report needs of frames.csv, gathered in one pass and in a fixed amount of memory."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from layercast.codec.picture import MAX_PSNR_DB
from layercast.progress import Progress
from testbed.record.causes import CAUSES, USER_FIELDS, CauseCounts
from testbed.record.sample import WORST_KEPT, ranked_three
from testbed.record.summary import Summary, UserSummary, ranked, spread
from testbed.report.recording import MAX_STEPS, GroupFrames, Recording

HISTOGRAM_STEP_DB = 0.05
MAX_NAMED = 20  # users whose numbers fit along an axis
_MAX_USERS = 250
_ABSENCE_DB = 1000.0  # so that a frame with all three users beats any other


@dataclass(frozen=True)
class RankedFrame:
    """What one user had on screen."""

    rank: str  # "Worst", "Median" or "Best", perhaps "of the sample"
    user: UserSummary
    frame: int
    psnr_db: float
    layers: int
    shown_frame: int
    shown_layers: int


class FrameStatistics:
    def __init__(self, recording: Recording, progress: Progress, preferred: Collection[int] = ()) -> None:
        """The moments are among the `preferred` frames, where that can be."""
        self._recording, self._preferred = recording, list(preferred)
        self._row_of = {user.id: row for row, user in enumerate(recording.kept)}
        kept, frames = recording.kept, recording.summary.frames
        self.sample = ranked(list(compress(kept, recording.in_sample)))
        self.step_frames = max(1, -(-frames // MAX_STEPS))
        steps = -(-frames // self.step_frames)
        # These three are of the sample.
        self.histogram = np.zeros(round(MAX_PSNR_DB / HISTOGRAM_STEP_DB) + 1)
        self.scored = np.zeros(steps)  # frames in each step of time
        self.causes_over_time = np.zeros((2, len(CAUSES), steps))  # as in CauseCounts.frames
        self._causes = CauseCounts(len(kept))
        self._plotted = {user.id: user for user in (*spread(self.sample, _MAX_USERS), *self.named(MAX_NAMED))}
        self._sums_db, self._counts = np.zeros((2, len(self._plotted), steps))
        self._shown, among_kept = {}, ranked_three(kept)
        for rank, user in ranked_three(recording.summary.users).items():
            if user.id in self._row_of:
                self._shown[rank] = user
            elif among_kept:  # as in the folder of a run that was killed, or of an older release
                self._shown[f"{rank} of the sample"] = among_kept[rank]
        self._typical: dict[str, tuple[float, RankedFrame]] = {}
        for group in recording.frames():
            progress("reading the run", group.span.end, frames)
            self._add(group)
            self._find_typical(group)

    def named(self, most: int) -> list[UserSummary]:
        return worst_then_evenly(self._recording.kept, most)

    def psnr_db(self, users: Sequence[UserSummary]) -> NDArray[np.float64]:
        """[user, step of time]; NaN while absent."""
        rows = [list(self._plotted).index(user.id) for user in users]
        return np.asarray(self._sums_db / np.where(self._counts, self._counts, np.nan))[rows]

    @property
    def evenly(self) -> list[UserSummary]:
        return spread(self.sample, _MAX_USERS)

    def causes(self, users: Sequence[UserSummary]) -> NDArray[np.int64]:
        """As CauseCounts.frames."""
        return self._causes.frames[..., [self._row_of[user.id] for user in users]]

    def completed(self, summary: Summary) -> Summary:
        """Versions 1 and 2 counted neither causes nor freezes. They can be had as far as frames.csv goes."""
        if summary.freezes is not None:
            return summary
        counts = zip(self._row_of, self._causes.of_users(), strict=True)
        own: dict[int, Any] = {user: dict(zip(USER_FIELDS, each, strict=True)) for user, each in counts}
        summary = replace(summary, users=[replace(user, **own.get(user.id, {})) for user in summary.users])
        has_everyone = len(own) == len(summary.users)
        return replace(summary, **self._causes.of_run(summary.fps)) if has_everyone else summary

    @property
    def moments(self) -> list[RankedFrame]:
        return [self._typical[rank][1] for rank in self._shown]

    def _add(self, group: GroupFrames) -> None:
        present, sample = np.isfinite(group.psnr_db), self._recording.in_sample
        frozen = present & (group.layers == 0)
        times = np.arange(group.span.first, group.span.end) // self.step_frames
        self._causes.add(group.cause, frozen)
        lacking = group.cause[sample] == np.array(CAUSES)[:, None, None]
        np.add.at(self.causes_over_time.T, times, np.array([lacking, lacking & frozen[sample]]).sum(axis=2).T)
        np.add.at(self.scored, times, present[sample].sum(axis=0))
        scored = group.psnr_db[present & sample[:, None]].clip(max=MAX_PSNR_DB)
        steps = np.rint(scored / HISTOGRAM_STEP_DB).astype(np.intp)
        self.histogram += np.bincount(steps, minlength=len(self.histogram))
        ours = group.psnr_db[[self._row_of[user] for user in self._plotted]]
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


def worst_then_evenly(users: Sequence[UserSummary], most: int) -> list[UserSummary]:
    order = ranked(users)
    return order[:WORST_KEPT] + spread(order[WORST_KEPT:], most - WORST_KEPT)
