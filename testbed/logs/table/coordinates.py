"""What stands beside a position and changes its meaning: a hemisphere, or another set of coordinates."""

import re
from dataclasses import replace

from testbed.logs.table import names
from testbed.logs.table.reading import Reading
from testbed.logs.table.values import Numbers
from testbed.scenarios.delimited import Row, is_missing, plain

Pair = tuple[int, int]

_AXES = (("x", "y"), ("lat", "lon"), ("lat", "lng"), ("lat", "long"), ("latitude", "longitude"))
_SIDES = ("n(orth)?|(?P<negative>s(outh)?)", "e(ast)?|(?P<negative>w(est)?)")  # of latitude and longitude
_NAMES_A_SIDE = r"ns|ew|.*(hemi|lat|lon).*|.*(indicator|ref)|northsouth|eastwest"
_NAMES_A_COURSE = r".*(heading|bearing|course|wind|compass).*"
_WITH_SIDE = re.compile(r"(?P<before>[NSEW]?)\s*(?P<number>[\d.,]+)\s*°?\s*(?P<after>[NSEW]?)", re.IGNORECASE)


def pairs(reading: Reading) -> list[Pair]:
    """Every two columns whose names differ only as x and y do, or latitude and longitude."""
    spelled = {tuple(names.words(name)): column for column, name in enumerate(reading.file.header)}
    return [
        (column, spelled[twin])
        for words, column in spelled.items()
        for first, second in _AXES
        if first in words and (twin := tuple(second if word == first else word for word in words)) in spelled
    ]


def join_or_name_others(reading: Reading, pair: Pair) -> None:
    """SUMO's tables give persons columns of their own. A set that shares no row with this one joins it."""
    file = reading.file
    for other in pairs(reading):
        filled = [row for row in file.rows if row.cell(other[0])]
        if set(other) & set(pair) or not filled:
            continue
        titles = f"{file.title(other[0])} and {file.title(other[1])}"
        own_id, other_id = _id_beside(reading, pair), _id_beside(reading, other)
        if own_id is not None and other_id is not None and not any(r.cell(own_id) for r in filled):
            if not reading.group.position_columns:
                _move(reading, filled, (other_id, *other), (own_id, *pair))
                reading.notes.append(
                    f"{titles} give the positions of further users, by {file.title(other_id)}"
                )
            continue
        more = any(not row.cell(pair[0]) for row in filled) and not reading.group.position_columns
        (reading.warnings if more else reading.notes).append(
            f"{titles} are not followed; position_columns = "
            f"[{reading.key(other[0])}, {reading.key(other[1])}] follows them"
        )


def _id_beside(reading: Reading, pair: Pair) -> int | None:
    whose = names.words(reading.name(pair[0]))[:-1]
    return next(iter(reading.columns(re.escape("".join(whose)) + "id")), None) if whose else None


def _move(reading: Reading, rows: list[Row], sources: tuple[int, ...], targets: tuple[int, ...]) -> None:
    """In place, so that each row stays the one that is counted. The first column is the user's."""
    taken = {row.cell(targets[0]) for row in reading.file.rows}
    whose = names.words(reading.name(sources[0]))[0]
    for row in rows:
        row.cells.extend([""] * (len(reading.file.header) - len(row.cells)))
        for source, target in zip(sources, targets, strict=True):
            row.cells[target] = row.cells[source]
        if row.cells[targets[0]] in taken:  # person 0 is not vehicle 0
            row.cells[targets[0]] = f"{whose} {row.cells[targets[0]]}"


def signed_degrees(reading: Reading, pair: Pair, axis: int) -> Numbers:
    """Latitudes (axis 0) or longitudes, negative where a letter in the cell or beside it says so."""
    file, column, side = reading.file, pair[axis], re.compile(_SIDES[axis], re.IGNORECASE)
    parts = [_WITH_SIDE.fullmatch(row.cell(column)) for row in file.rows]
    letters = [part["before"] + part["after"] if part else "" for part in parts]
    if any(letters):
        rows = [
            Row(row.line, [*row.cells[:column], part["number"] if part else "", *row.cells[column + 1 :]])
            if side.fullmatch(letter)
            else row
            for row, part, letter in zip(file.rows, parts, letters, strict=True)
        ]
        numbers = replace(reading, file=replace(file, rows=rows), notes=[]).numbers(column)
    else:
        numbers = reading.numbers(column)
        if (beside := _side_column(reading, pair, axis)) is None:
            return numbers
        letters = [row.cell(beside) for row in file.rows]
    return [
        -abs(number) if number and (found := side.fullmatch(letter)) and found["negative"] else number
        for number, letter in zip(numbers, letters, strict=True)
    ]


def _side_column(reading: Reading, pair: Pair, axis: int) -> int | None:
    """A course along one road also holds only E and W, so the column's name or its place must tell too."""
    file = reading.file
    for column in range(len(file.header or file.rows[0].cells)):
        name = plain(reading.name(column))
        if not _holds_sides(reading, column, axis) or re.fullmatch(_NAMES_A_COURSE, name):
            continue
        in_place = column == pair[axis] + 1 and _holds_sides(reading, pair[1 - axis] + 1, 1 - axis)
        if in_place or re.fullmatch(_NAMES_A_SIDE, name):
            reading.notes.append(f"{file.title(column)} gives the hemisphere of {file.title(pair[axis])}")
            return column
        reading.warnings.append(
            f"{file.title(column)} is not taken for the hemisphere of {file.title(pair[axis])}; "
            'if it is that, name it "hemisphere"'
        )
    return None


def _holds_sides(reading: Reading, column: int, axis: int) -> bool:
    cells = (row.cell(column) for row in reading.file.rows if not is_missing(row.cell(column)))
    fits = re.compile(_SIDES[axis], re.IGNORECASE).fullmatch
    return bool(fits(next(cells, ""))) and all(map(fits, cells))
