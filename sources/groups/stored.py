"""A stream that layercast encoded earlier, with the video that it was made from."""

from contextlib import closing
from dataclasses import dataclass, field, replace
from itertools import islice

from msgspec import structs

from layercast.codec.decoder import DecodeError, LayerDecoder
from layercast.codec.group import EncodedGroup
from layercast.codec.picture import Picture, psnr_db
from layercast.errors import InputError
from layercast.scenario.sources import is_feed
from layercast.scenario.types import Video
from sources.encoding.stream import StreamInfo, StreamReader
from sources.groups.cutting import Cut, Cuts, run_spans
from sources.groups.inputs import FileInput
from sources.video.clip import Clip, open_clip
from sources.video.numbered import Numbering, open_numbered
from sources.video.raw.layout import RawOptions

_SAME_DB = 1e-3
_ALIKE_DB = 0.05  # another FFmpeg may round a conversion otherwise


@dataclass(frozen=True)
class StoredInput(FileInput):
    stream: StreamReader = field(kw_only=True)
    encodes_anew: bool = False  # then the stream gives only the lengths of its groups

    def all_cuts(self) -> Cuts:
        stream, total_frames = self.stream, self.expected_timeline().total_frames
        known_source = bool(stream.info.source_sha256 and self.video.file_sha256)
        tolerance_db = _ALIKE_DB if known_source else _SAME_DB
        with closing(self.video.looped(stream.frames)) as source:
            is_whole = False  # since the key frame
            for span in run_spans(
                stream.group_lengths(), 1 if stream.is_chained else self.group_frames, total_frames
            ):
                pictures, first = list(islice(source, span.frames)), span.first % stream.frames
                if self.encodes_anew:
                    yield Cut(span, pictures, stream.frames)
                    continue
                group = stream.group(first, span.frames) if stream.has(first, span.frames) else None
                if not group and stream.is_chained and stream.frames_from.get(first, 0) > span.frames:
                    group = stream.group(first, stream.frames_from[first]).part(slice(span.frames))
                is_whole = group is not None and (group.is_key or is_whole)
                group = group if is_whole else None
                # An earlier release may have converted the very same file otherwise.
                is_sure = known_source and (span.first >= stream.frames or not self.video.notes)
                if (
                    group
                    and group.is_key
                    and not is_sure
                    and not _scores_as_stated(group, pictures, stream.info, tolerance_db)
                ):
                    raise _changed(stream.info, stream.name)
                layers = None if group else stream.layers_at(first)
                yield Cut(span, pictures, stream.frames, group=group, layers=layers)

    def settled(self, asked: Video) -> Video:
        info = self.stream.info
        return structs.replace(
            super().settled(asked),
            key_frames=info.key_frames or None,
            height=info.max_height,
            codec=info.codec,
            layers=info.layers,
        )

    def anew(self) -> FileInput:
        return replace(self, encodes_anew=True)

    @property
    def brings_layers(self) -> bool:
        return not self.encodes_anew

    @property
    def pass_frames(self) -> int:
        return self.stream.frames

    def stream_info(self, video: Video) -> StreamInfo:
        return super().stream_info(with_origin_of(self.stream.info, video))


def with_origin_of(info: StreamInfo, video: Video) -> Video:
    """Naming the video that the stream was made from."""
    raw = {"raw_size": info.raw_size, "raw_fps": info.raw_fps, "raw_format": info.raw_format}
    return structs.replace(video, source=info.source, **raw)


def open_source_of(info: StreamInfo, name: str) -> Clip:
    """The video that a stream was made from, which PSNR is measured against."""
    cause = f"{name} is scored against the video it was made from, but"
    if info.source is not None and is_feed(info.source):
        raise InputError(f"{cause} that was a live source, and the run had no --record")
    try:
        if info.source is None or info.numbered_from is None:
            fps = info.fps if info.own_fps else None
            clip = open_clip(info.source, height=info.max_height, raw=RawOptions.of(info), fps=fps)
            if clip.fps != info.fps:  # where a video records no rate, the stream keeps the one it was given
                raw = RawOptions(info.raw_size, float(info.fps), info.raw_format)
                clip = open_clip(info.source, height=info.max_height, raw=raw)
        else:
            numbering = Numbering(info.width, info.height, info.fps, info.numbered_from)
            clip = open_numbered(info.source, numbering, RawOptions.of(info))
    except InputError as error:
        raise InputError(f"{cause} {error}") from None
    hashes = {info.source_sha256, clip.file_sha256} - {""}
    if len(hashes) > 1 or (clip.width, clip.height, clip.fps) != (info.width, info.height, info.fps):
        raise _changed(info, name)
    return clip


def _scores_as_stated(
    group: EncodedGroup, pictures: list[Picture], info: StreamInfo, tolerance_db: float
) -> bool:
    """A file too large to hash first is known by its pictures, a group at a time."""
    decoder = LayerDecoder(info.width, info.height, group.codec)
    try:
        scores_db = list(map(psnr_db, map(decoder.decode, group.data[0]), pictures))
    except DecodeError:
        return False
    return all(
        abs(ours - stated) < tolerance_db for ours, stated in zip(scores_db, group.psnr_db[0], strict=True)
    )


def _changed(info: StreamInfo, name: str) -> InputError:
    return InputError(
        f"{info.source} has changed since {name} was made from it, or is another video, or an earlier "
        "release read it otherwise: give the right one, or encode it again"
    )
