"""What the roles need to know of a codec. Each has one file in `codecs/`, which defines CODEC.

A *layer frame* is the bytes of one layer for one picture. Decoding it gives exactly one picture.
"""

import pkgutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING

from layercast.codec import codecs

if TYPE_CHECKING:
    import av

# The layer frame of a picture that this layer skips. No codec starts a frame with a zero byte.
SKIPPED = b"\0"

_MAX_PIXELS = 8192 * 4352  # a damaged header may ask for gigabytes

Decode = Callable[[bytes], list["av.VideoFrame"]]


class DecodeError(Exception):
    """The bytes are not a frame that can follow those before them."""


@dataclass(frozen=True)
class Codec:
    title: str  # for people
    ivf_code: bytes
    independent: bool  # each layer is a stream of its own (simulcast); otherwise it needs those under it
    open_decoder: Callable[[], Decode]  # for one stream of one group, fed a layer frame at a time
    join: Callable[[Sequence[bytes]], bytes]  # one picture's layer frames, from the base up, as stored
    split: Callable[[bytes], list[bytes]]  # the reverse; may raise DecodeError
    # Rewrites a group's stored pictures, if players need that to show the top layer alone.
    for_players: Callable[[list[bytes]], list[bytes]] = list


@cache
def codec_names() -> tuple[str, ...]:
    return tuple(sorted(module.name.replace("_", "-") for module in pkgutil.iter_modules(codecs.__path__)))


def codec_named(name: str) -> Codec:
    if name not in codec_names():
        raise DecodeError(f"there is no codec {name!r}")
    codec: Codec = import_module(f"{codecs.__name__}.{name.replace('-', '_')}").CODEC
    return codec


def ffmpeg_decoder(name: str, **options: str) -> Decode:
    """One of FFmpeg's decoders, on one thread, so that it holds no picture back."""
    import av  # slow, and most roles only need the codecs' names

    context = av.CodecContext.create(name, "r")
    assert isinstance(context, av.VideoCodecContext)
    context.thread_count = 1
    context.options = {"max_pixels": str(_MAX_PIXELS), **options}
    return lambda data: context.decode(av.Packet(data))
