"""Kinds of file that people take for logs but that are not read, each with a way out if there is one."""

import re
from typing import Any

from layercast.errors import InputError

_FROM_SUMO = "; SUMO writes positions with --fcd-output"
_FROM_SRSRAN = "; turn on its CSV or JSON metrics"
XML_KINDS = {  # by their root
    "html": "a web page; download the file itself",
    "kml": "a KML file; export it as GPX",
    "trainingcenterdatabase": "a TCX recording; export it as GPX",
    "osm": "an OpenStreetMap map",
    "net": f"SUMO's road network{_FROM_SUMO}",
    "routes": f"SUMO's routes{_FROM_SUMO}",
    "tripinfos": f"SUMO's summary of trips{_FROM_SUMO}",
    "netstate": f"SUMO's dump of lanes{_FROM_SUMO}",
    "configuration": f"a configuration, such as SUMO's{_FROM_SUMO}",
    "sumoconfiguration": f"SUMO's configuration{_FROM_SUMO}",
    "anim": "ns-3's NetAnim trace",
    "flowmonitor": "ns-3's FlowMonitor summary",
    "workbook": "a workbook as XML; save it as .xlsx or CSV",
}
_TEXT_KINDS = {  # by a line near their top
    r"version https://git-lfs": "a Git LFS pointer; fetch the file itself with git lfs pull",
    r"\$G[PNLA][A-Z]{3},": "a GPS receiver's NMEA sentences; convert them to GPX",
    r"[-+rdt] [\d.e-]+ /NodeList/": "ns-3's ASCII packet trace",
    r"[srfdD] (-t [\d.]+ -|[\d.]+ _\d+_ )|[-+rd] [\d.]+ \d+ \d+ [a-z]+ \d+ -": "ns-2's packet trace",
    r"(DL/UL)?\tframe\tsubF\t|[DU]L\t\d+\t\d+\t\d+\t": (
        "an early mmWave RxPacketTrace, of frames without times; add a column of times under a header"
    ),
    r"[nV] -t \* ": "ns-2's NAM animation",
    r"\$ns_? at .* \"\$g\(": "SUMO's ns-2 activity file; give the mobility file",
    r"set (ns_? \[new Simulator|(opt|val)\()": "an ns-2 script; give the movement file that it loads",
    r"# (mahimahi mm-link|base timestamp)": "mm-link's log; give the trace that it replayed",
    r"\[ *(ID|\d+)\] +(Interval|local )": "iperf's output as text; run iperf3 with --json",
    r"PING \S+ |\d+ bytes from ": "ping's output",
    r"[ |]*(rat +)?(pci +)?rnti +\|? *cqi |.*-Signal-+\|?-+DL-": f"srsRAN's console output{_FROM_SRSRAN}",
    r"[\d:.T-]+ \[[A-Z][\w -]*\] \[[DIWE]\] ": f"srsRAN's log of messages{_FROM_SRSRAN}",
    r".*\[(NR_)?(MAC|PHY|RRC)\]  |UE (RNTI )?[0-9a-f]{4}:? ": "OpenAirInterface's log of messages",
    r"\d\d-\d\d [\d:.]+ +(\d+ +\d+ [VDIWE] |[VDIWE]/)": "Android's logcat",
    r"#PRODUCT|#FF,": "a Nemo measurement file; export it as CSV",
    r".*\+(CSQ|CESQ|QENG|QCSQ): ": "a modem's answers to AT commands",
    r"Station [0-9a-f:]{17} |Connected to [0-9a-f:]{17}|.*Link Quality=": "the output of iw or iwconfig",
    r"now=\S+ node=\d+ pos=": "ns-3's ASCII mobility trace; write a table of time, node, x and y",
    r"\A(-?[\d.]+([, \t]+[A-Za-z/]+)?\n){3}": "a list of values without times; add a column of times",
    r"\[(cell|\[users\])\]": "a scenario",
}
_HEAD_CHARACTERS, _LINE_CHARACTERS = 20_000, 300


def not_read(name: str, kind: str) -> InputError:
    what, _, way_out = kind.partition("; ")
    read = "Logs are tables, workbooks, or the files of tools such as ns-3, OMNeT++, srsRAN, iperf3 and SUMO"
    return InputError(
        f"{name} is {what}, which layercast does not read" + (f"; {way_out}" if way_out else f". {read}")
    )


def text_kind(text: str, file_name: str) -> str | None:
    if re.search(r"\.movements(\.gz)?$", file_name):
        return "BonnMotion's own format; convert it with bm NSFile"
    head = "\n".join(line[:_LINE_CHARACTERS] for line in text[:_HEAD_CHARACTERS].split("\n"))
    return next(
        (kind for line, kind in _TEXT_KINDS.items() if re.search(f"^(?:{line})", head, re.MULTILINE)), None
    )


def json_kind(records: list[dict[str, Any]]) -> str | None:
    keys = {key for record in records for key in record}
    if keys >= {"type"} and keys & {"features", "geometry", "coordinates"}:
        return "GeoJSON; export a track with times as GPX"
    if "timestamp" in keys and keys & {"ue_list", "cell_list", "cells", "cell_metrics"}:
        return "a report of srsRAN's metrics without any user"
    return "a Jupyter notebook" if "nbformat" in keys else None
