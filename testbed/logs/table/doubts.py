"""The signs that a column's numbers are something else than they are read as."""

import re
from itertools import pairwise
from statistics import fmean, median

from layercast.scenario.types import Quantity
from testbed.logs.table import names
from testbed.logs.table.reading import ByUser, Reading
from testbed.logs.table.rows import direction_marks
from testbed.scenarios.delimited import identity, is_missing, plain
from testbed.words import count, some_of

HIGHEST_LIKELY_DB = 60
_WIDEST_REPORT_DB = 40  # no phone reports an SNR further from 0
_APART_DB = 40  # a whole number this far from all other values is likely to stand for none
_LOOKED_AT_VALUES = 5000
_SRSENB_NO_CQI = 0.1
_TRAFFIC = "drb|rlc|pdcp|mac|app|traffic"  # layers that count what they carried
_TABLES = {"cqi": "64-QAM", "mcs_index": "profile's"}
_OTHER_TABLE = re.compile(r"[2-6]|.*(256|1024|low).*", re.IGNORECASE)  # Android numbers them from 1
_MOST_DIRECTIONS = 6  # more are a compass's
_FAIR = {"(dl|ss|rs)?si?nr(db)?": 5, "(ss)?rsrp(dbm)?": -100}  # above these, nobody is out of coverage


def look_at_values(reading: Reading, column: int, quantity: Quantity, measured: list[float]) -> None:
    title, distinct = reading.file.title(column), sorted(set(measured))
    if quantity == "cqi" and _SRSENB_NO_CQI in distinct[:2] and reading.group.missing is None:
        reading.warnings.append(
            f"0.1 in {title} is replayed as out of coverage, but srsENB writes it where no CQI was "
            "reported; set missing = 0.1 if it stands for no value, or missing = [] if not"
        )
    if quantity not in ("snr_db", "rsrp_dbm", "rssi_dbm") or len(distinct) < 2:
        return
    for end, nearest in ((distinct[0], distinct[1]), (distinct[-1], distinct[-2])):
        unlikely = abs(end) > 50 if quantity == "snr_db" else not -100 < end < -10
        apart = end.is_integer() and abs(end - nearest) >= _APART_DB
        if unlikely and apart and reading.group.missing is None:
            reading.warnings.append(
                f"{end:g} in {title} is replayed, but lies far from all other values; "
                f"set missing = {end:g} if it stands for no value, or missing = [] if not"
            )
            return
    stated = plain(reading.name(column)).endswith("db") or reading.group.quantity or reading.group.value_scale
    if quantity == "snr_db" and not stated and (doubt := _not_decibels(measured, distinct)):
        reading.warnings.append(f"{title} has no unit and is read as dB, {doubt}")


def _not_decibels(measured: list[float], distinct: list[float]) -> str:
    if distinct[-1] > HIGHEST_LIKELY_DB:
        return f"though it reaches {distinct[-1]:g}; set quantity"
    if _looks_like_ratio(measured[:_LOOKED_AT_VALUES]):
        return 'but it looks like a ratio; set quantity to "snr_db" or "snr_linear"'
    if all(value.is_integer() for value in distinct):
        beyond = [value for value in distinct if abs(value) > _WIDEST_REPORT_DB]
        if len(beyond) > 2 and (beyond[0] < 0 or median(measured) > _WIDEST_REPORT_DB):
            return (
                f"but whole numbers such as {max(beyond, key=abs):g} may be a modem's own steps; "
                'set value_scale = 0.1 for tenths of a dB, or quantity = "snr_db"'
            )
    return ""


def _looks_like_ratio(values: list[float]) -> bool:
    """A ratio is never negative. Its few large values pull the mean up, and it moves most when high."""
    if len(values) < 10 or min(values) <= 0:
        return False
    if min(values) < 1 and fmean(values) > 1.5 * median(values):
        return True
    if all(value.is_integer() for value in values):
        return False
    if sum(value < 1 for value in values) >= max(10, len(values) / 10):  # dB would have crossed 0
        return True
    moves = [move for _, move in sorted((a + b, abs(a - b)) for a, b in pairwise(values) if a != b)]
    third = len(moves) // 3
    return third >= 10 and median(moves[-third:]) > 2.5 * median(moves[:third])


def look_at_zeros(reading: Reading, quantity: Quantity, numbers: list[float | None]) -> None:
    """Loggers write 0 where nothing was reported, but 0 dB is a fair SNR and CQI 0 is out of coverage."""
    file = reading.file
    zeros = [row for row, number in zip(file.rows, numbers, strict=True) if number == 0]
    remedy = "set missing = 0 if nothing was measured there, or missing = [] if it was"
    if reading.group.missing is not None or not zeros:
        return
    for power in reading.columns(".*rsrp.*")[:1] if quantity == "snr_db" else []:
        if blank := sum(_number(row.cell(power)) == 0 for row in zeros):
            reading.warnings.append(
                f"{blank:,} rows are replayed as 0 dB, but their {file.title(power)} is 0 too; {remedy}"
            )
    for name, fair in _FAIR.items() if quantity == "cqi" else ():
        for other in reading.columns(name)[:1]:
            good = sum(fair < (_number(row.cell(other)) or fair) < 100 for row in zeros)
            if 2 * good > len(zeros):
                reading.warnings.append(
                    f"{len(zeros):,} rows of CQI 0 are replayed as out of coverage, but their "
                    f"{file.title(other)} is good; {remedy}"
                )
                return


def look_at_traffic(reading: Reading, column: int, measured: list[float]) -> None:
    """What a link carried depends on what was sent. An idle user would count as out of coverage."""
    group, name = reading.group, plain(reading.name(column))
    idle = measured.count(0) if group.missing is None else 0
    if "capacity" not in name and (idle or (not group.quantity and re.search(_TRAFFIC, name))):
        reading.warnings.append(
            f"{reading.file.title(column)} is replayed as the link's capacity, but the traffic that it "
            "carried may be far less; "
            + (
                f"its {count(idle, 'row')} of 0 put the user out of coverage. Set missing = 0 if it was "
                "idle there, or missing = [] if not"
                if idle
                else 'quantity = "rate_mbps" accepts that'
            )
        )


def look_for_lost_users(reading: Reading, column: int) -> None:
    """Where each column has rows of its own, a user may have none in the one that is replayed."""
    file, users = reading.file, reading.columns(reading.tool.users[0])[0]
    kept = {row.cell(users) for row in file.rows if row.cell(column)}
    if lost := [row.cell(users)[:60] for row in file.rows if row.cell(users) not in kept]:
        reading.warnings.append(
            f"{file.title(column)} has no values for {some_of(lost, 'and')}, so no user stands for them; "
            "set value_column"
        )


def look_at_qualifiers(reading: Reading, quantity: Quantity, found: ByUser) -> None:
    """Names any column that could change what the replayed values mean, and that no step has used."""
    file, rows = reading.file, [sample.row for own in found.values() for sample in own]
    if quantity in _TABLES and not reading.group.quantity:
        for column in reading.columns(f".*{quantity[:3]}table(index)?")[:1]:
            if tables := sorted(filter(_OTHER_TABLE.fullmatch, {identity(r.cell(column)) for r in rows})):
                reading.warnings.append(
                    f"its {quantity[:3].upper()} are read by the {_TABLES[quantity]} table, "
                    f"but {file.title(column)} names table {tables[0][:20]}; "
                    f'quantity = "{quantity}" accepts that'
                )
    if not quantity.startswith("position") and reading.group.uplink is None:
        for column in reading.columns(f"{names.DIRECTION}|{names.DCI_FORMAT}"):
            labels = dict.fromkeys(identity(row.cell(column)) for row in rows)
            cells, marks = [cell for cell in labels if not is_missing(cell)], direction_marks(reading, column)
            all_down = marks and all(re.fullmatch(marks[0], cell, re.IGNORECASE) for cell in cells)
            if 1 < len(cells) <= _MOST_DIRECTIONS and not all_down:
                reading.warnings.append(
                    f"all rows are taken for the downlink, but {file.title(column)} holds "
                    f"{some_of((cell[:20] for cell in cells), 'and')}; pick the downlink's, as with "
                    f"{reading.where(column, cells[0])}, or set uplink = false if all are"
                )


def _number(cell: str) -> float | None:
    return float(cell.replace(",", ".")) if re.fullmatch(r"-?[0-9]{1,12}([.,][0-9]*)?", cell) else None
