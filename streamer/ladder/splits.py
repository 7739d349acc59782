"""Ways to split the airtime among layers, each sent at one MCS, ranked by the mean PSNR that they promise.

A layer is taken to be as good as one stream of its own rate plus a share, `carry`, of the rate under it.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from streamer.ladder.curve import Curve, Floats
from streamer.ladder.forecast import Forecast

_MOST_LAYERS = 4
_MOST_THRESHOLDS = 12
_PARTS = 16  # of the airtime that the base layer leaves
_LEAST_STEP_DB = 0.5  # from a layer to the next
_BASE_SIZES = 10
_TABLE_POINTS = 33


class Split(NamedTuple):
    promise_db: float
    mcs: tuple[int, ...]  # from 1
    packets: tuple[int, ...]  # source packets in a group


def best_splits(
    forecast: Forecast,
    curve: Curve,
    frames: int,
    worst: int,
    base_packets: range,
    most_packets: int,
    carry: float,
) -> Iterator[Split]:
    """The best split into two layers, into three, and so on. The base layer goes at MCS `worst`."""
    thresholds = _thresholds(forecast, worst)
    bases = np.unique(np.geomspace(base_packets[0], base_packets[-1], _BASE_SIZES).round().astype(int))
    left = np.array([forecast.airtime - forecast.airtime_of(base, worst, frames) for base in bases.tolist()])
    airtimes = np.linspace(0, forecast.airtime, _TABLE_POINTS)
    carried = {
        mcs: [min(most_packets, forecast.packets_in(airtime, mcs, frames)) for airtime in airtimes.tolist()]
        for mcs in thresholds
    }
    at_or_above = forecast.weights[::-1].cumsum()[::-1] / forecast.weights.sum()
    packet_kbps = forecast.kbps_of(1, frames)

    def best_at(upper_mcs: tuple[int, ...], shares: Floats) -> tuple[float, tuple[int, ...], int, Floats]:
        packets = np.repeat(bases[:, None].astype(np.float64), len(shares), axis=1)  # [base, way]
        below_db = mean_db = curve.psnr_db(packets * packet_kbps)
        for mcs, share in zip(upper_mcs, shares.T, strict=True):
            packets = np.interp(np.outer(left, share), airtimes, carried[mcs]) + carry * packets
            own_db = curve.psnr_db(packets.clip(min=1) * packet_kbps)
            step_db, below_db = own_db - below_db, own_db
            mean_db = np.where(step_db < _LEAST_STEP_DB, -np.inf, mean_db + at_or_above[mcs] * step_db)
        base, way = np.unravel_index(mean_db.argmax(), mean_db.shape)
        return float(mean_db.max()), upper_mcs, int(bases[base]), left[base] * shares[way]

    for uppers in range(1, min(_MOST_LAYERS - 1, len(thresholds)) + 1):
        cuts = np.array([[0, *inner, _PARTS] for inner in combinations(range(1, _PARTS), uppers - 1)])
        found = (best_at(mcs, np.diff(cuts) / _PARTS) for mcs in combinations(thresholds, uppers))
        promise_db, upper_mcs, base, given = max(found, key=lambda each: each[0])
        packets, spare = [base], 0.0
        for mcs, airtime in zip(upper_mcs, given.tolist(), strict=True):
            packets.append(min(most_packets, forecast.packets_in(airtime + spare, mcs, frames)))
            spare += airtime - forecast.airtime_of(max(1, packets[-1]), mcs, frames)
        if min(packets) > 0 and promise_db > -np.inf:
            yield Split(promise_db, (worst, *upper_mcs), tuple(packets))


def _thresholds(forecast: Forecast, worst: int) -> list[int]:
    """The MCS worth a layer: those of users who are better off than the worst, thinned to their quantiles."""
    used = [mcs for mcs in forecast.used_mcs if mcs > worst]
    if len(used) <= _MOST_THRESHOLDS:
        return used
    below = forecast.weights[used].cumsum()
    places = below.searchsorted(np.linspace(0, below[-1], _MOST_THRESHOLDS + 1)[:-1], side="right")
    return [used[place] for place in np.unique(places).tolist()]
