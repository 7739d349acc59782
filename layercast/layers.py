"""What is asked of the encoder for one layer."""

import msgspec

MAX_LAYERS = 5  # libvpx's limit


class LayerSpec(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    kbps: float  # this layer's own rate, without the layers under it
    scale: float = 1.0  # its width and height, as a share of the full picture's
