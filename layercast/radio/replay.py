"""A log's values or positions at any moment of a run."""

import numpy as np
from numpy.typing import NDArray

from layercast.radio.draws import Indices
from layercast.radio.movement import Points
from layercast.scenario.ground import from_mast_m, mean_speed_mps
from layercast.scenario.link_budget import Floats
from layercast.scenario.meaning import STEPPED, in_cell
from layercast.scenario.types import UserGroup
from layercast.scenario.world import World

Flags = NDArray[np.bool_]


class _Times:
    """All tracks end to end on one time axis, so that one search serves all users."""

    def __init__(self, tracks_us: list[list[int]], length_us: int) -> None:
        self._length_us = length_us
        self.rows_us = np.concatenate(
            [np.array(times_us) + index * length_us for index, times_us in enumerate(tracks_us)]
        )

    def find(self, seconds: Floats, tracks: Indices, loops: Flags) -> tuple[Indices, Indices]:
        """Each track's latest row, and how many microseconds ago that was."""
        time_us = np.rint(seconds * 1e6).astype(np.int64)
        time_us = np.where(loops, time_us % self._length_us, np.minimum(time_us, self._length_us - 1))
        time_us += tracks * self._length_us
        rows = np.searchsorted(self.rows_us, time_us, side="right") - 1
        return rows, time_us - self.rows_us[rows]


class Replay:
    def __init__(self, world: World, group: UserGroup) -> None:
        log, noise_dbm = world.log_of(group), world.noise_dbm_of(group)
        self.gives_mcs = log.quantity in STEPPED
        self._times = _Times([track.times_us for track in log.tracks], log.length_us)
        values = [value for track in log.tracks for value in track.values]
        meanings = {
            value: np.nan if value is None else in_cell(value, log.quantity, world.profile, noise_dbm)
            for value in set(values)
        }
        self._values = np.array([meanings[value] for value in values], dtype=np.float64)

    def at(self, seconds: Floats, tracks: Indices, loops: Flags) -> Floats:
        """Each track's MCS or SNR in dB at its own time; NaN where it is out of coverage."""
        return self._values[self._times.find(seconds, tracks, loops)[0]]


class Travel:
    def __init__(self, world: World, group: UserGroup) -> None:
        log, mast = world.log_of(group), world.mast_of(group)
        self._times = _Times([journey.times_us for journey in log.journeys], log.length_us)
        paths = [from_mast_m(journey.points, log.quantity, mast) for journey in log.journeys]
        self.speed_mps = np.array(
            [
                mean_speed_mps(journey.times_us, path)
                for journey, path in zip(log.journeys, paths, strict=True)
            ]
        )
        self._points = np.concatenate(paths)
        legs_m = np.concatenate([np.diff(path, append=path[-1]) for path in paths])
        rows_us = self._times.rows_us
        self._m_per_us = np.nan_to_num(legs_m) / np.diff(rows_us, append=rows_us[-1] + 1)

    def at(self, seconds: Floats, tracks: Indices, loops: Flags) -> Points:
        """Each journey's position at its own time; NaN where its user is absent."""
        rows, since_us = self._times.find(seconds, tracks, loops)
        position: Points = self._points[rows] + self._m_per_us[rows] * since_us
        return position
