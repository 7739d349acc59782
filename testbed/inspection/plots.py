"""Small plots in characters."""

import numpy as np
from numpy.typing import NDArray

from layercast.scenario.link_budget import Floats

_BLOCKS = " ▁▂▃▄▅▆▇█"
_PLAN_COLUMNS, _PLAN_ROWS = 61, 15
_MOST_LEGS = 20_000


def bars(columns: Floats, low: float, high: float, height: int) -> list[str]:
    """Lines from the top, with a bar for the mean of each column's values; none where all are NaN."""
    counts = (~np.isnan(columns)).sum(axis=1)
    means = np.nansum(columns, axis=1) / np.maximum(counts, 1)
    shares = np.clip((means - low) / (high - low), 0, 1) if high > low else np.full(len(means), 0.5)
    eighths = np.where(counts, 1 + np.rint(shares * (8 * height - 1)), 0).astype(int)
    return [
        "".join(_BLOCKS[filled] for filled in np.clip(eighths - 8 * row, 0, 8))
        for row in reversed(range(height))
    ]


def plan(paths_m: list[NDArray[np.complex128]]) -> list[str]:
    """The ways from above, to scale, around the mast at 0. NaN breaks a way."""
    points = np.concatenate([np.append(path, np.nan) for path in paths_m])
    known = np.append(points[~np.isnan(points)], 0)
    west, east, south, north = known.real.min(), known.real.max(), known.imag.min(), known.imag.max()
    # A character is about twice as high as it is wide.
    column_m = max((east - west) / (_PLAN_COLUMNS - 1), (north - south) / (_PLAN_ROWS - 1) / 2, 1e-3)
    starts, legs = points[:-1], np.diff(points)
    long = np.flatnonzero(np.abs(legs) > column_m / 2)[:_MOST_LEGS]
    along = starts[long, None] + legs[long, None] * np.linspace(0, 1, 2 * _PLAN_COLUMNS)
    marked = np.concatenate([along.ravel(), known])
    rows = np.rint((north - marked.imag) / column_m / 2).astype(int)
    columns = np.rint((marked.real - west) / column_m).astype(int)
    grid = np.full((rows.max() + 1, columns.max() + 1), " ")
    grid[rows, columns] = "·"
    grid[rows[-1], columns[-1]] = "M"
    title = f"The ways from above, {east - west:,.0f} m by {north - south:,.0f} m; M is the mast"
    return [title, *("  " + "".join(row).rstrip() for row in grid)]
