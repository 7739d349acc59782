"""Fetches a group's source pictures from the source, to score against. They never cross the radio."""

import time
from collections.abc import Callable

import numpy as np
import zmq

from layercast.codec.picture import Picture, grey_picture, luma
from layercast.model.timeline import Span
from layercast.wire.connection import IDLE_MS, Connection
from layercast.wire.supply import MAX_FETCHED_FRAMES, REFERENCES, Fetch
from layercast.wire.supply_client import SupplyClient

_ASK_AGAIN_S = 1.0  # of silence


class References:
    def __init__(self, connection: Connection, video: int) -> None:
        self._connection, self._video = connection, video
        self._source = SupplyClient(connection, REFERENCES)

    def fetch(self, span: Span, still_wanted: Callable[[], bool]) -> list[Picture] | None:
        """Waits for them, through a cut link too. Their colour is left out."""
        session, found = self._connection.session, dict[int, Picture]()
        asked: set[int] = set()
        heard_s = time.monotonic()
        while missing := [frame for frame in range(span.first, span.end) if frame not in found]:
            if not still_wanted():
                return None
            if not asked or time.monotonic() - heard_s > _ASK_AGAIN_S:
                frames = tuple(missing[:MAX_FETCHED_FRAMES])
                request = Fetch(session.run, span.group, frames, self._video)
                asked = set(frames) if self._source.send(request) else set()
                heard_s = time.monotonic()
            zmq.select(self._source.sockets, [], [], IDLE_MS / 1000)
            for reference in self._source.receive():
                picture, heard_s = grey_picture(*session.sizes[self._video]), time.monotonic()
                fits = reference.luma.shape == luma(picture).shape and reference.luma.dtype == np.uint8
                if fits and span.first <= reference.frame < span.end:
                    luma(picture)[:] = reference.luma
                    found[reference.frame] = picture
                    asked.discard(reference.frame)
        return [found[frame] for frame in range(span.first, span.end)]

    def close(self) -> None:
        self._source.close()
