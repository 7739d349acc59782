"""JSON: a known tool's, or any records of names and values, in a list or one after the other."""

import json
import re
from collections.abc import Iterator

from layercast.scenario.types import UserGroup
from testbed.logs.forms import iperf, omnet, transfers
from testbed.logs.forms.kinds import json_kind, not_read
from testbed.logs.forms.made import CUT_SHORT, Made, Record, printable
from testbed.logs.table.names import is_known

_SRSRAN_LISTS = ("ue_list", "carrier_list")  # each entry is a row
_MAX_COLUMNS = 500
_MAX_CELLS = 20_000_000
_BETWEEN = re.compile(r"(?:[\s,]+|(?:#|//).*)*+")


def is_json(text: str) -> bool:
    return bool(re.match(_BETWEEN.pattern + r'((\[\s*)*\{\s*["}]|\[\s*(\[|-?[\d.]+\s*,|\]\s*$))', text))


def read_json(text: str, name: str, group: UserGroup) -> Made:
    made = Made(name)
    try:
        records = list(_records(text, made))
        if iperf.is_report(records):
            return iperf.read_report(records, made)
        if omnet.has_runs(records):
            return omnet.read_runs(records, made, group)
        if transfers.has_durations(records):
            return transfers.read_durations(records, made, group)
        reports = [(line, list(_srsran_rows(record, {}, ""))) for line, record in records]
        if rows := [(line, row) for line, own in reports for row in own]:
            made.skipped["without a user"] += sum(not own for _, own in reports)
        elif kind := json_kind([record for _, record in records[:100]]):
            raise not_read(name, kind)
        rows = rows or [(line, _flat(record, "")) for line, record in _unwrapped(records, made)]
    except RecursionError:
        raise made.fault("it is JSON, but nested too deeply") from None
    keys = list(dict.fromkeys(key for _, row in rows for key in row))
    made.header = list(map(printable, keys))
    if len(made.header) > _MAX_COLUMNS or not any(map(is_known, made.header)):
        raise not_read(name, "JSON, but neither a known tool's nor records of a time and a value")
    if len(made.header) * len(rows) > _MAX_CELLS:
        raise made.fault(f"its records have more than the limit of {_MAX_CELLS:,} fields in all")
    for line, row in rows:
        made.add(line, *(row.get(key, "") for key in keys))
    return made


def _records(text: str, made: Made) -> Iterator[tuple[int, Record]]:
    """Each with its line. Numbers stay as they are written."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    start, counted, line = 0, 0, 1
    while (between := _BETWEEN.match(text, start)) and (start := between.end()) < len(text):
        line, counted = line + text.count("\n", counted, start), start
        try:
            value, start = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            if line == 1 or re.search(r"[]}\n]", text[error.pos :].strip()):
                raise made.fault(f"it is JSON, but damaged: {error.msg.lower()}", error.lineno) from None
            made.skipped[CUT_SHORT] += 1
            return
        yield from _objects(line, value if isinstance(value, list) else [value], made)


def _objects(line: int, items: list[object], made: Made) -> list[tuple[int, Record]]:
    objects = [(line, item) for item in items if isinstance(item, dict)]
    made.skipped["of other things than objects"] += len(items) - len(objects)
    return objects


def _srsran_rows(value: object, above: Record, key: str) -> Iterator[Record]:
    """A row for each user or carrier, with the time and the cell of the records around it."""
    if isinstance(value, list):
        for index, item in enumerate(value):
            if key in _SRSRAN_LISTS and isinstance(item, dict):
                own = next((inner for name, inner in item.items() if name.endswith("_container")), item)
                carrier = {"cc": index} if key == "carrier_list" else {}
                yield above | carrier | _flat(own if isinstance(own, dict) else item, "", keep_path=False)
            else:
                yield from _srsran_rows(item, above, key)
    elif isinstance(value, dict):
        above = above | {
            name: value[name] for name in ("timestamp", "pci") if isinstance(value.get(name), str)
        }
        for name, inner in value.items():
            if isinstance(inner, list | dict):
                yield from _srsran_rows(inner, above, name)


def _unwrapped(records: list[tuple[int, Record]], made: Made) -> list[tuple[int, Record]]:
    """One object may hold the records as its only list of objects."""
    if len(records) == 1:
        line, record = records[0]
        lists = [
            inner
            for inner in record.values()
            if isinstance(inner, list) and inner and isinstance(inner[0], dict)
        ]
        if len(lists) == 1:
            return _objects(line, lists[0], made)
    return records


def _flat(record: Record, path: str, *, keep_path: bool = True) -> Record:
    flat: Record = {}
    for name, value in record.items():
        if isinstance(value, dict):
            flat |= _flat(value, f"{path}{name}." if keep_path else "", keep_path=keep_path)
        elif not isinstance(value, list):
            flat[path + name] = "" if value is None else value
    return flat
