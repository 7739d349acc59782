"""From a log's own coordinates to metres from the mast. A position is x + iy: east and north."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from layercast.scenario.log import Log, Point
from layercast.scenario.types import Quantity

_EQUATOR_RADIUS_M = 6_378_137.0  # WGS 84
_ECCENTRICITY_SQUARED = 0.00669437999


def middle(logs: Iterable[Log], quantity: Quantity) -> Point:
    """The middle of the rectangle around every position of this quantity."""
    journeys = [journey for log in logs if log.quantity == quantity for journey in log.journeys]
    points = np.array([point for journey in journeys for point in journey.points if point])
    if quantity == "position_deg":
        points[:, 1] = points[0, 1] + _eastwards_deg(points[:, 1], points[0, 1])
    first, second = (points.min(axis=0) + points.max(axis=0)) / 2
    return float(first), float(second)


def from_mast_m(points: Sequence[Point | None], quantity: Quantity, mast: Point) -> NDArray[np.complex128]:
    """NaN for None. Over the reach of a cell the ellipsoid is taken as flat."""
    first, second = np.array([point or (np.nan, np.nan) for point in points], np.float64).T
    if quantity == "position_m":
        east_m, north_m = first - mast[0], second - mast[1]
    else:
        latitude = np.radians((first + mast[0]) / 2)
        flattening = 1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2
        parallel_radius_m = _EQUATOR_RADIUS_M * np.cos(latitude) / np.sqrt(flattening)
        meridian_radius_m = _EQUATOR_RADIUS_M * (1 - _ECCENTRICITY_SQUARED) / flattening**1.5
        east_m = parallel_radius_m * np.radians(_eastwards_deg(second, mast[1]))
        north_m = meridian_radius_m * np.radians(first - mast[0])
    position: NDArray[np.complex128] = east_m + 1j * north_m
    return position


def mean_speed_mps(times_us: Sequence[int], position_m: NDArray[np.complex128]) -> float:
    """Over the time for which the user is present, stops included."""
    legs_m = np.abs(np.diff(position_m))
    present = ~np.isnan(legs_m)
    return float(legs_m[present].sum() / np.diff(times_us)[present].sum() * 1e6) if present.any() else 0.0


def nearest_m(position_m: NDArray[np.complex128]) -> float:
    """How close the way comes to the mast, between its points too."""
    legs_m = np.nan_to_num(np.diff(position_m, append=position_m[-1]))
    along = -(position_m * legs_m.conj()).real / np.maximum(np.abs(legs_m) ** 2, 1e-12)
    return float(np.nanmin(np.abs(position_m + np.clip(along, 0, 1) * legs_m)))


def _eastwards_deg(longitudes: NDArray[np.float64], origin: float) -> NDArray[np.float64]:
    """The short way round, which may cross the date line."""
    return (longitudes - origin + 180) % 360 - 180
