"""Which columns of a log hold the time, the user and the radio's quality."""

import math
import re
from typing import NamedTuple

from layercast.errors import suggest
from layercast.scenario.sheet import Sheet, plain
from layercast.scenario.types import Quantity, UserGroup

ONE_USER = "none"  # as user_column

# Names as plain() spells them.
_TIME = re.compile(
    r"(t|time|timestamp|datetime|elapsed|elapsedtime|unixtime|epoch|simtime)(utc|in)?"
    r"(?P<unit>[mun]?s|m?sec|(milli|micro|nano)?seconds|min|minutes|h|hours)?|seconds"
)
_VALUE = re.compile(
    r"(dl|downlink)?(wideband|wb|avg|mean|ss|rs|nr|lte)?(?P<kind>cqi|si?nr|mcs|rssi)(in)?"
    r"(dbm?|lin|linear|index|idx|value)?"
)
_UPLINK = re.compile(r"^(ul|up|pusch|pucch)|uplink|(ul|uldb)$")
# The best first: an IMSI stays with a phone, while an RNTI changes whenever it attaches.
_USERS = ("imsi", "user", "userid", "ue", "ueid", "device", "deviceid", "station", "mac", "rnti")
_KINDS = ("cqi", "snr", "mcs", "rssi")  # the best first: a phone's SNR does not predict its CQI
_RANGES: dict[Quantity, tuple[float, float]] = {
    "cqi": (0, 15),
    "mcs": (0, 32),
    "mcs_index": (0, 31),
    "snr_db": (-100, 100),
    "snr_linear": (0, 1e10),
    "rssi_dbm": (-150, -1),
}
_PLACEHOLDER_ROWS = 10  # this many zeros and nothing else were not measured
_HIGHEST_LIKELY_DB = 60


class Values(NamedTuple):
    quantity: Quantity
    values: list[float | None]
    note: str


def is_known(name: str) -> bool:
    return bool(_TIME.fullmatch(plain(name)) or _VALUE.fullmatch(plain(name))) or plain(name) in _USERS


def unit_in_name(name: str) -> str | None:
    """The unit that a time column's name states, spelled s, ms, us, ns, min or h."""
    whole = _TIME.fullmatch(plain(name))
    last_word = re.findall(r"[a-z]+", name.lower().replace("µ", "u").replace("μ", "u"))[-1:]
    unit = (whole["unit"] if whole else "".join(last_word)) or ""
    spellings = {"s": "s|sec|seconds", "ms": "ms|msec|milli.*", "us": "us|micro.*", "ns": "ns|nano.*"}
    spellings |= {"min": "min|minutes", "h": "h|hours"}
    return next((short for short, pattern in spellings.items() if re.fullmatch(pattern, unit)), None)


def time_column(sheet: Sheet, group: UserGroup) -> int:
    if not sheet.header and (group.time_column is None or group.value_column is None):
        raise sheet.fault(
            "it has no header; give time_column and value_column as numbers from 1, and quantity, such as "
            f'"cqi" or "snr_db". Its first row is {_numbered(sheet.rows[0].cells)}'
        )
    if group.time_column is not None:
        return _named(sheet, group.time_column, "time_column")
    found = [index for index, name in enumerate(sheet.header) if _TIME.fullmatch(plain(name))]
    found = found or [index for index, name in enumerate(sheet.header) if plain(name) == "date"]
    if not found:
        raise sheet.fault(f"no column is called time; set time_column to one of {_numbered(sheet.header)}")
    return _only(sheet, found, "time_column")


def user_column(sheet: Sheet, group: UserGroup) -> int | None:
    if group.user_column is not None:
        return None if group.user_column == ONE_USER else _named(sheet, group.user_column, "user_column")
    names = [plain(name) for name in sheet.header]
    known = (names.index(name) for name in _USERS if name in names)
    return next((column for column in known if any(row.cell(column) for row in sheet.rows)), None)


def read_values(sheet: Sheet, group: UserGroup) -> Values:
    """The quality column, with a linear SNR turned into dB."""
    if group.value_column is None:
        column, values, passed_over = _choose_values(sheet, group.quantity)
    else:
        column, passed_over = _named(sheet, group.value_column, "value_column"), []
        values = sheet.numbers(column)
    title = sheet.title(column)
    if _UPLINK.search(_name(sheet, column)):
        raise sheet.fault(f"{title} is the uplink, which says nothing of what a user receives")
    measured = [value for value in values if value is not None]
    if not measured:
        raise sheet.fault(f"{title} has no values")

    quantity = group.quantity or _quantity(sheet, column, measured)
    least, most = _RANGES[quantity]
    for row, value in zip(sheet.rows, values, strict=True):
        if value is not None and not least <= value <= most:
            cause = f"{value:g} in {title} is outside {least:g} to {most:g}, the range of {quantity}"
            raise sheet.fault(f"{cause}; write - for a missing value, or set quantity", row)

    note = f"replaying {title} as {quantity}"
    if quantity in ("cqi", "mcs", "mcs_index") and not all(value.is_integer() for value in measured):
        note += ", rounded down"
    if len(measured) >= _PLACEHOLDER_ROWS and not any(measured):
        note += ", though it is always 0"
    if passed_over:
        note += f" ({'; '.join(passed_over)})"
    if quantity == "snr_linear":
        in_db = [None if value is None else 10 * math.log10(max(value, 1e-10)) for value in values]
        return Values("snr_db", in_db, f"{note}, a ratio and not dB")
    return Values(quantity, values, note)


def _choose_values(sheet: Sheet, quantity: Quantity | None) -> tuple[int, list[float | None], list[str]]:
    """The best column that was really measured, its values, and why no other."""
    names = [plain(name) for name in sheet.header]
    by_kind: dict[str, list[int]] = {kind: [] for kind in _KINDS}
    for column, name in enumerate(names):
        # dl_mcs is what a base station chose for its own traffic, and is 0 when it had none.
        if (match := _VALUE.fullmatch(name)) and not name.startswith("dlmcs"):
            by_kind[match["kind"].replace("sinr", "snr")].append(column)
    if quantity is not None:
        by_kind = {kind: columns for kind, columns in by_kind.items() if quantity.startswith(kind)}
    elif by_kind["cqi"] or by_kind["snr"] or "rsrp" in names:
        del by_kind["rssi"]  # a phone's RSSI counts the interference as signal

    reasons = []
    for columns in by_kind.values():
        usable = {}
        for column in columns:
            values = sheet.numbers(column)
            measured = [value for value in values if value is not None]
            if not measured:
                reasons.append(f"{sheet.title(column)} has no values")
            elif len(measured) >= _PLACEHOLDER_ROWS and not any(measured):
                reasons.append(f"{sheet.title(column)} is always 0, a placeholder")
            else:
                usable[column] = values
        if usable:
            column = _only(sheet, list(usable), "value_column")
            unused = [other for others in by_kind.values() for other in others if other not in columns]
            return column, usable[column], reasons or [f"not {sheet.title(other)}" for other in unused]
    if reasons:
        raise sheet.fault(f"it holds nothing to replay: {', and '.join(reasons)}")
    wanted = quantity or "CQI, SNR, MCS or RSSI"
    raise sheet.fault(
        f"no column gives the downlink's {wanted}; set value_column to one of {_numbered(sheet.header)}"
    )


def _quantity(sheet: Sheet, column: int, measured: list[float]) -> Quantity:
    name, title = _name(sheet, column), sheet.title(column)
    if "cqi" in name:
        return "cqi"
    if "rssi" in name:
        return "rssi_dbm"
    if name == "mcs":
        return "mcs"
    if name in ("mcsindex", "mcsidx"):
        return "mcs_index"
    if "snr" not in name and "sinr" not in name:
        raise sheet.fault(f"say what {title} holds: set quantity to one of {', '.join(_RANGES)}")
    if name.endswith("db"):
        return "snr_db"
    from_ns3_lte = name == "sinr" and {"cellid", "imsi", "rnti"} <= set(map(plain, sheet.header))
    if name.endswith(("lin", "linear")) or (from_ns3_lte and min(measured) >= 0):
        return "snr_linear"
    if min(measured) >= 0 and max(measured) > _HIGHEST_LIKELY_DB:
        cause = f"{title} has no unit and reaches {max(measured):g}"
        raise sheet.fault(f'{cause}; set quantity to "snr_linear" or "snr_db"')
    return "snr_db"


def _name(sheet: Sheet, column: int) -> str:
    return plain(sheet.header[column]) if sheet.header else ""


def _named(sheet: Sheet, wanted: str | int, key: str) -> int:
    if isinstance(wanted, int):
        width = len(sheet.header or sheet.rows[0].cells)
        if wanted > width:
            raise sheet.fault(f"{key} is {wanted}, but there are only {width} columns")
        return wanted - 1
    if not sheet.header:
        raise sheet.fault(f"it has no header, so {key} must be a number from 1")
    found = [index for index, name in enumerate(sheet.header) if name == wanted]
    for names in (sheet.header, [re.split(r"[(\[]", name)[0] for name in sheet.header]):  # then without units
        found = found or [index for index, name in enumerate(names) if name and plain(name) == plain(wanted)]
    if not found:
        names = [name.lower() for name in sheet.header if name]
        raise sheet.fault(f"{key}: there is no column '{wanted}'; {suggest(wanted, names)}")
    return _only(sheet, found, key)


def _only(sheet: Sheet, columns: list[int], key: str) -> int:
    if len(columns) > 1:
        choices = " or ".join(f"{column + 1} ({sheet.header[column]})" for column in columns)
        raise sheet.fault(f"more than one column fits; set {key} to {choices}")
    return columns[0]


def _numbered(cells: list[str]) -> str:
    return ", ".join(f"{number} ({cell[:30]})" for number, cell in enumerate(cells[:40], start=1) if cell)
