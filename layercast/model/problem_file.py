"""Problem files: one JSON problem, or several, one after another or in a list."""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from layercast.errors import InputError, suggest
from layercast.files.text import read_text
from layercast.model.problem import Layer, Problem
from layercast.model.shared import SharedProblem

MAX_FILE_BYTES = 20_000_000

_COMMON = ("airtime_us", "slot_us", "version")  # to all the videos of a problem
_SPACE = re.compile(r"\s*")


class Entry(NamedTuple):
    name: str | None  # from the form {"name": ..., "problem": {...}}
    problem: Problem | SharedProblem


def read_problems(path: str | Path) -> list[Entry]:
    """Every problem in the file, all checked before any is solved."""
    text = read_text(path, what="problem file", max_bytes=MAX_FILE_BYTES)
    entries = []
    for line, value in _json_values(text, path):
        for number, item in enumerate(value if isinstance(value, list) else [value], 1):
            try:
                entries.append(_entry(item))
            except InputError as error:
                place = f"line {line}, problem {number}" if isinstance(value, list) else f"line {line}"
                raise InputError(f"{path} {place}: {error}") from None
    if not entries:
        raise InputError(f"problem file {path} holds no problem")
    return entries


def _json_values(text: str, path: str | Path) -> Iterator[tuple[int, Any]]:
    """Each top-level value, with the line on which it starts."""
    # The standard decoder, unlike msgspec's, reads NaN (so its field can be named) and shows repeated keys.
    decoder = json.JSONDecoder(object_pairs_hook=_without_repeats)
    line, start, end = 1, 0, 0
    while (gap := _SPACE.match(text, end)) and gap.end() < len(text):
        line += text.count("\n", start, gap.end())
        start = gap.end()
        try:
            value, end = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            place = f"line {error.lineno}, column {error.colno}"
            raise InputError(f"{path} {place}: not valid JSON ({error.msg})") from None
        except RecursionError:
            raise InputError(f"{path} line {line}: the JSON is nested too deeply") from None
        except ValueError:
            raise InputError(f"{path} line {line}: a number has too many digits") from None
        except KeyError as error:
            raise InputError(f"{path} line {line}: {error.args[0]!r:.40} is given twice") from None
        yield line, value


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if key in fields:
            raise KeyError(key)
        fields[key] = value
    return fields


def _entry(value: Any) -> Entry:
    name = None
    if isinstance(value, dict) and "problem" in value:
        name, value = value.get("name"), value["problem"]
    return Entry(None if name is None else str(name), to_problem(value))


def to_problem(value: Any) -> Problem | SharedProblem:
    """From its JSON form."""
    try:
        # Not strict, since tools that hold every number as a float write 400.0 for 400.
        if isinstance(value, Mapping) and "videos" in value:
            return msgspec.convert(_spelled_out(value), SharedProblem, strict=False)
        return msgspec.convert(value, Problem, strict=False)
    except UnicodeError:
        raise InputError("a key or a value is not valid Unicode") from None
    except msgspec.ValidationError as error:
        raise InputError(_explain(str(error))) from None


def _spelled_out(shared: Mapping[str, Any]) -> dict[str, Any]:
    common, videos = {key: value for key, value in shared.items() if key != "videos"}, shared["videos"]
    if stray := [key for key in common if key not in _COMMON]:
        raise InputError(f"beside videos, a problem has only {', '.join(_COMMON)}; not {stray[0]!r:.40}")
    if not isinstance(videos, list | tuple) or not all(isinstance(video, Mapping) for video in videos):
        raise InputError('videos must be a list such as [{"users": [1, 5], "layers": [{"packets": 9}]}]')
    if own := [key for video in videos for key in _COMMON if key in video]:
        raise InputError(f"{own[0]} belongs beside videos, as all of them share it")
    return common | {"videos": [common | dict(video) for video in videos]}


def _explain(message: str) -> str:
    """msgspec's message, with the field first and a suggestion for an unknown one."""
    fault, _, field = message.partition(" - at `$.")
    if unknown := re.fullmatch(r"Object contains unknown field `(.*)`", fault, re.DOTALL):
        known = (Layer if "layers" in field else Problem).__struct_fields__
        fault = f"unknown field {unknown[1]!r:.40}; {suggest(unknown[1][:40], known)}"
    fault = fault.replace("Object missing required field", "missing field").replace("Expected", "expected")
    return f"{field.rstrip('`')}: {fault}" if field else fault
