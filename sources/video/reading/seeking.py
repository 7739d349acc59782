"""Reaches a moment in the middle of a file, in a time that does not grow with the file."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice

import av

from sources.video.reading.container import ReadLimit
from sources.video.reading.decoding import Decoding, TimedFrame

MAX_SKIPPED_FRAMES = 1000  # decoded only to reach another
_MAX_SEARCH_BYTES = 64_000_000  # a format without an index is searched by reading it


class CannotSeek(Exception):
    """The picture can be reached only by reading the file from its start."""


def frames_from_key(
    decoding: Decoding, limit: ReadLimit, time_s: float, period_s: float
) -> Iterator[TimedFrame]:
    """The frames from a key frame at or before `time_s`, which is no earlier than the first frame."""
    # Some formats land between key frames, or go by the order of decoding: so step back until one fits.
    for back in (0, 4, 16, 64, 256, MAX_SKIPPED_FRAMES):
        try:
            with limit.of(_MAX_SEARCH_BYTES):
                decoding.seek(time_s - back * period_s)
        except av.FFmpegError:
            continue
        finally:
            if limit.reached:
                raise CannotSeek
        frames = decoding.frames()
        for timed in islice(frames, MAX_SKIPPED_FRAMES):
            frame, frame_s, _ = timed
            if frame_s is not None and frame_s > time_s + period_s / 2:
                break
            if frame_s is not None and frame.key_frame:
                if time_s - frame_s > MAX_SKIPPED_FRAMES * period_s:
                    raise CannotSeek
                return chain([timed], frames)
    raise CannotSeek


def showing_from(frames: Iterable[TimedFrame], time_s: float, period_s: float) -> Iterator[TimedFrame]:
    """The frame that is on the screen at `time_s`, as if it began then, and all after it."""
    source = iter(frames)
    if (showing := next(source, None)) is None:
        return
    for timed in source:
        if _start_s(timed, showing, period_s) > time_s + period_s / 2:
            yield from chain([(showing[0], time_s, period_s), timed], source)
            return
        showing = timed[0], _start_s(timed, showing, period_s), timed[2]
    left_s = (showing[1] or 0) + max(showing[2], period_s) - time_s
    if left_s > period_s / 2:
        yield showing[0], time_s, left_s


def _start_s(timed: TimedFrame, before: TimedFrame, period_s: float) -> float:
    return (before[1] or 0) + period_s if timed[1] is None else timed[1]
