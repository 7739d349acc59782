"""Means over seeds, with 95% confidence intervals by Student's t."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from statistics import fmean
from typing import NamedTuple

import numpy as np

from layercast.scenario.link_budget import Floats
from testbed.comparison.keys import Values
from testbed.comparison.result import OURS, Result, measures_of

CONFIDENCE = 0.95
# What schemes are judged by, and what turns each into the tables' unit with more as better.
CONTESTED = {"mean_psnr_db": 1, "worst_psnr_db": 1, "frozen_share": -100}


class Estimate(NamedTuple):
    mean: float
    margin: float | None  # half the interval; None from one seed


@dataclass(frozen=True, eq=False)
class Setting:
    """One combination of a sweep's values. All schemes of a seed met the same users and the same losses."""

    values: Values
    by_seed: Sequence[Sequence[Result]]  # those that succeeded
    needs_intervals: bool = False  # more seeds than one were planned

    @property
    def seeds(self) -> int:
        return len(self.by_seed)

    @property
    def schemes(self) -> list[str]:
        return list(self._samples)

    @property
    def reference(self) -> str:
        return OURS if OURS in self._samples else self.schemes[0]

    @cached_property
    def users(self) -> int:
        return len(self.by_seed[0][0].by_user_db)

    def result(self, scheme: str) -> Result:
        """Of the first seed."""
        return self.by_seed[0][self.schemes.index(scheme)]

    def results(self, scheme: str) -> list[Result]:
        return [result for results in self.by_seed for result in results if result.scheme == scheme]

    def users_db(self, scheme: str) -> Floats:
        """Of all seeds, from the worst."""
        return np.sort([mean_db for result in self.results(scheme) for mean_db in result.by_user_db.values()])

    def estimate(self, scheme: str, measure: str) -> Estimate:
        return estimate([sample[measure] for sample in self._samples[scheme]])

    def difference(self, scheme: str, other: str, measure: str) -> Estimate:
        """Paired: it is taken within each seed."""
        pairs = zip(self._samples[scheme], self._samples[other], strict=False)
        return estimate([ours[measure] - theirs[measure] for ours, theirs in pairs])

    def verdict(self, scheme: str, other: str, measure: str) -> int:
        """1 if it is clearly the better, -1 if the worse, or else 0. It rounds as the tables do."""
        (lead, margin), scale = self.difference(scheme, other, measure), CONTESTED[measure]
        if margin is None and self.needs_intervals:
            return 0
        is_clear = round(abs(scale * lead), 2) > round(abs(scale) * (margin or 0), 2)
        return int(math.copysign(is_clear, scale * lead))

    def leaders(self, measure: str) -> list[str]:
        """The best scheme, and then those that are not clearly behind it. The other measures settle a tie."""
        tied = self.schemes
        for name in (measure, *CONTESTED):
            means = {each: CONTESTED[name] * self.estimate(each, name).mean for each in tied}
            best = max(means.values())  # a tie shows neither in the means nor in their difference
            tied = [s for s in tied if round(means[s], 2) == round(best, 2) and not round(best - means[s], 2)]
        rest = sorted(self.schemes, key=lambda each: -CONTESTED[measure] * self.estimate(each, measure).mean)
        return [
            tied[0],
            *(each for each in rest if each != tied[0] and self.verdict(tied[0], each, measure) < 1),
        ]

    @cached_property
    def videos(self) -> dict[tuple[str, str], tuple[Estimate, Estimate]]:
        """By scheme and video: its share and its mean."""
        parts: defaultdict[tuple[str, str], list[tuple[float, float]]] = defaultdict(list)
        for result in (result for results in self.by_seed for result in results):
            for video in result.videos:
                parts[result.scheme, video.video].append((video.share, video.mean_psnr_db or math.nan))
        return {
            key: (estimate([share for share, _ in own]), estimate([mean_db for _, mean_db in own]))
            for key, own in parts.items()
        }

    @cached_property
    def _samples(self) -> dict[str, list[dict[str, float]]]:
        samples: dict[str, list[dict[str, float]]] = {}
        for results in self.by_seed:
            for result in results:
                samples.setdefault(result.scheme, []).append(measures_of(result, results))
        return samples


def estimate(samples: Sequence[float]) -> Estimate:
    count, mean = len(samples), fmean(samples)
    if count == 1 or math.isnan(mean):
        return Estimate(mean, None)
    deviation = math.dist(samples, [mean] * count) / math.sqrt(count - 1)
    return Estimate(mean, critical_t(count - 1) * deviation / math.sqrt(count))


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
