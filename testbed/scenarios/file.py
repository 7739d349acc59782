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
from layercast.files.locations import anchored, find, note_locations, relative_name
from layercast.files.saving import naming_write_faults, replace_file
from layercast.files.text import read_text
from layercast.scenario.rules import BadKey, check_scenario, is_table
from layercast.scenario.sources import is_address, is_feed
from layercast.scenario.types import DEFAULT_HOLD_S, Scenario, UserGroup, Video
from testbed.scenarios.document import as_in_toml, line_of, parse_toml, to_scenario
from testbed.scenarios.loading import load_world

BUILT_IN = ("paper", "lte", "stadium", "highway", "rush-hour", "campus", "arena")
MAX_SCENARIO_BYTES = 4_000_000


def packaged_text(name: str) -> str:
    """The commented file of a built-in scenario, or of "starter"."""
    return files("testbed.scenarios").joinpath("builtin", f"{name}.toml").read_text(encoding="utf-8")


def load_scenario(given: str | Path | Mapping[str, Any]) -> Scenario:
    """A built-in scenario, a file's, or a dict with a file's keys. The paths inside come back absolute."""
    if isinstance(given, Mapping):
        scenario = _settle(as_in_toml(given), Path.cwd())
        load_world(scenario)
        return scenario
    name, path = str(given), Path(given)
    if name in BUILT_IN or (name.lower() in BUILT_IN and not path.is_file()):
        text = packaged_text(name.lower())
    elif name.replace("-", "_").isidentifier() and not os.path.lexists(name):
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
    """Write it with every default filled in. Its table and logs go into inputs/; other files are named."""
    filled, folder, named = _filled_in(scenario), path.parent, []

    def relative(file: str) -> str:
        if is_feed(file):
            return file
        if file.encode(errors="ignore").decode() != file:
            raise InputError(f"the path {file!a} is not UTF-8, so no scenario can name it: rename it")
        named.append(file)
        return relative_name(file, folder)

    with naming_write_faults(path):
        portable = _map_inputs(filled, lambda source: _copy_input(Path(source), folder))
        portable = _map_code_files(_map_videos(portable, relative), relative)
        note_locations(named, folder)
        replace_file(path, tomli_w.dumps(_to_document(portable)).encode())


def with_videos_found(scenario: Scenario, folder: Path) -> Scenario:
    """For a scenario that was read from the folder: its source and reference by their absolute paths."""

    def absolute(name: str) -> str:
        unresolved = str(folder.absolute() / name)  # a pipe such as /dev/stdin links to no real path
        return unresolved if is_feed(unresolved) else find(name, folder)

    return _map_videos(scenario, absolute)


def map_paths(scenario: Scenario, change: Callable[[str], str]) -> Scenario:
    return _map_code_files(_map_videos(_map_inputs(scenario, change), change), change)


def with_policy_file(spec: str, change: Callable[[str], str]) -> str:
    file, _, function = spec.rpartition(":")
    return f"{change(file)}:{function}" if file else spec


def _settle(document: dict[str, Any], folder: Path) -> Scenario:
    """Check a document, and anchor its paths in the folder."""
    scenario = _with_names_in_lower_case(to_scenario(document))
    check_scenario(scenario)
    scenario = _map_inputs(with_videos_found(scenario, folder), lambda name: anchored(name, folder))
    return _map_code_files(scenario, lambda name: find(name, folder, may_be_edited=True))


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


def _map_code_files(scenario: Scenario, change: Callable[[str], str]) -> Scenario:
    """Those of its policies, and of its rule for the layers."""
    scenario = _each_video(
        scenario, lambda v: replace(v, layers=with_policy_file(v.rule, change)) if v.rule else v
    )
    return _map_policies(scenario, lambda spec: with_policy_file(spec, change))


def _each_video(scenario: Scenario, change: Callable[[Video], Video]) -> Scenario:
    return replace(scenario, video=change(scenario.video), videos=tuple(map(change, scenario.videos)))


def _map_videos(scenario: Scenario, change: Callable[[str], str]) -> Scenario:
    """The scenario with its sources and their references changed, where they are paths."""

    def changed(name: str | None) -> str | None:
        return name if name is None or name.startswith("sample:") or is_address(name) else change(name)

    return _each_video(
        scenario, lambda v: replace(v, source=changed(v.source), reference=changed(v.reference))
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
    # Each keeps only what differs from [video], so that a change there reaches the others.
    defaults, videos = document["video"], document.pop("videos")
    if videos:
        document["videos"] = [
            {key: own for key, own in video.items() if own != defaults.get(key)} for video in videos
        ]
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
    rules, users = (
        replace(scenario.scheduler, resend=scenario.resends),
        tuple(map(_filled_group, scenario.users)),
    )
    return replace(scenario, cell=cell, scheduler=rules, users=users)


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
