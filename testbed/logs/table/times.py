"""A log's time column. Only the differences between rows matter."""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from statistics import median

from layercast.errors import InputError
from testbed.logs.table import names
from testbed.logs.table.clock import DAY_S, PACKED, clock_times, not_a_time, past_midnight
from testbed.logs.table.reading import Reading
from testbed.logs.table.units import CLOCK, UNITS_S

_UNIX_S = (1e9, 4e9)  # the years 2001 to 2096
_LARGEST = 1e20  # more than Unix time in nanoseconds
_SPREADSHEET_DAYS = (30_000, 80_000)  # days since 1900
_DATE_AND_TIME = re.compile(r"\d[T_\s]+\d\d?:\d\d:\d\d(?![:a-fA-F])")
_WITH_UNIT = re.compile(r"\+?(?P<count>\d{1,19}(\.\d*)?(e[-+]?[01]?\d)?) ?(?P<unit>[mun]?s)")
_ROUNDED = re.compile(r"\d([.,]\d{1,5})?E\+\d+")  # a spreadsheet keeps six digits of a long number


def read_times(reading: Reading, column: int) -> tuple[list[float], str | None]:
    """Each row's time, and its unit if anything but the steps can tell."""
    file, unit = reading.file, reading.group.time_unit
    first = file.rows[0].cell(column)
    if (
        ":" in first
        or (unit is None and PACKED.fullmatch(first))
        or re.search(r"\d[-./]\d+[-./]\d+[T_\s]", first[:100])
    ):
        if unit is not None:
            raise file.fault(f"time_unit applies to numbers, and {file.title(column)} holds '{first}'")
        return clock_times(file, column), CLOCK
    if _WITH_UNIT.fullmatch(first):
        return _times_with_units(reading, column), "s"
    numbers = []
    for row, number in zip(file.rows, file.numbers(column), strict=True):
        if number is None or abs(number) > _LARGEST:
            raise not_a_time(file, column, row)
        if number >= _UNIX_S[0] and _ROUNDED.fullmatch(row.cell(column)):
            cause = f"a spreadsheet has rounded the time to '{row.cell(column)}'"
            raise file.fault(f"{cause}; format the column as a number, and save it from the original", row)
        numbers.append(number)
    stated = unit or names.time_unit(reading.name(column))
    if not (stated or reading.tool.time_unit) and (seconds := _as_times_of_day(numbers)):
        return seconds, CLOCK
    return numbers, stated or _unstated_unit(reading, column, numbers)


def _times_with_units(reading: Reading, column: int) -> list[float]:
    """In seconds. ns-3 prints a time as +1.5e+09ns or +1.5s."""
    seconds = []
    for row in reading.file.rows:
        if not (found := _WITH_UNIT.fullmatch(row.cell(column))):
            raise not_a_time(reading.file, column, row)
        seconds.append(float(found["count"]) * UNITS_S[found["unit"]])
    return seconds


def _as_times_of_day(numbers: list[float]) -> list[float] | None:
    """101359 and then 101400 are a second apart, if no row falls between 60 and 99 in any hundred."""
    if len(numbers) < 20 or not all(0 <= n < 240_000 and n % 100 < 60 and n % 10_000 < 6000 for n in numbers):
        return None
    seconds = past_midnight([n // 10_000 * 3600 + n // 100 % 100 * 60 + n % 100 for n in numbers])
    steps = {
        (a, b): after - before for (a, before), (b, after) in pairwise(zip(numbers, seconds, strict=True))
    }
    within = [step for (a, b), step in steps.items() if a != b and a // 100 == b // 100]
    across = [step for (a, b), step in steps.items() if a // 100 != b // 100]
    smooth = within and across and 0 < median(across) <= 2 * median(within) <= 20
    return seconds if smooth else None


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
    spans_s, distinct, elapsed_s = {}, {}, {}
    for column in columns[:10]:
        with suppress(InputError):
            times, unit = read_times(replace(reading, notes=[], warnings=[]), column)
            elapsed_s[column] = [(time - times[0]) * UNITS_S.get(unit or "s", 1) for time in times]
            steps = [b - a for a, b in pairwise(times) if a != b]
            if steps and 10 * sum(step > 0 for step in steps) >= 9 * len(steps):
                spans_s[column] = (max(times) - min(times)) * UNITS_S.get(unit or "s", 1)
                distinct[column] = len(set(times))
    if len(reading.file.rows) == 1 and elapsed_s:
        return list(elapsed_s)[:1]
    if not spans_s or min(spans_s.values()) < 0.98 * max(spans_s.values()) - 1:
        return columns
    best = max(distinct, key=lambda column: distinct[column])
    others = [column for column in columns if column != best]
    other = next((c for c in others if not _same_clock(elapsed_s[best], elapsed_s.get(c))), None)
    if other is None:
        return [best]
    doubt = f"time is taken from {reading.file.title(best)}, not {reading.file.title(other)}; set time_column"
    if doubt not in reading.warnings:
        reading.warnings.append(doubt)
    return [best]


def _same_clock(fine_s: list[float], other_s: list[float] | None) -> bool:
    """Whether the other is the same to a millisecond, or the same in whole seconds."""
    if other_s is None:
        return False
    apart_s = [fine - other for fine, other in zip(fine_s, other_s, strict=True)]
    return max(apart_s) - min(apart_s) < (1 if all(time.is_integer() for time in other_s) else 0.0015)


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
