"""What to expect of the cell in a second or two, going by its reports so far."""

import math
from collections import deque
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from layercast.scenario.link_budget import Floats
from layercast.scenario.types import UserGroup
from layercast.scenario.world import World

_DEEPEST_SHADOW = 3  # standard deviations
_LEAST_LOSS = 2**-12  # less than this, on top of the cell's own, counts as this much
_WIDEST_LOSS_STEP = 1 / 16  # or fading's losses would be rounded up to all


@dataclass(frozen=True)
class Outlook:
    weights: Floats  # by MCS from 0, which is out of coverage and of no weight
    airtime: float
    loss: float
    lowest_mcs: int  # to which there is reason to think that a user may fall
    airtime_changes: bool


class Watch:
    """Events count once they are due, so that a change made in a live run gives what its replay gives."""

    def __init__(self, world: World, fps: Fraction) -> None:
        self._fps = fps
        self._period = 0
        self._lately: deque[tuple[int, NDArray[np.uint8], float]] = deque()  # the last second's reports
        self._first_fall: int | None = None  # the period, among users of whom nothing else is known
        self._wavers = False
        lows = [_lowest_mcs(world, group) for group in world.scenario.users]
        self._lowest = min(filter(None, lows), default=len(world.profile.rate_mbps))
        sizes = list(map(world.size_of, world.scenario.users))
        self._roamers = np.flatnonzero(np.repeat([mcs is not None for mcs in lows], sizes))
        self.update(world)

    def update(self, world: World) -> None:
        self._world, self._weights = world, world.weights()

    def hear(self, period: int, mcs: NDArray[np.uint8], loss: float) -> None:
        # Less one, 0 wraps round: the lowest of these is the lowest in coverage.
        lessened = mcs - np.uint8(1)
        if self._lately and not self._wavers and self._anyone_fell(self._lately[-1][1], lessened):
            self._first_fall = self._first_fall or period
            self._wavers = period - self._first_fall >= self._fps
        self._lowest = min(self._lowest, int(lessened.min(initial=255)) + 1)
        self._period = period
        self._lately.append((period, lessened, loss))
        while self._lately[0][0] <= period - max(1, round(self._fps)):
            self._lately.popleft()

    def outlook(self) -> Outlook:
        scenario = self._world.scenario
        due = [event for event in scenario.events if round(event.at_s * self._fps) <= self._period]
        airtimes = {scenario.cell.airtime, *(event.airtime for event in due if event.airtime is not None)}
        return Outlook(
            weights=self._weights_by_mcs(),
            airtime=scenario.airtime_from(self._period, self._fps),
            loss=self._loss(),
            lowest_mcs=1 if self._wavers else self._lowest,
            airtime_changes=len(airtimes) > 1,
        )

    def _weights_by_mcs(self) -> Floats:
        """A user counts at its lowest MCS of the last second, as a layer is of use only without gaps."""
        users = len(self._weights)
        padded = (
            np.pad(mcs[:users], (0, max(0, users - len(mcs))), constant_values=255)
            if len(mcs) != users
            else mcs
            for _, mcs, _ in self._lately
        )
        lowest = reduce(np.minimum, padded, np.full(users, 255, np.uint8)) + np.uint8(1)
        weights = np.bincount(lowest, self._weights, len(self._world.profile.rate_mbps) + 1)
        return np.concatenate([[0.0], weights[1:]])

    def _loss(self) -> float:
        """Rounded up, so that a loss that wavers leaves the layers alone."""
        own = self._world.scenario.cell.packet_loss
        further = max((loss for _, _, loss in self._lately), default=own) - own
        if further <= 1e-12:
            return own
        rounded = math.exp2(math.ceil(2 * math.log2(max(further, _LEAST_LOSS))) / 2)
        return own + min(rounded, math.ceil(further / _WIDEST_LOSS_STEP) * _WIDEST_LOSS_STEP)

    def _anyone_fell(self, before: NDArray[np.uint8], now: NDArray[np.uint8]) -> bool:
        """One fall is a step. After two, a user who follows a log or is set by hand may go anywhere."""
        users = min(len(before), len(now))
        fell = (now[:users] < before[:users]) & (before[:users] < 255)
        fell[self._roamers[self._roamers < users]] = False
        return bool(fell.any())


def _lowest_mcs(world: World, group: UserGroup) -> int | None:
    """For users who move or fade. Of the others, only the reports tell."""
    if group.mcs is None and world.scenario.cell.fading != "none":
        return 1
    if group.trace or group.mcs is not None or not group.pace_kmh():
        return None
    link = world.link_budget()
    if group.snr_db is not None:
        snr_db = np.array([group.snr_db])
    else:
        roaming_m = max(group.distance_m or 0, link.radius_m)
        farthest_m = max((math.hypot(*point) for point in group.route_m or ()), default=roaming_m)
        snr_db = link.snr_db(np.array([farthest_m])) - _DEEPEST_SHADOW * world.scenario.cell.shadowing_db
    return max(1, int(link.reported_mcs(snr_db)[0]))
