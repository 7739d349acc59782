"""Trial encodes of a few of a run's groups. They are cached, and the run itself reuses them."""

import copy
import math
from collections import Counter
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from layercast.codec.framing import frame_ends
from layercast.codec.group import EncodedGroup
from layercast.codec.layers import LayerSpec
from layercast.codec.picture import Picture
from layercast.model.timeline import Timeline
from layercast.progress import Progress
from sources.encoding.job import Job, Settings
from sources.encoding.pool import EncoderPool
from sources.encoding.vp9.encoder import budget_bytes
from sources.groups.inputs import FileInput
from sources.video.clip import Clip
from sources.video.reading.seeking import CannotSeek

_WIDE_FRAMES, _NARROW_FRAMES = 200, 25
_MOST_GROUPS = 16
_COUNTED_GROUPS = 2000  # of a looping run
_STANDARD_ERRORS = 2
_SEEK_PAST_FRAMES = 750  # a shorter video is read through
_MOST_READ_FRAMES = 3000  # of a longer one that cannot be sampled by seeking
_LENGTH_SLACK = 0.05  # by which a video too long for that may differ from its stated length


@dataclass(frozen=True)
class GroupSample:
    spans: list[tuple[int, int]]  # first frame in the clip, and frames
    shares: NDArray[np.float64]  # of the run's frames that each stands for
    of_groups: int  # how many different ones the run has

    def mean(self, by_group: Sequence[float] | NDArray[np.float64]) -> float:
        return float(np.dot(by_group, self.shares))

    def at_least(self, by_group: NDArray[np.float64]) -> float:
        """What the mean over the whole run will reach, with room for the groups that were not tried."""
        tried = len(self.spans)
        spread = float(by_group.std(ddof=1)) if tried > 1 else 0.0
        return self.mean(by_group) - _STANDARD_ERRORS * spread * math.sqrt(1 / tried - 1 / self.of_groups)


class TrialRequest(NamedTuple):
    layers: tuple[LayerSpec, ...]
    sample: GroupSample
    lowest: int | None = None  # only that many layers


@dataclass(frozen=True)
class Trial:
    groups: list[EncodedGroup]
    overshoot: float  # the base layer's size over its budget, in the worst group; 1 if it fits all

    @property
    def base_db(self) -> NDArray[np.float64]:
        return np.array([np.mean(group.psnr_db[0]) for group in self.groups])


class Trials:
    """`wide` is for what must hold over the run, and `narrow`, a part of it, for ranking."""

    def __init__(self, file: FileInput, settings: Settings, progress: Progress) -> None:
        clip, total_frames = file.video, file.total_frames
        self.clip, self.settings, self._progress = clip, settings, progress
        self._done: dict[tuple[tuple[int, int], tuple[LayerSpec, ...], int | None, str], EncodedGroup] = {}
        frames = min(clip.expected_frames, total_frames or math.inf)
        slack = _LENGTH_SLACK * (frames > _MOST_READ_FRAMES)
        if frames > _SEEK_PAST_FRAMES and (file.knows_length or clip.confirm_length(total_frames, slack)):
            with suppress(CannotSeek):
                self._plan(file.expected_timeline(), math.inf)
                self.pictures = {span: clip.seek(*span) for span in self.wide.spans}
                return
        read_frames = min(total_frames or _MOST_READ_FRAMES, _MOST_READ_FRAMES) + 1
        self.pictures = {}
        for _ in range(2):  # the first reading may show that the video has another length
            timeline = file.expected_timeline()
            whole = min(timeline.clip_frames, total_frames or math.inf) <= _MOST_READ_FRAMES
            self._plan(timeline, math.inf if whole else _MOST_READ_FRAMES)
            if list(self.pictures) != self.wide.spans:
                self.pictures = _read(clip, self.wide.spans, read_frames)
        if not whole:
            clip.warn(
                f"the layers were chosen from the video's first {float(_MOST_READ_FRAMES / clip.fps):.0f} s, "
                "as it has no index or is not as long as it says, so the floor may not hold later; "
                "convert it to an MP4 with FFmpeg, or play less with --seconds"
            )

    def _plan(self, timeline: Timeline, before_frame: float) -> None:
        self.timeline, distinct = timeline, timeline.distinct()
        self.lengths = [frames for frames, _ in Counter(frames for _, frames in distinct).most_common()]
        self.usual_frames = self.lengths[0]
        played = islice(timeline.spans(), _COUNTED_GROUPS)
        uses = Counter((span.first % timeline.clip_frames, span.frames) for span in played) | Counter(
            distinct
        )

        def sample(spans: list[tuple[int, int]], frames: int) -> GroupSample:
            count = min(len(spans), _MOST_GROUPS, max(1, round(frames / self.usual_frames)))
            chosen = [spans[(2 * place + 1) * len(spans) // (2 * count)] for place in range(count)]
            weights = np.array([uses[span] * span[1] for span in chosen], np.float64)
            return GroupSample(chosen, weights / weights.sum(), len(distinct))

        in_reach = [span for span in distinct if span[0] < before_frame]
        self.wide = sample(in_reach, max(_WIDE_FRAMES, 2 * self.usual_frames))
        self.narrow = sample(self.wide.spans, _NARROW_FRAMES)

    def with_codec(self, codec: str) -> "Trials":
        """Of the same pictures, which are held only once."""
        other = copy.copy(self)
        other.settings = replace(self.settings, codec=codec)
        return other

    def encode(self, request: TrialRequest, *also: TrialRequest) -> Trial:
        """The others are soon to be asked for, and keep every core at work meanwhile."""
        codec = self.settings.codec
        keys = [
            (span, each.layers, each.lowest, codec) for each in (request, *also) for span in each.sample.spans
        ]
        new = [key for key in dict.fromkeys(keys) if key not in self._done]
        with EncoderPool() as pool:
            jobs = [
                pool.submit(Job(self.pictures[span], layers, self.settings, lowest))
                for span, layers, lowest, _ in new
            ]
            for key, job in zip(new, jobs, strict=True):
                self._done[key] = job.result().group
                self._progress("trial encodes", len(self._done), None)
        groups = [self._done[key] for key in keys[: len(request.sample.spans)]]
        budgets = (max(1, budget_bytes(request.layers[0].kbps, g.frames, self.clip.fps)) for g in groups)
        sizes = (frame_ends(group.data[0])[-1] for group in groups)
        return Trial(groups, max(1.0, *(size / budget for size, budget in zip(sizes, budgets, strict=True))))


def _read(clip: Clip, spans: list[tuple[int, int]], frames: int) -> dict[tuple[int, int], list[Picture]]:
    """It reads on to that many frames, or to the end, so that the clip knows its length."""
    found: dict[tuple[int, int], list[Picture]] = {span: [] for span in spans}
    with closing(clip.looped()) as pictures:
        for number, picture in enumerate(pictures):
            if number >= max(map(sum, spans)) and (clip.frames or number + 1 >= frames):
                break
            for (first, count), group in found.items():
                group += [picture] * (first <= number < first + count)
    return found
