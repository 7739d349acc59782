"""What a scenario's values may be, alone and together."""

import re
from typing import NamedTuple

import msgspec

from layercast.codec.layers import MAX_LAYERS
from layercast.errors import InputError, suggest
from layercast.model.shared import MAX_VIDEOS
from layercast.scenario.profile import Profile
from layercast.scenario.sources import is_feed, is_masked, public_name
from layercast.scenario.standards import PROFILES
from layercast.scenario.types import (
    FORECAST_AIRTIMES,
    LEAST_AIRTIME,
    READING_KEYS,
    VERSION,
    Cell,
    Event,
    Scenario,
    UserGroup,
    Video,
)

MAX_USERS = 100_000
MAX_MCS = 32
LAYERS_FORM = (
    '"auto", "adaptive", "FILE.py:FUNC" or a list such as [{ kbps = 50, scale = 0.5 }, { kbps = 300 }]'
)
_MAX_FADING_PATHS = 400_000  # of all users together
_MAX_SECONDS = 1_000_000
_MAX_METRES = 1_000_000
MAX_NAME_LENGTH = 60


class BadKey(InputError):
    """A fault at one key, such as "cell.airtime" or "users.2.mcs", so that a reader can add its line."""

    def __init__(self, key: str, rule: str) -> None:
        super().__init__(key, rule)
        self.key, self.rule = key, rule

    def __str__(self) -> str:
        return f"{self.key}: {self.rule}"


class _Range(NamedTuple):
    least: float
    most: float
    hint: str = ""


_RANGES = {  # a key means the same wherever it stands
    "seed": _Range(0, 2**63 - 1),
    "seconds": _Range(0.001, _MAX_SECONDS),
    "airtime": _Range(LEAST_AIRTIME, 1, "a share of the frame period: 0.1 is 10%"),
    "packet_bytes": _Range(64, 9000),
    "bandwidth_mhz": _Range(0.1, 2000),
    "overhead_us": _Range(0, 10_000),
    "symbols_per_hz": _Range(0.01, 16, "data symbols a second for each hertz: LTE has 0.6"),
    "shannon_gap_db": _Range(0, 30),
    "packet_loss": _Range(0, 0.99, "a share of the packets: 0.05 is 5%"),
    "burst_packets": _Range(1, 100_000),
    "target_error": _Range(1e-6, 0.5, "a share of the packets: 0.01 is 1%"),
    "margin_db": _Range(0, 40),
    "report_every_ms": _Range(0, 10_000),
    "report_delay_ms": _Range(0, 60_000),
    "repair": _Range(0, 4, "repair packets for each source packet"),
    "radius_m": _Range(1, _MAX_METRES),
    "power_dbm": _Range(-50, 100),
    "path_loss_db": _Range(-50, 200, "the loss at 1 m"),
    "path_loss_exponent": _Range(1, 8),
    "noise_figure_db": _Range(0, 60),
    "shadowing_db": _Range(0, 30),
    "shadowing_m": _Range(0.1, 10_000),
    "rice_k_db": _Range(-30, 40),
    "fading_paths": _Range(1, 16),
    "carrier_ghz": _Range(0.03, 100, "in GHz: 3.5 is 3,500 MHz"),
    "doppler_hz": _Range(0, 100_000),
    "height": _Range(16, 2160),
    "group_frames": _Range(1, 250),
    "key_frames": _Range(1, 100_000),
    "floor_db": _Range(0, 100),
    "raw_fps": _Range(0.1, 1000),
    "kbps": _Range(1, 100_000),
    "scale": _Range(0.01, 1),
    "min_layers": _Range(0, MAX_LAYERS),
    "min_psnr_db": _Range(0, 100),
    "coverage": _Range(0.01, 1, "a share of the users: 0.95 is 95%"),
    "unicast_gain_db": _Range(0, 40),
    "count": _Range(1, MAX_USERS),
    "weight": _Range(0.001, 1000),
    "join_s": _Range(0, _MAX_SECONDS),
    "leave_s": _Range(0, _MAX_SECONDS),
    "snr_db": _Range(-100, 100),
    "distance_m": _Range(0, _MAX_METRES),
    "speed_kmh": _Range(0, 1000),
    "time_column": _Range(1, 10_000, "columns are numbered from 1"),
    "value_column": _Range(1, 10_000, "columns are numbered from 1"),
    "user_column": _Range(1, 10_000, "columns are numbered from 1"),
    "value_scale": _Range(1e-12, 1e12),
    "noise_dbm": _Range(-174, 0),
    "hold_s": _Range(0, _MAX_SECONDS),
    "start_s": _Range(0, _MAX_SECONDS),
    "at_s": _Range(0, _MAX_SECONDS),
    "user": _Range(1, MAX_USERS, "users are numbered from 1"),
    "add": _Range(1, MAX_USERS),
    "x_m": _Range(-_MAX_METRES, _MAX_METRES),
    "y_m": _Range(-_MAX_METRES, _MAX_METRES),
}
_LOG_KEYS = (*READING_KEYS, "mast", "noise_dbm", "start_s", "loop")
_EVENT_FORMS = (
    {"airtime"},
    {"policy"},
    {"user", "mcs"},
    {"user", "x_m", "y_m"},
    {"user", "leave"},
    {"user", "video"},
    *({"add", "mcs", *more} for more in ([], ["name"], ["video"], ["name", "video"])),
)


def is_table(profile: str) -> bool:
    """Whether `cell.profile` names a file."""
    return any(mark in profile for mark in "./\\")


def check_scenario(scenario: Scenario) -> None:
    """Every rule that can be checked without reading the scenario's tables and logs."""
    check_version(scenario.version)
    _check_values(scenario, "")
    _check_cell(scenario.cell)
    _check_videos(scenario)
    if not scenario.users:
        raise BadKey("users", "a scenario needs at least one user")
    for number, group in enumerate(scenario.users, start=1):
        _check_group(group, f"users.{number}", scenario.cell)
    for number, event in enumerate(scenario.events, start=1):
        _check_event(event, f"events.{number}")
    count = sum(group.count for group in scenario.users) + sum(e.add or 0 for e in scenario.events)
    check_user_count(count, scenario.cell)
    if scenario.cell.profile in PROFILES:
        check_mcs(scenario, PROFILES[scenario.cell.profile])


def check_version(version: int) -> None:
    if not 1 <= version <= VERSION:
        raise BadKey("version", f"this layercast reads scenarios up to version {VERSION}, not {version}")


def check_user_count(users: int, cell: Cell) -> None:
    if users > MAX_USERS:
        raise BadKey("users", f"{users:,} users are more than the limit of {MAX_USERS:,}")
    if cell.fading != "none" and users * cell.fading_paths > _MAX_FADING_PATHS:
        rule = (
            f"{cell.fading_paths} for each of {users:,} users pass the limit of {_MAX_FADING_PATHS:,} paths"
        )
        raise BadKey("cell.fading_paths", rule)


def check_mcs(scenario: Scenario, profile: Profile) -> None:
    top = len(profile.labels)
    wanted = [(f"users.{n}", group.mcs, 1) for n, group in enumerate(scenario.users, start=1)]
    wanted += [(f"events.{n}", e.mcs, 1 if e.add else 0) for n, e in enumerate(scenario.events, start=1)]
    for where, mcs, least in wanted:
        if mcs is not None and not least <= mcs <= top:
            hint = " (the standard's MCS 0 is 1 here)" if profile.indexed_from_zero else ""
            raise BadKey(f"{where}.mcs", f"profile {profile.name} has MCS 1 to {top}{hint}, not {mcs}")


def _check_values(section: msgspec.Struct, prefix: str) -> None:
    for name in section.__struct_fields__:
        value, key = getattr(section, name), prefix + name
        if isinstance(value, msgspec.Struct):
            _check_values(value, f"{key}.")
        elif isinstance(value, tuple):
            for number, item in enumerate(value, start=1):
                if isinstance(item, msgspec.Struct):
                    _check_values(item, f"{key}.{number}.")
        elif isinstance(value, str):
            _check_text(key, value, is_name=name == "name")
        elif value is not None and name in _RANGES:
            least, most, hint = _RANGES[name]
            if not least <= value <= most:  # nan fails too
                rule = f"must be from {least:,} to {most:,}, not {value}"
                raise BadKey(key, f"{rule} ({hint})" if hint else rule)


def _check_text(key: str, text: str, *, is_name: bool) -> None:
    if re.search(r"[\x00-\x1f\x7f-\x9f]", text):
        raise BadKey(key, f"{text!r} holds a control character; put a Windows path in 'single quotes'")
    if is_name and len(text) > MAX_NAME_LENGTH:
        raise BadKey(key, f"must be at most {MAX_NAME_LENGTH} characters long")
    if not is_name and not text.strip():
        raise BadKey(key, "must not be empty; leave the key out for its default")


def _check_cell(cell: Cell) -> None:
    if cell.profile not in PROFILES and not is_table(cell.profile):
        rule = f"'{cell.profile}' is neither a built-in profile nor a .csv file"
        raise BadKey("cell.profile", f"{rule}; {suggest(cell.profile, PROFILES)}")
    # At least one packet arrives between two bursts.
    shortest = cell.packet_loss / (1 - cell.packet_loss)
    if cell.burst_packets is not None and cell.burst_packets < shortest - 1e-9:
        rule = f"a packet_loss of {cell.packet_loss} needs bursts of at least {shortest:.3g} packets"
        raise BadKey("cell.burst_packets", rule)


def _check_videos(scenario: Scenario) -> None:
    if len(scenario.videos) > MAX_VIDEOS:
        raise BadKey("videos", f"a cell carries at most {MAX_VIDEOS} videos, not {len(scenario.videos):,}")
    _check_video(scenario.video, "video", 0 if scenario.videos else scenario.scheduler.min_layers)
    for number, video in enumerate(scenario.videos, start=1):
        where, earlier = f"videos.{number}", scenario.videos[: number - 1]
        _check_video(video, where, scenario.scheduler.min_layers)
        if not (video.name or "").strip():
            raise BadKey(f"{where}.name", "each of several videos needs a name")
        if any(other.name == video.name for other in earlier):
            raise BadKey(f"{where}.name", f"two videos are called '{video.name}'; rename one")
        is_known_feed = is_feed(video.source or "") and not is_masked(video.source or "")
        if is_known_feed and any(other.source == video.source for other in earlier):
            what = "standard input" if video.source == "-" else public_name(video.source or "")
            raise BadKey(
                f"{where}.source",
                f"two videos cannot both come from {what}; give each its own pipe or address",
            )
    names = [video.name for video in scenario.all_videos if video.name]
    wanted = {f"users.{n}": group.video for n, group in enumerate(scenario.users, start=1)}
    for where, name in (
        wanted | {f"events.{n}": e.video for n, e in enumerate(scenario.events, start=1)}
    ).items():
        if name is not None and name not in names:
            advice = suggest(name, names) if names else "name the videos under [[videos]]"
            raise BadKey(f"{where}.video", f"no video is called '{name}'; {advice}")


def _check_video(video: Video, where: str, min_layers: int) -> None:
    layers, raw_size, forecast_db = video.layers, video.raw_size, video.forecast_db
    if forecast_db is not None and not len(forecast_db) == len(FORECAST_AIRTIMES) == sum(
        0 <= db <= 200 for db in forecast_db
    ):
        raise BadKey(f"{where}.forecast_db", "is not as a run wrote it; leave the key out")
    if raw_size is not None and not re.fullmatch(r"\d+[xX×]\d+", raw_size):
        raise BadKey(f"{where}.raw_size", f'must be a width and a height such as "352x288", not "{raw_size}"')
    if isinstance(layers, str):
        if layers != "auto" and not video.adapts:
            raise BadKey(f"{where}.layers", f"must be {LAYERS_FORM}, not {layers!r:.60}")
        return
    if not 1 <= len(layers) <= MAX_LAYERS:
        raise BadKey(f"{where}.layers", f"must be a word or 1 to {MAX_LAYERS} layers, not {len(layers)}")
    for index in range(1, len(layers)):
        if layers[index].scale < layers[index - 1].scale:
            raise BadKey(
                f"{where}.layers.{index + 1}.scale", "must be at least the scale of the layer under it"
            )
        if video.codec != "vp9" and layers[index].kbps <= layers[index - 1].kbps:
            rule = "must be above the one before it: in simulcast each is a whole stream, and nothing adds up"
            raise BadKey(f"{where}.layers.{index + 1}.kbps", rule)
    if min_layers > len(layers):
        raise BadKey("scheduler.min_layers", f"must be at most the video's {len(layers)} layers")


def _check_group(group: UserGroup, where: str, cell: Cell) -> None:
    placements = group.placements()
    if len(placements) > 1:
        raise BadKey(f"{where}.{placements[1]}", f"{' and '.join(placements)} each place the users; keep one")
    if not placements and group.scattered is False:
        raise BadKey(f"{where}.scattered", "place the users by mcs, snr_db, distance_m, route_m or trace")
    # With fading, a speed is also the pace at which a given SNR fades.
    unmoving = ("mcs", "trace") if cell.fading != "none" else ("mcs", "snr_db", "trace")
    if group.pace_kmh() and placements and placements[0] in unmoving:
        rule = f"users placed by {placements[0]} cannot move; use distance_m, scattered or route_m"
        rule += ", or doppler_hz for their fading" * (cell.fading != "none" and placements[0] == "trace")
        raise BadKey(f"{where}.{'movement' if group.movement else 'speed_kmh'}", rule)
    if group.leave_s is not None and group.leave_s <= group.join_s:
        raise BadKey(f"{where}.leave_s", f"must be later than join_s ({group.join_s:g})")
    for key in _LOG_KEYS:
        if group.trace is None and getattr(group, key) is not None:
            raise BadKey(f"{where}.{key}", "applies to a log, and these users have no trace")
    if group.route_m is not None:
        if not all(abs(value) <= _MAX_METRES for point in group.route_m for value in point):
            raise BadKey(f"{where}.route_m", f"coordinates must be from -{_MAX_METRES:,} to {_MAX_METRES:,}")
        if len({(round(x, 3), round(y, 3)) for x, y in group.route_m}) < 2:
            raise BadKey(f"{where}.route_m", "needs at least two different points")
        if group.movement is None and group.speed_kmh is None:
            raise BadKey(f"{where}.route_m", 'needs movement = "walk" or "drive", or a speed_kmh')


def _check_event(event: Event, where: str) -> None:
    given = [key for key in msgspec.to_builtins(event) if key != "at_s"]
    if set(given) not in _EVENT_FORMS:
        raise BadKey(
            where,
            "an event has at_s and one of: airtime; policy; user with mcs; user with x_m and y_m; "
            f"user with leave = true; user with video; add with mcs. "
            f"This one has {', '.join(given) or 'none'}",
        )
