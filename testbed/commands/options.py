"""From the flags that several commands share, or the keywords of the Python functions, to a scenario."""

import argparse
from collections.abc import Mapping
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from layercast.errors import InputError
from layercast.scenario.sources import is_address
from layercast.scenario.types import Scenario
from sources.video.samples import SAMPLE_PREFIX
from testbed.scenarios.file import load_scenario, with_value

AnyPath = str | PathLike[str]
AnyScenario = AnyPath | Mapping[str, Any]

_KEYS = {"seconds": "seconds", "seed": "seed"} | {
    key: f"video.{key}" for key in ("raw_size", "raw_fps", "raw_format")
}


def scenario_from(args: argparse.Namespace) -> Scenario:
    flags = {flag: getattr(args, flag) for flag in _KEYS}
    return scenario_of(args.video, args.scenario, args.reference, **flags)


def scenario_of(
    video: AnyPath | None, written: AnyScenario, reference: AnyPath | None = None, **flags: object
) -> Scenario:
    """A flag wins over the scenario."""
    if not isinstance(written, str | PathLike | Mapping):
        raise InputError(f"scenario must be a name, a path or a dict, not {type(written).__name__}")
    scenario = load_scenario(written if isinstance(written, Mapping) else fspath(written))
    named = {"source": video, "reference": reference}
    given = {key: _absolute(name) for key, name in named.items() if name is not None}
    scenario = replace(scenario, video=replace(scenario.video, **given))
    for flag, value in flags.items():
        if value is not None:
            scenario = with_value(scenario, _KEYS[flag], value)
    return scenario


def _absolute(name: AnyPath) -> str:
    if not isinstance(name, str | PathLike):
        raise InputError(f"a video is given by its path or address, not as {type(name).__name__}")
    video = fspath(name)
    return video if video.startswith(SAMPLE_PREFIX) or is_address(video) else str(Path(video).absolute())
