"""Throughput logs whose rows each last a stated time: the Oslo and Ghent data sets, Sabre's and OpenNetLab's.

Checked against their readers: Pensieve's traces/belgium/convert_mahimahi_format.py, Sabre's src/sabre.py, and
OpenNetLab's ns-app/scratch/webrtc_test/trace_player.cc.
"""

import re
from dataclasses import replace
from itertools import pairwise

from layercast.scenario.types import UserGroup
from testbed.logs.forms.made import Made, Record, as_list, inner
from testbed.logs.table.tools import Field, Tool

_RATE = Field("ratembps", "rate_mbps")
# Unix time, milliseconds, latitude, longitude, and the bytes and milliseconds since the row before.
_COUNTED = re.compile(
    r"1\d{9}(?:\d{3})? (\d{1,12}) (-?[\d.]{1,20}) (-?[\d.]{1,20}) (\d{1,12}) (\d{1,9})", re.A
)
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
        else:
            made.skipped["of no duration"] += 1
    if not made.rows:
        raise made.fault("none of its rows lasts any time")
    made.notes.append("the rate is the bytes in column 5 over the milliseconds in column 6")
    return made


def has_durations(records: list[tuple[int, Record]]) -> bool:
    first = records[0][1] if records else {}
    return set(first) - {"latency_ms"} == {"duration_ms", "bandwidth_kbps"} or bool(_patterns(first))


def _patterns(record: Record) -> dict[str, list[object]]:
    found = {way: as_list(inner(record, way, "trace_pattern")) for way in ("downlink", "uplink")}
    return {way: pattern for way, pattern in found.items() if pattern}


def read_durations(records: list[tuple[int, Record]], made: Made, group: UserGroup) -> Made:
    made.header, made.tool = (
        ["time_ms", "rate_mbps"],
        Tool("Sabre's network trace", "", (_RATE,), rate_unasked=True),
    )
    duration, rate, spans = "duration_ms", "bandwidth_kbps", list[tuple[int, object]](records)
    if patterns := _patterns(records[0][1]):
        way = list(patterns)[-1 if group.uplink else 0]
        duration, rate, spans = "duration", "capacity", [(records[0][0], span) for span in patterns.pop(way)]
        made.tool = replace(made.tool, name="OpenNetLab's capacity pattern", uplink=way == "uplink")
        made.skipped["of the other direction"] += sum(map(len, patterns.values()))
        made.skipped["after the first pattern"] += len(records) - 1
        if any(re.search("[1-9]", str(inner(span, "loss"))) for _, span in spans):
            made.warnings.append("its loss is not replayed; cell.packet_loss sets one")
    start_ms = 0.0
    for line, span in spans:
        lasts_ms, rate_kbps = made.number(span, duration, line), made.number(span, rate, line)
        made.add(line, f"{start_ms:.6f}", f"{rate_kbps / 1000:.6f}")
        start_ms, made.last_s = start_ms + lasts_ms, lasts_ms / 1000
    return made
