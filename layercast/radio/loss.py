"""Which of a period's packets each user misses.

Arrays here are [packet, user]: NumPy is several times faster with the long axis last.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from layercast.radio.draws import Keys, Purpose, below, branch, uniform, user_keys
from layercast.radio.population import Flags, RadioState
from layercast.scenario.link_budget import Floats
from layercast.scenario.world import World

_NEGLIGIBLE = 1e-12  # an error rate this near to 0 or 1 is not worth a draw
_DRAWS_AT_ONCE = 2**14  # so that they stay within the processor's cache


class Losses:
    def __init__(self, world: World) -> None:
        self._seed, self._cell, self._link = world.scenario.seed, world.scenario.cell, world.link_budget()
        # For bursts: whether each user was there in the last period, and lost its last packet.
        self._was_present = np.zeros(0, np.bool_)
        self._in_burst = np.zeros(0, np.bool_)

    def receive(
        self, state: RadioState, period: int, mcs: NDArray[np.integer[Any]], slots_s: Floats | None = None
    ) -> tuple[Flags, Flags]:
        """Two masks, [user, packet], that never overlap. Call it once for each period, in order.

        `above`: the packet's MCS is beyond the user, or the user is absent. `lost`: bad luck took it.
        A packet above the user's report can still arrive, thanks to the margin or to the error curve.
        `slots_s` is when in the period each packet meets its fading; by default, at the start.
        """
        above = mcs.astype(np.uint8)[:, None] > state.decodes
        lost = self._random_losses(state, period, len(mcs))
        if state.fades is not None:
            fading = state.by_snr & state.present
            snr_db = state.snr_db + state.fades.gain_db(np.zeros(len(mcs)) if slots_s is None else slots_s)
            draws = uniform(
                self._keys(Purpose.ERROR_CURVE, state.users, period), np.arange(len(mcs))[:, None]
            )
            errors = (draws < self._link.miss_rate(mcs.astype(np.intp)[:, None], snr_db)) & fading
            above = np.where(fading, errors & (mcs[:, None] > state.mcs), above)
            lost |= errors
        elif self._cell.error_curves:
            on_curve = state.by_snr & state.present
            for scheme in set(mcs.tolist()):
                packets = np.flatnonzero(mcs == scheme)
                errors = self._curve_errors(state, period, scheme, packets) & on_curve
                above[packets] = (above[packets[0]] & ~on_curve) | (errors & (scheme > state.mcs))
                lost[packets] |= errors
        return above.T, (lost & ~above).T

    def _keys(self, purpose: Purpose, users: NDArray[np.intp], period: int) -> Keys:
        return branch(user_keys(self._seed, purpose, users), period)

    def _curve_errors(self, state: RadioState, period: int, mcs: int, packets: NDArray[np.intp]) -> Flags:
        # Most users are far from an MCS's threshold, where its curve leaves nothing to chance.
        hopeless_db, safe_db = (
            self._link.snr_at_error_db(mcs, rate) for rate in (1 - _NEGLIGIBLE, _NEGLIGIBLE)
        )
        errors = np.tile(state.snr_db <= hopeless_db, (len(packets), 1))
        unsure = np.flatnonzero((state.snr_db > hopeless_db) & (state.snr_db < safe_db))
        keys = self._keys(Purpose.ERROR_CURVE, state.users[unsure], period)
        errors[:, unsure] = uniform(keys, packets[:, None]) < self._link.error_rate(mcs, state.snr_db[unsure])
        return errors

    def _random_losses(self, state: RadioState, period: int, packets: int) -> Flags:
        """Independent, or Gilbert's chain: it steps with each packet sent, and its bad state loses all."""
        loss, burst_packets = self._cell.packet_loss, self._cell.burst_packets
        lost = np.zeros((packets, len(state.users)), np.bool_)
        if not loss:
            return lost
        keys = self._keys(Purpose.PACKET_LOSS, state.users, period)
        block = max(1, _DRAWS_AT_ONCE // max(1, len(state.users)))
        if burst_packets is not None:
            self._start_newcomers(state, period)
        for first in range(0, packets, block):
            draws = branch(keys, np.arange(first, min(first + block, packets))[:, None])
            if burst_packets is None:
                lost[first : first + block] = below(draws, loss)
                continue
            goes_on = below(draws, 1 - 1 / burst_packets)
            begins = below(draws, loss / (1 - loss) / burst_packets)
            for row in range(len(draws)):
                self._in_burst = (self._in_burst & goes_on[row]) | (~self._in_burst & begins[row])
                lost[first + row] = self._in_burst
        return lost

    def _start_newcomers(self, state: RadioState, period: int) -> None:
        """A chain starts in its steady state when its user joins, however early the user was announced.

        So does it in a process that starts late. That chain has the same draws as the one it replaces, and
        the two agree for ever from the first packet that they agree on.
        """
        added = (0, len(state.users) - len(self._in_burst))
        self._in_burst = np.pad(self._in_burst, added)
        new = state.present & ~np.pad(self._was_present, added)
        self._was_present = state.present
        if new.any():
            keys = self._keys(Purpose.BURST_START, state.users[new], period)
            self._in_burst[new] = uniform(keys, 0) < self._cell.packet_loss
