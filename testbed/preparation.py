"""All that happens before the first packet: open the source, choose the layers, and check that they fit.

None of it takes longer for a longer video, but for a head start where the encoder is too slow.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Literal

from msgspec.structs import replace

from layercast.codec.interface import codec_named
from layercast.codec.layers import LayerSpec, describe_layers
from layercast.errors import InputError
from layercast.model.problem import Problem
from layercast.progress import Progress, silent
from layercast.radio.population import Population
from layercast.scenario.rules import check_scenario
from layercast.scenario.sources import is_feed, public_name
from layercast.scenario.types import Scenario, Video
from layercast.scenario.world import World, load_world
from scheduler import solve
from streamer.encoding.imported.stream import ImportedStream
from streamer.encoding.job import Encoded, Settings
from streamer.encoding.pool import EncoderPool, usable_cores
from streamer.encoding.stream import StreamInfo, StreamReader, is_stream
from streamer.encoding.vp9.encoder import check_layers
from streamer.ladder.adaptive.chooser import AdaptiveLadder
from streamer.ladder.choice import Chooser
from streamer.packets.chain import chain_layers
from streamer.packets.protection import Protection
from streamer.pipeline.as_it_is import open_imported
from streamer.pipeline.head_start import HeadStart, encoding_speed, groups_needed
from streamer.pipeline.pipeline import Ladder, Pipeline
from streamer.pipeline.playback import Playback, Stream, open_source_of
from streamer.source.clip import Clip, open_clip
from streamer.source.converted import frames_in, warnings_in
from streamer.source.feed.feed import Feed, open_feed
from streamer.source.raw.layout import RawOptions

_REACH_SAMPLES, _REACH_GROUPS = 50, 3
_LEAST_KBPS = 1.0  # that a scenario may name
_ENDLESS_S = 600  # how much of a run without an end is looked at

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
    scenario = replace(scenario, video=_with_stored_reference(scenario.video))
    source, stream = _open_source(scenario.video, scenario.seconds, feed, say)
    sending = stream.notes() if isinstance(stream, ImportedStream) else []
    for note in (
        *world.notes,
        *(f"warning: {warning}" for warning in world.warnings),
        *sending,
        *source.notes,
    ):
        say(note)
    video = _settled(scenario.video, source, stream)
    assert video.group_frames is not None
    total_frames = None if scenario.seconds is None else frames_in(scenario.seconds, source.fps)
    loops = isinstance(source, Clip) and (endless or total_frames is not None)
    playback = Playback(source, video.group_frames, total_frames, loops, stream)
    if chooses := video.layers == "auto":
        unchosen = Setup(world.with_scenario(replace(scenario, video=video)), playback)
        video = replace(video, layers=unchosen.chooser(progress).ladder(video.floor_db))
    if chooses or codec_named(video.codec).independent:
        say(f"layers: {describe_layers(video.layers, video.codec)}")
    if playback.imported:
        say(f"layers: {describe_layers(playback.imported.layers)}")
        check_scenario(replace(scenario, video=video))
    elif not isinstance(video.layers, str):
        check_layers(video.layers, source.width, source.height)
    return Setup(world.with_scenario(replace(scenario, video=video)), playback)


@contextmanager
def started(
    setup: Setup, pool: EncoderPool, *, live: bool, progress: Progress = silent, say: Say = lambda note: None
) -> Iterator[Pipeline]:
    """The pipeline, once it is known that a run is worth starting and will not have to pause."""
    with ExitStack() as stack:
        pipeline = stack.enter_context(setup.pipeline(pool, live=live))
        pipeline.first_of_feed.add_done_callback(lambda first: _warn_if_too_slow(setup, first.result(), say))
        if isinstance(setup.playback.source, Clip) and setup.layers != "adaptive":
            _check_base_reaches_someone(setup, pipeline)
            if live and (needed := _head_start_groups(setup, pipeline, say)):
                head_start = HeadStart(setup.playback, setup.layers, setup.settings, pool)
                stack.enter_context(head_start).wait_for(needed, progress)
        yield pipeline


def _with_stored_reference(video: Video) -> Video:
    """A run folder's copy of an imported stream names its reference itself."""
    if video.reference is None and video.source is not None and is_stream(video.source):
        info = StreamReader(video.source).info
        if info.numbered_from is not None:
            return replace(
                video,
                reference=info.source,
                raw_size=info.raw_size,
                raw_fps=info.raw_fps,
                raw_format=info.raw_format,
            )
    return video


def _open_source(
    video: Video, seconds: float | None, feed: str, say: Say
) -> tuple[Clip | Feed, Stream | None]:
    """An encoded stream comes with its source, which PSNR is measured against."""
    name, height = video.source, video.height
    if video.reference is not None:
        return _open_with_reference(video, video.reference, seconds)
    if name is not None and is_feed(name):
        if feed == "refuse":
            raise InputError(
                f"{public_name(name)} is a live source, which only a run opens, and only if it is given as "
                "VIDEO; 'layercast run --record' keeps one as a file"
            )
        return open_feed(name, height=height, raw=RawOptions.of(video), paced=feed == "paced", say=say), None
    if name is not None and is_stream(Path(name)):
        stream = StreamReader(Path(name))
        return open_source_of(stream.info, name), stream
    return open_clip(name, height=height, raw=RawOptions.of(video)), None


def _open_with_reference(video: Video, reference: str, seconds: float | None) -> tuple[Clip, Stream]:
    if video.source is None:
        raise InputError("--reference (video.reference) needs a VIDEO too: the stream to send as it is")
    if live := next(filter(is_feed, (video.source, reference)), None):
        raise InputError(f"{public_name(live)} is a live source, and with --reference both must be files")
    if is_stream(video.source) and (stream := StreamReader(video.source)).info.numbered_from is None:
        # One of our own, whose gains tell whether this is its source.
        stream.info = replace(stream.info, source=reference, source_sha256="")
        return open_source_of(stream.info, video.source), stream
    return open_imported(video.source, reference, seconds, RawOptions.of(video))


def _settled(video: Video, source: Clip | Feed, stream: Stream | None) -> Video:
    """With the defaults that depend on the source. A stream brings its own size, groups and layers."""
    video = replace(video, group_frames=video.group_frames or max(1, round(source.fps)))
    if isinstance(stream, ImportedStream):  # the codec is then that of its rivals
        nominal = tuple(replace(own, kbps=max(own.kbps, _LEAST_KBPS)) for own in stream.layers)
        video = replace(video, group_frames=stream.group_frames, layers=nominal, codec="vp9")
    elif stream is not None:
        info = stream.info
        video = replace(video, height=info.max_height, group_frames=info.group_frames, codec=info.codec)
        video = replace(video, layers=info.layers)
    if isinstance(source, Clip):
        return replace(video, effort=video.effort or "full")
    layers = "adaptive" if video.layers == "auto" else video.layers  # nothing can be tried beforehand
    return replace(
        video, source=public_name(video.source or ""), layers=layers, effort=video.effort or "fast"
    )


def _head_start_groups(setup: Setup, pipeline: Pipeline, say: Say) -> int:
    """Judges this computer by the first two groups, which are encoded side by side."""
    first = [prepared for group in range(2) if (prepared := pipeline.await_prepared(group))]
    cpu_s, frames = sum(each.cpu_s for each in first), sum(each.cut.span.frames for each in first)
    speed = encoding_speed(setup.playback, cpu_s, frames, usable_cores())
    needed = groups_needed(len(setup.playback.expected_timeline().distinct()), speed)
    if needed <= len(first):
        return 0
    work = "measure" if setup.playback.imported else "encode"
    advice = '; a lower video.height or video.effort = "fast" would start sooner' * (work == "encode")
    say(
        f"a second of {setup.size[0]}x{setup.size[1]} takes {float(cpu_s * setup.fps / frames):.1f} s "
        f"of a core to {work}, more than this computer can spare while it plays, "
        f"so {needed} groups are {work}d first{advice}"
    )
    return needed


def _warn_if_too_slow(setup: Setup, first: Encoded, say: Say) -> None:
    """A live source can have no head start, so all that is left is to say so before frames are lost."""
    if encoding_speed(setup.playback, first.cpu_s, first.group.frames, usable_cores()) < 1:
        settings = setup.settings
        remedies = ["lower video.height", *['set video.effort = "fast"'] * (settings.effort != "fast")]
        say(
            f"warning: {codec_named(settings.codec).title} is too slow here for this live source, so frames "
            f"may be lost: a second of {setup.size[0]}x{setup.size[1]} takes "
            f"{float(first.cpu_s * setup.fps / first.group.frames):.1f} s of a core to encode, more than "
            f"this computer can spare; {', or '.join(remedies)}"
        )


def _check_base_reaches_someone(setup: Setup, pipeline: Pipeline) -> None:
    """Looks at the first group, and if that is too large at the next, before any time is spent on a run."""
    world, scenario = setup.world, setup.world.scenario
    best_mcs = _best_mcs(setup)
    if best_mcs == 0:
        return
    slot_us = min(world.slot_us()[:best_mcs])
    airtime = max([scenario.cell.airtime, *(event.airtime or 0 for event in scenario.events)])
    protection, needs = Protection.of(world, setup.fps), []
    for prepared in filter(None, map(pipeline.await_prepared, range(_REACH_GROUPS))):
        assert prepared.group is not None
        base = chain_layers(prepared.group, protection)[0]
        needs.append(float(base.layout.total * slot_us / 1e6 * setup.fps / prepared.group.frames))
        if needs[-1] <= airtime:
            return
    remedy = (
        "Raise the airtime, or leave out --reference to encode the video anew"
        if setup.playback.imported
        else 'Lower its kbps or its scale, raise the airtime, or use layers = "auto"'
    )
    raise InputError(
        f"the base layer is too large to reach anyone: even at MCS {best_mcs}, the best that any user has, "
        f"it needs an airtime of {min(needs):.3g}, and cell.airtime is {airtime:g}. {remedy}"
    )


def _best_mcs(setup: Setup) -> int:
    periods = setup.playback.expected_timeline().total_frames or round(_ENDLESS_S * setup.fps)
    population = Population(setup.world, setup.fps, learns=False)
    sampled = range(0, periods, max(1, periods // _REACH_SAMPLES))
    return max(int(population.at(period).mcs.max(initial=0)) for period in sampled)


def _best_utility(problem: Problem) -> float:
    return solve(problem).utility or 0.0
