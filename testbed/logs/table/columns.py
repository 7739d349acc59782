"""Finding a column by the scenario's key, and the column of times."""

import re

from layercast.errors import suggest
from testbed.logs.table import names
from testbed.logs.table.reading import Reading
from testbed.logs.table.times import clocks_by_cells, likeliest_clock
from testbed.scenarios.delimited import Delimited, plain


def check_header(reading: Reading) -> None:
    """Without a header, the scenario must say what the columns are."""
    file, group = reading.file, reading.group
    if file.header or (group.time_column and (group.value_column or group.position_columns)):
        return
    first = file.rows[0].cells
    if len(first) > 2:
        raise file.fault(
            "it has no header; give time_column and value_column (or position_columns) as numbers from 1, "
            'and quantity, such as "cqi", "snr_db", "rate_mbps" or "position_m". '
            f"Its first row is {numbered(first)}"
        )
    if group.quantity is None:
        raise file.fault(
            'it has no header; if its columns are a time and a throughput, set quantity = "rate_mbps", or '
            f'else to what they are, such as "cqi" or "snr_db". Its first row is {numbered(first)}'
        )


def time_column(reading: Reading) -> int:
    file, group = reading.file, reading.group
    if group.time_column is not None:
        return named(file, group.time_column, "time_column")
    if not file.header:  # of two columns
        return 1 if group.value_column == 1 else 0
    found = reading.columns(names.TIME) or reading.columns("date")
    found = found or [
        column
        for column, name in enumerate(file.header)
        if {"time", "timestamp", "datetime", "timestep"} & set(names.words(name))
    ]
    found = found or clocks_by_cells(reading)
    if not found:
        raise file.fault(
            "it has no times, or no column is called time; add such a column, or set time_column to one of "
            + numbered(file.header)
        )
    return found[0] if len(found) == 1 else only(file, likeliest_clock(reading, found), "time_column")


def named(file: Delimited, wanted: str | int, key: str) -> int:
    if isinstance(wanted, int):
        width = len(file.header or file.rows[0].cells)
        if not 1 <= wanted <= width:
            raise file.fault(f"{key} is {wanted}, but there are only {width} columns, numbered from 1")
        return wanted - 1
    if not file.header:
        raise file.fault(f"it has no header, so {key} must give a column's number, from 1")
    found = [index for index, name in enumerate(file.header) if name == wanted]
    for titles in (file.header, [re.split(r"[(\[]", name)[0] for name in file.header]):  # then without units
        found = found or [index for index, name in enumerate(titles) if name and plain(name) == plain(wanted)]
    if not found:
        titles = [name.lower() for name in file.header if name]
        raise file.fault(f"{key}: there is no column '{wanted}'; {suggest(wanted, titles)}")
    return only(file, found, key)


def only(file: Delimited, columns: list[int], key: str) -> int:
    if len(columns) > 1:
        choices = " or ".join(f"{column + 1} ({file.header[column]})" for column in columns[:10])
        raise file.fault(f"more than one column fits; set {key} to {choices}")
    return columns[0]


def numbered(cells: list[str]) -> str:
    return ", ".join(f"{number} ({cell[:30]})" for number, cell in enumerate(cells[:40], start=1) if cell)
