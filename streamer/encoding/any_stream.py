"""The groups of any stream file, with its gains beside it or not."""

from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

from streamer.encoding.imported.reading import CodedGroup, frame_rate, read_groups
from streamer.encoding.stream import StreamReader, is_stream


def open_groups(path: Path) -> tuple[Fraction, Iterator[CodedGroup]]:
    """Its frame rate, and one pass over its groups, however long they are."""
    if not is_stream(path):
        return frame_rate(path), read_groups(path, max_frames=None)
    stream = StreamReader(path)
    return stream.info.fps, _stored_groups(stream)


def _stored_groups(stream: StreamReader) -> Iterator[CodedGroup]:
    end = 0
    for first, frames in stream.spans:
        if first >= end:  # a run that loops may also have stored a group that it cut differently
            group, end = stream.group(first, frames), first + frames
            yield CodedGroup(first, group.codec, group.data)
