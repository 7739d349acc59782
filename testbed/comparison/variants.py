"""A prepared run with one thing changed, and all else the same."""

import dataclasses
from typing import Literal

from msgspec.structs import replace

from layercast.codec.layers import LayerSpec
from layercast.scenario.types import CodecName, Scenario, Video
from sources.preparation import Setup


def with_policy(setup: Setup, policy: str) -> Setup:
    """For the whole run: events that change the policy are left out."""
    scenario = setup.world.scenario
    events = tuple(event for event in scenario.events if event.policy is None)
    return _with_scenario(
        setup, replace(scenario, scheduler=replace(scenario.scheduler, policy=policy), events=events)
    )


def with_layers(
    setup: Setup, layers: tuple[LayerSpec, ...] | Literal["adaptive"], codec: CodecName | None = None
) -> Setup:
    """The same pictures, encoded anew, also where they came as a stream."""
    video = setup.world.scenario.video
    return _with_video(
        Setup(setup.world, setup.file.anew()), replace(video, layers=layers, codec=codec or video.codec)
    )


def with_floor(setup: Setup, floor_db: float) -> Setup:
    return _with_video(setup, replace(setup.world.scenario.video, floor_db=floor_db))


def _with_video(setup: Setup, video: Video) -> Setup:
    return _with_scenario(setup, replace(setup.world.scenario, video=video))


def _with_scenario(setup: Setup, scenario: Scenario) -> Setup:
    """Unchecked, since a rival may have fewer layers than `min_layers`."""
    return dataclasses.replace(setup, world=replace(setup.world, scenario=scenario))
