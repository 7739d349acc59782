"""What a run plays: a clip, cut into groups, each encoded in the scenario's layers."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from msgspec.structs import replace

from layercast.codec.group import EncodedGroup
from layercast.codec.layers import LayerSpec
from layercast.errors import InputError
from layercast.model.timeline import Span, Timeline
from layercast.progress import Progress, silent
from layercast.scenario.types import Scenario
from layercast.wire.control import Session
from streamer.encoding.cached import cached_group, cached_groups
from streamer.encoding.stream import StreamInfo, StreamReader, StreamWriter, is_stream
from streamer.source.clip import Clip, open_clip


@dataclass(frozen=True)
class EncodedVideo:
    clip: Clip
    timeline: Timeline
    layers: Sequence[LayerSpec]
    stream: StreamReader | None = None  # from `layercast encode`: its groups are sent as they are

    def group(self, span: Span) -> EncodedGroup:
        first = span.first % self.clip.frames
        if self.stream is not None and (first, span.frames) in self.stream.spans:
            return self.stream.group(first, span.frames)
        return cached_group(self.clip, first, span.frames, self.layers)

    def encode(self, progress: Progress = silent) -> None:
        """Fills the cache, so that `group` is quick."""
        stored = self.stream.spans if self.stream is not None else []
        spans = [span for span in self.timeline.distinct() if span not in stored]
        if self.stream is not None:  # so that any damage shows now
            for span in set(self.timeline.distinct()).difference(spans):
                self.stream.group(*span)
        progress("encoding", 0, len(spans))
        for done, _ in enumerate(cached_groups(self.clip, spans, self.layers), 1):
            progress("encoding", done, len(spans))

    def write(self, path: Path, scenario: Scenario) -> None:
        """Stores each distinct group once, with the measured gains beside the file."""
        video, clip = scenario.video, self.clip
        origin = self.stream.info if self.stream is not None else video
        info = StreamInfo(
            source=origin.source,
            source_sha256=clip.file_sha256,
            width=clip.width,
            height=clip.height,
            fps=clip.fps,
            max_height=video.height,
            raw_size=origin.raw_size,
            raw_fps=origin.raw_fps,
            clip_frames=clip.frames,
            group_frames=self.timeline.group_frames,
            layers=tuple(self.layers),
        )
        writer = StreamWriter(path, info)
        try:
            for first, frames in self.timeline.distinct():
                writer.add(first, self.group(Span(0, first, frames)))
        finally:
            writer.close()


def open_video(scenario: Scenario, progress: Progress = silent) -> tuple[Clip, StreamReader | None]:
    """The scenario's video. An encoded stream comes with its source, which PSNR is measured against."""
    video = scenario.video
    if video.source is not None and is_stream(Path(video.source)):
        stream = StreamReader(Path(video.source))
        return open_source_of(stream.info, video.source, scenario.seconds, progress), stream
    clip = open_clip(
        video.source,
        height=video.height,
        seconds=scenario.seconds,
        raw_size=video.raw_size,
        raw_fps=video.raw_fps,
        progress=progress,
    )
    return clip, None


def open_source_of(info: StreamInfo, name: str, seconds: float | None, progress: Progress) -> Clip:
    encoded_s = float(info.clip_frames / info.fps)
    try:
        clip = open_clip(
            info.source,
            height=info.max_height,
            seconds=min(seconds or encoded_s, encoded_s),
            raw_size=info.raw_size,
            raw_fps=info.raw_fps,
            progress=progress,
        )
    except InputError as error:
        raise InputError(f"{name} is scored against the video it was made from, but {error}") from None
    if (clip.file_sha256, clip.width, clip.height, clip.fps) != (
        info.source_sha256,
        info.width,
        info.height,
        info.fps,
    ):
        raise InputError(f"{info.source} has changed since {name} was made from it: encode it again")
    return clip


def open_own_copy(session: Session, source: str | None) -> tuple[Clip, StreamReader | None]:
    """A role's own copy of the testbed's video, which must give the very same pictures."""
    scenario = session.world.scenario
    mine = replace(scenario, video=replace(scenario.video, source=source))
    clip, stream = open_video(mine)
    if clip.digest != session.clip_digest:
        theirs = Path(scenario.video.source).name if scenario.video.source else "the test picture"
        raise InputError(
            f"{source or 'the test picture'} is not the video that the testbed plays ({theirs}): "
            "give a copy of that one, and use the same version of PyAV"
        )
    return clip, stream
