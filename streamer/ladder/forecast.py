"""What the cell will ask of a video: who listens at which MCS, and how much the airtime carries."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from statistics import median_low

import numpy as np
from numpy.typing import NDArray

from layercast.codec.group import EncodedGroup
from layercast.model.problem import Problem
from layercast.model.timeline import Span, Timeline
from layercast.radio.population import Population
from layercast.scenario.world import World
from streamer.ladder.capacity import Capacity
from streamer.packets.chain import chain_layers
from streamer.packets.protection import Protection
from streamer.packets.transmission import Transmission

_ENDLESS_GROUPS = 60  # of a run without an end
_SAMPLED_GROUPS, _LOOKS_IN_A_GROUP = 24, 8

BestUtility = Callable[[Problem], float]  # of the exact scheduler, which the streamer may not import


@dataclass(frozen=True)
class _Situation:
    """The cell during one group."""

    mcs: bytes  # each user's lowest while it is in coverage, or 0
    airtime: float
    loss: float


class Forecast(Capacity):
    def __init__(self, world: World, timeline: Timeline, fps: Fraction, best_utility: BestUtility) -> None:
        self._best_utility = best_utility
        self._world = world
        self._weights = world.weights()
        population, groups = Population(world, fps, learns=False), timeline.groups or _ENDLESS_GROUPS
        sampled = np.unique(np.linspace(0, groups - 1, _SAMPLED_GROUPS).round().astype(int)).tolist()
        self._situations = Counter(self._look(population, timeline.span(group), fps) for group in sampled)
        # With fading, the worst moment would shrink the layers of every group. There the base gives way.
        usual = max if world.scenario.cell.fading == "none" else median_low
        loss = usual(situation.loss for situation in self._situations.elements())
        self.airtime = median_low(situation.airtime for situation in self._situations.elements())
        self.least_airtime = min(situation.airtime for situation in self._situations)
        super().__init__(Protection.of(world, fps).given(loss, self.airtime), fps)

        every_mcs = np.concatenate([_mcs_of(situation) for situation in self._situations.elements()])
        weights = np.tile(self._weights, len(sampled))
        # By MCS from 0, which is out of coverage and of no weight.
        self.weights = np.bincount(every_mcs, weights * (every_mcs > 0), len(self.slot_us) + 1)
        self.used_mcs: list[int] = np.flatnonzero(self.weights).tolist() or [1]

    def base_packets(self, group: EncodedGroup) -> int:
        return chain_layers(group, self._protection)[0].layout.source

    def mean_psnr_db(self, group: EncodedGroup) -> float:
        """What the exact scheduler makes of a group. A frozen frame counts as 0 dB."""
        utility = weight = 0.0
        for situation, count in self._situations.items():
            mcs, budget_us = _mcs_of(situation), situation.airtime * float(1e6 / self._fps)
            chain = chain_layers(group, self._protection.given(situation.loss, situation.airtime), mcs)
            sending = Transmission(Span(0, 0, group.frames), chain, budget_us, self.slot_us)
            problem = sending.problem(mcs, self._weights, self._world.scenario.scheduler)
            assert problem is not None
            utility += count * self._best_utility(problem)
            weight += count * float(self._weights[mcs > 0].sum())
        return utility / weight if weight else 0.0

    def _look(self, population: Population, span: Span, fps: Fraction) -> _Situation:
        periods = np.unique(np.linspace(span.first, span.end - 1, _LOOKS_IN_A_GROUP).round().astype(int))
        states = [population.at(period) for period in periods.tolist()]
        lowest = np.min([state.mcs - np.uint8(1) for state in states], axis=0) + np.uint8(1)  # 0 wraps round
        airtime = self._world.scenario.airtime_from(span.first, fps)
        return _Situation(lowest.tobytes(), airtime, max(state.loss for state in states))


def _mcs_of(situation: _Situation) -> NDArray[np.uint8]:
    return np.frombuffer(situation.mcs, np.uint8)
