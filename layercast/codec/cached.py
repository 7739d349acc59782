"""Encodes each group of a clip once."""

from collections.abc import Sequence

import av
import msgspec

from layercast.cache import cache_key, cached_bytes
from layercast.codec import libvpx
from layercast.codec.encoder import REVISION, encode_group
from layercast.codec.group import EncodedGroup
from layercast.layers import LayerSpec
from layercast.video.clip import Clip


def encoder_identity() -> tuple[object, ...]:
    """For the cache key of anything that depends on what the encoder makes."""
    return REVISION, libvpx.version(), av.library_versions["libswscale"]


def cached_group(clip: Clip, first: int, frames: int, layers: Sequence[LayerSpec]) -> EncodedGroup:
    """The group of the clip's pictures from `first` on, which start again after the last."""
    first %= clip.frames

    def encode() -> bytes:
        pictures = [clip.picture(first + number) for number in range(frames)]
        return msgspec.msgpack.encode(encode_group(pictures, clip.fps, layers))

    # How much of the clip is held matters only to a group that runs past its end.
    loops_at = clip.frames if first + frames > clip.frames else None
    ladder = [(float(layer.kbps), float(layer.scale)) for layer in layers]
    key = cache_key("group", encoder_identity(), clip.identity, first, frames, loops_at, ladder)
    return msgspec.msgpack.decode(cached_bytes(key, encode), type=EncodedGroup)
