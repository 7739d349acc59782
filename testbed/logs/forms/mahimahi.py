"""Mahimahi's link traces: each line is a millisecond in which one packet can be delivered.

Checked against its src/frontend/link_queue.cc, where the last line also gives the trace's length.
"""

import re

import numpy as np

from layercast.scenario.types import UserGroup
from testbed.logs.forms.made import Made
from testbed.logs.table.tools import Field, Tool

_PACKET_BITS = 1500 * 8
_WINDOW_MS = 1000
_LONGEST_MS = 86_400_000


def is_mahimahi(text: str) -> bool:
    return bool(re.match(r"\s*[0-9]", text)) and not re.search(r"[^0-9\s]|[0-9][^\S\n]+[0-9]|[0-9]{16}", text)


def read_mahimahi(text: str, name: str, group: UserGroup) -> Made:
    made = Made(name, ["time_s", "rate_mbps"])
    times_ms = np.array(text.split(), dtype=np.int64)
    if group.quantity not in (None, "rate_mbps") or (np.diff(times_ms) < 0).any() or not times_ms[-1]:
        raise made.fault(
            "it is one column of numbers, and not the ascending milliseconds of a Mahimahi trace; "
            "put a column of times before it"
        )
    length_ms = int(times_ms[-1])
    if length_ms > _LONGEST_MS:
        raise made.fault("as a Mahimahi trace, of milliseconds from 0, it would last more than a day")
    # The last window takes what is left, so that none is too short to give a rate.
    edges_ms = np.append(np.arange(max(1, round(length_ms / _WINDOW_MS))) * _WINDOW_MS, length_ms)
    packets = np.histogram(times_ms, edges_ms)[0]
    for start_ms, rate_mbps in zip(edges_ms, packets * _PACKET_BITS / np.diff(edges_ms) / 1000, strict=False):
        made.add(1, start_ms / 1000, f"{rate_mbps:.6f}")

    suffix = re.search(r"\.(up|down)(\.gz)?$", name, re.IGNORECASE)
    doubt = "" if suffix or length_ms > 100 else "its one column is taken for a Mahimahi trace's milliseconds"
    made.tool = Tool(
        "a Mahimahi trace",
        fields=(Field("ratembps", "rate_mbps", doubt=doubt),),
        uplink=suffix is not None and suffix[1].lower() == "up",
        rate_unasked=True,
    )
    made.notes.append(f"{len(times_ms):,} packets of 1,500 bytes are counted in windows of a second")
    return made
