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


class Transmission:
    def __init__(self, span: Span, chain: list[ChainLayer], budget_us: float, slot_us: list[float]) -> None:
        self.span = span
        self.chain = chain
        self.budget_us = budget_us
        self.sent = [0] * len(chain)
        self._slot_us = slot_us
        self._used_us = 0.0
        self._unsettled: list[tuple[int, Slots]] = []  # sent in periods whose reports have yet to come
        self._missed = np.zeros((len(chain), 0), np.int32)  # [layer, user]

    @property
    def whole_layers(self) -> int:
        return sum(sent == layer.layout.total for sent, layer in zip(self.sent, self.chain, strict=True))

    def allowance_us(self, period: int) -> float:
        return max(0.0, (period + 1 - self.span.first) * self.budget_us - self._used_us)

    def record(self, period: int, slots: Slots, trusted_mcs: NDArray[np.uint8] | None = None) -> None:
        """Later reports tell who missed these slots, unless those that planned them are trusted to."""
        self.sent[slots.layer - 1] += slots.packets
        self._used_us += slots.airtime_us
        if trusted_mcs is None:
            self._unsettled.append((period, slots))
        else:
            self._missed[slots.layer - 1] += np.where(trusted_mcs < slots.mcs, slots.packets, 0)

    def in_reach(
        self, reported_period: int, mcs: NDArray[np.uint8], *, independent: bool = False
    ) -> NDArray[np.bool_]:
        """Who, by the reports up to that period, has missed no more of any layer than repair makes good.

        With `independent` streams, those that are over no longer matter.
        """
        self._missed = np.pad(self._missed, ((0, 0), (0, len(mcs) - self._missed.shape[1])))
        guessed = np.zeros_like(self._missed)
        for period, slots in self._unsettled:
            missed = self._missed if period <= reported_period else guessed
            missed[slots.layer - 1] += np.where(mcs < slots.mcs, slots.packets, 0)
        self._unsettled = [(period, slots) for period, slots in self._unsettled if period > reported_period]
        repair = np.array([layer.layout.repair for layer in self.chain])[:, None]
        needed = slice(self.whole_layers if independent else 0, None)
        return np.asarray((self._missed + guessed <= repair)[needed].all(axis=0))

    def problem(
        self, mcs: NDArray[np.uint8], weights: NDArray[np.float64], rules: Scheduling
    ) -> Problem | None:
        """The model for what is left, given each user's MCS, or 0 for one who cannot use it."""
        done = self.whole_layers
        if done == len(self.chain):
            return None
        unsent = [layer.gains[sent:] for layer, sent in zip(self.chain, self.sent, strict=True)][done:]
        airtime_us = self.allowance_us(self.span.end - 1)
        lowest_mcs = self._lowest_mcs_for(len(unsent[0]), airtime_us, mcs) if done == 0 else None
        served = np.where(mcs < (lowest_mcs or 1), 0, mcs)
        classes = len(self._slot_us) + 1
        earned_db = sum(sum(layer.gains[:sent]) for layer, sent in zip(self.chain, self.sent, strict=True))
        return Problem(
            airtime_us=airtime_us,
            slot_us=self._slot_us,
            users=np.bincount(served, minlength=classes)[1:].tolist(),
            weights=np.bincount(served, weights, minlength=classes)[1:].tolist(),
            layers=[Layer(gains=gains) for gains in unsent],
            full_coverage=lowest_mcs is not None,
            min_layers=max(0, min(rules.min_layers, len(self.chain)) - done),
            min_utility=max(0.0, rules.min_psnr_db - earned_db),
            whole_layers=rules.whole_layers,
        )

    def _lowest_mcs_for(self, packets: int, airtime_us: float, mcs: NDArray[np.uint8]) -> int | None:
        """The base layer goes to as many users as it can reach; those under this MCS are left out."""
        for candidate in np.flatnonzero(np.bincount(mcs)[1:]):
            if packets * self._slot_us[candidate] <= airtime_us + AIRTIME_TOLERANCE_US:
                return int(candidate) + 1
        return None
