"""Finds a video's true frame rate from its timestamps, and puts its frames on that constant beat."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from heapq import heappop, heappush
from itertools import pairwise, repeat
from math import ceil, inf
from typing import TypeVar

import numpy as np

MAX_FPS = 60
FALLBACK_FPS = Fraction(25)
REORDER_DEPTH = 16  # frames
_RATES_FOR_VARIABLE = (10, 15, 20, 24, 25, 30, 50, 60)
_RATE_TOLERANCE = 0.005
_SLACK_PERIODS = 0.75  # how far a frame may be from its beat before one is dropped or doubled
_FORGETTING = 0.98  # at a constant rate, a clock that is a little off must never add up to that

Item = TypeVar("Item")


@dataclass(frozen=True)
class Rate:
    fps: Fraction  # may be over MAX_FPS
    constant: bool

    @property
    def stride(self) -> int:
        """Keeping one frame in this many brings the rate within the limit, and motion stays even."""
        return ceil(self.fps / MAX_FPS)


def exact_rate(fps: float) -> Fraction:
    """The fraction that a rounded rate stands for, such as 30000/1001 for 29.97."""
    ntsc = Fraction(round(fps) * 1000, 1001)
    return ntsc if fps > 20 and abs(ntsc - fps) < 0.005 else Fraction(fps).limit_denominator(100_000)


def find_rate(times_s: Sequence[float], tick_s: float, declared: Sequence[Fraction]) -> Rate:
    """The rate of frames shown at these times, which are rounded to ticks. Headers may declare anything."""
    gaps = np.array([after - before for before, after in pairwise(times_s) if after > before])
    if not len(gaps):
        return Rate(next((fps for fps in declared if fps <= 1000), FALLBACK_FPS), constant=True)
    typical = float(np.sort(gaps)[(len(gaps) - 1) // 2])
    usual = gaps[abs(gaps - typical) <= 0.55 * typical]  # wide enough for film's 3:2 pulldown
    period = float(usual.mean())
    wander = abs(np.cumsum(usual - period)).max() / period
    if len(usual) < 0.9 * len(gaps) or wander > _SLACK_PERIODS:
        # Fast enough for the lively stretches; but only a high average is worth the cost of over 30 fps.
        lively_fps = 1 / float(np.quantile(gaps, 0.25, method="lower"))
        wanted_fps = lively_fps if gaps.mean() < 1 / 31 else min(lively_fps, 30)
        enough = (fps for fps in _RATES_FOR_VARIABLE if fps >= 0.98 * wanted_fps)
        return Rate(Fraction(next(enough, MAX_FPS)), constant=False)
    tolerance = min(max(_RATE_TOLERANCE, tick_s / usual.sum()), 0.03)
    for fps in (*declared, Fraction(round(1 / period))):
        if abs(fps * period - 1) <= tolerance:
            return Rate(fps, constant=True)
    return Rate(1 / Fraction(period).limit_denominator(1001), constant=True)


def with_times_in_order(
    frames: Iterable[tuple[Item, float | None, float]], may_be_shuffled: Callable[[], bool]
) -> Iterator[tuple[Item, float | None, float]]:
    """Keeps the frames' order and sorts their times. It holds frames back only while a hole may yet fill."""
    held: deque[tuple[Item, float]] = deque()
    times_s: list[float] = []
    last_s = inf
    for frame, time_s, duration_s in frames:
        if time_s is not None:
            held.append((frame, duration_s))
            heappush(times_s, time_s)
        waits = time_s is not None and duration_s > 0 and may_be_shuffled()
        while held and not (waits and len(held) <= REORDER_DEPTH and times_s[0] - last_s > 1.5 * duration_s):
            (oldest, oldest_duration_s), last_s = held.popleft(), heappop(times_s)
            yield oldest, last_s, oldest_duration_s
        if time_s is None:
            yield frame, None, duration_s
    yield from ((frame, heappop(times_s), duration_s) for frame, duration_s in held)


class Metronome:
    """Repeats or drops frames so that there is one for each beat, and counts how often it had to."""

    def __init__(self, rate: Rate, longest_gap_s: float) -> None:
        self._rate = rate
        self._longest_gap_s = longest_gap_s  # a longer one is a jump of the clock, not a pause
        self.adjusted = 0

    def beats(self, frames: Iterable[tuple[Item, float | None, float]]) -> Iterator[Item]:
        """From (frame, its time if known, its duration), in seconds, to the frame for each beat."""
        fps = float(self._rate.fps)
        source = iter(frames)
        if (first := next(source, None)) is None:
            return
        held, held_s, duration_s = first
        yield held
        lag = 0.0  # in periods, of the held frame behind the last beat
        upcoming = next(source, None)
        while upcoming:
            frame, time_s, duration_s = upcoming
            gap_s = 0.0 if time_s is None or held_s is None else time_s - held_s
            lag += gap_s * fps if 0 < gap_s <= self._longest_gap_s else 1
            count = 1 if abs(lag - 1) < _SLACK_PERIODS else max(0, round(lag))
            looks_ahead = self._rate.constant and count != 1  # only then, as it delays a live source
            if looks_ahead and not (upcoming := next(source, None)):
                count = 1  # cutting a video often takes away the frames shown just before the last
            lag = (lag - count) * (_FORGETTING if self._rate.constant else 1)
            self.adjusted += abs(count - 1)
            if count:
                yield from repeat(held, count - 1)
                yield frame
            if time_s is None and held_s is not None:
                time_s = held_s + 1 / fps
            held, held_s = frame, time_s
            if not looks_ahead:
                upcoming = next(source, None)
        if not self._rate.constant:
            yield from repeat(held, round(lag + duration_s * fps) - 1)
