"""A user's own MCS table: one row for each MCS, the most robust first."""

import re
from pathlib import Path

from layercast.files.text import read_text
from layercast.scenario.delimited import Delimited, parse_delimited, plain
from layercast.scenario.profile import Profile
from layercast.scenario.rules import MAX_MCS

MAX_TABLE_BYTES = 100_000
_CURVE_WIDTH_DB = 0.5  # from 10% errors to 1%, where a table gives only one of them
_BANDWIDTH_MHZ = 10.0  # sets the noise, not the rates

_COLUMNS = {  # as plain() spells them
    "rate_mbps": r"(data|phy)?(rate)?(mbps|mbs|mbits)+",
    "snr_db": r"(min|required)?si?nr(1|1pct|threshold|min)?(db)?",
    "snr_10pct_db": r"si?nr10(pct)?(db)?",
    "label": r"label|name",
}


def read_table(path: Path) -> Profile:
    text = read_text(path, what="table", max_bytes=MAX_TABLE_BYTES)
    file = parse_delimited(text, f"table {path}", is_known=_is_known)
    rate, at_1pct, at_10pct, label = (_find(file, column) for column in _COLUMNS)
    threshold = at_10pct if at_1pct is None else at_1pct
    if rate is None or threshold is None:
        found = f"it has {', '.join(file.header)}" if file.header else "it has no header"
        raise file.fault(f"a table needs the columns rate_mbps and snr_db; {found}")
    if len(file.rows) > MAX_MCS:
        raise file.fault(f"{len(file.rows)} MCS are more than the limit of {MAX_MCS}")

    rate_mbps = _values(file, rate, 0.001, 100_000)
    snr_1pct_db = snr_10pct_db = _values(file, threshold, -100, 100)
    if at_1pct is None:
        snr_1pct_db = [snr_db + _CURVE_WIDTH_DB for snr_db in snr_10pct_db]
    elif at_10pct is None:
        snr_10pct_db = [snr_db - _CURVE_WIDTH_DB for snr_db in snr_1pct_db]
    else:
        snr_10pct_db = _values(file, at_10pct, -100, 100)
    for index, row in enumerate(file.rows):
        if snr_1pct_db[index] < snr_10pct_db[index] + 0.001:
            raise file.fault("the SNR for 1% errors must be above the SNR for 10%", row)
        if index and snr_1pct_db[index] < snr_1pct_db[index - 1]:
            raise file.fault("it needs less SNR than the row above; put the most robust MCS first", row)

    labels = ["" if label is None else " ".join(row.cell(label).split()) for row in file.rows]
    errors = "10%" if at_1pct is None else "1%"
    return Profile(
        name=path.name,
        source=f"own table of MCS 1 to {len(labels)} in the order of its rows, {min(rate_mbps):g} to "
        f"{max(rate_mbps):g} Mb/s whatever the bandwidth; "
        f"{file.title(threshold)} is the SNR at {errors} errors",
        labels=[given or f"MCS {mcs}" for mcs, given in enumerate(labels, start=1)],
        rate_mbps=rate_mbps,
        snr_10pct_db=snr_10pct_db,
        snr_1pct_db=snr_1pct_db,
        bandwidth_mhz=_BANDWIDTH_MHZ,
    )


def _is_known(name: str) -> bool:
    return any(re.fullmatch(pattern, plain(name)) for pattern in _COLUMNS.values())


def _find(file: Delimited, column: str) -> int | None:
    found = [index for index, name in enumerate(file.header) if re.fullmatch(_COLUMNS[column], plain(name))]
    if len(found) > 1:
        raise file.fault(f"{' and '.join(map(file.title, found))} both give {column}; keep one")
    return found[0] if found else None


def _values(file: Delimited, column: int, least: float, most: float) -> list[float]:
    values = []
    for row, value in zip(file.rows, file.numbers(column), strict=True):
        if value is None or not least <= value <= most:
            cause = (
                f"{file.title(column)} must be a number from {least} to {most:,}, not '{row.cell(column)}'"
            )
            raise file.fault(cause, row)
        values.append(value)
    return values
