"""Encodes a closed group of pictures as VP9 spatial or quality layers, and measures each layer."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise

from layercast.codec.decoder import LayerDecoder
from layercast.codec.group import EncodedGroup
from layercast.codec.layers import MAX_LAYERS, LayerSpec
from layercast.codec.picture import Picture, luma, psnr_db
from layercast.codec.scaling import layer_shapes, resize
from layercast.errors import InputError
from layercast.scenario.types import Effort
from sources.encoding.vp9.effort import BY_EFFORT
from sources.encoding.vp9.layer import LayerJob
from sources.encoding.vp9.rate import Costs

MIN_LAYER_SIDE = 8
_MAX_STEP = 16  # VP9 predicts from no picture that is over this many times smaller


def budget_bytes(kbps: float, frames: int, fps: Fraction) -> int:
    return math.floor(kbps * 125 * frames / fps + 1e-6)


def encode_group(
    pictures: Sequence[Picture],
    fps: Fraction,
    layers: Sequence[LayerSpec],
    *,
    lowest: int | None = None,
    effort: Effort = "full",
) -> EncodedGroup:
    """Each layer, with its framing, stays within its rate unless the coarsest quantiser cannot.

    `lowest` stops after that many layers, which come out as they would with the rest above them.
    """
    height, width = luma(pictures[0]).shape
    check_layers(layers, width, height)
    if any(picture.shape != pictures[0].shape for picture in pictures):
        raise ValueError("the pictures of a group must have one size")
    group = EncodedGroup(data=[], psnr_db=[])
    decoded: list[Picture] = []
    costs: Costs | None = None
    for index, shape in enumerate(layer_shapes(layers, width, height)[:lowest]):
        sources = [resize(picture, shape.width, shape.height) for picture in pictures]
        job = LayerJob(index, len(layers), shape, BY_EFFORT[effort], sources, decoded)
        frames, costs = job.fill(budget_bytes(layers[index].kbps, len(pictures), fps), costs)
        group.data.append(frames)
        decoded = list(_top_pictures(group, width, height))
        shown = (resize(picture, width, height) for picture in decoded)
        group.psnr_db.append(list(map(psnr_db, shown, pictures)))
    return group


def check_layers(layers: Sequence[LayerSpec], width: int, height: int, *, layered: bool = True) -> None:
    """Refuse a ladder that cannot be made from pictures of this size."""
    if not 1 <= len(layers) <= MAX_LAYERS:
        raise InputError(f"video.layers must have 1 to {MAX_LAYERS} layers, not {len(layers)}")
    for number, layer in enumerate(layers, 1):
        if not 0 < layer.kbps < 1e9:
            raise InputError(f"layer {number}: kbps must be above 0 and under 1e9, not {layer.kbps:g}")
        if not 0 < layer.scale <= 1:
            raise InputError(f"layer {number}: scale must be above 0 and at most 1, not {layer.scale:g}")
    for number, (lower, upper) in enumerate(pairwise(layers), 2):
        if upper.scale < lower.scale:
            raise InputError(
                f"layer {number} (scale {upper.scale:g}) is smaller than the layer under it "
                f"(scale {lower.scale:g}); list the layers from the smallest up"
            )
    shapes = layer_shapes(layers if layered else layers[:1], width, height)
    if min(shapes[0].width, shapes[0].height) < MIN_LAYER_SIDE:
        raise InputError(
            f"layer 1: scale {layers[0].scale:g} leaves {shapes[0].width}×{shapes[0].height} of a "
            f"{width}×{height} video, and a layer needs {MIN_LAYER_SIDE} pixels a side; raise its scale"
        )
    for number, (below, shape) in enumerate(pairwise(shapes), 2):
        if shape.width > _MAX_STEP * below.width or shape.height > _MAX_STEP * below.height:
            raise InputError(
                f"layer {number} is over {_MAX_STEP} times as wide or high as the layer under it, "
                "which VP9 does not allow; bring their scales closer"
            )


def _top_pictures(group: EncodedGroup, width: int, height: int) -> Iterator[Picture]:
    """The highest layer so far, at its own size, as a receiver decodes it."""
    decoder = LayerDecoder(width, height)
    for layer_frames in zip(*group.data, strict=True):
        yield [decoder.decode_unscaled(frame) for frame in layer_frames][-1]
