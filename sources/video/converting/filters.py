"""Runs frames through one of FFmpeg's filters."""

from contextlib import suppress
from fractions import Fraction
from typing import cast

import av
from av.filter import Graph


class Filter:
    """A filter set up for frames like the example."""

    def __init__(self, example: av.VideoFrame, name: str, arguments: str) -> None:
        self._graph = Graph()
        self._graph.threads = 1
        source = self._graph.add_buffer(
            width=example.width, height=example.height, format=example.format, time_base=Fraction(1)
        )
        self._graph.link_nodes(source, self._graph.add(name, arguments), self._graph.add("buffersink"))
        self._graph.configure()

    def feed(self, frame: av.VideoFrame | None) -> list[av.VideoFrame]:
        """The frames that are ready after this one. None ends the stream and brings out the rest."""
        self._graph.push(frame)
        ready = []
        with suppress(av.BlockingIOError, av.EOFError):
            while True:
                ready.append(cast(av.VideoFrame, self._graph.pull()))
        return ready
