"""How evenly a scheme serves its users, by the two measures that papers give."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np


class Fairness(NamedTuple):
    p5_psnr_db: float | None  # interpolated between the two nearest users
    jain_index: float | None  # 1 if all are equal; 1/n if one of n has everything


def fairness(user_means_db: Iterable[float | None]) -> Fairness:
    """Of each user's mean PSNR. A user who was never present has None or NaN, and does not count."""
    means_db = np.array(list(user_means_db), dtype=np.float64)
    means_db = means_db[~np.isnan(means_db)]
    if not len(means_db):
        return Fairness(None, None)
    index = means_db.mean() ** 2 / np.square(means_db).mean() if means_db.any() else 1.0
    return Fairness(round(float(np.percentile(means_db, 5)), 4), round(float(index), 6))
