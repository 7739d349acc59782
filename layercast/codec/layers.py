"""What is asked of the encoder for one layer."""

from collections.abc import Sequence
from pathlib import PureWindowsPath

import msgspec

from layercast.codec.interface import codec_named

MAX_LAYERS = 5  # libvpx's limit


class LayerSpec(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    kbps: float  # this layer's own rate, without the layers under it
    scale: float = 1.0  # its width and height, as a share of the full picture's


def describe_layers(layers: Sequence[LayerSpec] | str, codec: str = "vp9") -> str:
    """Layers add up, and the streams of simulcast stand side by side. A word, such as "adaptive", stays."""
    kind = codec_named(codec)
    if isinstance(layers, str):
        layers = PureWindowsPath(layers).name  # a rule's file, without its folder
    else:
        sizes = ("full" if layer.scale == 1 else f"{layer.scale:.0%}" for layer in layers)
        each = (f"{layer.kbps:.4g} kb/s at {size} size" for layer, size in zip(layers, sizes, strict=True))
        layers = ("; " if kind.independent else " + ").join(each)
    return f"{kind.title}: {layers}" if kind.independent else layers
