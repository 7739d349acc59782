"""Opens the video and chooses the layers. None of it takes longer for a longer video."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from msgspec.structs import replace

from layercast.codec.interface import codec_named
from layercast.codec.layers import LayerSpec, describe_layers
from layercast.model.timeline import FIRST_SPAN, Span
from layercast.progress import Progress, silent
from layercast.scenario.types import Video
from layercast.scenario.world import World
from sources.encoding.job import Settings, check_layers
from sources.encoding.pool import EncoderPool
from sources.groups.inputs import FileInput, Input
from sources.groups.opening import Feeds, open_input, with_stored_reference
from sources.groups.source import Source
from sources.ladder.adaptive import AdaptiveLadder
from sources.ladder.auto import Chooser
from sources.ladder.interface import Ladder
from sources.outline import Outline
from sources.video.converted import warnings_in

Say = Callable[[str], None]


@dataclass(frozen=True)
class Setup:
    world: World  # its layers, effort and group length are settled, and its source has no password
    input: Input
    most_layers: int = 4  # of an adaptive ladder

    @property
    def video(self) -> Video:
        return self.world.scenario.video

    @property
    def file(self) -> FileInput:
        """For work that reads the video more than once, and so has refused a live source."""
        assert isinstance(self.input, FileInput)
        return self.input

    @property
    def fps(self) -> Fraction:
        return self.input.video.fps

    @property
    def size(self) -> tuple[int, int]:
        return self.input.video.width, self.input.video.height

    @property
    def layers(self) -> tuple[LayerSpec, ...] | str:
        assert self.video.layers != "auto"
        return self.video.layers

    @property
    def settings(self) -> Settings:
        return Settings(self.fps, self.video.codec, self.video.effort or "full")

    @property
    def doubts(self) -> list[str]:
        """About how the video and the logs were read, so far."""
        return [*warnings_in(self.input.video.notes), *self.world.warnings]

    def chooser(self, progress: Progress = silent) -> Chooser:
        return Chooser(self.file, self.world, self.settings, progress)

    def source(self, pool: EncoderPool, *, live: bool = False, start: Span = FIRST_SPAN) -> Source:
        ladder = Ladder(() if isinstance(self.layers, str) else self.layers)
        if self.video.adapts and not self.input.brings_layers:
            ladder = AdaptiveLadder(self.world, self.size, self.settings, self.most_layers)
        return Source(self.input, ladder, self.settings, pool, live=live, start=start)

    def outline(self) -> Outline:
        given = self.input
        return Outline(
            self.world,
            given.stream_info(self.video),
            given.video.notes,
            given.total_frames,
            given.expected_frames,
            given.is_live,
            given.is_open_ended,
            given.can_resume,
            self._when_slow(),
        )

    def remedies(self) -> str:
        """For an encoder that does not keep up."""
        remedies = ["lower video.height", *['set video.effort = "fast"'] * (self.video.effort == "full")]
        if self.video.adapts and not self.input.is_live:
            remedies.append('use layers = "auto", which can be encoded ahead')
        return ", or ".join(remedies)

    def _when_slow(self) -> str:
        if self.input.is_imported:
            return (
                "this computer cannot decode and score the stream in time: --simulate gives the same numbers"
            )
        return f"this computer cannot encode {self.size[0]}x{self.size[1]} in time: {self.remedies()}"


def set_up(
    world: World,
    *,
    endless: bool = False,
    feeds: Feeds = "refuse",
    progress: Progress = silent,
    say: Say = lambda note: None,
) -> Setup:
    """Only a live source that the user named for this run may be opened, which `feeds` tells."""
    asked = with_stored_reference(world.scenario.video)
    given = open_input(asked, world.scenario.seconds, endless=endless, feeds=feeds, say=say)

    def with_video(video: Video) -> Setup:
        return Setup(world.with_scenario(replace(world.scenario, video=video)), given)

    for note in (
        *world.notes,
        *(f"warning: {doubt}" for doubt in world.warnings),
        *(said := given.video.notes),
    ):
        say(note)
    video = given.settled(asked)
    if chooses := video.layers == "auto":
        video = replace(video, layers=with_video(video).chooser(progress).ladder(video.floor_db))
    for note in given.video.notes:  # such as damage, which the trials have reached
        if note not in said:
            say(note)
    if chooses or given.is_imported or codec_named(video.codec).independent:
        say(f"layers: {describe_layers(video.layers, video.codec)}")
    if not isinstance(video.layers, str) and not given.is_imported:
        check_layers(video.layers, given.video.width, given.video.height, video.codec)
    return with_video(video)
