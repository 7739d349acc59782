"""One group on its way out: what is sent, what airtime is left, and who can still use the rest.

Packets go in one line, layer after layer. Each period adds its share to the running budget, and what a period
leaves unused carries over within the group, never beyond it.
"""

import numpy as np
from numpy.typing import NDArray

from layercast.model.problem import AIRTIME_TOLERANCE_US, Layer, Problem
from layercast.model.slots import Slots
from layercast.model.timeline import Span
from layercast.scenario.types import Scheduling
from layercast.wire.chain import ChainLayer
from streamer.packets.holdings import Holdings
from streamer.packets.reported import Mcs


class Transmission:
    def __init__(
        self,
        span: Span,
        chain: list[ChainLayer],
        budget_us: float,
        slot_us: list[float],
        *,
        independent: bool = False,
    ) -> None:
        self.span = span
        self.chain = chain
        self.budget_us = budget_us
        self.sent = [0] * len(chain)
        self._slot_us = slot_us
        self._used_us = self._earlier_us = 0.0  # the second: of the periods before this budget
        self._since = span.first
        self.holdings = Holdings(chain, independent=independent)

    @property
    def whole_layers(self) -> int:
        return sum(sent == layer.layout.total for sent, layer in zip(self.sent, self.chain, strict=True))

    @property
    def left_us(self) -> float:
        return self.allowance_us(self.span.end - 1)

    def allowance_us(self, period: int) -> float:
        return max(0.0, self._earlier_us + (period + 1 - self._since) * self.budget_us - self._used_us)

    def allot(self, period: int, budget_us: float) -> None:
        """For each period from that one on."""
        self._earlier_us += (period - self._since) * self.budget_us
        self._since, self.budget_us = period, budget_us

    @property
    def earned_db(self) -> float:
        return sum(sum(layer.gains[:sent]) for layer, sent in zip(self.chain, self.sent, strict=True))

    def lowest_mcs_for_all(self) -> int:
        """At which all that is unsent fits; past the last, if none."""
        unsent = sum(layer.layout.total for layer in self.chain) - sum(self.sent)
        return 1 + sum(unsent * slot_us > self.left_us for slot_us in np.minimum.accumulate(self._slot_us))

    def record(self, period: int, slots: Slots, trusted_mcs: Mcs | None = None) -> None:
        self.holdings.record(period, slots, slots.resent_index or self.sent[slots.layer - 1], trusted_mcs)
        self.sent[slots.layer - 1] += 0 if slots.resent_index else slots.packets
        self._used_us += slots.airtime_us

    def served(self, mcs: Mcs) -> Mcs:
        """Each user's MCS, or 0 for one who cannot use what is left."""
        mcs = mcs * self.holdings.in_reach(self.whole_layers)
        return mcs * (mcs >= (self._lowest_mcs_for_base(mcs) or 1))

    def problem(self, served: Mcs, weights: NDArray[np.float64], rules: Scheduling) -> Problem | None:
        """The model for what is left."""
        done = self.whole_layers
        if done == len(self.chain):
            return None
        unsent = [layer.gains[sent:] for layer, sent in zip(self.chain, self.sent, strict=True)][done:]
        classes = len(self._slot_us) + 1
        return Problem(
            airtime_us=self.left_us,
            slot_us=self._slot_us,
            users=np.bincount(served, minlength=classes)[1:].tolist(),
            weights=np.bincount(served, weights, minlength=classes)[1:].tolist(),
            layers=[Layer(gains=gains) for gains in unsent],
            full_coverage=self._lowest_mcs_for_base(served) is not None,
            min_layers=max(0, min(rules.min_layers, len(self.chain)) - done),
            min_utility=max(0.0, rules.min_psnr_db - self.earned_db),
            whole_layers=rules.whole_layers,
        )

    def _lowest_mcs_for_base(self, mcs: Mcs) -> int | None:
        """The base layer goes to as many users as it can reach; those under this MCS are left out."""
        if self.whole_layers or not self.chain:
            return None
        packets = self.chain[0].layout.total - self.sent[0]
        for candidate in np.flatnonzero(np.bincount(mcs)[1:]):
            if packets * self._slot_us[candidate] <= self.left_us + AIRTIME_TOLERANCE_US:
                return int(candidate) + 1
        return None
