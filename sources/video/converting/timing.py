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

from sources.video.converting.tally import FrameTally

MAX_FPS = 60
FALLBACK_FPS = Fraction(25)
REORDER_DEPTH = 16  # frames
CLOCK_JUMP_S = 10
_LONGEST_STILL_S = 60  # at a variable rate, a shorter wait for a picture is no cause for doubt
_RATES_FOR_VARIABLE = (10, 15, 20, 24, 25, 30, 50, 60)
_RATE_TOLERANCE = 0.005
_SLACK_PERIODS = 0.75  # how far a frame may be from its beat before one is dropped or doubled
_FORGETTING = 0.98  # at a constant rate, a clock that is a little off must never add up to that

Item = TypeVar("Item")
Timed = tuple[Item, float | None, float]  # with its time, if known, and its duration, in seconds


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
    frames: Iterable[Timed[Item]], may_be_shuffled: Callable[[], bool]
) -> Iterator[Timed[Item]]:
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
    """Repeats or drops frames so that there is one for each beat, and counts what became of each."""

    def __init__(
        self, rate: Rate, longest_gap_s: float, tally: FrameTally | None = None, *, live: bool = False
    ) -> None:
        self.rate, self.tally = rate, tally or FrameTally()
        self._period_s = 1 / float(rate.fps)
        self._longest_gap_s = longest_gap_s  # a longer one is a jump of the clock, not a pause
        # A doubted frame waits for the next, and at a variable rate a live source may take long over that.
        self._trusted_gap_s = _LONGEST_STILL_S if live and not rate.constant else 0

    def beats(self, frames: Iterable[Timed[Item]], *, only_counts: bool = False) -> Iterator[Item]:
        """The frame for each beat that the rate's stride keeps. `only_counts` passes a hole in one step."""
        taken = shown = beat = 0
        stride, tally = self.rate.stride, self.tally

        def numbered() -> Iterator[Timed[tuple[int, Item]]]:
            nonlocal taken
            for taken, (frame, time_s, duration_s) in enumerate(frames, 1):
                yield (taken, frame), time_s, duration_s

        for (number, frame), count in self._holds(numbered()):
            kept = (beat + count - 1) // stride - (beat - 1) // stride  # the multiples of the stride
            beat += count
            for step in [kept] if only_counts and kept else repeat(1, kept):
                tally.used += number > shown
                tally.repeats += step - (number > shown)
                tally.left_out += max(0, number - shown - 1)
                shown = number
                yield frame
        tally.left_out += taken - shown

    def notes(self, *, finished: bool) -> list[str]:
        return self.tally.notes(constant=self.rate.constant, thinned=self.rate.stride > 1, finished=finished)

    def is_stray_end(self, gap_s: float, beside_s: float, duration_s: float) -> bool:
        """Of the gap after the first frame or before the last, which no stamp on the far side can expose.

        `beside_s` is the gap next to it, and `duration_s` what the file says of the frame that would be held.
        """
        least_s = (CLOCK_JUMP_S if duration_s > gap_s / 2 else 0) if self.rate.constant else _LONGEST_STILL_S
        return gap_s > max(least_s, REORDER_DEPTH * max(beside_s, self._period_s))

    def _holds(self, frames: Iterator[Timed[Item]]) -> Iterator[tuple[Item, int]]:
        """Frames, each with a number of beats."""
        fps, period_s, constant = float(self.rate.fps), self._period_s, self.rate.constant
        if (first := next(frames, None)) is None:
            return
        held, held_s, duration_s = first
        yield held, 1
        lag = 0.0  # in periods, of the held frame behind the last beat
        last_gap_s: float | None = None
        upcoming = next(frames, None)
        while upcoming:
            frame, time_s, own_duration_s = upcoming
            gap_s, looks_ahead = period_s, False
            if time_s is None:
                time_s = None if held_s is None else held_s + period_s
            elif held_s is not None:
                gap_s = time_s - held_s
                is_stray = not 0 < gap_s <= self._longest_gap_s
                is_off_beat = abs(lag + gap_s * fps - 1) >= _SLACK_PERIODS and gap_s > self._trusted_gap_s
                if looks_ahead := gap_s <= 0 or is_off_beat:  # only then, as it delays a live source
                    upcoming = next(frames, None)
                    if upcoming is None:
                        is_stray |= self.is_stray_end(gap_s, last_gap_s or inf, duration_s)
                    elif (next_s := upcoming[1]) is not None:
                        if held_s < next_s and not held_s < time_s <= next_s:  # only this one is out of line
                            is_stray, time_s = True, held_s + period_s * (next_s - held_s > 1.5 * period_s)
                        elif last_gap_s is None:
                            is_stray |= self.is_stray_end(gap_s, next_s - time_s, duration_s)
                if is_stray:
                    self.tally.stray_stamps += 1
                    gap_s = period_s
            lag += gap_s * fps
            count = 1 if abs(lag - 1) < _SLACK_PERIODS else max(0, round(lag))
            if constant and not upcoming:
                count = 1  # cutting a video often takes away the frames shown just before the last
            lag = (lag - count) * (_FORGETTING if constant else 1)
            if count:
                yield held, count - 1
                yield frame, 1
            held, held_s, duration_s, last_gap_s = frame, time_s, own_duration_s, gap_s
            if not looks_ahead:
                upcoming = next(frames, None)
        if not constant:
            yield held, max(0, round(lag + duration_s * fps) - 1)
