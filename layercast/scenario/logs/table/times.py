"""A log's time column. Only the differences between rows matter."""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from statistics import median

from layercast.errors import InputError
from layercast.scenario.logs.table import names
from layercast.scenario.logs.table.clock import DAY_S, clock_times, not_a_time
from layercast.scenario.logs.table.reading import Reading
from layercast.scenario.logs.table.units import CLOCK, UNITS_S

_UNIX_S = (1e9, 4e9)  # the years 2001 to 2096
_LARGEST = 1e20  # more than Unix time in nanoseconds
_SPREADSHEET_DAYS = (30_000, 80_000)  # days since 1900
_DATE_AND_TIME = re.compile(r"\d[T_\s]+\d\d?:\d\d:\d\d(?![:a-fA-F])")
_ROUNDED = re.compile(r"\d([.,]\d{1,5})?E\+\d+")  # a spreadsheet keeps six digits of a long number


def read_times(reading: Reading, column: int) -> tuple[list[float], str | None]:
    """Each row's time, and its unit if anything but the steps can tell."""
    file, unit = reading.file, reading.group.time_unit
    first = file.rows[0].cell(column)
    if ":" in first or re.search(r"\d[-./]\d+[-./]\d+[T_\s]", first[:100]):
        if unit is not None:
            raise file.fault(f"time_unit applies to numbers, and {file.title(column)} holds '{first}'")
        return clock_times(file, column), CLOCK
    numbers = []
    for row, number in zip(file.rows, file.numbers(column), strict=True):
        if number is None or abs(number) > _LARGEST:
            raise not_a_time(file, column, row)
        if number >= _UNIX_S[0] and _ROUNDED.fullmatch(row.cell(column)):
            cause = f"a spreadsheet has rounded the time to '{row.cell(column)}'"
            raise file.fault(f"{cause}; format the column as a number, and save it from the original", row)
        numbers.append(number)
    return numbers, unit or names.time_unit(reading.name(column)) or _unstated_unit(reading, column, numbers)


def clocks_by_cells(reading: Reading) -> list[int]:
    """The columns that hold dates with times of day, whatever they are called."""
    rows = reading.file.rows[:20]
    return [
        column
        for column in range(len(reading.file.header))
        if all(_DATE_AND_TIME.search(row.cell(column)[:60]) for row in rows)
    ]


def likeliest_clock(reading: Reading, columns: list[int]) -> list[int]:
    """Of several named like a time: the finest, if all that advance span the same time. Otherwise all."""
    spans_s, distinct = {}, {}
    for column in columns[:10]:
        with suppress(InputError):
            times, unit = read_times(replace(reading, warnings=[]), column)
            steps = [b - a for a, b in pairwise(times) if a != b]
            if steps and 10 * sum(step > 0 for step in steps) >= 9 * len(steps):
                spans_s[column] = (max(times) - min(times)) * UNITS_S.get(unit or "s", 1)
                distinct[column] = len(set(times))
    if not spans_s or min(spans_s.values()) < 0.98 * max(spans_s.values()) - 1:
        return columns
    best = max(distinct, key=lambda column: distinct[column])
    other = next(column for column in columns if column != best)
    doubt = f"time is taken from {reading.file.title(best)}, not {reading.file.title(other)}; set time_column"
    if doubt not in reading.warnings:
        reading.warnings.append(doubt)
    return [best]


def _unstated_unit(reading: Reading, column: int, numbers: list[float]) -> str | None:
    file, first, by_tool = reading.file, min(numbers), reading.tool.time_unit
    if by_tool == "ms" and first < _UNIX_S[0] and not all(number.is_integer() for number in numbers):
        reading.warnings.append(
            f"the tool writes whole milliseconds, but {file.title(column)} has fractions, so it is read "
            "as seconds; set time_unit"
        )
        return "s"
    if first < _UNIX_S[0]:
        if not by_tool and _counts_days(sorted(set(numbers))):
            cause = f"{file.title(column)} looks like a spreadsheet's count of days"
            raise file.fault(f'{cause}; format it as a date and time with seconds, or set time_unit = "s"')
        return by_tool
    step = median([b - a for a, b in pairwise(sorted(set(numbers)))] or [0])
    for unit in ("s", "ms", "us", "ns"):
        # A count of nanoseconds since a boot can be as large as a Unix time, but would step by days.
        if _UNIX_S[0] <= first * UNITS_S[unit] <= _UNIX_S[1]:
            if step * UNITS_S[unit] > 3600:
                said = f"{file.title(column)} is read as Unix time in {unit}"
                reading.warnings.append(
                    f"{said}, though it then steps by {step * UNITS_S[unit]:g} s; set time_unit"
                )
            return unit
    raise file.fault(f"the unit of {file.title(column)} is not clear from {first:.0f}; set time_unit")


def _counts_days(times: list[float]) -> bool:
    """Whether these are what a spreadsheet shows of dates or clock times in a column of numbers."""
    if len(times) < 2:
        return False
    if _SPREADSHEET_DAYS[0] < times[0] < _SPREADSHEET_DAYS[1]:
        return times[-1] - times[0] < 1 or median(b - a for a, b in pairwise(times)) < 0.01
    # Without a date they are whole seconds of one day; so is every round number, such as 0.25 or 0.005.
    whole_seconds = all(abs(time * DAY_S - round(time * DAY_S)) < 0.001 for time in times)
    return times[0] > 0 and times[-1] < 1 and whole_seconds and any(round(time, 6) != time for time in times)
