"""Which columns of a log hold the time, the user and the radio's quality."""

import math
import re
from typing import NamedTuple

from layercast.errors import suggest
from layercast.scenario.delimited import Delimited, plain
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


def time_column(file: Delimited, group: UserGroup) -> int:
    if not file.header and (group.time_column is None or group.value_column is None):
        raise file.fault(
            "it has no header; give time_column and value_column as numbers from 1, and quantity, such as "
            f'"cqi" or "snr_db". Its first row is {_numbered(file.rows[0].cells)}'
        )
    if group.time_column is not None:
        return _named(file, group.time_column, "time_column")
    found = [index for index, name in enumerate(file.header) if _TIME.fullmatch(plain(name))]
    found = found or [index for index, name in enumerate(file.header) if plain(name) == "date"]
    if not found:
        raise file.fault(f"no column is called time; set time_column to one of {_numbered(file.header)}")
    return _only(file, found, "time_column")


def user_column(file: Delimited, group: UserGroup) -> int | None:
    if group.user_column is not None:
        return None if group.user_column == ONE_USER else _named(file, group.user_column, "user_column")
    names = [plain(name) for name in file.header]
    known = (names.index(name) for name in _USERS if name in names)
    return next((column for column in known if any(row.cell(column) for row in file.rows)), None)


def read_values(file: Delimited, group: UserGroup) -> Values:
    """The quality column, with a linear SNR turned into dB."""
    if group.value_column is None:
        column, values, passed_over = _choose_values(file, group.quantity)
    else:
        column, passed_over = _named(file, group.value_column, "value_column"), []
        values = file.numbers(column)
    title = file.title(column)
    if _UPLINK.search(_name(file, column)):
        raise file.fault(f"{title} is the uplink, which says nothing of what a user receives")
    measured = [value for value in values if value is not None]
    if not measured:
        raise file.fault(f"{title} has no values")

    quantity = group.quantity or _quantity(file, column, measured)
    least, most = _RANGES[quantity]
    for row, value in zip(file.rows, values, strict=True):
        if value is not None and not least <= value <= most:
            cause = f"{value:g} in {title} is outside {least:g} to {most:g}, the range of {quantity}"
            raise file.fault(f"{cause}; write - for a missing value, or set quantity", row)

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


def _choose_values(file: Delimited, quantity: Quantity | None) -> tuple[int, list[float | None], list[str]]:
    """The best column that was really measured, its values, and why no other."""
    names = [plain(name) for name in file.header]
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
            values = file.numbers(column)
            measured = [value for value in values if value is not None]
            if not measured:
                reasons.append(f"{file.title(column)} has no values")
            elif len(measured) >= _PLACEHOLDER_ROWS and not any(measured):
                reasons.append(f"{file.title(column)} is always 0, a placeholder")
            else:
                usable[column] = values
        if usable:
            column = _only(file, list(usable), "value_column")
            unused = [other for others in by_kind.values() for other in others if other not in columns]
            return column, usable[column], reasons or [f"not {file.title(other)}" for other in unused]
    if reasons:
        raise file.fault(f"it holds nothing to replay: {', and '.join(reasons)}")
    wanted = quantity or "CQI, SNR, MCS or RSSI"
    raise file.fault(
        f"no column gives the downlink's {wanted}; set value_column to one of {_numbered(file.header)}"
    )


def _quantity(file: Delimited, column: int, measured: list[float]) -> Quantity:
    name, title = _name(file, column), file.title(column)
    if "cqi" in name:
        return "cqi"
    if "rssi" in name:
        return "rssi_dbm"
    if name == "mcs":
        return "mcs"
    if name in ("mcsindex", "mcsidx"):
        return "mcs_index"
    if "snr" not in name and "sinr" not in name:
        raise file.fault(f"say what {title} holds: set quantity to one of {', '.join(_RANGES)}")
    if name.endswith("db"):
        return "snr_db"
    from_ns3_lte = name == "sinr" and {"cellid", "imsi", "rnti"} <= set(map(plain, file.header))
    if name.endswith(("lin", "linear")) or (from_ns3_lte and min(measured) >= 0):
        return "snr_linear"
    if min(measured) >= 0 and max(measured) > _HIGHEST_LIKELY_DB:
        cause = f"{title} has no unit and reaches {max(measured):g}"
        raise file.fault(f'{cause}; set quantity to "snr_linear" or "snr_db"')
    return "snr_db"


def _name(file: Delimited, column: int) -> str:
    return plain(file.header[column]) if file.header else ""


def _named(file: Delimited, wanted: str | int, key: str) -> int:
    if isinstance(wanted, int):
        width = len(file.header or file.rows[0].cells)
        if wanted > width:
            raise file.fault(f"{key} is {wanted}, but there are only {width} columns")
        return wanted - 1
    if not file.header:
        raise file.fault(f"it has no header, so {key} must be a number from 1")
    found = [index for index, name in enumerate(file.header) if name == wanted]
    for names in (file.header, [re.split(r"[(\[]", name)[0] for name in file.header]):  # then without units
        found = found or [index for index, name in enumerate(names) if name and plain(name) == plain(wanted)]
    if not found:
        names = [name.lower() for name in file.header if name]
        raise file.fault(f"{key}: there is no column '{wanted}'; {suggest(wanted, names)}")
    return _only(file, found, key)


def _only(file: Delimited, columns: list[int], key: str) -> int:
    if len(columns) > 1:
        choices = " or ".join(f"{column + 1} ({file.header[column]})" for column in columns)
        raise file.fault(f"more than one column fits; set {key} to {choices}")
    return columns[0]


def _numbered(cells: list[str]) -> str:
    return ", ".join(f"{number} ({cell[:30]})" for number, cell in enumerate(cells[:40], start=1) if cell)
