"""The groups of any stream file, with its gains beside it or not."""

from collections.abc import Generator
from fractions import Fraction
from pathlib import Path

from sources.encoding.imported.reading import CodedGroup, frame_rate, read_groups
from sources.encoding.stream import StreamReader, is_stream

Groups = Generator[CodedGroup, None, None]


def open_groups(path: Path, max_frames: int | None = None) -> tuple[Fraction, Groups]:
    """Its frame rate, and one pass over its groups. Without gains, one over `max_frames` is refused."""
    if not is_stream(path):
        return frame_rate(path), read_groups(path, max_frames)
    stream = StreamReader(path)
    return stream.info.fps, _stored_groups(stream)


def _stored_groups(stream: StreamReader) -> Groups:
    """A run that loops may have stored a group twice, cut differently, or one that reaches past the end."""
    end = 0
    for first, frames in stream.spans:
        if end <= first < stream.frames:
            group, end = stream.group(first, frames), first + frames
            yield CodedGroup(first, group.codec, group.data).start(stream.frames - first)
