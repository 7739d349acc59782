"""What one open page wants, and what waits to go to it. The caller passes the time.

Only the newest message of each kind waits, and only a few travel unanswered. So a slow page gets fewer
messages, and holds no more memory than a quick one.
"""

import asyncio

from testbed.dashboard.messages import SOURCE, Watch
from testbed.dashboard.playout import GroupFrame
from testbed.dashboard.webrtc import Peer

_MAX_UNANSWERED = 4
_STUCK_AFTER_S = 3.0


class Viewer:
    def __init__(self, now_s: float) -> None:
        self.wish = Watch([], source=False, paused=False)
        self.peer: Peer | None = None
        self.moment: GroupFrame | None = None  # on its screen
        self.tiles: list[int | None] = []  # the same
        self._waiting: dict[str, bytes] = {}
        self._unanswered = 0
        self._answered_s = now_s
        self._closing = False
        self._stirred = asyncio.Event()

    @property
    def has_room(self) -> bool:
        return self._unanswered < _MAX_UNANSWERED

    def is_stuck(self, now_s: float) -> bool:
        return not self.has_room and now_s - self._answered_s > _STUCK_AFTER_S

    def users(self) -> set[int]:
        """Whose pictures it needs."""
        return {tile for tile in (*self.wish.users, *self.tiles) if tile}

    def turn_to(self, moment: GroupFrame) -> None:
        """A playing tile keeps its old user until the new one's pictures arrive."""
        wanted = [*self.wish.users, *[SOURCE] * self.wish.source]
        before = {} if self.wish.paused else dict(enumerate(self.tiles))
        self.moment, self.tiles = moment, []
        for place, tile in enumerate(wanted):
            choices = (tile, before.get(place) or None)
            self.tiles.append(next((t for t in choices if t is not None and moment.has(t)), None))

    def post(self, kind: str, data: bytes) -> None:
        self._waiting[kind] = data
        self._stirred.set()

    def acknowledge(self, now_s: float) -> None:
        self._unanswered, self._answered_s = max(0, self._unanswered - 1), now_s
        self._stirred.set()

    def close(self) -> None:
        """What waits still goes, answered or not."""
        self._closing = True
        self._stirred.set()

    async def next_message(self) -> bytes | None:
        """None once it is closed and the page has answered all. An answer that met a closed socket would
        make the browser drop what it has not read yet."""
        while not (self._waiting and (self.has_room or self._closing)):
            if self._closing and not self._unanswered:
                return None
            self._stirred.clear()
            await self._stirred.wait()
        self._unanswered += 1
        return self._waiting.pop(next(iter(self._waiting)))
