"""What to expect of the cell in a second or two, going by its reports so far."""

import math
from collections import deque
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from layercast.scenario.link_budget import Floats
from layercast.scenario.types import Event, UserGroup
from layercast.scenario.world import World

_DEEPEST_SHADOW = 3  # standard deviations
_LEAST_LOSS = 2**-12  # less than this, on top of the cell's own, counts as this much
_WIDEST_LOSS_STEP = 1 / 16  # or fading's losses would be rounded up to all


@dataclass(frozen=True)
class Outlook:
    weights: Floats  # by MCS from 0, which is out of coverage and of no weight
    airtime: float
    loss: float
    lowest_mcs: int | None  # to which a user may fall; None in a cell where nobody's changes
    airtime_changes: bool


class Watch:
    """Events count once they are due, so that a change made in a live run gives what its replay gives."""

    def __init__(self, world: World, fps: Fraction) -> None:
        self._fps = fps
        self._period = 0
        self._lately: deque[tuple[int, NDArray[np.uint8], float]] = deque()  # the last second's reports
        self._fell = False
        self._lowest_heard = len(world.profile.rate_mbps)
        lows = [_lowest_mcs(world, group) for group in world.scenario.users]
        self._lowest_possible = min((mcs for mcs in lows if mcs is not None), default=None)
        self.update(world)

    def update(self, world: World) -> None:
        self._world, self._weights = world, world.weights()

    def hear(self, period: int, mcs: NDArray[np.uint8], loss: float) -> None:
        # Less one, 0 wraps round: the lowest of these is the lowest in coverage.
        lessened = mcs - np.uint8(1)
        if self._lately and not self._fell:
            before = self._lately[-1][1][: len(mcs)]
            self._fell = bool((mcs[: len(before)] <= before)[before < 255].any())
        self._lowest_heard = min(self._lowest_heard, int(lessened.min(initial=255)) + 1)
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
            lowest_mcs=self._lowest_mcs(due),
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

    def _lowest_mcs(self, due: list[Event]) -> int | None:
        if any(event.user is not None or event.add for event in due):
            return 1  # whoever sets one user's MCS may set any
        if self._lowest_possible is None:
            return 1 if self._fell else None
        return min(self._lowest_possible, self._lowest_heard)


def _lowest_mcs(world: World, group: UserGroup) -> int | None:
    """For users who move, fade, follow a log or come later. The others need only be heard."""
    if group.trace or (group.mcs is None and world.scenario.cell.fading != "none"):
        return 1
    if not group.pace_kmh() and not group.join_s:
        return None
    if group.mcs is not None:
        return max(1, group.mcs)
    link = world.link_budget()
    if group.snr_db is not None:
        snr_db = np.array([group.snr_db])
    else:
        roaming_m = max(group.distance_m or 0, link.radius_m)
        farthest_m = max((math.hypot(*point) for point in group.route_m or ()), default=roaming_m)
        snr_db = link.snr_db(np.array([farthest_m])) - _DEEPEST_SHADOW * world.scenario.cell.shadowing_db
    return max(1, int(link.reported_mcs(snr_db)[0]))
