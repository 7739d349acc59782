"""Scenario files: loading, changing one value, and saving."""

import hashlib
import os
from collections.abc import Callable, Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any

import tomli_w
from msgspec.structs import replace

from layercast.errors import InputError, suggest
from layercast.files.saving import naming_write_faults, replace_file
from layercast.files.text import read_text
from layercast.scenario.document import as_in_toml, line_of, parse_toml, to_scenario
from layercast.scenario.rules import BadKey, check_scenario, is_table
from layercast.scenario.sources import is_address, is_feed
from layercast.scenario.types import DEFAULT_HOLD_S, Scenario, UserGroup
from layercast.scenario.world import load_world

__all__ = ["BUILT_IN", "check_scenario", "load_scenario", "packaged_text", "save_scenario", "with_value"]

BUILT_IN = ("paper", "lte", "stadium", "highway", "campus")
MAX_SCENARIO_BYTES = 4_000_000


def packaged_text(name: str) -> str:
    """The commented file of a built-in scenario, or of "starter"."""
    return files("layercast.scenario").joinpath("builtin", f"{name}.toml").read_text(encoding="utf-8")


def load_scenario(given: str | Path | Mapping[str, Any]) -> Scenario:
    """A built-in scenario, a file's, or a dict with a file's keys. The paths inside come back absolute."""
    if isinstance(given, Mapping):
        scenario = _settle(as_in_toml(given), Path.cwd())
        load_world(scenario)
        return scenario
    name, path = str(given), Path(given)
    if name in BUILT_IN or (name.lower() in BUILT_IN and not path.is_file()):
        text = packaged_text(name.lower())
    elif name.isidentifier() and not os.path.lexists(name):
        raise InputError(f"scenario '{name}' is neither built in nor a file; {suggest(name, BUILT_IN)}")
    else:
        text = read_text(path, what="scenario", max_bytes=MAX_SCENARIO_BYTES)
    if not text.strip():
        raise InputError(
            f"scenario {name} is empty: write it again, or start from the one that 'layercast init' makes"
        )
    try:
        scenario = _settle(parse_toml(text), path.absolute().parent)
        load_world(scenario)  # some faults show only beside the table and the logs, and here they get a line
    except BadKey as error:
        line = line_of(error.key, text)
        raise InputError(f"{name}, line {line}: {error}" if line else f"{name}: {error}") from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return scenario


def with_value(scenario: Scenario, key: str, value: object) -> Scenario:
    """The scenario with one key set, such as "cell.airtime" or "users.2.count" (groups count from 1).

    Text is read as in a file, but needs no quotes. A path is relative to the working folder.
    """
    document = _to_document(scenario)
    table, name = _find(document, key)
    readings = [as_in_toml(value)]
    if isinstance(value, str):
        readings = [*_as_toml(value), value]
    faults = []
    for reading in readings:
        table[name] = reading
        try:
            return _settle(document, Path.cwd())
        except BadKey as fault:
            faults.append(fault)
    raise faults[0]


def save_scenario(scenario: Scenario, path: Path) -> None:
    """Write it with every default filled in, and its table and logs into inputs/ beside it."""
    filled = _filled_in(scenario)
    with naming_write_faults(path):
        portable = _map_inputs(filled, lambda source: _copy_input(Path(source), path.parent))
        replace_file(path, tomli_w.dumps(_to_document(portable)).encode())


def _settle(document: dict[str, Any], folder: Path) -> Scenario:
    """Check a document, and anchor its paths in the folder."""
    scenario = _with_names_in_lower_case(to_scenario(document))
    check_scenario(scenario)

    def absolute(path: str) -> str:
        # Files written on Windows use backslashes. os.path leaves an unknown ~user alone, where Path raises.
        found = folder / os.path.expanduser(path)  # noqa: PTH111
        return os.path.realpath(found if os.path.lexists(found) else str(found).replace("\\", "/"))

    def absolute_policy(policy: str) -> str:
        file, _, function = policy.rpartition(":")
        return f"{absolute(file)}:{function}" if file else policy

    video = scenario.video
    if video.source is not None and not video.source.startswith("sample:") and not is_address(video.source):
        unresolved = str(folder / video.source)  # a pipe such as /dev/stdin links to no real path
        video = replace(video, source=unresolved if is_feed(unresolved) else absolute(video.source))
    return replace(_map_policies(_map_inputs(scenario, absolute), absolute_policy), video=video)


def _with_names_in_lower_case(scenario: Scenario) -> Scenario:
    """The names of built-in profiles and policies. Those of files and functions keep their case."""
    cell = scenario.cell
    return replace(
        _map_policies(scenario, lambda spec: spec if ":" in spec or "." in spec else spec.lower()),
        cell=cell if is_table(cell.profile) else replace(cell, profile=cell.profile.lower()),
    )


def _map_policies(scenario: Scenario, change: Callable[[str], str]) -> Scenario:
    return replace(
        scenario,
        scheduler=replace(scenario.scheduler, policy=change(scenario.scheduler.policy)),
        events=tuple(replace(e, policy=change(e.policy)) if e.policy else e for e in scenario.events),
    )


def _map_inputs(scenario: Scenario, change: Callable[[str], str]) -> Scenario:
    """The scenario with the paths of its table and logs changed."""
    cell = scenario.cell
    changed = {trace: change(trace) for trace in dict.fromkeys(g.trace for g in scenario.users) if trace}
    return replace(
        scenario,
        cell=replace(cell, profile=change(cell.profile)) if is_table(cell.profile) else cell,
        users=tuple(replace(g, trace=changed[g.trace]) if g.trace else g for g in scenario.users),
    )


def _to_document(scenario: Scenario) -> dict[str, Any]:
    document: dict[str, Any] = as_in_toml(scenario)
    if not scenario.events:
        del document["events"]  # "events = []" would forbid appending [[events]] to the file
    return document


def _find(document: dict[str, Any], key: str) -> tuple[dict[str, Any], str]:
    """The table that holds a dotted key, and the key's name in it."""
    *steps, name = key.split(".")
    table: Any = document
    for step in steps:
        if isinstance(table, dict):
            table = table.setdefault(step, {})  # an unknown section is refused later, with a suggestion
        elif isinstance(table, list) and step.isdecimal() and 1 <= int(step) <= len(table):
            table = table[int(step) - 1]
        else:
            break
    if isinstance(table, list):
        raise BadKey(key, f"name an entry by its number, from 1 to {len(table)}, as in users.1.count")
    if not isinstance(table, dict):
        raise BadKey(key, "this scenario has no such key")
    return table, name


def _as_toml(text: str) -> list[object]:
    try:
        return [parse_toml(f"value = {text}")["value"]]
    except InputError:
        try:
            return [float(text)]  # such as .5
        except ValueError:
            return []


def _filled_in(scenario: Scenario) -> Scenario:
    world = load_world(scenario)
    link = world.link_budget()
    cell = replace(
        scenario.cell,
        bandwidth_mhz=world.profile.bandwidth_mhz,
        radius_m=link.radius_m,
        power_dbm=link.power_dbm,
        path_loss_db=link.path_loss_db,
        path_loss_exponent=link.path_loss_exponent,
        carrier_ghz=link.carrier_ghz,
    )
    return replace(scenario, cell=cell, users=tuple(_filled_group(group) for group in scenario.users))


def _filled_group(group: UserGroup) -> UserGroup:
    if group.trace:
        hold_s = DEFAULT_HOLD_S if group.hold_s is None else group.hold_s
        return replace(group, hold_s=hold_s, start_s=group.start_s or 0.0, loop=bool(group.loop))
    if not group.placements():
        group = replace(group, scattered=True)
    return replace(group, speed_kmh=group.pace_kmh()) if group.movement else group


def _copy_input(source: Path, folder: Path) -> str:
    content = source.read_bytes()
    copy = folder / "inputs" / source.name
    if copy.exists() and copy.read_bytes() != content:  # another file of the same name
        copy = copy.with_stem(f"{source.stem}-{hashlib.sha256(content).hexdigest()[:8]}")
    if not copy.exists():
        replace_file(copy, content)
    return f"inputs/{copy.name}"
