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
    if args.video is not None:
        is_path = not args.video.startswith(SAMPLE_PREFIX) and not is_address(args.video)
        source = str(Path(args.video).absolute()) if is_path else args.video
        scenario = replace(scenario, video=replace(scenario.video, source=source))
    for flag, key in _KEYS.items():
        if (value := getattr(args, flag)) is not None:
            scenario = with_value(scenario, key, value)
    return scenario
