"""Opens what a scenario's [video] names: a file, a live source, or a stream with its reference."""

from collections.abc import Callable
from fractions import Fraction
from typing import Literal

from msgspec.structs import replace

from layercast.errors import InputError
from layercast.scenario.sources import is_feed, public_name
from layercast.scenario.types import Video
from sources.encoding.stream import StreamReader, is_stream
from sources.groups.imported import ImportedInput, open_imported
from sources.groups.inputs import FeedInput, FileInput, Input, group_frames_of
from sources.groups.stored import StoredInput, open_source_of, with_origin_of
from sources.video.clip import open_clip
from sources.video.converted import frames_in
from sources.video.feed.feed import open_feed
from sources.video.raw.layout import RawOptions

Feeds = Literal["refuse", "paced", "unpaced"]  # what to do with a live source


def with_stored_reference(video: Video) -> Video:
    """A run folder's copy of an imported stream names its reference itself."""
    if video.reference is None and video.source is not None and is_stream(video.source):
        info = StreamReader(video.source).info
        if info.numbered_from is not None:
            return replace(with_origin_of(info, video), source=video.source, reference=info.source)
    return video


def open_input(
    video: Video,
    seconds: float | None,
    *,
    endless: bool,
    feeds: Feeds,
    say: Callable[[str], None],
    fps: Fraction | None,
) -> Input:
    """Without `seconds` it is played once, or with `endless` for ever. `fps` is that of another video."""
    name, reference, raw = video.source, video.reference, RawOptions.of(video)
    loops = endless or seconds is not None

    def lengths(rate: Fraction, own_group_frames: int | None = None) -> tuple[int, int | None]:
        if fps not in (None, rate):
            raise InputError(
                f"{name} is a stream of {float(rate):.5g} fps, which cannot be played at the first video's "
                f"{float(fps or 0):.5g}: put it first, or give the video that it was made from"
            )
        total_frames = None if seconds is None else frames_in(seconds, rate)
        return own_group_frames or group_frames_of(video, rate), total_frames

    if reference is not None:
        if name is None:
            raise InputError("--reference (video.reference) needs a VIDEO too: the stream to send as it is")
        if live := next(filter(is_feed, (name, reference)), None):
            raise InputError(f"{public_name(live)} is a live source, and with --reference both must be files")
    if name is not None and is_feed(name):
        if feeds == "refuse":
            raise InputError(
                f"{public_name(name)} is a live source, which only a run opens, and only if it is given as "
                "VIDEO; 'layercast run --record' keeps one as a file"
            )
        feed = open_feed(name, height=video.height, raw=raw, paced=feeds == "paced", fps=fps, say=say)
        group_frames, total_frames = lengths(feed.fps)
        return FeedInput(
            feed, group_frames, total_frames, video.low_delay or (video.key_frames or 0) > group_frames
        )
    stored = StreamReader(name) if name is not None and is_stream(name) else None
    if name and stored and (reference is None or stored.info.numbered_from is None):
        if reference is not None:  # its gains tell whether this is its source
            stored.info = replace(stored.info, source=reference, source_sha256="")
        if video.low_delay:
            raise InputError(
                f"{name} keeps the groups that it was encoded in: give --low-delay to 'layercast encode'"
            )
        clip = open_source_of(stored.info, name)
        return StoredInput(clip, *lengths(clip.fps, stored.info.group_frames), loops, True, stream=stored)
    if name and reference is not None:
        clip, stream = open_imported(name, reference, seconds, raw, video)
        for note in stream.notes():
            say(note)
        return ImportedInput(clip, *lengths(clip.fps, stream.group_frames), loops, True, stream=stream)
    clip = open_clip(name, height=video.height, raw=raw, fps=fps)
    return FileInput(clip, *lengths(clip.fps), loops)
