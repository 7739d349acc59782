"""The link budget: from distance to SNR, and from SNR to an MCS and its packet errors.

An MCS's error curve is the logistic function through its profile's two points, so the log-odds of an
error fall in a straight line with the SNR in dB.
"""

import math

import numpy as np
from numpy.typing import NDArray

from layercast.scenario.profile import Profile
from layercast.scenario.types import Cell

Floats = NDArray[np.float64]

_THERMAL_NOISE_DBM_PER_HZ = -174.0
_ROUNDING_DB = 1e-9  # an SNR typed as a threshold meets that threshold


def _log_odds(probability: float) -> float:
    return math.log(probability / (1 - probability))


def _thresholds_met(thresholds_db: Floats, snr_db: Floats) -> NDArray[np.intp]:
    # For so few thresholds, counting beats a binary search.
    met = snr_db >= thresholds_db[:, None] - _ROUNDING_DB
    count: NDArray[np.intp] = met.view(np.uint8).sum(axis=0, dtype=np.uint8).astype(np.intp)
    return count


def noise_dbm(bandwidth_hz: float, cell: Cell) -> float:
    return _THERMAL_NOISE_DBM_PER_HZ + 10 * math.log10(bandwidth_hz) + cell.noise_figure_db


class LinkBudget:
    def __init__(self, cell: Cell, profile: Profile) -> None:
        self.cell, site = cell, profile.site
        self._key = cell, tuple(profile.snr_10pct_db), tuple(profile.snr_1pct_db), profile.bandwidth_mhz, site
        self.power_dbm = site.power_dbm if cell.power_dbm is None else cell.power_dbm
        self.path_loss_db = site.path_loss_db if cell.path_loss_db is None else cell.path_loss_db
        self.path_loss_exponent = cell.path_loss_exponent or site.path_loss_exponent
        self.carrier_ghz = cell.carrier_ghz or site.carrier_ghz
        self.noise_dbm = noise_dbm(profile.bandwidth_mhz * 1e6, cell)
        self._snr_at_1m_db = self.power_dbm - self.path_loss_db - self.noise_dbm

        self._snr_10pct_db = np.array(profile.snr_10pct_db)
        self._slope = (_log_odds(0.1) - _log_odds(0.01)) / (
            np.array(profile.snr_1pct_db) - self._snr_10pct_db
        )
        at_target_db = [self.snr_at_error_db(mcs + 1, cell.target_error) for mcs in range(len(self._slope))]
        # Curves of unlike slopes cross, but a user must meet the target at every MCS under its own too.
        self.decode_db = np.maximum.accumulate(at_target_db)
        self._report_db = self.decode_db + (0.0 if cell.margin_db == "auto" else cell.margin_db)

        self.rings_m = self.distance_m(self._report_db)
        self.radius_m = cell.radius_m or float(np.clip(math.floor(self.rings_m[0]), 1, 1e6))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LinkBudget) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def snr_db(self, distance_m: Floats) -> Floats:
        """Without shadowing. The model starts at 1 m."""
        return self._snr_at_1m_db - 10 * self.path_loss_exponent * np.log10(np.maximum(distance_m, 1.0))

    def distance_m(self, snr_db: Floats) -> Floats:
        return np.power(10.0, (self._snr_at_1m_db - snr_db) / (10 * self.path_loss_exponent))

    def reported_mcs(self, snr_db: Floats, own_margin_db: Floats | float = 0.0) -> NDArray[np.intp]:
        """The highest MCS that meets the target error rate with the margin to spare; 0 if none does.

        An automatic margin is each user's own. It takes nobody out of coverage, as repair can still serve it.
        """
        if self.cell.margin_db != "auto":
            return _thresholds_met(self._report_db, snr_db)
        return self.decoded_mcs(np.maximum(snr_db - own_margin_db, np.minimum(snr_db, self.decode_db[0])))

    def decoded_mcs(self, snr_db: Floats) -> NDArray[np.intp]:
        """The same without the margin, which is there to be used up when the SNR falls."""
        return _thresholds_met(self.decode_db, snr_db)

    def typical_snr_db(self, mcs: NDArray[np.intp]) -> Floats:
        """The middle of the SNRs at which each MCS (or 0) is reported."""
        edges_db = np.concatenate([self._report_db[:1] - 4, self._report_db, self._report_db[-1:] + 4])
        return (edges_db[mcs] + edges_db[mcs + 1]) / 2

    def snr_at_error_db(self, mcs: int, rate: float) -> float:
        return float(self._snr_10pct_db[mcs - 1] + (_log_odds(0.1) - _log_odds(rate)) / self._slope[mcs - 1])

    def error_rate(self, mcs: int | NDArray[np.intp], snr_db: Floats) -> Floats:
        log_odds = _log_odds(0.1) - self._slope[mcs - 1] * (snr_db - self._snr_10pct_db[mcs - 1])
        rate: Floats = 1 / (1 + np.exp(-np.clip(log_odds, -100, 100)))
        return rate

    def miss_rate(self, mcs: NDArray[np.intp], snr_db: Floats) -> Floats:
        """The chance that the radio misses a packet: by the curve, or without curves by the threshold."""
        if self.cell.error_curves:
            return self.error_rate(mcs, snr_db)
        return (snr_db < self.decode_db[mcs - 1] - _ROUNDING_DB).astype(np.float64)
