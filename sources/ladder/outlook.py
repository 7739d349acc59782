"""What to expect of the cell: in a second or two, going by its reports so far, or over a whole run."""

import math
from collections import deque
from dataclasses import dataclass, replace
from fractions import Fraction
from statistics import median_low

import numpy as np
from msgspec import structs
from numpy.typing import NDArray

from layercast.model.timeline import Timeline
from layercast.radio.coverage import covered, long_run
from layercast.radio.population import Population
from layercast.scenario.link_budget import Floats
from layercast.scenario.types import UserGroup
from layercast.scenario.world import World

_DEEPEST_DIP = 7  # MCS; a user who is further under its best has fallen
_DEEPEST_SHADOW = 3  # standard deviations
_LEAST_LOSS = 2**-12  # less than this, on top of the cell's own, counts as this much
_WIDEST_LOSS_STEP = 1 / 16  # or fading's losses would be rounded up to all
_ENDLESS_GROUPS = 60  # of a run without an end
_SAMPLED_GROUPS, _LOOKS_IN_A_GROUP = 24, 8


@dataclass(frozen=True)
class Outlook:
    # By MCS from 0, which is out of coverage and of no weight: of the users at their lowest, and highest.
    weights: Floats
    best_weights: Floats
    airtime: float
    loss: float
    lowest_mcs: int = 1  # to which there is reason to think that a user may fall
    lowest_roamed_mcs: int = 1  # that a user who moves or fades has reported so far
    airtime_changes: bool = False


def over_the_run(world: World, timeline: Timeline, fps: Fraction) -> tuple[Outlook, float]:
    """The usual group, going by some that are spread over the run; and the least airtime of any."""
    spans = list(map(timeline.span, _spread(0, timeline.groups or _ENDLESS_GROUPS, _SAMPLED_GROUPS)))
    if not world.scenario.cell.reports:
        airtimes = [world.scenario.airtime_from(span.first, fps) for span in spans]
        return replace(without_reports(world, fps), airtime=median_low(airtimes)), min(airtimes)
    population, coverage = Population(world, fps, learns=False), world.scenario.scheduler.coverage
    weights, lowest, highest, airtimes, losses = world.weights(), [], [], [], []
    for span in spans:
        states = list(map(population.at, _spread(span.first, span.end, _LOOKS_IN_A_GROUP)))
        mcs = np.array([covered(state.mcs, coverage) for state in states])
        lowest.append(_by_mcs(world, (mcs - np.uint8(1)).min(axis=0) + np.uint8(1), weights))  # 0 wraps round
        highest.append(_by_mcs(world, mcs.max(axis=0), weights))
        airtimes.append(world.scenario.airtime_from(span.first, fps))
        losses.append(max(state.loss for state in states))
    if world.video is not None and not np.any(lowest):  # whoever may tune in is like the other users
        return over_the_run(structs.replace(world, video=None), timeline, fps)
    # With fading, the worst moment would shrink the layers of every group. There the base gives way.
    loss = max(losses) if world.scenario.cell.fading == "none" else median_low(losses)
    return Outlook(np.sum(lowest, axis=0), np.sum(highest, axis=0), median_low(airtimes), loss), min(airtimes)


def without_reports(world: World, fps: Fraction) -> Outlook:
    users = long_run(world, fps)
    mcs = covered(users.mcs, world.scenario.scheduler.coverage)
    weights, lowest = _by_mcs(world, mcs, users.weights), int(mcs[mcs > 0].min())
    return Outlook(weights, weights, world.scenario.cell.airtime, users.loss, lowest, lowest)


class ReportHistory:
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
        self._lowest_roamed = len(world.profile.rate_mbps)
        self._sway_db = np.repeat([_sway_db(world, group) for group in world.scenario.users], sizes)
        self._unreported = None if world.scenario.cell.reports else without_reports(world, fps)
        self.update(world)

    @property
    def is_empty(self) -> bool:
        return not self._lately

    def update(self, world: World) -> None:
        self._world, self._weights = world, world.weights()

    def hear(self, period: int, mcs: NDArray[np.uint8], loss: float) -> None:
        # Less one, 0 wraps round: the lowest of these is the lowest in coverage.
        lessened = mcs - np.uint8(1)
        if self._lately and not self._wavers and self._anyone_fell(self._lately[-1][1], lessened):
            self._first_fall = self._first_fall or period
            self._wavers = period - self._first_fall >= self._fps
        self._lowest = min(self._lowest, int(lessened.min(initial=255)) + 1)
        if self._lowest_roamed > 1:
            roamed = lessened[self._roamers[self._roamers < len(mcs)]]
            self._lowest_roamed = min(self._lowest_roamed, int(roamed.min(initial=255)) + 1)
        self._period = period
        self._lately.append((period, lessened, loss))
        while self._lately[0][0] <= period - max(1, round(self._fps)):
            self._lately.popleft()

    def outlook(self) -> Outlook:
        airtimes = self._world.scenario.airtimes_until(self._period, self._fps)
        if self._unreported:
            return replace(self._unreported, airtime=airtimes[-1], airtime_changes=len(set(airtimes)) > 1)
        weights, best_weights = (_by_mcs(self._world, mcs, self._weights) for mcs in self._ranges())
        return Outlook(
            weights=weights,
            best_weights=best_weights,
            airtime=airtimes[-1],
            loss=self._loss(),
            lowest_mcs=1 if self._wavers else self._lowest,
            lowest_roamed_mcs=self._lowest_roamed,
            airtime_changes=len(set(airtimes)) > 1,
        )

    def _ranges(self) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
        """Each user's lowest and highest MCS of the last second; 0 if it was out of coverage throughout."""
        reports = np.full((max(1, len(self._lately)), len(self._weights)), 255, np.uint8)
        for row, (_, lessened, _) in zip(reports, self._lately, strict=False):
            row[: len(lessened)] = lessened[: len(row)]
        lowest, mcs = reports.min(axis=0) + np.uint8(1), reports + np.uint8(1)
        highest = np.where(mcs.max(axis=0) - mcs[-1] > _DEEPEST_DIP, lowest, mcs.max(axis=0))
        if self._period == 0 and lowest.any():  # one report has no range, but shadowing tells what to expect
            link = self._world.link_budget()
            swayed = np.flatnonzero(self._sway_db * lowest[: len(self._sway_db)])
            snr_db, sway_db = link.typical_snr_db(lowest[swayed].astype(np.intp)), self._sway_db[swayed]
            highest[swayed] = link.reported_mcs(snr_db + sway_db)
            lowest[swayed] = link.reported_mcs(snr_db - sway_db).clip(min=reports.min() + 1)
        return lowest, highest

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


def _by_mcs(world: World, mcs: NDArray[np.uint8], weights: Floats) -> Floats:
    return np.concatenate([[0.0], np.bincount(mcs, weights, len(world.profile.rate_mbps) + 1)[1:]])


def _spread(first: int, end: int, most: int) -> list[int]:
    return sorted(set(np.linspace(first, end - 1, most).round().astype(int).tolist()))


def _sway_db(world: World, group: UserGroup) -> float:
    """By how much shadowing tends to change in a quarter of a second."""
    cell = world.scenario.cell
    if group.trace or group.mcs is not None:
        return 0.0
    return cell.shadowing_db * math.sqrt(2 - 2 * math.exp(-group.pace_kmh() / 3.6 / 4 / cell.shadowing_m))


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
