"""Encodes a closed group of pictures as independent AV1 streams, and measures each."""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial

from layercast.codec.decoder import LayerDecoder
from layercast.codec.framing import frame_ends
from layercast.codec.group import EncodedGroup
from layercast.codec.layers import LayerSpec
from layercast.codec.picture import Picture, luma, psnr_db
from layercast.codec.scaling import layer_shapes, resize
from layercast.scenario.types import Effort
from sources.encoding.av1.rate import CLOSE, HASTY, fill_budget, usual_log_size
from sources.encoding.av1.svt import encode_pass
from sources.encoding.vp9.encoder import MIN_LAYER_SIDE, budget_bytes, check_layers

PRESETS = {"full": 7, "fast": 10}
_FILLS = {"full": CLOSE, "fast": HASTY}
_DRAFT_PRESET = 11
_SHRINK = 0.6


def encode_group(
    pictures: Sequence[Picture],
    fps: Fraction,
    layers: Sequence[LayerSpec],
    *,
    lowest: int | None = None,
    effort: Effort = "full",
) -> EncodedGroup:
    """Each stream, with its framing, stays within its rate unless its headers alone are too large.

    `lowest` stops after that many streams.
    """
    height, width = luma(pictures[0]).shape
    group = EncodedGroup(data=[], psnr_db=[])
    for layer in layers[:lowest]:
        check_layers([layer], width, height)
        (shape,) = layer_shapes([layer], width, height)
        frames = _fit(
            pictures, shape.width, shape.height, budget_bytes(layer.kbps, len(pictures), fps), effort
        )
        shown = map(LayerDecoder(width, height, "av1").decode, frames)
        group.data.append(frames)
        group.psnr_db.append(list(map(psnr_db, shown, pictures)))
    return group


def _fit(pictures: Sequence[Picture], width: int, height: int, budget: int, effort: Effort) -> list[bytes]:
    """A group that is too large at the coarsest quantiser is coded at a smaller size."""
    while True:
        sources = [resize(picture, width, height) for picture in pictures]
        encode = partial(encode_pass, sources, preset=PRESETS[effort])
        draft = partial(encode_pass, sources, preset=_DRAFT_PRESET) if effort == "full" else None
        frames = fill_budget(encode, draft, usual_log_size(sources), len(pictures), budget, _FILLS[effort])
        if frame_ends(frames)[-1] <= budget or max(width, height) <= MIN_LAYER_SIDE:
            return frames
        width, height = (max(MIN_LAYER_SIDE, int(side * _SHRINK) // 2 * 2) for side in (width, height))
