"""What is asked of the encoder for one layer."""

from collections.abc import Sequence

import msgspec

MAX_LAYERS = 5  # libvpx's limit


class LayerSpec(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    kbps: float  # this layer's own rate, without the layers under it
    scale: float = 1.0  # its width and height, as a share of the full picture's


def describe_layers(layers: Sequence[LayerSpec]) -> str:
    sizes = ("full size" if layer.scale == 1 else f"{layer.scale:.0%} size" for layer in layers)
    return " + ".join(f"{layer.kbps:.4g} kb/s at {size}" for layer, size in zip(layers, sizes, strict=True))
