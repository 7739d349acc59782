"""From the flags that several commands share, or the keywords of the Python functions, to a scenario."""

import argparse
import re
from collections.abc import Mapping, Sequence
from itertools import count
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from layercast.errors import InputError
from layercast.scenario.rules import MAX_NAME_LENGTH, check_scenario
from layercast.scenario.sources import MASK, is_address, public_name
from layercast.scenario.types import Scenario
from sources.video.samples import SAMPLE_PREFIX
from testbed.scenarios.file import load_scenario, with_value

AnyPath = str | PathLike[str]
AnyScenario = AnyPath | Mapping[str, Any]
AnyVideos = AnyPath | Sequence[AnyPath] | None

_KEYS = {"seconds": "seconds", "seed": "seed"} | {
    key: f"video.{key}" for key in ("raw_size", "raw_fps", "raw_format", "low_delay")
}


def scenario_from(args: argparse.Namespace) -> Scenario:
    flags = {flag: getattr(args, flag) for flag in _KEYS} | {"low_delay": args.low_delay or None}
    return scenario_of(args.video, args.scenario, args.reference, **flags)


def scenario_of(
    video: AnyVideos, written: AnyScenario, reference: AnyPath | None = None, **flags: object
) -> Scenario:
    """A flag wins over the scenario."""
    if not isinstance(written, str | PathLike | Mapping):
        raise InputError(f"scenario must be a name, a path or a dict, not {type(written).__name__}")
    scenario = load_scenario(written if isinstance(written, Mapping) else fspath(written))
    sources = list(map(_absolute, as_list(video)))
    if reference is not None and len(sources) > 1:
        raise InputError(
            "--reference takes one VIDEO; with several, give each its reference under [[videos]]"
        )
    if reference is not None:
        first, *others = scenario.all_videos
        scenario = scenario.with_videos([replace(first, reference=_absolute(reference)), *others])
    check_scenario(scenario := _with_sources(scenario, sources))
    for flag, value in flags.items():
        if value is not None:
            scenario = with_value(scenario, _KEYS[flag], value)
    return scenario


def as_list(video: AnyVideos) -> list[Any]:
    return list(video) if isinstance(video, list | tuple) else [] if video is None else [video]


def _with_sources(scenario: Scenario, sources: list[str]) -> Scenario:
    """They take the places of the scenario's videos in order. More are added, named after their files."""
    videos = [*scenario.all_videos]
    videos += [replace(scenario.video, name=None, reference=None)] * (len(sources) - len(videos))
    for place, source in enumerate(sources):
        if source != videos[place].source:
            videos[place] = replace(videos[place], source=source, forecast_db=None)
        if len(videos) > 1 and videos[place].name is None:
            stem = _name_of(source)
            names = (f"{stem} {number}" if number > 1 else stem for number in count(1))
            taken = {video.name for video in videos}
            videos[place] = replace(videos[place], name=next(name for name in names if name not in taken))
    return scenario.with_videos(videos)


def _name_of(source: str) -> str:
    name = Path(source.removeprefix(SAMPLE_PREFIX)).stem
    if is_address(source):
        path = public_name(source).partition("?")[0].removesuffix(f"/{MASK}")
        name = "standard input" if source == "-" else Path(path).name
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", "?", name)[: MAX_NAME_LENGTH - 3].strip() or "video"


def _absolute(name: AnyPath) -> str:
    if not isinstance(name, str | PathLike):
        raise InputError(f"a video is given by its path or address, not as {type(name).__name__}")
    video = fspath(name)
    return video if video.startswith(SAMPLE_PREFIX) or is_address(video) else str(Path(video).absolute())
