"""What a user can expect of its reports, from how fast its channel changes.

A user sees too few errors in a second to learn their rate. So the rate is counted beforehand, over many
imagined users of the same pace: each makes one report, and meets the channel of the slots that use it.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from layercast.radio.cadence import Cadence
from layercast.radio.draws import Indices, Purpose, normal, user_keys
from layercast.radio.fading import Fades, Paths
from layercast.scenario.link_budget import Floats, LinkBudget
from layercast.scenario.types import Cell
from layercast.scenario.world import World

_USERS, _SLOTS = 2048, 32
_MOST_MARGIN_DB = 50.0
_MEAN_SNRS_DB = np.arange(-10.0, 70.5)  # above the threshold of MCS 1


def least_margin_db(cell: Cell) -> float:
    """Without fading, a margin under 0 would only try an MCS that fails, again and again."""
    return 0.0 if cell.fading == "none" else -5.0


@dataclass(frozen=True)
class _Sample:
    """In dB from the mean SNR at the moment of the report."""

    reported_db: Floats  # [user]
    met_db: Floats  # [slot, user]


class ExpectedErrors:
    """For each of some users, the margin that it starts with and the errors that it expects."""

    def __init__(self, world: World, cadence: Cadence, doppler_hz: Floats, speed_mps: Floats) -> None:
        cell, link = world.scenario.cell, world.link_budget()
        paces = np.column_stack([doppler_hz, speed_mps * bool(cell.shadowing_db)])
        with np.errstate(divide="ignore"):
            # To the nearest doubling, so that a crowd of recorded journeys has few paces.
            kinds, kind = np.unique(np.exp2(np.rint(np.log2(paces))), axis=0, return_inverse=True)
        counted = [_count(link, cadence, *pace) for pace in kinds.tolist()]
        self._kind: Indices = kind.reshape(-1)
        self._least_snr_db = link.decode_db[0] + _MEAN_SNRS_DB[0]
        self._error_rates = np.array([rates for _, rates in counted]).reshape(-1, len(_MEAN_SNRS_DB))
        self.margin_db: Floats = np.array([margin_db for margin_db, _ in counted])[self._kind]

    def error_rate(self, mean_snr_db: Floats) -> Floats:
        """At the MCS that each reports, while it is in coverage."""
        steps = np.rint(mean_snr_db - self._least_snr_db).clip(0, len(_MEAN_SNRS_DB) - 1)
        rate: Floats = self._error_rates[self._kind, steps.astype(np.intp)]
        return rate


def slot_share(count: int | Indices) -> Floats:
    """Places from 0 to 1 that spread evenly however many are taken: multiples of the golden ratio."""
    share: Floats = (np.atleast_1d(count) + 1) * 0.6180339887498949 % 1
    return share


@lru_cache(maxsize=256)
def _count(link: LinkBudget, cadence: Cadence, doppler_hz: float, speed_mps: float) -> tuple[float, Floats]:
    """The margin, and the error rate with it at each mean SNR."""
    sample = _sample(link.cell, cadence, doppler_hz, speed_mps)
    margin_db = _margin_db(link, sample) if link.cell.margin_db == "auto" else link.cell.margin_db
    rates = []
    for step, mean_db in enumerate(link.decode_db[0] + _MEAN_SNRS_DB):
        mcs = link.reported_mcs(mean_db + sample.reported_db, margin_db)
        missed = link.miss_rate(mcs, mean_db + sample.met_db[step % 4 :: 4])[:, mcs > 0]
        rates.append(missed.mean() if missed.size else 1.0)
    return margin_db, np.array(rates).round(3)  # few values, as the streamer keeps the repair of each


def _margin_db(link: LinkBudget, sample: _Sample) -> float:
    """The one that meets the target for users who are spread evenly over the MCS."""
    relied_on_db = np.linspace(link.decode_db[0], link.decode_db[-1] + 2, _USERS)
    mcs, met_db = link.decoded_mcs(relied_on_db), relied_on_db + sample.met_db - sample.reported_db
    low_db, high_db = least_margin_db(link.cell), _MOST_MARGIN_DB
    while high_db - low_db > 0.1:
        middle_db = (low_db + high_db) / 2
        if link.miss_rate(mcs, met_db + middle_db).mean() > link.cell.target_error:
            low_db = middle_db
        else:
            high_db = middle_db
    return low_db


def _sample(cell: Cell, cadence: Cadence, doppler_hz: float, speed_mps: float) -> _Sample:
    keys = user_keys(0, Purpose.OUTLOOK, np.arange(_USERS))
    slots = np.arange(_SLOTS)
    periods = cadence.delay + slots * cadence.every // _SLOTS
    ages_s = (periods + cell.airtime * slot_share(slots)) * cadence.period_s
    reported_db, met_db = np.zeros(_USERS), np.zeros((_SLOTS, _USERS))
    if cell.fading != "none":
        fades = Fades(Paths(keys, cell), np.full(_USERS, doppler_hz), 0.0)
        reported_db, met_db = fades.mean_gain_db(cadence.measured_s()), fades.gain_db(ages_s)
    # The mean of a wandering value over an interval is as far from its end as a value a third as old.
    moved_m = speed_mps * cadence.period_s * (periods + cadence.averages * (cadence.every - 1) / 3)
    spread_db = cell.shadowing_db * np.sqrt(2 - 2 * np.exp(-moved_m / cell.shadowing_m))
    keys = user_keys(1, Purpose.OUTLOOK, np.arange(_USERS))
    return _Sample(reported_db, met_db + [db * normal(keys, slot) for slot, db in enumerate(spread_db)])
