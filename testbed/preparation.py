"""Opens the source and chooses the layers. None of it takes longer for a longer video."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from msgspec.structs import replace

from layercast.codec.interface import codec_named
from layercast.codec.layers import LayerSpec, describe_layers
from layercast.model.problem import Problem
from layercast.progress import Progress, silent
from layercast.scenario.rules import check_scenario
from layercast.scenario.types import Scenario
from layercast.scenario.world import World, load_world
from scheduler import solve
from streamer.encoding.imported.stream import ImportedStream
from streamer.encoding.job import Settings
from streamer.encoding.pool import EncoderPool
from streamer.encoding.stream import StreamInfo, StreamReader
from streamer.encoding.vp9.encoder import check_layers
from streamer.ladder.adaptive.chooser import AdaptiveLadder
from streamer.ladder.choice import Chooser
from streamer.pipeline.opening import open_source, with_source_defaults, with_stored_reference
from streamer.pipeline.pipeline import Ladder, Pipeline
from streamer.pipeline.playback import Playback
from streamer.source.clip import Clip
from streamer.source.converted import frames_in, warnings_in

Say = Callable[[str], None]


@dataclass(frozen=True)
class Setup:
    world: World  # its layers, effort and group length are filled in, and its source has no password
    playback: Playback
    most_layers: int = 4  # of an adaptive ladder

    @property
    def fps(self) -> Fraction:
        return self.playback.fps

    @property
    def size(self) -> tuple[int, int]:
        return self.playback.source.width, self.playback.source.height

    @property
    def layers(self) -> tuple[LayerSpec, ...] | Literal["adaptive"]:
        layers = self.world.scenario.video.layers
        assert layers != "auto"
        return layers

    @property
    def settings(self) -> Settings:
        video = self.world.scenario.video
        return Settings(self.fps, video.codec, video.effort or "full")

    @property
    def doubts(self) -> list[str]:
        """About how the video and the logs were read, so far."""
        return [*warnings_in(self.playback.source.notes), *self.world.warnings]

    def chooser(self, progress: Progress = silent) -> Chooser:
        return Chooser(self.playback, self.world, self.settings, _best_utility, progress)

    def ladder(self) -> Ladder:
        if self.layers != "adaptive":
            return self.layers
        if self.playback.stream and not self.playback.encodes_anew:
            return ()
        codec = self.settings.codec
        return AdaptiveLadder(self.world, *self.size, self.fps, codec=codec, most_layers=self.most_layers)

    def pipeline(self, pool: EncoderPool, *, live: bool = False) -> Pipeline:
        return Pipeline(self.playback, self.ladder(), self.settings, pool, live=live)

    def stream_info(self) -> StreamInfo:
        video, source, stream = self.world.scenario.video, self.playback.source, self.playback.stream
        origin = stream.info if isinstance(stream, StreamReader) else video
        imported = self.playback.imported
        return StreamInfo(
            source=video.reference or origin.source,
            source_sha256=source.file_sha256 if isinstance(source, Clip) else "",
            width=source.width,
            height=source.height,
            fps=source.fps,
            max_height=video.height,
            raw_size=origin.raw_size,
            raw_fps=origin.raw_fps,
            raw_format=origin.raw_format,
            clip_frames=None,
            group_frames=self.playback.group_frames,
            layers="adaptive" if imported else self.layers,
            codec=imported.codec if imported else video.codec,
            numbered_from=imported.skipped_frames if imported else None,
        )


def prepare(
    scenario: Scenario,
    *,
    endless: bool = False,
    feed: Literal["refuse", "paced", "unpaced"] = "refuse",
    progress: Progress = silent,
    say: Say = lambda note: None,
) -> Setup:
    """Without `seconds`, a run plays its video once, or with `endless` for ever.

    `feed` says what to do with a live source. Only one that the user named for this run may be opened.
    """
    world = load_world(scenario)
    scenario = replace(scenario, video=with_stored_reference(scenario.video))
    source, stream = open_source(scenario.video, scenario.seconds, feed, say)
    sending = stream.notes() if isinstance(stream, ImportedStream) else []
    for note in (
        *world.notes,
        *(f"warning: {warning}" for warning in world.warnings),
        *sending,
        *(said := source.notes),
    ):
        say(note)
    video = with_source_defaults(scenario.video, source, stream)
    assert video.group_frames is not None
    total_frames = None if scenario.seconds is None else frames_in(scenario.seconds, source.fps)
    loops = isinstance(source, Clip) and (endless or total_frames is not None)
    playback = Playback(source, video.group_frames, total_frames, loops, stream)
    if chooses := video.layers == "auto":
        unchosen = Setup(world.with_scenario(replace(scenario, video=video)), playback)
        video = replace(video, layers=unchosen.chooser(progress).ladder(video.floor_db))
        for note in source.notes:  # such as damage, which the trials have reached
            if note not in said:
                say(note)
    if chooses or codec_named(video.codec).independent:
        say(f"layers: {describe_layers(video.layers, video.codec)}")
    if playback.imported:
        say(f"layers: {describe_layers(playback.imported.layers)}")
        check_scenario(replace(scenario, video=video))
    elif not isinstance(video.layers, str):
        check_layers(video.layers, source.width, source.height)
    return Setup(world.with_scenario(replace(scenario, video=video)), playback)


def _best_utility(problem: Problem) -> float:
    return solve(problem).utility or 0.0
