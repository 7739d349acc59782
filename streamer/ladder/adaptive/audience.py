"""What a ladder is worth to users whose MCS moves while it is on the air.

The scheduler gives up a user who dips under a layer's MCS, and then sends the rest faster. So a long layer
loses users and leaves airtime, which only a further layer can use. Both constants were fitted to simulations
of `highway`. In a still cell neither has any effect.
"""

import numpy as np
from numpy.typing import NDArray

from layercast.scenario.link_budget import Floats
from streamer.ladder.adaptive.outlook import Outlook

_DIPS_TAKE = 0.8  # of the users who are at an MCS only at times, from a layer that is on the air throughout
_ONE_LAYER_DB = 0.4  # that such a layer costs for each MCS by which the users range in a second
_MOST_RANGE = 5


def mean_psnr_db(outlook: Outlook, steps_db: Floats, mcs: NDArray[np.intp], on_air: Floats) -> Floats:
    """Arguments are [ladder, layer]: what each layer adds, its MCS, and its share of the airtime."""
    surely, at_best = _at_or_above(outlook.weights), _at_or_above(outlook.best_weights)
    shares = surely[mcs] + (at_best - surely)[mcs] * (1 - _DIPS_TAKE * on_air.clip(max=1))
    upper = on_air * (mcs > mcs[:, :1])
    # 1 if a single layer has all the airtime above the floor, or none has; 1/2 if two share it evenly.
    lumped = (np.square(upper).sum(axis=1) + 1e-12) / (np.square(upper.sum(axis=1)) + 1e-12)
    range_mcs = min(float((at_best - surely).sum()), _MOST_RANGE)
    return np.asarray((steps_db * shares).sum(axis=1) - _ONE_LAYER_DB * range_mcs * lumped)


def _at_or_above(weights: Floats) -> Floats:
    weights = weights[::-1].cumsum()[::-1]
    return weights / weights[0] if weights[0] else np.ones_like(weights)
