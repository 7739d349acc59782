"""Opens the video and chooses the layers. None of it takes longer for a longer video."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction

from msgspec.structs import replace

from layercast.codec.interface import codec_named
from layercast.codec.layers import LayerSpec, describe_layers
from layercast.errors import InputError
from layercast.model.timeline import FIRST_SPAN, Span
from layercast.progress import Progress, silent
from layercast.scenario.shares import world_of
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
from sources.ladder.search import MOST_LAYERS
from sources.outline import Outline, about

_LOW_DELAY_KEY_S = 4

Say = Callable[[str], None]
ForecastDb = tuple[float, ...] | None  # as Video.forecast_db


@dataclass(frozen=True)
class Setup:
    world: World  # its layers, effort and group length are settled, and its source has no password
    input: Input
    most_layers: int = MOST_LAYERS  # of an adaptive ladder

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
    def key_frames(self) -> int | None:
        """If we encode it, in groups that build on each other."""
        return self.video.key_frames if self.video.is_chained and not self.input.brings_layers else None

    def chooser(self, progress: Progress = silent) -> Chooser:
        return Chooser(self.file, self.world, self.settings, progress)

    def source(self, pool: EncoderPool, *, live: bool = False, start: Span = FIRST_SPAN) -> Source:
        ladder = Ladder(() if isinstance(self.layers, str) else self.layers)
        if self.video.adapts and not self.input.brings_layers:
            ladder = AdaptiveLadder(self.world, self.size, self.settings, self.most_layers)
        return Source(
            self.input, ladder, self.settings, pool, live=live, start=start, key_frames=self.key_frames
        )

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
        if self.video.adapts and not self.input.is_live and not self.key_frames:
            remedies.append('use layers = "auto", which can be encoded ahead')
        return ", or ".join(remedies)

    def _when_slow(self) -> str:
        if self.input.is_imported:
            return (
                "this computer cannot decode and score the stream in time: --simulate gives the same numbers"
            )
        return f"this computer cannot encode {self.size[0]}x{self.size[1]} in time: {self.remedies()}"


class Unsettled:
    """A video that is open. Its layers wait for the forecasts of all videos, which give it its share."""

    def __init__(
        self,
        world: World,
        video: int = 0,
        fps: Fraction | None = None,
        *,
        endless: bool = False,
        feeds: Feeds = "refuse",
        progress: Progress = silent,
        say: Say = lambda note: None,
    ) -> None:
        """`fps` is the first video's. Only a live source that the user named for this run may be opened,
        which `feeds` tells."""
        self._world, self._number, self._progress = world, video, progress
        self.say: Say = lambda note: say(about(world.scenario, video, note))
        with self._named():
            asked = with_stored_reference(world.scenario.all_videos[video])
            seconds = min(filter(None, (world.scenario.seconds, asked.seconds)), default=None)
            self.input = open_input(asked, seconds, endless=endless, feeds=feeds, say=self.say, fps=fps)
            self.fps = self.input.video.fps
            self._video = _with_key_frames(self.input.settled(asked), self.input)
        for note in (*world.notes, *(f"warning: {doubt}" for doubt in world.warnings)) if video == 0 else ():
            say(note)
        self._said: list[str] = []
        self._say_notes()

    def forecast_db(self) -> ForecastDb:
        """None where no layers are chosen by it, or nothing can be tried beforehand."""
        scenario = self._world.scenario
        chosen = any(isinstance(video.layers, str) for video in scenario.videos)
        if self._video.forecast_db or not chosen or scenario.scheduler.share in ("equal", "audience"):
            return self._video.forecast_db
        if not isinstance(self.input, FileInput):
            return None
        # An imported stream is judged by what our own encoder makes of its source.
        video = replace(self._video, codec="vp9") if self.input.is_imported else self._video
        with self._named():
            return self._setup(video).chooser(self._progress).forecast_db(video.floor_db)

    def settled(self, forecasts: Sequence[ForecastDb] = (), *, sends: bool = True) -> Setup:
        """Unless the caller `sends` the video's own layers, "auto" ones are left unchosen."""
        scenario, video, given = self._world.scenario, self._video, self.input
        if scenario.videos and forecasts:
            told = (
                replace(each, forecast_db=db) for each, db in zip(scenario.videos, forecasts, strict=True)
            )
            self._world = replace(self._world, scenario=scenario.with_videos(told))
            video = replace(video, forecast_db=forecasts[self._number])
        if not sends:
            return self._setup(video)
        with self._named():
            if chooses := video.layers == "auto":
                video = replace(
                    video, layers=self._setup(video).chooser(self._progress).ladder(video.floor_db)
                )
            self._say_notes()  # such as damage, which the trials have reached
            if chooses or given.is_imported or codec_named(video.codec).independent:
                what = "streams" if codec_named(video.codec).independent else "layers"
                self.say(f"{what}: {describe_layers(video.layers, video.codec)}")
            if not isinstance(video.layers, str) and not given.is_imported:
                check_layers(video.layers, given.video.width, given.video.height, video.codec)
            return self._setup(video)

    def _setup(self, video: Video) -> Setup:
        scenario = self._world.scenario
        videos = (
            video if number == self._number else each for number, each in enumerate(scenario.all_videos)
        )
        return Setup(
            world_of(self._world.with_scenario(scenario.with_videos(videos)), self._number, self.fps),
            self.input,
        )

    def _say_notes(self) -> None:
        for note in self.input.video.notes:
            if note not in self._said:
                self._said.append(note)
                self.say(note)

    @contextmanager
    def _named(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if not self._world.scenario.videos:
                raise
            raise InputError(about(self._world.scenario, self._number, str(error))) from None


def _with_key_frames(video: Video, given: Input) -> Video:
    """Settled and checked, now that the groups are."""
    group_frames, key_frames = given.group_frames, video.key_frames
    if video.low_delay:
        key_frames = group_frames * max(2, round(_LOW_DELAY_KEY_S * given.video.fps / group_frames))
    video = replace(video, key_frames=key_frames, low_delay=False)
    if key_frames is None or given.brings_layers:
        return video
    if key_frames % group_frames:
        raise InputError(
            f"video.key_frames must be a multiple of the {group_frames} frames of a group, not {key_frames}"
        )
    if video.is_chained and video.codec == "av1":
        raise InputError(
            "AV1 groups cannot build on each other: leave out --low-delay and video.key_frames, "
            'or use codec = "vp9" or "vp9-simulcast"'
        )
    return video
