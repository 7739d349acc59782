"""From TOML text to a Scenario, with faults told in the file's own terms."""

import re
import tomllib
from collections.abc import Mapping
from os import PathLike, fspath
from typing import Any, get_args

import msgspec

from layercast.codec.layers import LayerSpec
from layercast.errors import InputError, suggest
from layercast.scenario.rules import LAYERS_FORM, BadKey, check_version
from layercast.scenario.types import Cell, Event, Quantity, Scenario, Scheduling, UserGroup, Video

_SECTIONS: dict[str, type[msgspec.Struct]] = {
    "": Scenario,
    "cell": Cell,
    "video": Video,
    "scheduler": Scheduling,
    "users": UserGroup,
    "events": Event,
    "videos": Video,
    "video.layers": LayerSpec,
    "videos.layers": LayerSpec,
}
_HOMES = {
    "": "at the top of the file, before any [section]",
    "cell": "under [cell]",
    "video": "under [video]",
    "scheduler": "under [scheduler]",
    "users": "under [[users]]",
}
_FORMS = {  # keys whose type alone would not tell a user what to write
    "cell": "a [cell] section, in single brackets",
    "video": "a [video] section, in single brackets",
    "scheduler": "a [scheduler] section, in single brackets",
    "users": "[[users]] sections, in double brackets",
    "events": "[[events]] sections, in double brackets",
    "videos": "[[videos]] sections, in double brackets",
    "share": '"optimal", "max-min", "audience" or "equal"',
    "layers": LAYERS_FORM,
    "codec": '"vp9", "av1" or "vp9-simulcast"',
    "effort": '"full" or "fast"',
    "repair": '"auto" or a number',
    "margin_db": '"auto" or a number',
    "fading": '"none", "rayleigh" or "rice"',
    "thresholds": '"profile" or "shannon"',
    "route_m": "a list of points such as [[0, 100], [500, 100]]",
    "movement": '"walk" or "drive"',
    "quantity": "one of " + ", ".join(f'"{quantity}"' for quantity in get_args(Quantity)),
    "position_columns": 'two names or numbers, such as ["x", "y"]',
    "where": 'columns and their values, such as { cellId = 2 } or { 3 = "DL" }',
    "missing": "a number, text in quotes, or a list of them",
    "mast": "[x, y] or [latitude, longitude]",
    "time_unit": '"s", "ms", "us" or "ns"',
}
_TYPES = {
    "int | str": "a column's name or number",
    "int": "a whole number",
    "float": "a number",
    "bool": "true or false",
    "str": "text in quotes",
}
_SYNTAX_HINTS = (
    (r"[“”‘’]", "use straight quotes"),
    (r'"[^"]*\\', "put a Windows path in 'single quotes'"),
    (r"=\s*-?\d+,\d", "write numbers with a decimal point and no commas"),
    (r"=\s*[\d.]+\s*[%A-Za-z]", "write a number without a unit, and 10% as 0.1"),
    (r"=\s*-?\.\d", "write a zero before the decimal point"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true or false in lower case"),
    (r"=\s*(?!true|false)[A-Za-z]", "text needs quotes"),
)


def parse_toml(text: str) -> dict[str, Any]:
    # Text pasted from a web page is often indented or aligned with no-break spaces.
    text = re.sub(r"(?m)^[\w.\xa0 \t]*=?[\xa0 \t]*", lambda start: start[0].replace("\xa0", " "), text)
    try:
        return tomllib.loads(text + "\n")
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else ""
        hint = next((f"; {hint}" for pattern, hint in _SYNTAX_HINTS if re.search(pattern, line)), "")
        raise InputError(f"not valid TOML: {error}{hint}") from None
    except (RecursionError, ValueError):
        raise InputError("not valid TOML: a value is nested too deeply or has too many digits") from None


def as_in_toml(value: Any) -> Any:
    """Python's values as a file would give them. TOML has no null, so a key that is None is left out."""
    if isinstance(value, Mapping):
        return {str(key): as_in_toml(inner) for key, inner in value.items() if inner is not None}
    if hasattr(value, "tolist"):  # NumPy's numbers and arrays, and pandas' columns
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        return [as_in_toml(item) for item in value]
    if isinstance(value, msgspec.Struct):
        return as_in_toml(msgspec.to_builtins(value))
    return fspath(value) if isinstance(value, PathLike) else value


def to_scenario(document: dict[str, Any]) -> Scenario:
    if isinstance(version := document.get("version"), int):
        check_version(version)  # first, since a later version has keys that we lack
    _check_keys(document, "", "")
    defaults, videos = document.get("video", {}), document.get("videos")
    if isinstance(defaults, dict) and isinstance(videos, list) and all(isinstance(v, dict) for v in videos):
        document = document | {"videos": [defaults | video for video in videos]}
    try:
        scenario = msgspec.convert(document, Scenario)
        return scenario.with_videos(scenario.all_videos)
    except msgspec.ValidationError as error:
        raise _type_fault(str(error), document) from None


def line_of(key: str, text: str) -> int | None:
    """The line that sets a key such as "users.2.mcs", or else opens the nearest section around it."""
    lines: dict[str, int] = {}
    repeats: dict[str, int] = {}
    prefix = ""
    for number, line in enumerate(text.split("\n"), start=1):
        if header := re.match(r"\s*(\[\[?)\s*([A-Za-z_][\w.-]*)\s*\]", line):
            section = header[2]
            lines.setdefault(section, number)
            if header[1] == "[[":
                repeats[section] = repeats.get(section, 0) + 1
                section += f".{repeats[section]}"
                lines[section] = number
            prefix = f"{section}."
        elif assignment := re.match(r"""\s*["']?([\w.-]+)["']?\s*=""", line):
            lines.setdefault(prefix + assignment[1], number)
    while key and key not in lines:
        key = key.rpartition(".")[0]
    return lines.get(key)


def _check_keys(value: object, section: str, prefix: str) -> None:
    if isinstance(value, list):
        for number, item in enumerate(value, start=1):
            if isinstance(item, dict):
                _check_keys(item, section, f"{prefix}{number}.")
    elif isinstance(value, dict) and section in _SECTIONS:
        for name, inner in value.items():
            if name not in _SECTIONS[section].__struct_fields__:
                raise BadKey(prefix + name, f"unknown key; {_advice(name, section)}")
            _check_keys(inner, f"{section}.{name}".lstrip("."), f"{prefix}{name}.")


def _advice(name: str, section: str) -> str:
    known = _SECTIONS[section].__struct_fields__
    if with_unit := [key for key in known if key.rpartition("_")[0] == name]:
        return f"did you mean '{with_unit[0]}'?"
    nearest = suggest(name, known)
    for other, home in _HOMES.items():
        if name in _SECTIONS[other].__struct_fields__:
            return f"it belongs {home}; here, {nearest}"
    return nearest


def _type_fault(message: str, document: dict[str, Any]) -> BadKey:
    complaint, _, path = message.rpartition(" - at `$")
    steps = re.findall(r"\w+", path)
    key = ".".join(str(int(step) + 1) if step.isdigit() else step for step in steps)
    value: Any = document
    for step in steps:
        value = value[int(step) if step.isdigit() else step]
    name = next(step for step in reversed(steps) if not step.isdigit())
    expected = re.match(r"Expected `(.*?)( \| null)?`", complaint)
    is_a_name = name == "video" and len(steps) > 1
    form = _FORMS.get("" if is_a_name else name) or _TYPES.get(expected[1] if expected else "")
    if form is None:
        return BadKey(key, complaint.lower())
    found = "" if isinstance(value, dict | list) else f", not {value!r}"
    return BadKey(key, f"must be {form}{found}")
