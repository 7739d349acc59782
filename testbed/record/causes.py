"""Counts, for each user, why it lacked a layer and how often it froze."""

from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from layercast.wire.results import Cause

WHY = ["" if cause is Cause.NONE else cause.name.lower() for cause in Cause]  # as in frames.csv
IN_WORDS = {
    "above_mcs": "signal too weak",
    "not_sent": "not sent",
    "lost": "lost by the radio",
    "away": "joined or left",
    "late": "frame too large",
    "waiting": "awaiting a key frame",
    "host": "lost by the computer",
    "missing": "receiver failed",
}
CAUSES = [Cause[name.upper()] for name in IN_WORDS]
USER_FIELDS = ("freezes", "longest_freeze_frames", "why", "why_frozen")  # in this order in a UserSummary

_Scalar = TypeVar("_Scalar", bound=np.generic)


class CauseCounts:
    def __init__(self, users: int) -> None:
        self.frames = np.zeros((2, len(CAUSES), users), np.int64)  # all that lack a layer; the frozen ones
        self.freezes, self.longest_frames = np.zeros((2, users), np.int64)
        self._frozen_for: dict[int, NDArray[np.int64]] = {}  # by video: each user's frames, up to now

    def add(self, cause: NDArray[np.uint8], frozen: NDArray[np.bool_], video: int = 0) -> None:
        """One group. Both are [user, frame], and users may have been added."""
        users = len(cause)
        self.frames, self.freezes = _widened(self.frames, users), _widened(self.freezes, users)
        self.longest_frames = _widened(self.longest_frames, users)
        for place, each in enumerate(CAUSES):
            if (lacking := cause == each.value).any():
                self.frames[:, place] += lacking.sum(axis=1), (lacking & frozen).sum(axis=1)
        before = _widened(self._frozen_for.get(video, self.freezes[:0]), users)
        hit = np.flatnonzero(frozen.any(axis=1))
        length = before[hit]
        for now in frozen[hit].T if len(hit) else ():
            length = (length + 1) * now
            self.freezes[hit] += length == 1
            self.longest_frames[hit] = np.maximum(self.longest_frames[hit], length)
        self._frozen_for[video] = np.zeros(users, np.int64)
        self._frozen_for[video][hit] = length

    def of_run(self, fps: float) -> dict[str, Any]:
        """Its fields of a Summary."""
        why, why_frozen = (
            {name: frames for name, frames in zip(IN_WORDS, by_cause, strict=True) if frames}
            for by_cause in self.frames.sum(axis=2).tolist()
        )
        longest_s = round(int(self.longest_frames.max(initial=0)) / fps, 3)
        freezes = int(self.freezes.sum())
        return {"why": why, "why_frozen": why_frozen, "freezes": freezes, "longest_freeze_s": longest_s}

    def of_users(self) -> Iterator[tuple[int, int, str, str]]:
        """The USER_FIELDS of each."""
        names = np.array(["", *IN_WORDS], object)
        why, why_frozen = names[(self.frames.argmax(axis=1) + 1) * self.frames.any(axis=1)].tolist()
        return zip(self.freezes.tolist(), self.longest_frames.tolist(), why, why_frozen, strict=True)


def _widened(by_user: NDArray[_Scalar], users: int) -> NDArray[_Scalar]:
    added = users - by_user.shape[-1]
    return np.pad(by_user, [(0, 0)] * (by_user.ndim - 1) + [(0, added)]) if added else by_user
