"""One video's groups on their way from its source to the air."""

from collections import deque
from collections.abc import Iterator

from layercast.wire.connection import HELLO_EVERY_S, Connection
from layercast.wire.supply import SUPPLIES, Heard, Supplied, Want
from layercast.wire.supply_client import SupplyClient

_STOCK_S = 0.5  # of video, beyond the group on the air


class Stock:
    def __init__(self, connection: Connection, video: int) -> None:
        self.source = SupplyClient(connection, SUPPLIES)
        self.groups: deque[Supplied] = deque()
        self.wanted_group = 0
        self._session, self._video = connection.session, video
        self._wanted_s = -HELLO_EVERY_S
        self._heard: Heard | None = None

    def pass_on(self, heard: Heard) -> None:
        self._heard = heard
        self.source.send(heard)

    def replenish(self, now_s: float) -> Iterator[Supplied]:
        """Yields those that have just come."""
        for supplied in self.source.receive():
            if supplied.span.group == self.wanted_group:  # or else it answers a repeated Want
                self.groups.append(supplied)
                self.wanted_group, self._wanted_s = self.wanted_group + 1, -HELLO_EVERY_S
                yield supplied
        frames = sum(supplied.span.frames for supplied in self.groups)
        if frames < _STOCK_S * self._session.fps and now_s - self._wanted_s >= HELLO_EVERY_S:
            if self._heard is not None and not self.groups:  # the group may be waiting for just this
                self.source.send(self._heard)
            if self.source.send(Want(self._session.run, self.wanted_group, self._video)):
                self._wanted_s = now_s
