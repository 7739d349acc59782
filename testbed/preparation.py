"""All that happens before the first packet: read the files, choose the layers, and check that they fit."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice

from msgspec.structs import replace

from layercast.codec.layers import describe_layers
from layercast.errors import InputError
from layercast.model.timeline import Timeline
from layercast.progress import Progress, silent
from layercast.radio.population import Population
from layercast.scenario.types import Scenario, Video
from layercast.scenario.world import World, load_world
from streamer.encoding.encoded_video import EncodedVideo, open_video
from streamer.encoding.stream import StreamReader
from streamer.encoding.vp9.encoder import check_layers
from streamer.ladder.choice import Chooser
from streamer.packets.chain import chain_layers
from streamer.source.clip import Clip
from streamer.source.converted import frames_in

_REACH_SAMPLES = 50


@dataclass(frozen=True)
class Setup:
    world: World  # its layers and group length are filled in, and its seconds unless it never ends
    video: EncodedVideo

    @property
    def fps(self) -> Fraction:
        return self.video.clip.fps

    @property
    def timeline(self) -> Timeline:
        return self.video.timeline


def prepare(
    scenario: Scenario,
    *,
    endless: bool = False,
    progress: Progress = silent,
    say: Callable[[str], None] = lambda note: None,
) -> Setup:
    """Without `seconds`, a run plays its video once, or with `endless` for ever."""
    world = load_world(scenario)
    clip, stream = open_video(scenario, progress)
    for note in (*world.notes, *clip.notes):
        say(note)
    total_frames = clip.frames if scenario.seconds is None else frames_in(scenario.seconds, clip.fps)
    if scenario.seconds is None and not endless:
        scenario = replace(scenario, seconds=float(clip.frames / clip.fps))

    video = _video_of(stream, scenario) if stream else scenario.video
    group_frames = video.group_frames or max(1, round(clip.fps))
    timeline = Timeline(clip.frames, group_frames, None if scenario.seconds is None else total_frames)
    layers = video.layers
    if layers == "auto":
        layers = Chooser(clip, world, timeline, progress).ladder(video.floor_db)
        say(f"layers: {describe_layers(layers)}")
    check_layers(layers, clip.width, clip.height)
    world = world.with_scenario(
        replace(scenario, video=replace(video, group_frames=group_frames, layers=layers))
    )
    return Setup(world, EncodedVideo(clip, timeline, layers, stream))


def check_base_reaches_someone(setup: Setup) -> None:
    """Looks at the first group, and if that is too large at the others, before any time is spent on a run."""
    world, scenario, timeline = setup.world, setup.world.scenario, setup.timeline
    best_mcs = _best_mcs(world, setup.video.clip, timeline.total_frames)
    if best_mcs == 0:
        return
    slot_us = min(world.slot_us()[:best_mcs])
    airtime = max([scenario.cell.airtime, *(event.airtime or 0 for event in scenario.events)])
    needs = []
    for span in islice(timeline.spans(), 3):
        base = chain_layers(setup.video.group(span), scenario.cell, scenario.cell.packet_loss)[0]
        needs.append(float(base.layout.total * slot_us / 1e6 * setup.fps / span.frames))
        if needs[-1] <= airtime:
            return
    raise InputError(
        f"the base layer is too large to reach anyone: even at MCS {best_mcs}, the best that any user has, "
        f"it needs an airtime of {min(needs):.3g}, and cell.airtime is {airtime:g}. Lower its kbps or its "
        'scale, raise the airtime, or use layers = "auto"'
    )


def _best_mcs(world: World, clip: Clip, total_frames: int | None) -> int:
    periods = total_frames or round(600 * clip.fps)
    population = Population(world, clip.fps)
    sampled = range(0, periods, max(1, periods // _REACH_SAMPLES))
    return max(int(population.at(period).mcs.max(initial=0)) for period in sampled)


def _video_of(stream: StreamReader, scenario: Scenario) -> Video:
    """An encoded stream brings its own size, groups and layers."""
    info = stream.info
    return replace(scenario.video, height=info.max_height, group_frames=info.group_frames, layers=info.layers)
