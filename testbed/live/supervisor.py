"""Starts the roles on this computer, restarts those that die, and leaves none behind."""

import os
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import count

from layercast.errors import RunError
from layercast.wire.control import Role
from testbed.live.lifeline import SUPERVISED_AS

_MAX_DEATHS_A_MINUTE = 5
_GRACE_S = 2.0


@dataclass
class Child:
    role: Role
    arguments: list[str]
    name: str = ""
    process: "subprocess.Popen[bytes]" = field(init=False)
    reader: threading.Thread = field(init=False)
    last_line: str = ""
    deaths_s: deque[float] = field(default_factory=lambda: deque(maxlen=_MAX_DEATHS_A_MINUTE))


class Supervisor:
    def __init__(self, say: Callable[[str], None]) -> None:
        self._say = say
        self._children: list[Child] = []
        self._numbers = count(1)

    def start(self, role: Role, arguments: list[str]) -> None:
        child = Child(role, arguments)
        self._spawn(child)
        self._children.append(child)

    def restart_the_dead(self) -> Iterator[tuple[Role, str, str]]:
        """The role, name and fate of each."""
        for child in self._children:
            if (code := child.process.poll()) is None:
                continue
            name, fate = (
                child.name,
                f"was killed by signal {-code}" if code < 0 else f"exited with code {code}",
            )
            self._release(child)
            child.deaths_s.append(time.monotonic())
            if len(child.deaths_s) == _MAX_DEATHS_A_MINUTE and time.monotonic() - child.deaths_s[0] < 60:
                cause = f"; it said: {child.last_line}" if child.last_line else ""
                raise RunError(
                    f"the {child.role} died {_MAX_DEATHS_A_MINUTE} times in a minute: it {fate}{cause}"
                )
            self._spawn(child)
            yield child.role, name, fate

    def kill(self, name: str) -> None:
        for child in self._children:
            if child.name == name:
                child.process.kill()

    def close(self) -> None:
        """A child ends when its standard input closes, as it also does if we are killed."""
        for child in self._children:
            assert child.process.stdin is not None
            child.process.stdin.close()
        deadline_s = time.monotonic() + _GRACE_S
        for child in self._children:
            try:
                child.process.wait(max(0, deadline_s - time.monotonic()))
            except subprocess.TimeoutExpired:
                child.process.kill()
                child.process.wait()

    def _spawn(self, child: Child) -> None:
        child.name, child.last_line = f"{child.role}-{os.getpid()}-{next(self._numbers)}", ""
        # Flags say it all: our own LAYERCAST_ variables, such as where to listen, are not the child's.
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("LAYERCAST_") or "CACHE" in k}
        child.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "testbed", child.role, *child.arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env={**inherited, SUPERVISED_AS: child.name, "PYTHONIOENCODING": "utf-8"},
            # In a group of its own, so that Ctrl-C reaches only us, and we stop things in order.
            process_group=0 if os.name == "posix" else None,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        child.reader = threading.Thread(target=self._relay, args=(child, child.process), daemon=True)
        child.reader.start()

    def _relay(self, child: Child, process: "subprocess.Popen[bytes]") -> None:
        assert process.stdout is not None
        with process.stdout:
            for line in process.stdout:
                child.last_line = line.decode(errors="replace").rstrip()
                self._say(f"{child.role}: {child.last_line}")

    def _release(self, child: Child) -> None:
        assert child.process.stdin is not None
        child.process.stdin.close()
        child.reader.join(0.2)
