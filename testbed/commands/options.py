"""From the flags that several commands share to a scenario."""

import argparse
from pathlib import Path

from msgspec.structs import replace

from layercast.scenario.file import load_scenario, with_value
from layercast.scenario.sources import is_address
from layercast.scenario.types import Scenario
from streamer.source.samples import SAMPLE_PREFIX

_KEYS = {"seconds": "seconds", "seed": "seed", "raw_size": "video.raw_size", "raw_fps": "video.raw_fps"}


def scenario_from(args: argparse.Namespace) -> Scenario:
    """A flag wins over the scenario's file."""
    scenario = load_scenario(args.scenario)
    named = {"source": args.video, "reference": args.reference}
    given = {key: _absolute(name) for key, name in named.items() if name is not None}
    scenario = replace(scenario, video=replace(scenario.video, **given))
    for flag, key in _KEYS.items():
        if (value := getattr(args, flag)) is not None:
            scenario = with_value(scenario, key, value)
    return scenario


def _absolute(video: str) -> str:
    return video if video.startswith(SAMPLE_PREFIX) or is_address(video) else str(Path(video).absolute())
