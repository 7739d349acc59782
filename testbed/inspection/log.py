"""What was understood of a log, and how each of its users fares."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from layercast.errors import InputError
from layercast.files.text import binary_kind
from layercast.radio.replay import Travel
from layercast.scenario.ground import from_mast_m, nearest_m
from layercast.scenario.link_budget import Floats
from layercast.scenario.log import Log
from layercast.scenario.meaning import STEPPED, in_cell
from layercast.scenario.rules import BadKey
from layercast.scenario.types import Cell, Scenario, UserGroup
from layercast.scenario.world import World
from sources.video.raw.layout import UNTOLD, raw_format
from testbed.inspection.plots import bars, plan
from testbed.logs.reader import read_log
from testbed.scenarios.file import load_scenario, with_value
from testbed.scenarios.loading import load_world

_LISTED_USERS = 20
_PLOT_COLUMNS, _SAMPLES_IN_A_COLUMN = 48, 16
_TITLES = {"cqi": "CQI", "mcs": "Logged MCS", "mcs_index": "MCS index", "snr_db": "SNR (dB)"}
_TITLES |= {"rsrp_dbm": "RSRP (dBm)", "rssi_dbm": "RSSI (dBm)", "rate_mbps": "Mb/s"}
_TEXT_FOR_FFMPEG = rb"#EXTM3U|ffconcat |v=0\s|P[1-7]\s"  # playlists, SDP and Netpbm's pictures


def is_log(name: str) -> bool:
    """Whether it is better explained as a log than as a video: it is text, or a known kind of data."""
    try:
        if not Path(name).is_file() or raw_format(name, UNTOLD):
            return False
        with Path(name).open("rb") as file:
            head = file.read(4096)
    except (OSError, InputError):
        return False
    if kind := binary_kind(head):
        return kind not in ("a video", "a picture")
    if 0.4 < head.count(0) / max(len(head), 1) < 0.8:  # UTF-16 or UTF-32
        head = head.replace(b"\0", b"")
    return (
        bool(head) and not re.search(rb"[\x00-\x08\x0e-\x19]", head) and not re.match(_TEXT_FOR_FFMPEG, head)
    )


def describe_log(name: str, scenario_name: str | None, settings: list[str]) -> list[str]:
    """`settings` are keys of [[users]], as KEY=VALUE."""
    try:
        world = _world(name, scenario_name, settings)
    except BadKey as error:
        key = error.key.removeprefix("users.1.")
        raise InputError(error.rule if key == "trace" else f"{key}: {error.rule}") from None
    (entry,) = world.scenario.users
    log, own = world.log_of(entry), f"{Path(entry.trace or '').name}: "
    notes = [note.removeprefix(own) for note in world.notes]
    cell = f"profile {world.profile.name}" + " (--scenario gives another cell)" * (scenario_name is None)
    lines = [f"{name}: a log of {log.length_us / 1e6:,.6g} s, in {cell}", *(f"  {note}" for note in notes)]
    lines += ["", *_users(world, entry, log)]
    if log.journeys:
        lines += ["", *_ways(world, entry, log)]
    if world.warnings:
        lines += ["", *(f"warning: {warning.removeprefix(own)}" for warning in world.warnings)]
    return lines


def _world(name: str, scenario_name: str | None, settings: list[str]) -> World:
    """The scenario's cell with this log alone, read by the keys of the first entry that names it."""
    path = str(Path(name).resolve())
    scenario = Scenario() if scenario_name is None else load_scenario(scenario_name)
    entry = next((entry for entry in scenario.users if entry.trace == path), UserGroup(trace=path))
    scenario = Scenario(cell=scenario.cell, users=(entry,))
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"--set takes KEY=VALUE, such as time_unit=ms, not '{setting}'")
        scenario = with_value(scenario, f"users.1.{key.strip()}", value.strip())
    if scenario_name is None:
        log = read_log(Path(path), scenario.users[0])
        scenario = replace(scenario, cell=Cell(profile=_fitting_profile(log)))
    return load_world(scenario)


def _fitting_profile(log: Log) -> str:
    past_lte = log.quantity == "mcs" and any((v or 0) > 15 for track in log.tracks for v in track.values)
    return "wifi" if log.quantity == "rssi_dbm" else "nr" if past_lte else "lte"


def _users(world: World, entry: UserGroup, log: Log) -> list[str]:
    count = min(len(log.users), _LISTED_USERS)
    samples = _PLOT_COLUMNS * _SAMPLES_IN_A_COLUMN
    times_us = (np.arange(samples) + 0.5) * log.length_us / samples
    if log.journeys:
        travel = Travel(world, entry)
        tracks, loops = np.repeat(np.arange(count), samples), np.zeros(count * samples, np.bool_)
        series = list(np.abs(travel.at(np.tile(times_us / 1e6, count), tracks, loops)).reshape(count, -1))
    else:
        series = [
            np.array(track.values, np.float64)[np.searchsorted(track.times_us, times_us, side="right") - 1]
            for track in log.tracks[:count]
        ]
    ranges = _ranges(world, entry, log)
    low, high = np.nanmin(ranges[:count, 0], initial=np.inf), np.nanmax(ranges[:count, 1], initial=-np.inf)
    height = 6 if count == 1 else 2 if count <= 4 else 1

    title = _TITLES.get(log.quantity, "From the mast (m)")
    rows = [["User", title, "MCS", f"{round(low, 6):.4g} to {high:.4g}, over {log.length_us / 1e6:,.6g} s"]]
    for index, values in enumerate(series):
        top, *rest = bars(values.reshape(_PLOT_COLUMNS, -1), float(low), float(high), height)
        rows += [
            [log.users[index][:24] or "1", *_in_words(world, entry, log, ranges[index : index + 1]), top]
        ]
        rows += [["", "", "", line] for line in rest]
    if len(log.users) > count:
        rows.append([f"{len(log.users) - count:,} more", *_in_words(world, entry, log, ranges[count:]), ""])
    widths = [max(len(row[column]) for row in rows) for column in range(3)]
    return ["  ".join(map(str.ljust, row, [*widths, 0])).rstrip() for row in rows]


def _ranges(world: World, entry: UserGroup, log: Log) -> Floats:
    """Each user's least and greatest value, or distance from the mast; NaN if it has none."""
    if log.journeys:
        mast = world.mast_of(entry)
        paths = [from_mast_m(journey.points, log.quantity, mast) for journey in log.journeys]
        return np.array([(nearest_m(path), np.nanmax(np.abs(path))) for path in paths])
    measured = ([value for value in track.values if value is not None] or [np.nan] for track in log.tracks)
    return np.array([(min(values), max(values)) for values in measured])


def _in_words(world: World, entry: UserGroup, log: Log, ranges: Floats) -> list[str]:
    """These users' values, and the MCS that those give without shadowing, fading or a margin."""
    if np.isnan(ranges).all():
        return ["never measured", "0"]
    ends, link = np.array([np.nanmin(ranges), np.nanmax(ranges)]), world.link_budget()
    if log.journeys:
        return [_span(ends, ",.0f"), _span(link.decoded_mcs(link.snr_db(ends))[::-1], ".0f")]
    meant = np.array([in_cell(end, log.quantity, world.profile, world.noise_dbm_of(entry)) for end in ends])
    return [
        _span(ends, ".4g"),
        _span(meant if log.quantity in STEPPED else link.decoded_mcs(meant), ".0f"),
    ]


def _span(ends: Iterable[float], form: str) -> str:
    return " to ".join(dict.fromkeys(format(end, form) for end in ends))


def _ways(world: World, entry: UserGroup, log: Log) -> list[str]:
    mast = world.mast_of(entry)
    return plan([from_mast_m(journey.points, log.quantity, mast) for journey in log.journeys])
