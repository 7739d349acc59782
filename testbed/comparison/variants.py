"""A prepared run with one thing changed, and all else the same."""

import dataclasses

from msgspec.structs import replace

from layercast.codec.layers import LayerSpec
from layercast.progress import Progress
from layercast.scenario.types import Scenario
from testbed.preparation import Setup


def with_scenario(setup: Setup, scenario: Scenario) -> Setup:
    """Unchecked, since a stream may be left less airtime than a file may ask for."""
    return dataclasses.replace(setup, world=replace(setup.world, scenario=scenario))


def with_policy(setup: Setup, policy: str) -> Setup:
    """For the whole run: events that change the policy are left out."""
    scenario = setup.world.scenario
    events = tuple(event for event in scenario.events if event.policy is None)
    return with_scenario(
        setup, replace(scenario, scheduler=replace(scenario.scheduler, policy=policy), events=events)
    )


def with_layers(setup: Setup, layers: tuple[LayerSpec, ...], progress: Progress) -> Setup:
    """The same pictures and groups, encoded anew."""
    scenario = setup.world.scenario
    world = replace(setup.world, scenario=replace(scenario, video=replace(scenario.video, layers=layers)))
    return Setup(world, dataclasses.replace(setup.playback, stream=None))
