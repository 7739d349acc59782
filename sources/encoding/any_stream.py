"""The groups of any stream file, with its gains beside it or not."""

import math
from collections.abc import Generator
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from sources.encoding.imported.reading import CodedGroup, frame_rate, read_groups
from sources.encoding.stream import StreamReader, is_stream

Groups = Generator[CodedGroup, None, None]


def open_groups(path: Path, max_frames: int | None = None) -> tuple[Fraction, Groups]:
    """Its frame rate, and one pass from key frame to key frame, in parts of at most about `max_frames`."""
    if not is_stream(path):
        return frame_rate(path), read_groups(path, max_frames)
    stream = StreamReader(path)
    return stream.info.fps, _stored_groups(stream, max_frames)


def _stored_groups(stream: StreamReader, max_frames: int | None) -> Groups:
    """A run that loops may have stored a group twice, cut differently, or one that reaches past the end.

    A live source's may lack groups, and those that build on one of them are left out too.
    """
    held, end = None, 0
    for first, frames in stream.spans:
        if end <= first < stream.frames:
            group = stream.group(first, frames).part(slice(stream.frames - first))
            if not group.is_key and (held is None or first != end):
                continue
            if held and not group.is_key and held.frames + frames <= (max_frames or math.inf):
                for layer, more in zip(held.data, group.data, strict=True):
                    layer += more
            else:
                yield from [replace(held, goes_on=not group.is_key).start(held.frames)] if held else []
                held = CodedGroup(first, group.codec, group.data, group.is_key)
            end = first + frames
    yield from [held.start(held.frames)] if held else []
