"""A prepared run with one thing changed, and all else the same."""

import dataclasses
from collections.abc import Callable, Iterable
from typing import Literal

from msgspec.structs import replace

from layercast.codec.layers import LayerSpec
from layercast.scenario.types import CodecName, Scenario, Video
from scheduler.rivals import fixed_slots_us
from sources.lineup import Lineup
from sources.outline import world_with
from sources.preparation import Setup


def changed(lineup: Lineup, change: Callable[[Scenario], Scenario]) -> Lineup:
    """For what all videos have in common."""
    setups = (_with_scenario(setup, change(setup.world.scenario)) for setup in lineup.setups)
    return Lineup(replace(lineup.world, scenario=change(lineup.world.scenario)), tuple(setups))


def with_setups(lineup: Lineup, setups: Iterable[Setup]) -> Lineup:
    setups = tuple(setups)
    world = world_with(lineup.world, [setup.world for setup in setups])
    return Lineup(replace(world, profile=lineup.world.profile), setups)  # whatever they were chosen for


def with_policy(lineup: Lineup, policy: str) -> Lineup:
    """For the whole run: events that change the policy are left out."""

    def change(scenario: Scenario) -> Scenario:
        events = tuple(event for event in scenario.events if event.policy is None)
        return replace(scenario, scheduler=replace(scenario.scheduler, policy=policy), events=events)

    return changed(lineup, change)


def as_broadcast(scenario: Scenario) -> Scenario:
    """Its one layer goes at the MCS of the worst user whom it must cover."""
    rules = replace(scenario.scheduler, policy="conventional", resend=False)
    return replace(scenario, cell=replace(scenario.cell, reports=False), scheduler=rules)


def with_layers(
    setup: Setup, layers: tuple[LayerSpec, ...] | Literal["adaptive"], codec: CodecName | None = None
) -> Setup:
    """The same pictures, encoded anew, also where they came as a stream."""
    video = setup.world.scenario.video
    return _with_video(
        Setup(setup.world, setup.file.anew()), replace(video, layers=layers, codec=codec or video.codec)
    )


def in_fixed_slots(setup: Setup) -> Setup:
    """Its layers are then chosen for the slower rates that `fixed-slot` gets out of each MCS."""
    world, cell = setup.world, setup.world.scenario.cell
    rate_mbps = [8 * cell.packet_bytes / (us - cell.overhead_us) for us in fixed_slots_us(world.slot_us())]
    return dataclasses.replace(
        setup, world=replace(world, profile=replace(world.profile, rate_mbps=rate_mbps))
    )


def with_floor(setup: Setup, floor_db: float) -> Setup:
    return _with_video(setup, replace(setup.world.scenario.video, floor_db=floor_db))


def _with_video(setup: Setup, video: Video) -> Setup:
    return _with_scenario(setup, replace(setup.world.scenario, video=video))


def _with_scenario(setup: Setup, scenario: Scenario) -> Setup:
    """Unchecked, since a rival may have fewer layers than `min_layers`."""
    return dataclasses.replace(setup, world=replace(setup.world, scenario=scenario))
