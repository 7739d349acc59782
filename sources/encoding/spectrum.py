"""The cosine transform, in which a codec sees a block of a picture."""

import numpy as np

from layercast.scenario.link_budget import Floats


def spectra(blocks: Floats) -> Floats:
    """Of square blocks, along the last two axes. It keeps their power."""
    waves = np.arange(side := blocks.shape[-1])
    basis = np.sqrt(np.where(waves, 2, 1) / side)[:, None] * np.cos(
        np.outer(waves, waves + 0.5) * np.pi / side
    )
    return np.asarray(basis @ blocks @ basis.T)
