"""The layers for `layers = "auto"`, and what an operator would send in their place."""

from dataclasses import dataclass

import numpy as np

from layercast.codec.encoder import MIN_LAYER_SIDE
from layercast.layers import LayerSpec
from layercast.progress import Progress, silent
from layercast.radio.population import Population
from layercast.repair import layout_for
from layercast.scenario.world import World
from layercast.video.clip import Clip
from layercast.wire.packet import HEADER_BYTES


@dataclass(frozen=True)
class Choice:
    layers: tuple[LayerSpec, ...]

    def describe(self) -> str:
        layers = " + ".join(f"{layer.kbps:g} kb/s at scale {layer.scale:g}" for layer in self.layers)
        return f"layers: {layers}"


@dataclass(frozen=True)
class Stream:
    mcs: int  # from 1
    airtime: float  # its share of the frame period
    layer: LayerSpec


def choose_ladder(clip: Clip, world: World, group_frames: int, *, progress: Progress = silent) -> Choice:
    streams = _split(clip, world, group_frames, 0.35)
    return Choice(tuple(stream.layer for stream in streams))


def choose_single_layer(
    clip: Clip, world: World, group_frames: int, *, progress: Progress = silent
) -> Choice:
    return Choice((_split(clip, world, group_frames, 1)[0].layer,))


def choose_simulcast(
    clip: Clip, world: World, group_frames: int, *, progress: Progress = silent
) -> list[Stream]:
    return _split(clip, world, group_frames, 0.35)


def _split(clip: Clip, world: World, group_frames: int, base_share: float) -> list[Stream]:
    cell, population = world.scenario.cell, Population(world, clip.fps)
    periods = round((world.scenario.seconds or 60) * clip.fps)
    states = [population.at(period) for period in range(0, periods + 1, max(1, periods // 20))]
    mcs = np.concatenate([state.mcs[state.mcs > 0] for state in states])
    worst, middle = (int(mcs.min()), int(np.quantile(mcs, 0.4))) if len(mcs) else (1, 1)
    seconds = float(group_frames / clip.fps)

    def stream(mcs: int, airtime: float, scale: float) -> Stream:
        packets = room = int(airtime * seconds * 1e6 / world.slot_us()[mcs - 1])
        while packets > 1 and layout_for(packets, cell, max(state.loss for state in states)).total > room:
            packets -= 1 + packets // 100
        kbps = max(1, packets) * (cell.packet_bytes - HEADER_BYTES) / 125 / seconds
        return Stream(mcs, airtime, LayerSpec(min(max(1, int(kbps)), 5000), scale))

    if base_share == 1 or worst == middle or min(clip.width, clip.height) < 2 * MIN_LAYER_SIDE:
        return [stream(worst, cell.airtime, 1)]
    return [stream(worst, base_share * cell.airtime, 0.5), stream(middle, (1 - base_share) * cell.airtime, 1)]
