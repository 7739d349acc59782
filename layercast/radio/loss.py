"""Which of a period's packets each user misses."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from layercast.radio.draws import Keys, Purpose, branch, uniform, user_keys
from layercast.radio.population import Flags, RadioState
from layercast.scenario.world import World

_NEGLIGIBLE = 1e-12  # an error rate this near to 0 or 1 is not worth a draw


class Losses:
    def __init__(self, world: World) -> None:
        self._seed, self._cell, self._link = world.scenario.seed, world.scenario.cell, world.link()
        # For bursts: whether each user was there in the last period, and lost its last packet.
        self._was_present = np.zeros(0, np.bool_)
        self._in_burst = np.zeros(0, np.bool_)

    def receive(self, state: RadioState, period: int, mcs: NDArray[np.integer[Any]]) -> tuple[Flags, Flags]:
        """Two masks, [user, packet], that never overlap. Call it once for each period, in order.

        `above`: the packet's MCS is beyond the user, or the user is absent. `lost`: bad luck took it.
        A packet above the user's report can still arrive, thanks to the margin or to the error curve.
        """
        above = mcs > state.decodes[:, None]
        lost = np.zeros_like(above)
        if self._cell.error_curves:
            on_curve = state.by_snr & state.present
            errors = self._curve_errors(state, period, mcs)
            above = np.where(on_curve[:, None], errors & (mcs > state.mcs[:, None]), above)
            lost = errors & on_curve[:, None]
        if self._cell.packet_loss:
            lost |= self._random_losses(state, period, len(mcs))
        return above, lost & ~above

    def _keys(self, purpose: Purpose, state: RadioState, period: int) -> Keys:
        return branch(user_keys(self._seed, purpose, state.users), period)

    def _curve_errors(self, state: RadioState, period: int, mcs: NDArray[np.integer[Any]]) -> Flags:
        keys = self._keys(Purpose.ERROR_CURVE, state, period)
        errors = np.zeros((len(state.users), len(mcs)), np.bool_)
        for scheme in np.unique(mcs):
            packets = np.flatnonzero(mcs == scheme)
            rate = self._link.error_rate(int(scheme), state.snr_db)
            errors[:, packets] = (rate > 0.5)[:, None]
            unsure = np.flatnonzero((rate > _NEGLIGIBLE) & (rate < 1 - _NEGLIGIBLE))
            errors[np.ix_(unsure, packets)] = uniform(keys[unsure, None], packets) < rate[unsure, None]
        return errors

    def _random_losses(self, state: RadioState, period: int, packets: int) -> Flags:
        """Independent, or Gilbert's chain: it steps with each packet sent, and its bad state loses all."""
        loss, burst_packets = self._cell.packet_loss, self._cell.burst_packets
        keys = self._keys(Purpose.PACKET_LOSS, state, period)
        lost = np.empty((packets, len(state.users)), np.bool_)
        block = max(1, 2**15 // max(1, len(state.users)))  # draws that stay within the processor's cache
        if burst_packets is not None:
            self._start_newcomers(state, period)
        for first in range(0, packets, block):
            draws = uniform(keys, np.arange(first, min(first + block, packets))[:, None])
            if burst_packets is None:
                lost[first : first + block] = draws < loss
                continue
            goes_on, begins = draws < 1 - 1 / burst_packets, draws < loss / (1 - loss) / burst_packets
            for row in range(len(draws)):
                self._in_burst = (self._in_burst & goes_on[row]) | (~self._in_burst & begins[row])
                lost[first + row] = self._in_burst
        return lost.T

    def _start_newcomers(self, state: RadioState, period: int) -> None:
        """A chain starts in its steady state when its user joins, however early the user was announced."""
        added = (0, len(state.users) - len(self._in_burst))
        self._in_burst = np.pad(self._in_burst, added)
        new = state.present & ~np.pad(self._was_present, added)
        self._was_present = state.present
        if new.any():
            keys = self._keys(Purpose.BURST_START, state, period)
            self._in_burst[new] = uniform(keys[new], 0) < self._cell.packet_loss
