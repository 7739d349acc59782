"""Starts the roles on this computer, restarts those that die or hang, and leaves none behind."""

import os
import subprocess
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from itertools import count

from layercast.child import Child
from layercast.errors import RunError
from layercast.wire.awake import AwakeClock
from layercast.wire.control import Role

SUPERVISED_AS = "LAYERCAST_SUPERVISED_AS"  # holds the name that the launcher knows a process by
_MAX_DEATHS_A_MINUTE = 5
_HUNG_AFTER_S = 15.0
_NUMBERS = count(1)


class Post:
    """A role, and the process that holds it now."""

    def __init__(self, role: Role, arguments: list[str], say: Callable[[str], None]) -> None:
        self.role, self._arguments, self._say = role, arguments, say
        self._deaths_s: deque[float] = deque(maxlen=_MAX_DEATHS_A_MINUTE)
        self._fill()

    def _fill(self) -> None:
        self.name, self._last_line = f"{self.role}-{os.getpid()}-{next(_NUMBERS)}", ""
        self._heard, self._heard_s = 0, 0.0
        # Flags say it all: our own LAYERCAST_ variables, such as where to listen, are not the child's.
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("LAYERCAST_") or "CACHE" in k}
        is_source = self.role == "source"
        self.child = Child(
            *(["sources"] if is_source else ["testbed", self.role, *self._arguments]),
            env={**inherited, SUPERVISED_AS: self.name, "PYTHONIOENCODING": "utf-8"},
            stdin=None if is_source else subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        self._relaying = threading.Thread(target=self._relay, args=[self.child], daemon=True)
        self._relaying.start()

    def fate(self, now_s: float) -> str | None:
        """Of a process that has died, or has hung and is now ended."""
        if self.child.heard != self._heard:
            self._heard, self._heard_s = self.child.heard, now_s
        if (code := self.child.process.poll()) is not None:
            fate = f"was killed by signal {-code}" if code < 0 else f"exited with code {code}"
        elif self._heard and now_s - self._heard_s > _HUNG_AFTER_S:
            fate = f"was silent for {_HUNG_AFTER_S:g} s"
        else:
            return None
        self.child.end()
        self.child.reader.join(1)
        self._relaying.join(0.2)
        self._deaths_s.append(now_s)
        return fate

    def refill(self, fate: str) -> None:
        """Raises RunError if it keeps dying."""
        if len(self._deaths_s) == _MAX_DEATHS_A_MINUTE and self._deaths_s[-1] - self._deaths_s[0] < 60:
            cause = f"; it said: {self._last_line}" if self._last_line else ""
            raise RunError(f"the {self.role} died {_MAX_DEATHS_A_MINUTE} times in a minute: it {fate}{cause}")
        self._fill()

    def _relay(self, child: Child) -> None:
        assert child.process.stdout is not None
        with child.process.stdout as lines:
            for line in lines:
                self._last_line = line.decode(errors="replace").rstrip()
                self._say(f"{self.role}: {self._last_line}")


class Supervisor:
    def __init__(self, say: Callable[[str], None]) -> None:
        self._say, self._clock = say, AwakeClock(time.monotonic())
        self._posts: list[Post] = []

    def start(self, role: Role, arguments: list[str]) -> Post:
        self._posts.append(Post(role, arguments, self._say))
        return self._posts[-1]

    def the_dead(self) -> Iterator[tuple[Post, str]]:
        """With the fate of each, for the caller to `refill` or to `dismiss`."""
        now_s = self._clock.now_s(time.monotonic())
        yield from [(post, fate) for post in self._posts if (fate := post.fate(now_s))]

    def dismiss(self, post: Post) -> None:
        self._posts.remove(post)

    def close(self) -> None:
        for post in self._posts:
            post.child.end()
