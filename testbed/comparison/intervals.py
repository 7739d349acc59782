"""Means over seeds, with 95% confidence intervals by Student's t."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from statistics import fmean, stdev
from typing import NamedTuple

from testbed.comparison.result import MEASURES, Result, measures_of

CONFIDENCE = 0.95

Values = tuple[str, ...]  # one for each varied key


class Estimate(NamedTuple):
    mean: float
    margin: float | None  # half the interval; None from one seed


@dataclass(frozen=True)
class Setting:
    values: Values
    seeds: int  # that succeeded
    estimates: dict[str, dict[str, Estimate]]  # by scheme and measure
    users: int = 0
    videos: dict[tuple[str, str], tuple[Estimate, Estimate]] = field(default_factory=dict)  # share and mean


def summarise(by_values: Mapping[Values, Sequence[Sequence[Result]]]) -> list[Setting]:
    """From each seed's results. A gain is taken within a seed, so its interval is a paired one."""
    settings = []
    for values, by_seed in by_values.items():
        samples: defaultdict[str, list[dict[str, float]]] = defaultdict(list)
        for results in by_seed:
            for result in results:
                samples[result.scheme].append(measures_of(result, results))
        estimates = {
            scheme: {name: estimate([sample[name] for sample in ours]) for name in MEASURES}
            for scheme, ours in samples.items()
        }
        parts: defaultdict[tuple[str, str], list[tuple[float, float]]] = defaultdict(list)
        for result in (result for results in by_seed for result in results):
            for video in result.videos:
                parts[result.scheme, video.video].append((video.share, video.mean_psnr_db or math.nan))
        videos = {
            key: (estimate([s for s, _ in own]), estimate([db for _, db in own]))
            for key, own in parts.items()
        }
        settings.append(Setting(values, len(by_seed), estimates, by_seed[0][0].users, videos))
    return settings


def estimate(samples: Sequence[float]) -> Estimate:
    count = len(samples)
    if any(map(math.isnan, samples)):
        return Estimate(math.nan, None)
    return Estimate(
        fmean(samples), critical_t(count - 1) * stdev(samples) / count**0.5 if count > 1 else None
    )


@cache
def critical_t(freedom: int) -> float:
    """By bisection on the angle atan(t / √freedom), which spares us SciPy."""
    low, high = 0.0, math.pi / 2
    for _ in range(50):
        angle = (low + high) / 2
        low, high = (angle, high) if _chance_within(angle, freedom) < CONFIDENCE else (low, angle)
    return math.sqrt(freedom) * math.tan(low)


def _chance_within(angle: float, freedom: int) -> float:
    """P(|T| < t) is a finite series in the angle's cosine, for whole degrees of freedom."""
    odd, cosine = freedom % 2, math.cos(angle)
    term, total = cosine**odd, 0.0
    for power in range(odd, freedom - 1, 2):
        total += term
        term *= cosine**2 * (power + 1) / (power + 2)
    return (angle + math.sin(angle) * total) * 2 / math.pi if odd else math.sin(angle) * total
