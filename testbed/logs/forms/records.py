"""JSON: srsRAN's metrics, or any records of names and values, in a list or one after the other."""

import json
import re
from collections.abc import Iterator
from typing import Any

from testbed.logs.forms.kinds import json_kind, not_read
from testbed.logs.forms.made import Made, printable
from testbed.logs.table.names import is_known

_Record = dict[str, Any]
_SRSRAN_LISTS = ("ue_list", "carrier_list")  # each entry is a row
_MAX_COLUMNS = 500
_MAX_CELLS = 20_000_000
_BETWEEN = re.compile(r"(?:[\s,]+|(?:#|//).*)*+")


def is_json(text: str) -> bool:
    return bool(re.match(_BETWEEN.pattern + r'((\[\s*)*\{\s*["}]|\[\s*(\[|-?[\d.]+\s*,|\]\s*$))', text))


def read_json(text: str, name: str) -> Made:
    made = Made(name)
    try:
        records = list(_records(text, made))
        rows = [(line, row) for line, record in records for row in _srsran_rows(record, {}, "")]
        if not rows and (kind := json_kind([record for _, record in records[:100]])):
            raise not_read(name, kind)
        rows = rows or [(line, _flat(record, "")) for line, record in _unwrapped(records)]
    except RecursionError:
        raise made.fault("it is JSON, but nested too deeply") from None
    keys = list(dict.fromkeys(key for _, row in rows for key in row))
    made.header = list(map(printable, keys))
    if len(made.header) > _MAX_COLUMNS or not any(map(is_known, made.header)):
        raise not_read(name, "JSON, but neither srsRAN's metrics nor records of a time and a value")
    if len(made.header) * len(rows) > _MAX_CELLS:
        raise made.fault(f"its records have more than the limit of {_MAX_CELLS:,} fields in all")
    for line, row in rows:
        made.add(line, *(row.get(key, "") for key in keys))
    return made


def _records(text: str, made: Made) -> Iterator[tuple[int, _Record]]:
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
            made.notes.append(f"its last record, at line {line}, is cut short and left out")
            return
        yield from (
            (line, item) for item in (value if isinstance(value, list) else [value]) if isinstance(item, dict)
        )


def _srsran_rows(value: object, above: _Record, key: str) -> Iterator[_Record]:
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


def _unwrapped(records: list[tuple[int, _Record]]) -> list[tuple[int, _Record]]:
    """One object may hold the records as its only list of objects."""
    if len(records) == 1:
        line, record = records[0]
        lists = [
            inner
            for inner in record.values()
            if isinstance(inner, list) and inner and isinstance(inner[0], dict)
        ]
        if len(lists) == 1:
            return [(line, item) for item in lists[0] if isinstance(item, dict)]
    return records


def _flat(record: _Record, path: str, *, keep_path: bool = True) -> _Record:
    flat: _Record = {}
    for name, value in record.items():
        if isinstance(value, dict):
            flat |= _flat(value, f"{path}{name}." if keep_path else "", keep_path=keep_path)
        elif not isinstance(value, list):
            flat[path + name] = "" if value is None else value
    return flat
