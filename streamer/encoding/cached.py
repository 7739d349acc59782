"""Encodes each group of a clip once."""

import os
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

import av
import msgspec

from layercast.codec import picture
from layercast.codec.group import EncodedGroup
from layercast.codec.layers import LayerSpec
from layercast.files.cache import cache_key, cached_bytes
from layercast.version import VERSION
from streamer.encoding.vp9 import libvpx
from streamer.encoding.vp9.encoder import encode_group
from streamer.source.clip import Clip

_MAX_ENCODERS = 8  # each holds a group's raw pictures


@cache
def encoder_identity() -> str:
    """For the cache key of anything that depends on what the encoder makes."""
    ours = _source_digest(Path(libvpx.__file__).parent), _source_digest(Path(picture.__file__).parent)
    return cache_key(ours, libvpx.version(), av.library_versions["libswscale"])


def _source_digest(path: Path) -> str:
    """Of a module, or a folder's modules. No setting in them can change without changing it."""
    files = sorted(path.glob("*.py")) if path.is_dir() else [path]
    return cache_key(VERSION, [file.read_text("utf-8") for file in files])


def cached_group(
    clip: Clip, first: int, frames: int, layers: Sequence[LayerSpec], *, lowest: int | None = None
) -> EncodedGroup:
    """The group of the clip's pictures from `first` on, which start again after the last."""
    first %= clip.frames

    def encode() -> bytes:
        pictures = [clip.picture(first + number) for number in range(frames)]
        return msgspec.msgpack.encode(encode_group(pictures, clip.fps, layers, lowest=lowest))

    # How much of the clip is held matters only to a group that runs past its end.
    loops_at = clip.frames if first + frames > clip.frames else None
    ladder = [float(layer.kbps) for layer in layers[:lowest]], [float(layer.scale) for layer in layers]
    key = cache_key("group", encoder_identity(), clip.identity, first, frames, loops_at, ladder)
    return msgspec.msgpack.decode(cached_bytes(key, encode), type=EncodedGroup)


def cached_groups(
    clip: Clip, spans: Iterable[tuple[int, int]], layers: Sequence[LayerSpec], *, lowest: int | None = None
) -> Iterator[EncodedGroup]:
    """`cached_group` for each (first, frames), on all cores."""
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, _MAX_ENCODERS))
    try:
        yield from pool.map(lambda span: cached_group(clip, span[0], span[1], layers, lowest=lowest), spans)
    finally:
        pool.shutdown(cancel_futures=True)
