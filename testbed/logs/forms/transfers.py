"""Throughput logs whose rows each last a stated time: those of the Oslo and Ghent data sets, and Sabre's.

Checked against their readers: Pensieve's traces/belgium/convert_mahimahi_format.py, and Sabre's src/sabre.py.
"""

import re
from itertools import pairwise

from testbed.logs.forms.made import Made
from testbed.logs.table.tools import Field, Tool

_RATE = Field("ratembps", "rate_mbps")
# Unix time, milliseconds, latitude, longitude, and the bytes and milliseconds since the row before.
_COUNTED = re.compile(
    r"1\d{9}(?:\d{3})? (\d{1,12}) (-?[\d.]{1,20}) (-?[\d.]{1,20}) (\d{1,12}) (\d{1,9})", re.A
)
_NUMBER = re.compile(r"\d{1,12}(\.\d*)?", re.A)
_HEAD_CHARACTERS = 2000


def counts_bytes(text: str) -> bool:
    """The last column must be the step of the second, so that no other table of six numbers is taken."""
    rows = [_COUNTED.fullmatch(" ".join(line.split())) for line in text[:_HEAD_CHARACTERS].split("\n")[:-1]]
    return len(rows) > 2 and all(a and b and int(b[1]) - int(a[1]) == int(b[5]) for a, b in pairwise(rows))


def read_counted_bytes(text: str, name: str) -> Made:
    tool = Tool("a bandwidth log as of Oslo or Ghent", fields=(_RATE,), rate_unasked=True)
    made = Made(name, ["time_ms", "rate_mbps", "lat", "lon"], tool)
    for number, line in enumerate(text.split("\n"), start=1):
        if not (row := _COUNTED.fullmatch(" ".join(line.split()))):
            if line.strip():
                raise made.fault(
                    "it is not two times, a position, bytes and milliseconds like the others", number
                )
        elif lasted_ms := int(row[5]):
            rate_mbps = int(row[4]) * 8 / lasted_ms / 1000
            made.add(number, int(row[1]) - lasted_ms, f"{rate_mbps:.6f}", row[2], row[3])
    if not made.rows:
        raise made.fault("none of its rows lasts any time")
    made.notes.append("the rate is the bytes in column 5 over the milliseconds in column 6")
    return made


def has_durations(records: Made) -> bool:
    return set(records.header) - {"latency_ms"} == {"duration_ms", "bandwidth_kbps"}


def read_durations(records: Made) -> Made:
    tool = Tool("Sabre's network trace", fields=(_RATE,), rate_unasked=True)
    made, start_ms = Made(records.name, ["time_ms", "rate_mbps"], tool), 0.0
    columns = [records.header.index(name) for name in ("duration_ms", "bandwidth_kbps")]
    for number, row in enumerate(records.rows, start=1):
        if not all(_NUMBER.fullmatch(row.cell(column)) for column in columns):
            raise made.fault(f"record {number} lacks a number for duration_ms or bandwidth_kbps")
        lasts_ms, rate_kbps = (float(row.cell(column)) for column in columns)
        made.add(row.line, f"{start_ms:.6f}", f"{rate_kbps / 1000:.6f}")
        start_ms += lasts_ms
    return made
