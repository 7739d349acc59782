"""A column's numbers as a quantity of the radio."""

import math
import re
from collections.abc import Sequence
from functools import cache
from statistics import median
from typing import NamedTuple

from layercast.scenario.types import Quantity
from testbed.logs.table import doubts, names
from testbed.logs.table.reading import OTHER_VECTORS, Reading
from testbed.logs.table.rows import INSIST
from testbed.logs.table.tools import Field
from testbed.scenarios.delimited import plain

_RANGES: dict[Quantity, tuple[float, float]] = {
    "cqi": (0, 15),
    "mcs": (0, 32),
    "mcs_index": (0, 31),
    "snr_db": (-100, 100),
    "snr_linear": (0, 1e20),
    "rsrp_dbm": (-160, -20),
    "rssi_dbm": (-150, -1),
    "rate_mbps": (0, 100_000),
}
PLACEHOLDER_ROWS = 10  # this many of one value, and nothing else, may not have been measured
_ALL_ONES = (255, 32_767, 65_535)  # what a modem gives for "none"
_USUAL_MBPS, _HIGHEST_LIKELY_MBPS = 300, 5000
_RSSNR_DB = (-23, 40)  # Android keeps it within -20 to 30, but apps put NR's SINR in the same column
_UNSIGNED_RSRP = (44, 75, 156)  # the least, the lowest median and the most; a phone's own steps lie lower
_RETRANSMISSIONS = {29.0, 30.0, 31.0}

Numbers = list[float | None]


class Values(NamedTuple):
    column: int
    quantity: Quantity
    values: Numbers  # a linear SNR is in dB
    note: str


def is_placeholder(numbers: Sequence[float | None]) -> bool:
    return not any(numbers) and numbers.count(0) >= PLACEHOLDER_ROWS


def signed_numbers(reading: Reading, column: int) -> tuple[Numbers, bool]:
    """And whether their signs were turned: some phones give an RSRP without its minus."""
    numbers = reading.numbers(column)
    if "rsrp" not in plain(reading.name(column)) or reading.tool.fixed or reading.group.value_scale:
        return numbers, False
    known = list(filter(None, numbers))
    least, usual, most = _UNSIGNED_RSRP
    if known and min(known) >= least and median(known) >= usual and max(known) <= most:
        return [number and -number for number in numbers], True
    return numbers, False


def read_values(reading: Reading, column: int) -> Values:
    title, given = reading.file.title(column), reading.group.quantity
    if names.is_uplink(reading.name(column)) and not reading.group.uplink:
        raise reading.file.fault(f"{title} is the uplink, which {INSIST}")
    if reading.tool.one_value_a_row:
        doubts.look_for_lost_users(reading, column)
        reading.keep(lambda row: row.cell(column), OTHER_VECTORS)
    numbers, turned = signed_numbers(reading, column)
    if turned and not given:
        reading.warnings.append(
            f"{title} is positive, and is read as dBm without its minus sign; that is wrong if it counts "
            'steps from -140 or -156 dBm. quantity = "rsrp_dbm" accepts it'
        )
    field, said = _field(reading, column), len(reading.notes)
    if field:
        numbers = _by_field(reading, column, field, numbers)
    measured = [number for number in numbers if number is not None]
    if not measured:
        reasons = "".join(f"; {note}" for note in reading.notes[said:])
        raise reading.file.fault(f"{title} has no values{reasons}; set value_column to another")

    quantity = field.quantity if field else given or _quantity(reading, column, measured)
    if quantity in ("rsrp_dbm", "rssi_dbm") and 0 in measured and min(measured) < 0:
        reading.notes.append(f"0 in {title} counts as missing: no radio receives 0 dBm")
        numbers, measured = [number or None for number in numbers], list(filter(None, measured))
    if quantity == "mcs_index" and set(measured) & _RETRANSMISSIONS and set(measured) - _RETRANSMISSIONS:
        reading.notes.append(f"29 to 31 in {title} count as missing: they mark a retransmission")
        numbers = [None if number in _RETRANSMISSIONS else number for number in numbers]
    scale = _scale(reading, column, quantity, field, measured)
    if not (field and field.valid):
        _check_range(reading, column, quantity, numbers, scale)
    if not (field and reading.tool.fixed):
        doubts.look_at_values(reading, column, quantity, [number * scale for number in measured])
        if not is_placeholder(numbers):
            doubts.look_at_zeros(reading, quantity, numbers)
    if quantity == "rate_mbps" and not reading.tool.rate_unasked:
        doubts.look_at_traffic(reading, column, measured)

    note = f"replaying {title} as {quantity}"
    if quantity in ("cqi", "mcs", "mcs_index") and not all(number.is_integer() for number in measured):
        note += ", rounded down"
    if len(measured) > 1 and len(set(measured)) == 1:
        note += f", though it is always {measured[0]:g}"
    if scale != 1:
        note += f", multiplied by {scale:g}"
        numbers = [None if number is None else number * scale for number in numbers]
    if quantity == "snr_linear":
        in_db = [None if number is None else 10 * math.log10(max(number, 1e-10)) for number in numbers]
        return Values(column, "snr_db", in_db, f"{note}, a ratio and not dB")
    return Values(column, quantity, numbers, note)


def _field(reading: Reading, column: int) -> Field | None:
    """What the tool says of the column, unless the scenario says otherwise."""
    for field in reading.tool.fields:
        if column in reading.columns(field.name) and reading.group.quantity in (None, field.quantity):
            return field if reading.group.value_scale is None else field._replace(valid=None)
    return None


def _by_field(reading: Reading, column: int, field: Field, numbers: Numbers) -> Numbers:
    """Without the numbers that the tool writes where it has measured nothing."""
    file, title = reading.file, reading.file.title(column)
    if field.doubt and reading.group.quantity is None:
        reading.warnings.append(f'{field.doubt}; quantity = "{field.quantity}" accepts that')
    if field.only_if and (signs := reading.columns(field.only_if[0])):
        fits = cache(re.compile(field.only_if[1]).fullmatch)
        counts = [any(fits(row.cell(sign)) for sign in signs) for row in file.rows]
        if False in counts:
            example = file.rows[counts.index(False)].cell(signs[-1])[:20]
            reading.notes.append(
                f"{title} counts as missing in {counts.count(False):,} rows whose {file.title(signs[-1])} is "
                f"'{example}' or the like"
            )
            numbers = [number if count else None for number, count in zip(numbers, counts, strict=True)]
    least, most = field.valid or (-math.inf, math.inf)
    if outside := {number for number in numbers if number is not None and not least <= number <= most}:
        said = f"values of {title} outside {least:g} to {most:g}, such as {min(outside):g}, count as missing"
        if len(outside) > 3:  # a tool has few ways to say "none"
            reading.warnings.append(f"{said}; if they were measured, set quantity or value_column")
        else:
            reading.notes.append(said)
    return [None if number in outside else number for number in numbers]


def _quantity(reading: Reading, column: int, measured: list[float]) -> Quantity:
    file, name, title = reading.file, plain(reading.name(column)), reading.file.title(column)
    by_name: dict[str, Quantity] = {"cqi": "cqi", "rsrp": "rsrp_dbm", "rssi": "rssi_dbm"}
    by_name |= {"^mcs$": "mcs", "^mcs(index|idx)$": "mcs_index", f"^{names.SIGNAL_DBM}$": "rssi_dbm"}
    for pattern, quantity in by_name.items():
        if re.search(pattern, name):
            return quantity
    if names.rate_unit_mbps(reading.name(column)):
        return "rate_mbps"
    if not re.search("si?nr|snir", name):
        raise file.fault(f"say what {title} holds: set quantity to one of {', '.join(_RANGES)}")
    if name.endswith("db"):
        return "snr_db"
    from_ns3_lte = name == "sinr" and {"cellid", "imsi", "rnti"} <= set(map(plain, file.header))
    if name.endswith(("lin", "linear")) or (from_ns3_lte and min(measured) >= 0):
        return "snr_linear"
    usual = [number for number in measured if number not in _ALL_ONES]
    if usual and min(usual) >= 0 and max(usual) > doubts.HIGHEST_LIKELY_DB:
        cause = f"{title} has no unit and reaches {max(usual):g}"
        raise file.fault(f'{cause}; set quantity to "snr_linear" or "snr_db"')
    return "snr_db"


def _scale(
    reading: Reading, column: int, quantity: Quantity, field: Field | None, measured: list[float]
) -> float:
    name, title = reading.name(column), reading.file.title(column)
    if reading.group.value_scale is not None:
        return reading.group.value_scale
    if quantity == "rate_mbps" and not field:
        unit_mbps = names.rate_unit_mbps(name)
        if unit_mbps is None and (max(measured) > _HIGHEST_LIKELY_MBPS or median(measured) > _USUAL_MBPS):
            reading.warnings.append(
                f"{title} is read as Mb/s, and reaches {max(measured):g}; "
                "set value_scale to 0.001 if it is in kb/s, to 1e-6 if in b/s, or else to 1"
            )
        return unit_mbps or 1.0
    # One low value may stand for none.
    beyond = [number for number in set(measured) if not _RSSNR_DB[0] <= number <= _RSSNR_DB[1]]
    in_tenths = len(beyond) > 1 or max(measured) > _RSSNR_DB[1]
    if field and "rssnr" in field.name and not reading.group.quantity and in_tenths:
        reading.warnings.append(
            f"{title} reaches {max(beyond, key=abs):g}, so it is read in tenths of a dB, as older "
            'Android gives it; quantity = "snr_db" reads it in dB'
        )
        return 0.1
    return field.scale if field else 1.0


def _check_range(reading: Reading, column: int, quantity: Quantity, numbers: Numbers, scale: float) -> None:
    least, most = _RANGES[quantity]
    measured = {number for number in numbers if number is not None}
    outside = {number for number in measured if not least <= number * scale <= most}
    for row, number in zip(reading.file.rows, numbers, strict=True) if outside else ():
        if number in outside:
            cause = f"{number:g} in {reading.file.title(column)} is outside {least:g} to {most:g}"
            remedy = (
                f"if it stands for no value, set missing = {number:.15g}; or else set value_scale or quantity"
            )
            if outside == measured and len(outside) > 1:
                remedy = "so is every other value. Set quantity to what it holds, or value_column"
                remedy += "; a power must be in dBm" if most < 0 else ", or value_scale"
            raise reading.file.fault(f"{cause}, the range of {quantity}; {remedy}", row)
