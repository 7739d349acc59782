"""Dates and times of day, in their many spellings."""

import re
from datetime import datetime

from testbed.scenarios.delimited import Delimited, Row, plain

DAY_S = 86_400

_STAMP = re.compile(
    r"(?:(?P<date>.{6,40}?)[T_\s]+)?(?P<hour>\d\d?)(?P<mark>[:.-])(?P<minute>\d\d|(?<=:)\d)"
    r"(?:(?P=mark)(?P<second>(?:\d\d|(?<=:)\d)(?:[.,]\d+|:\d{3})?))?\s*(?P<half>[AP]M)?\s*(?P<zone>Z|[A-Z]{2,4}T|UTC|MSK)?"
    r"(?:(?P<sign>[+-])(?P<zone_hour>\d\d?):?(?P<zone_minute>\d\d)?(?:\s[A-Z]{3,5}|\s?[(\[].*[)\]])?)?"
    r"(?:\s(?P<year>\d{4}))?",  # the date command writes the year last
    re.IGNORECASE,
)
PACKED = re.compile(r"(20\d\d[01]\d[0-3]\d)[T_ -]?(\d\d)(\d\d)(\d\d(?:\.\d+)?Z?)")  # as 20250512_101326
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+", re.IGNORECASE)
# A name can mean several zones, but a log that changes between one of these pairs has met summer time.
_SUMMER_ZONES = {"CEST": "CET", "EEST": "EET", "WEST": "WET", "BST": "GMT", "IST": "GMT", "IDT": "IST"}
_SUMMER_ZONES |= {f"{area}DT": f"{area}ST" for area in ("E", "C", "M", "P", "A", "N", "AK", "AE", "AC", "NZ")}
_STOPWATCH = re.compile(r"(\d{1,6}):([0-5]\d[.,]\d+)")  # how spreadsheets show a time with a fraction
_DATE_FORMATS = ("%Y %m %d", "%Y%m%d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y")
_DATE_FORMATS_IN_WORDS = ("%d %b %Y", "%d %b %y", "%b %d %Y", "%d %B %Y", "%B %d %Y", "%Y %b %d")


def not_a_time(file: Delimited, column: int, row: Row) -> Exception:
    cause = f"'{row.cell(column)[:40]}' in {file.title(column)} is not a time"
    return file.fault(f"{cause}; write all as seconds, or all like 2025-05-12 10:13:26", row)


def lacks_seconds(cell: str) -> bool:
    return ":" in cell and bool(stamp := _STAMP.fullmatch(cell[:100])) and not (stamp and stamp["second"])


def without_seconds(file: Delimited, column: int, row: Row) -> Exception:
    cause = f"'{row.cell(column)}' has no seconds"
    return file.fault(f"{cause}; if a spreadsheet dropped them, format the column as hh:mm:ss", row)


def clock_times(file: Delimited, column: int) -> list[float]:
    names = [plain(name) for name in file.header]
    date_column = names.index("date") if "date" in names and names[column] != "date" else None
    dates, seconds, zones = [], [], []
    for row in file.rows:
        text = row.cell(column)
        if packed := PACKED.fullmatch(text):
            text = packed.expand(r"\1 \2:\3:\4")
        stamp = _STAMP.fullmatch(text) if len(text) < 100 else None
        zones.append((stamp["zone"] or "").upper() if stamp and not stamp["sign"] else "")
        if stopwatch := _STOPWATCH.fullmatch(text):
            date, second = "", int(stopwatch[1]) * 60 + float(stopwatch[2].replace(",", "."))
        elif stamp and stamp["second"] is None and not stamp["date"] and date_column is None:
            raise without_seconds(file, column, row)  # it may as well be minutes and seconds
        elif stamp and int(stamp["hour"]) < 24 and int(stamp["minute"]) < 60 and _seconds(stamp) < 61:
            date = _WEEKDAY.sub("", f"{stamp['date'] or ''} {stamp['year'] or ''}".strip())
            second = _second_of_day(stamp)
        else:
            raise not_a_time(file, column, row)
        dates.append(date or ("" if date_column is None else row.cell(date_column)))
        seconds.append(second)
    ahead_s = _zone_offsets_s(file, zones)
    seconds = [second - ahead_s.get(zone, 0) for second, zone in zip(seconds, zones, strict=True)]
    if not any(dates):
        return past_midnight(seconds)
    days = _days(file, dates)
    return [days[date] * DAY_S + second for date, second in zip(dates, seconds, strict=True)]


def _zone_offsets_s(file: Delimited, zones: list[str]) -> dict[str, int]:
    """How far each named zone is ahead of the log's other one."""
    named = [zone for zone in dict.fromkeys(zones) if zone]
    if len(named) < 2 or set(named) <= {"Z", "UTC", "GMT"}:
        return {}
    for summer, winter in _SUMMER_ZONES.items():
        if set(named) == {summer, winter}:
            return {summer: 3600}
    cause = f"its time zone changes from {named[0]} to {named[1]}"
    raise file.fault(f"{cause}; write offsets such as +02:00", file.rows[zones.index(named[1])])


def _second_of_day(stamp: re.Match[str]) -> float:
    hour, minute = int(stamp["hour"]), int(stamp["minute"])
    if stamp["half"]:
        hour = hour % 12 + (12 if stamp["half"].upper() == "PM" else 0)
    if stamp["sign"]:
        minute -= int(f"{stamp['sign']}1") * (int(stamp["zone_hour"]) * 60 + int(stamp["zone_minute"] or 0))
    return hour * 3600 + minute * 60 + _seconds(stamp)


def _seconds(stamp: re.Match[str]) -> float:
    return float(re.sub("[,:]", ".", stamp["second"] or "0"))


def past_midnight(seconds: list[float]) -> list[float]:
    """Times without dates: a jump from the day's last hour to its first, or back, crosses midnight."""
    times, days = [], 0
    for before, second in zip([seconds[0], *seconds], seconds, strict=False):
        if abs(second - before) > DAY_S - 7200:
            days += 1 if second < before else -1
        times.append(days * DAY_S + second)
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
