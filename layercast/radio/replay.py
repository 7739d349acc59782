"""A log's values at any moment of a run."""

import numpy as np
from numpy.typing import NDArray

from layercast.radio.draws import Indices
from layercast.scenario.link_budget import Floats
from layercast.scenario.logs.meaning import STEPPED, in_cell
from layercast.scenario.types import UserGroup
from layercast.scenario.world import World


class Replay:
    def __init__(self, world: World, group: UserGroup) -> None:
        log, noise_dbm = world.log_of(group), world.noise_dbm_of(group)
        self.gives_mcs = log.quantity in STEPPED
        self._length_us = log.length_us
        # The tracks lie end to end on one time axis, so one search serves all users.
        self._times_us = np.concatenate(
            [np.array(track.times_us) + index * log.length_us for index, track in enumerate(log.tracks)]
        )
        self._values = np.array(
            [
                np.nan if value is None else in_cell(value, log.quantity, world.profile, noise_dbm)
                for track in log.tracks
                for value in track.values
            ],
            dtype=np.float64,
        )

    def at(self, seconds: Floats, tracks: Indices, loops: NDArray[np.bool_]) -> Floats:
        """Each track's MCS or SNR in dB at its own time; NaN where it is out of coverage."""
        time_us = np.rint(seconds * 1e6).astype(np.int64)
        time_us = np.where(loops, time_us % self._length_us, np.minimum(time_us, self._length_us - 1))
        rows = np.searchsorted(self._times_us, tracks * self._length_us + time_us, side="right") - 1
        return self._values[rows]
