"""Opens what a scenario's [video] names: a file, a live source, or a stream with its reference."""

from collections.abc import Callable
from pathlib import Path

from msgspec.structs import replace

from layercast.errors import InputError
from layercast.scenario.sources import is_feed, public_name
from layercast.scenario.types import Video
from streamer.encoding.imported.stream import ImportedStream
from streamer.encoding.stream import StreamReader, is_stream
from streamer.pipeline.as_it_is import open_imported
from streamer.pipeline.playback import Stream, open_source_of
from streamer.source.clip import Clip, open_clip
from streamer.source.feed.feed import Feed, open_feed
from streamer.source.raw.layout import RawOptions

_LEAST_KBPS = 1.0  # that a scenario may name


def with_stored_reference(video: Video) -> Video:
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


def open_source(
    video: Video, seconds: float | None, feed: str, say: Callable[[str], None]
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


def with_source_defaults(video: Video, source: Clip | Feed, stream: Stream | None) -> Video:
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
