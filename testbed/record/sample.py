"""Which users of a crowd frames.csv holds: an even sample, and those whom the report shows.

Who fared worst is known only at the end. So until then everyone's frames are put aside, compressed.
"""

import pickle
import tempfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from layercast.files.saving import naming_write_faults
from testbed.record.outcome import Outcome
from testbed.record.summary import UserSummary, ranked
from testbed.record.tables import frame_rows

WORST_KEPT = 10


def ranked_three(users: Sequence[UserSummary]) -> dict[str, UserSummary]:
    order = ranked(users)
    return {"Worst": order[0], "Median": order[len(order) // 2], "Best": order[-1]} if order else {}


def beside_the_sample(users: Sequence[UserSummary], every: int) -> list[int]:
    shown = {user.id for user in (*ranked(users)[:WORST_KEPT], *ranked_three(users).values())}
    return sorted(user for user in shown if (user - 1) % every)


class SpareFrames:
    """In a file without a name, which goes with the process."""

    def __init__(self, folder: Path, every: int) -> None:
        self._folder, self._every, self._groups = folder, every, 0
        with naming_write_faults(folder):
            self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115

    def add(self, outcome: Outcome) -> None:
        """Each possible sample is compressed alone, so that only a few need be unpacked."""
        rows = np.hstack([outcome.mcs, outcome.layers, outcome.cause, outcome.psnr_db.view(np.uint8)])
        samples = [zlib.compress(rows[first :: self._every].tobytes(), 1) for first in range(self._every)]
        with naming_write_faults(self._folder):
            pickle.dump((outcome.video, outcome.span, samples), self._file)
            self._file.flush()
        self._groups += 1

    def rows(self, also: Sequence[int], only_video: int | None) -> Iterator[tuple[int, Iterator[str]]]:
        """For each group, its video and the rows of frames.csv for the sample and those users."""
        self._file.seek(0)
        for video, span, samples in (pickle.load(self._file) for _ in range(self._groups)):
            if only_video not in (None, video):
                continue
            kept: dict[int, NDArray[np.uint8]] = {}
            for first in {0, *((user - 1) % self._every for user in also)}:
                rows = np.frombuffer(zlib.decompress(samples[first]), np.uint8).reshape(-1, 7 * span.frames)
                users = range(first + 1, first + 1 + len(rows) * self._every, self._every)
                kept |= {
                    user: row for user, row in zip(users, rows, strict=True) if not first or user in also
                }
            *small, psnr_db = np.hsplit(
                np.array([kept[u] for u in sorted(kept)]), span.frames * np.arange(1, 4)
            )
            yield video, frame_rows(sorted(kept), span.first, *small, psnr_db.copy().view(np.float32))

    def close(self) -> None:
        self._file.close()
