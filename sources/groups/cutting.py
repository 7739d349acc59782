"""Cuts pictures into groups as they come, without knowing how many will."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import count

from layercast.codec.group import EncodedGroup
from layercast.codec.layers import LayerSpec
from layercast.codec.picture import Picture
from layercast.model.timeline import Span, Timeline, is_too_short

_NOT_YET_ENDED = 2**60  # frames

Arriving = Generator[tuple[Picture, float | None], None, None]  # each picture with its arrival, if live


@dataclass(frozen=True)
class Cut:
    """One group of a run, before encoding."""

    span: Span
    pictures: list[Picture]
    loop_frames: int | None = None  # after how many frames the groups repeat, once that is known
    arrival_s: float | None = None  # of its first picture, on the monotonic clock
    settled: bool = True  # False while the end of a live source might yet join it
    group: EncodedGroup | None = None  # from a stream, to be sent as it is
    layers: tuple[LayerSpec, ...] | None = None  # from a stream that lacks this group
    cpu_s: float = 0.0  # that an imported group took to measure


@dataclass(frozen=True)
class Prepared:
    cut: Cut
    group: EncodedGroup | None  # None: a live source's, and not encoded in time
    cpu_s: float = 0.0
    due_s: float | None = None  # of a live source: when the streamer should begin it, on the monotonic clock


Cuts = Generator[Cut, None, None]


def cut_groups(
    one_pass: Callable[[], Arriving],
    group_frames: int,
    total_frames: int | None,
    *,
    loops: bool,
    early: Callable[[int, Span], bool] = lambda pictures, span: False,
) -> Cuts:
    """A group is settled once half a group more has come, as a shorter remainder would join it.

    `early` says with how many pictures it is also given before that, so that its encoding need not wait.
    """
    clip_frames: int | None = None
    waiting: list[tuple[Picture, float | None]] = []

    def arrivals() -> Generator[tuple[Picture, float | None] | None, None, None]:
        """None marks the end of the first pass."""
        with closing(one_pass()) as pictures:
            yield from pictures
        yield None
        while loops:
            with closing(one_pass()) as pictures:
                yield from pictures

    def timeline() -> Timeline:
        ends = [frames for frames in (total_frames, None if loops else clip_frames) if frames is not None]
        return Timeline(clip_frames or _NOT_YET_ENDED, group_frames, min(ends, default=None))

    def cut(span: Span, *, settled: bool) -> Cut:
        pictures = [picture for picture, _ in waiting[: span.frames]]
        return Cut(span, pictures, clip_frames, waiting[0][1], settled)

    with closing(arrivals()) as source:
        for group in count():
            announced = 0
            while True:
                if clip_frames == 0 or group == timeline().groups:
                    return
                span = timeline().span(group)
                spare = len(waiting) - span.frames
                length_is_known = clip_frames or span.end == total_frames
                if spare >= 0 and (length_is_known or not is_too_short(spare, group_frames)):
                    break
                if announced < (come := min(len(waiting), span.frames)) and early(come, span):
                    announced = come
                    yield cut(span._replace(frames=come), settled=False)
                if (arrival := next(source)) is None:
                    clip_frames = span.first + len(waiting)
                else:
                    waiting.append(arrival)
            yield cut(span, settled=True)
            del waiting[: span.frames]


def run_spans(one_pass: list[int], group_frames: int, total_frames: int | None) -> Iterator[Span]:
    """Groups of the given lengths, again and again. The run's end is cut as a Timeline cuts it, so with
    `group_frames` of 1 no remainder joins the group before it."""
    first = 0
    for group in count():
        frames = one_pass[group % len(one_pass)]
        if total_frames is not None and is_too_short(total_frames - first - frames, group_frames):
            yield Span(group, first, total_frames - first)
            return
        yield Span(group, first, frames)
        first += frames
