"""A log's time column, in its many spellings. Only the differences between rows matter."""

import re
from datetime import datetime
from itertools import pairwise
from statistics import median

from layercast.scenario.delimited import Delimited, Row, plain
from layercast.scenario.logs.columns import unit_in_name

_DAY_S = 86_400
_UNITS_S = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
_UNIX_S = (1e9, 4e9)  # the years 2001 to 2096
_LARGEST = 1e20  # more than Unix time in nanoseconds
_SPREADSHEET_DAYS = (30_000, 80_000)  # days since 1900

_STAMP = re.compile(
    r"(?:(?P<date>.{6,40}?)[T_\s]+)?(?P<hour>\d\d?)(?P<mark>[:.-])(?P<minute>\d\d)"
    r"(?:(?P=mark)(?P<second>\d\d(?:[.,]\d+)?))?\s*(?P<half>[AP]M)?"
    r"\s*(?:Z|UTC|GMT)?(?:(?P<sign>[+-])(?P<zone_hour>\d\d):?(?P<zone_minute>\d\d)?)?",
    re.IGNORECASE,
)
_STOPWATCH = re.compile(r"(\d{1,6}):([0-5]\d[.,]\d+)")  # how spreadsheets show a time with a fraction
_ROUNDED = re.compile(r"\d([.,]\d{1,5})?E\+\d+")  # a spreadsheet keeps six digits of a long number
_DATE_FORMATS = ("%Y %m %d", "%Y%m%d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y")
_DATE_FORMATS_IN_WORDS = ("%d %b %Y", "%d %b %y", "%b %d %Y", "%d %B %Y", "%B %d %Y")


def read_times(file: Delimited, column: int, unit: str | None) -> tuple[list[float], str]:
    """Each row's time in seconds, and how it was read."""
    first = file.rows[0].cell(column)
    if ":" in first or re.search(r"\d[-./]\d+[-./]\d+[T_\s]", first):
        if unit is not None:
            raise file.fault(f"time_unit applies to numbers, and {file.title(column)} holds '{first}'")
        return _clock_times(file, column), "clock times"
    numbers = []
    for row, number in zip(file.rows, file.numbers(column), strict=True):
        if number is None or abs(number) > _LARGEST:
            raise _not_a_time(file, column, row)
        if number >= _UNIX_S[0] and _ROUNDED.fullmatch(row.cell(column)):
            cause = f"a spreadsheet has rounded the time to '{row.cell(column)}'"
            raise file.fault(f"{cause}; format the column as a number, and save it from the original", row)
        numbers.append(number)
    unit = unit or (unit_in_name(file.header[column]) if file.header else None)
    unit = unit or _unit_by_size(file, column, numbers)
    origin = min(numbers)
    return [(number - origin) * _UNITS_S[unit] for number in numbers], f"in {unit}"


def _not_a_time(file: Delimited, column: int, row: Row) -> Exception:
    cause = f"'{row.cell(column)[:40]}' in {file.title(column)} is not a time"
    return file.fault(f"{cause}; write all as seconds, or all like 2025-05-12 10:13:26", row)


def _unit_by_size(file: Delimited, column: int, numbers: list[float]) -> str:
    first = min(numbers)
    if _counts_days(sorted(set(numbers))):
        cause = f"{file.title(column)} looks like a spreadsheet's count of days"
        raise file.fault(f'{cause}; format it as a date and time with seconds, or set time_unit = "s"')
    if first < _UNIX_S[0]:
        return "s"
    for unit in ("s", "ms", "us", "ns"):
        if _UNIX_S[0] <= first * _UNITS_S[unit] <= _UNIX_S[1]:
            return unit
    raise file.fault(f"the unit of {file.title(column)} is not clear from {first:.0f}; set time_unit")


def _counts_days(times: list[float]) -> bool:
    """Whether these are what a spreadsheet shows of dates or clock times in a column of numbers."""
    if len(times) < 2:
        return False
    if _SPREADSHEET_DAYS[0] < times[0] < _SPREADSHEET_DAYS[1]:
        return times[-1] - times[0] < 1 or median(b - a for a, b in pairwise(times)) < 0.01
    # Without a date they are whole seconds of one day; so is every round number, such as 0.25 or 0.005.
    whole_seconds = all(abs(time * _DAY_S - round(time * _DAY_S)) < 0.001 for time in times)
    return times[0] > 0 and times[-1] < 1 and whole_seconds and any(round(time, 6) != time for time in times)


def _clock_times(file: Delimited, column: int) -> list[float]:
    names = [plain(name) for name in file.header]
    date_column = names.index("date") if "date" in names and names[column] != "date" else None
    dates, seconds = [], []
    for row in file.rows:
        text = row.cell(column)
        stamp = _STAMP.fullmatch(text)
        if stopwatch := _STOPWATCH.fullmatch(text):
            date, second = "", int(stopwatch[1]) * 60 + float(stopwatch[2].replace(",", "."))
        elif stamp and stamp["second"] is None:
            cause = f"'{text}' has no seconds; if a spreadsheet dropped them, format the column as hh:mm:ss"
            raise file.fault(cause, row)
        elif stamp and int(stamp["hour"]) < 24 and int(stamp["minute"]) < 60 and stamp["second"] < "61":
            date, second = stamp["date"] or "", _second_of_day(stamp)
        else:
            raise _not_a_time(file, column, row)
        dates.append(date or ("" if date_column is None else row.cell(date_column)))
        seconds.append(second)
    if not any(dates):
        return _past_midnight(seconds)
    days = _days(file, dates)
    return [days[date] * _DAY_S + second for date, second in zip(dates, seconds, strict=True)]


def _second_of_day(stamp: re.Match[str]) -> float:
    hour, minute = int(stamp["hour"]), int(stamp["minute"])
    if stamp["half"]:
        hour = hour % 12 + (12 if stamp["half"].upper() == "PM" else 0)
    if stamp["sign"]:
        minute -= int(f"{stamp['sign']}1") * (int(stamp["zone_hour"]) * 60 + int(stamp["zone_minute"] or 0))
    return hour * 3600 + minute * 60 + float(stamp["second"].replace(",", "."))


def _past_midnight(seconds: list[float]) -> list[float]:
    """Times without dates: a jump from the day's last hour to its first, or back, crosses midnight."""
    times, days = [], 0
    for before, second in zip([seconds[0], *seconds], seconds, strict=False):
        if abs(second - before) > _DAY_S - 7200:
            days += 1 if second < before else -1
        times.append(days * _DAY_S + second)
    return times


def _days(file: Delimited, dates: list[str]) -> dict[str, int]:
    """Days since the first date. Whether 01/02 is in January matters only if there are several dates."""
    distinct = list(dict.fromkeys(dates))
    if len(distinct) == 1:
        return {distinct[0]: 0}
    readings = set()
    for spelling in _DATE_FORMATS + _DATE_FORMATS_IN_WORDS:
        try:
            days = [datetime.strptime(re.sub(r"\W+", " ", d).strip(), spelling).toordinal() for d in distinct]
        except ValueError:
            continue
        readings.add(tuple(day - days[0] for day in days))
    # 02/01 to 03/01 is a night, or a month in which nothing was logged.
    readings = {days for days in readings if max(days) - min(days) < len(days)} or readings
    if len(readings) != 1:
        cause = f"the dates '{distinct[0]}' and '{distinct[1]}' are not clear"
        raise file.fault(f"{cause}; write them like 2025-05-12", file.rows[dates.index(distinct[1])])
    return dict(zip(distinct, readings.pop(), strict=True))
