"""Trial encodes of a few of a run's groups. They are cached, and the run itself reuses them."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from layercast.codec.framing import frame_ends
from layercast.codec.group import EncodedGroup
from layercast.codec.layers import LayerSpec
from layercast.model.timeline import Timeline
from layercast.progress import Progress
from streamer.encoding.cached import cached_groups
from streamer.encoding.vp9.encoder import budget_bytes
from streamer.source.clip import Clip

_WIDE_FRAMES, _NARROW_FRAMES = 200, 55
_MOST_GROUPS = 16
_COUNTED_GROUPS = 2000  # of a looping run
_STANDARD_ERRORS = 2


@dataclass(frozen=True)
class Sample:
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


@dataclass(frozen=True)
class Trial:
    groups: list[EncodedGroup]
    overshoot: float  # the base layer's size over its budget, in the worst group; 1 if it fits all

    @property
    def base_db(self) -> NDArray[np.float64]:
        return np.array([np.mean(group.psnr_db[0]) for group in self.groups])


class Trials:
    """`wide` is for what must hold over the run, and `narrow`, a part of it, for ranking."""

    def __init__(self, clip: Clip, timeline: Timeline, progress: Progress) -> None:
        self.clip, self._progress, self._done = clip, progress, 0
        distinct = timeline.distinct()
        self.lengths = [frames for frames, _ in Counter(frames for _, frames in distinct).most_common()]
        self.usual_frames = self.lengths[0]
        played = islice(timeline.spans(), _COUNTED_GROUPS)
        uses = Counter((span.first % clip.frames, span.frames) for span in played) | Counter(distinct)

        def sample(spans: list[tuple[int, int]], frames: int) -> Sample:
            count = min(len(spans), _MOST_GROUPS, max(1, round(frames / self.usual_frames)))
            chosen = [spans[(2 * place + 1) * len(spans) // (2 * count)] for place in range(count)]
            weights = np.array([uses[span] * span[1] for span in chosen], np.float64)
            return Sample(chosen, weights / weights.sum(), len(distinct))

        self.wide = sample(distinct, max(_WIDE_FRAMES, 2 * self.usual_frames))
        self.narrow = sample(self.wide.spans, _NARROW_FRAMES)

    def layered(self, layers: Sequence[LayerSpec], sample: Sample, *, lowest: int | None = None) -> Trial:
        groups = []
        for group in cached_groups(self.clip, sample.spans, layers, lowest=lowest):
            groups.append(group)
            self._done += 1
            self._progress("trial encodes", self._done, None)
        budgets = (max(1, budget_bytes(layers[0].kbps, group.frames, self.clip.fps)) for group in groups)
        sizes = (frame_ends(group.data[0])[-1] for group in groups)
        return Trial(groups, max(1.0, *(size / budget for size, budget in zip(sizes, budgets, strict=True))))

    def separate(self, streams: Sequence[LayerSpec], sample: Sample, *, lowest: int | None = None) -> Trial:
        """Independent streams, stacked as if they were layers: whoever hears one hears those under it."""
        each = [self.layered([stream], sample) for stream in streams[:lowest]]
        stacked = [
            EncodedGroup([group.data[0] for group in groups], [group.psnr_db[0] for group in groups])
            for groups in zip(*(trial.groups for trial in each), strict=True)
        ]
        return Trial(stacked, each[0].overshoot)
