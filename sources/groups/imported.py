"""Joins another encoder's stream to its reference, and cuts a run of it at its key frames."""

import math
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from pathlib import Path

from msgspec import structs

from layercast.codec.group import EncodedGroup
from layercast.codec.layers import LayerSpec
from layercast.codec.picture import Picture
from layercast.errors import InputError
from layercast.model.timeline import Span, is_too_short
from layercast.scenario.types import Video
from sources.encoding.imported.measuring import Measurer
from sources.encoding.imported.reading import CodedGroup
from sources.encoding.imported.stream import ImportedStream
from sources.encoding.stream import LAYERS_BY_GROUP, StreamInfo
from sources.groups.cutting import Cut, Cuts
from sources.groups.inputs import FileInput, group_frames_of
from sources.video.clip import Clip, open_clip
from sources.video.converted import ConvertedVideo, frames_in
from sources.video.numbered import Numbering, open_numbered
from sources.video.raw.layout import RawOptions
from sources.video.samples import SAMPLE_PREFIX, sample_path

_ANY_HEIGHT = 360  # for a look at the reference's frame rate
_LEAST_KBPS = 1.0  # that a scenario may name


@dataclass(frozen=True)
class ImportedInput(FileInput):
    stream: ImportedStream = field(kw_only=True)

    is_imported = True

    def all_cuts(self) -> Cuts:
        span, stream = Span(-1, 0, 0), self.stream
        held: Cut | None = None  # for the run's short remainder to join
        with closing(_passes(stream, loops=self.loops)) as groups, closing(self.video.looped()) as source:
            for coded, measurer in groups:
                left = math.inf if self.total_frames is None else self.total_frames - span.end
                span = Span(span.group + 1, span.end, int(min(coded.frames, left)))
                pictures = list(islice(source, span.frames))
                group, cpu_s = stream.measured(coded.start(span.frames), pictures, self.video.name, measurer)
                if doubt := stream.doubt():
                    self.video.warn(doubt, "spare bytes")
                cut = Cut(span, pictures, stream.frames, group=group, cpu_s=cpu_s)
                if held is not None and span.frames < coded.frames and (joined := _joined(held, cut)):
                    cut = joined
                elif held is not None:
                    yield held
                held = (
                    cut
                    if left > span.frames and is_too_short(left - span.frames, self.group_frames)
                    else None
                )
                if held is None:
                    yield cut
                if span.end == self.total_frames:
                    return

    def settled(self, asked: Video) -> Video:
        """Its layers stand at their mean rates, and the codec is that of its rivals."""
        nominal = tuple(structs.replace(own, kbps=max(own.kbps, _LEAST_KBPS)) for own in self.stream.layers)
        return structs.replace(super().settled(asked), layers=nominal, codec="vp9")

    def anew(self) -> FileInput:
        return FileInput(self.video, self.group_frames, self.total_frames, self.loops, knows_length=True)

    def stream_info(self, video: Video) -> StreamInfo:
        info, stream = super().stream_info(video), self.stream
        return structs.replace(
            info, layers=LAYERS_BY_GROUP, codec=stream.codec, numbered_from=stream.skipped_frames
        )


def open_imported(
    name: str, reference: str, seconds: float | None, raw: RawOptions, video: Video
) -> tuple[Clip, ImportedStream]:
    """The reference, which ends where the stream does, and the stream. `raw` describes the reference."""
    stream = ImportedStream(
        sample_path(name) if name.startswith(SAMPLE_PREFIX) else Path(name),
        seconds,
        lambda: open_clip(reference, height=_ANY_HEIGHT, raw=raw).fps,
        partial(group_frames_of, video),
        cuts_all=video.low_delay or video.key_frames is not None,
    )
    needed = min(
        stream.surveyed_frames, frames_in(seconds, stream.fps) if seconds else stream.surveyed_frames
    )
    seems_shorter = False

    def within_stream(video: ConvertedVideo, first: int) -> ConvertedVideo:
        nonlocal seems_shorter
        seems_shorter = video.expected_frames < needed
        pictures = video.pictures if first else _paired(video.pictures, stream, reference)
        return replace(video, pictures=pictures, expected_frames=stream.expected_frames)

    numbering = Numbering(stream.width, stream.height, stream.fps, stream.skipped_frames)
    clip = open_numbered(reference, numbering, raw, within_stream)
    if seems_shorter:  # to say so now, and not at the run's end
        clip.count_frames(needed)
    return clip, stream


def _passes(
    stream: ImportedStream, *, loops: bool
) -> Generator[tuple[CodedGroup, Measurer | None], None, None]:
    yield from stream.pieces()
    while loops:
        yield from stream.pieces()


def _paired(pictures: Iterator[Picture], stream: ImportedStream, name: str) -> Iterator[Picture]:
    count = stream.skipped_frames
    with closing(stream.groups()) as groups:
        for picture in (next(pictures, None) for group in groups for _ in range(group.frames)):
            if picture is None:
                raise InputError(
                    f"the reference {name} is shorter than {stream.path}: it ends after {count} frames. "
                    "Give the whole video that the stream was made from, or play less with --seconds"
                )
            count += 1
            yield picture


def _joined(before: Cut, after: Cut) -> Cut | None:
    """None unless the two are closed, and have the same layers."""
    one, two = before.group, after.group
    assert one is not None and two is not None
    if one.quota_bytes or two.quota_bytes:
        return None
    if one.codec != two.codec or [own.scale for own in one.layers] != [own.scale for own in two.layers]:
        return None
    frames = one.frames + two.frames
    layers = tuple(
        LayerSpec(round((a.kbps * one.frames + b.kbps * two.frames) / frames, 3), a.scale)
        for a, b in zip(one.layers, two.layers, strict=True)
    )
    data = [a + b for a, b in zip(one.data, two.data, strict=True)]
    psnr_db = [a + b for a, b in zip(one.psnr_db, two.psnr_db, strict=True)]
    return replace(
        after,
        span=before.span._replace(frames=frames),
        pictures=before.pictures + after.pictures,
        group=EncodedGroup(data, psnr_db, layers, one.codec),
    )
