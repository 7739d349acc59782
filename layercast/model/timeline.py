"""Which frames form each group of a run.

Frame n is sent, and its user's radio sampled, in the periods of the same numbers, so a span counts both.
A clip is cut the same way on every pass, so that looping it needs no more encoding.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple


class Span(NamedTuple):
    group: int
    first: int
    frames: int

    @property
    def end(self) -> int:
        return self.first + self.frames


FIRST_SPAN = Span(0, 0, 0)  # where a run starts


def is_too_short(remainder_frames: float, group_frames: int) -> bool:
    """Such a remainder joins the group before it, as its airtime would not carry a key frame."""
    return 2 * remainder_frames < group_frames


@dataclass(frozen=True)
class Timeline:
    clip_frames: int
    group_frames: int
    total_frames: int | None  # None: for ever

    @property
    def groups(self) -> int | None:
        if self.total_frames is None:
            return None
        last = self._uncut(self._uncut_group(self.total_frames - 1))
        too_short = is_too_short(self.total_frames - last.first, self.group_frames) and last.group > 0
        return last.group if too_short else last.group + 1

    def span(self, group: int) -> Span:
        span = self._uncut(group)
        if self.total_frames is not None and group + 1 == self.groups:
            return span._replace(frames=self.total_frames - span.first)
        return span

    def at(self, period: int) -> Span:
        group, groups = self._uncut_group(period), self.groups
        return self.span(group if groups is None else min(group, groups - 1))

    def holds(self, period: int) -> bool:
        return period >= 0 and (self.total_frames is None or period < self.total_frames)

    def spans(self, first_group: int = 0) -> Iterator[Span]:
        groups = self.groups
        return map(self.span, count(first_group) if groups is None else range(first_group, groups))

    def distinct(self) -> list[tuple[int, int]]:
        """Each (first frame in the clip, frames) that has to be encoded, in order of first use."""
        groups = self.groups
        wanted = list(range(min(self._pass_groups, groups or self._pass_groups)))
        if groups is not None:
            wanted.append(groups - 1)
        spans = map(self.span, wanted)
        return list(dict.fromkeys((span.first % self.clip_frames, span.frames) for span in spans))

    @property
    def _pass_frames(self) -> int:
        """A clip shorter than a group repeats inside the group."""
        return self.clip_frames * -(-self.group_frames // self.clip_frames)

    @property
    def _pass_groups(self) -> int:
        whole, remainder = divmod(self._pass_frames, self.group_frames)
        return whole + (not is_too_short(remainder, self.group_frames))

    def _uncut_group(self, period: int) -> int:
        passes, offset = divmod(period, self._pass_frames)
        return passes * self._pass_groups + min(offset // self.group_frames, self._pass_groups - 1)

    def _uncut(self, group: int) -> Span:
        passes, index = divmod(group, self._pass_groups)
        offset = index * self.group_frames
        frames = self._pass_frames - offset if index + 1 == self._pass_groups else self.group_frames
        return Span(group, passes * self._pass_frames + offset, frames)
