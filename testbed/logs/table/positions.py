"""The two columns of a position: x and y in metres, or latitude and longitude."""

import re
from typing import NamedTuple

from layercast.scenario.log import Point
from layercast.scenario.types import Quantity
from testbed.logs.table import columns, coordinates, names
from testbed.logs.table.reading import Reading
from testbed.scenarios.delimited import plain

_FURTHEST_M = 1e8  # projected coordinates reach 2e7


class Positions(NamedTuple):
    columns: tuple[int, int]
    quantity: Quantity
    values: list[Point | None]
    note: str


def is_asked_for(reading: Reading) -> bool:
    return bool(reading.group.position_columns) or (reading.group.quantity or "").startswith("position")


def has_positions(reading: Reading) -> bool:
    return bool(_in_metres(reading) or _in_degrees(reading))


def change(reading: Reading) -> bool:
    return _changes(reading, _find(reading)[0])


def read_positions(reading: Reading) -> Positions:
    file = reading.file
    pair, quantity = _find(reading)
    coordinates.join_or_name_others(reading, pair)
    points = [] if quantity == "position_deg" else _points(reading, pair, in_degrees=False)
    if quantity is None:
        quantity = "position_m"
        if _look_like_degrees(points):
            quantity = "position_deg"
            reading.warnings.append(
                f"{file.title(pair[0])} and {file.title(pair[1])} look like degrees, and are read so; "
                'set quantity to "position_deg" or "position_m"'
            )
    if quantity == "position_deg":
        if pair == _in_metres(reading):  # x is the longitude
            pair = pair[1], pair[0]
        points = _points(reading, pair, in_degrees=True)
        points = [None if point == (0, 0) else point for point in points]  # a receiver without a fix
    limits = (90, 360) if quantity == "position_deg" else (_FURTHEST_M, _FURTHEST_M)
    for row, point in zip(file.rows, points, strict=True):
        for column, number, limit in zip(pair, point, limits, strict=True) if point else ():
            if abs(number) > limit:
                cause = f"{number:g} in {file.title(column)} is outside ±{limit:g}, the range of {quantity}"
                raise file.fault(f"{cause}; set missing = {number:.15g}, position_columns or quantity", row)
    if not any(points):
        raise file.fault(
            f"{file.title(pair[0])} and {file.title(pair[1])} hold no position; set position_columns"
        )
    meaning = "latitude and longitude" if quantity == "position_deg" else "x and y in metres"
    return Positions(
        pair, quantity, points, f"following {file.title(pair[0])} and {file.title(pair[1])} as {meaning}"
    )


def _find(reading: Reading) -> tuple[tuple[int, int], Quantity | None]:
    """The columns, and their quantity if anything says it."""
    file, group = reading.file, reading.group
    quantity = group.quantity
    if group.value_column is not None or not (quantity or "position").startswith("position"):
        raise file.fault(
            'positions take position_columns and quantity = "position_m" or "position_deg", not a value'
        )
    metres, degrees = _in_metres(reading), _in_degrees(reading)
    if group.position_columns:
        first, second = (columns.named(file, wanted, "position_columns") for wanted in group.position_columns)
        for lat, lon in ((second, first), (first, second)):
            if "lat" in plain(reading.name(lat)) and re.search("lon|lng", plain(reading.name(lon))):
                return (lat, lon), quantity or "position_deg"
        return (first, second), quantity
    if degrees and metres and not quantity and _changes(reading, metres) > _changes(reading, degrees):
        degrees = None
    if degrees and quantity != "position_m":
        return degrees, "position_deg"
    if metres:
        return metres, quantity or ("position_m" if plain(reading.name(metres[0])).endswith("m") else None)
    choices = columns.numbered(file.header or file.rows[0].cells)
    raise file.fault(f"no two columns give {quantity}; set position_columns to two of {choices}")


def _pair(reading: Reading, first: str, second: str) -> tuple[int, int] | None:
    found = reading.columns(first), reading.columns(second)
    if len(found[0]) != len(found[1]):
        return None
    # Sets with rows of their own are joined later. Of those that share rows, only one may change.
    sets = list(zip(*found, strict=True))
    rivals = [
        pair for pair in sets if any(row.cell(pair[0]) and row.cell(sets[0][0]) for row in reading.file.rows)
    ]
    changing = [pair for pair in rivals if _changes(reading, pair)]
    return None if len(changing) > 1 else next(iter(changing or sets), None)


def _changes(reading: Reading, pair: tuple[int, int]) -> bool:
    places = ((row.cell(pair[0]), row.cell(pair[1])) for row in reading.file.rows if row.cell(pair[0]))
    first = next(places, None)
    return any(place != first for place in places)


def _in_metres(reading: Reading) -> tuple[int, int] | None:
    return _pair(reading, names.METRES.format("x"), names.METRES.format("y"))


def _in_degrees(reading: Reading) -> tuple[int, int] | None:
    return _pair(reading, names.LATITUDE, names.LONGITUDE)


def _points(reading: Reading, pair: tuple[int, int], *, in_degrees: bool) -> list[Point | None]:
    axes = (
        coordinates.signed_degrees(reading, pair, axis) if in_degrees else reading.numbers(pair[axis])
        for axis in (0, 1)
    )
    both = zip(*axes, strict=True)
    return [None if first is None or second is None else (first, second) for first, second in both]


def _look_like_degrees(points: list[Point | None]) -> bool:
    """Read as metres, nobody would move by one, and places would be finer than a millimetre."""
    known = [point for point in points if point and any(point)]
    return (
        len(set(known)) > 1
        and all(
            1 < max(map(abs, axis)) <= 180 and max(axis) - min(axis) < 1 for axis in zip(*known, strict=True)
        )
        and any(round(number, 3) != number for point in known for number in point)
    )
