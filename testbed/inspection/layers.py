"""The layers and groups of a VP9 or AV1 stream, from all of it."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

from layercast.codec.interface import SKIPPED
from sources.encoding.imported.measuring import layer_sizes
from sources.encoding.imported.reading import CodedGroup


@dataclass
class _Layer:
    sizes: set[tuple[int, int]] = field(default_factory=set)
    frames: int = 0
    total_bytes: int = 0


class LayerCensus:
    def __init__(self, groups: Iterable[CodedGroup], path: Path) -> None:
        self.layers: list[_Layer] = []
        self.group_frames: Counter[int] = Counter()
        self.codec, self.skipped_frames = "", 0
        for group in groups:
            if not self.group_frames:
                self.skipped_frames = group.first
            if len(group.data) > len(self.layers):
                self.codec = group.codec
                self.layers += [_Layer() for _ in group.data[len(self.layers) :]]
            self.group_frames[group.frames] += 1
            for layer, frames, size in zip(self.layers, group.data, layer_sizes(group, path), strict=False):
                present = [frame for frame in frames if frame != SKIPPED]
                layer.sizes.add(size)
                layer.frames += len(present)
                layer.total_bytes += sum(map(len, present))

    @property
    def frames(self) -> int:
        return sum(self.group_frames.elements())

    def lines(self, fps: Fraction) -> list[str]:
        lines = [describe_groups(self.group_frames)]
        for number, layer in enumerate(self.layers, 1):
            ends = dict.fromkeys([min(layer.sizes), max(layer.sizes)])
            sizes = " to ".join(f"{width}×{height}" for width, height in ends)
            kbps = float(layer.total_bytes * fps / (125 * self.frames))
            part = f", in {layer.frames} of the frames" if layer.frames < self.frames else ""
            lines.append(f"Layer {number}: {sizes}, {kbps:,.1f} kb/s{part}")
        return lines


def describe_groups(lengths: Counter[int]) -> str:
    frames = " to ".join(map(str, dict.fromkeys([min(lengths), max(lengths)])))
    return (
        f"Groups: {lengths.total()}, of {frames} frame{'s' * (max(lengths) > 1)}, from key frame to key frame"
    )
