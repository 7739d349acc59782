"""A child process that ends with its parent, and the private line between the two, which may use pickle.

The child runs a module of ours. Unlike multiprocessing's it never imports the caller's script, which
therefore needs no __main__ guard, and may be a notebook.
"""

import multiprocessing.connection
import os
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any

_HANDLE = "LAYERCAST_LINE"
_BEAT_EVERY_S = 1.0
_STARTING = threading.Lock()  # or one child could inherit another's line
_set_inheritable = getattr(os, "set_handle_inheritable", os.set_inheritable)


class Line:
    """Neither end ever waits for the other to read."""

    def __init__(self, pipe: Any, on_end: Callable[[], object]) -> None:
        self.heard = 0  # it grows each second while the other process runs
        self.has_left = False
        self._pipe, self._on_end = pipe, on_end
        self._incoming: queue.Queue[Any] = queue.Queue()  # a signal can void a SimpleQueue's timeout
        self._outgoing: queue.Queue[object] = queue.Queue()
        self.reader = threading.Thread(target=self._read, daemon=True)
        self.reader.start()
        threading.Thread(target=self._write, daemon=True).start()

    def send(self, message: object) -> None:
        self._outgoing.put(message)

    def receive(self, patience_s: float | None = 0) -> Iterator[Any]:
        """What has come. It waits that long for the first, unless the line ends."""
        with suppress(queue.Empty):
            message = self._incoming.get(timeout=patience_s)
            while message is not None:
                yield message
                message = self._incoming.get_nowait()

    def _read(self) -> None:
        with suppress(EOFError, OSError):
            while True:
                if (message := self._pipe.recv()) is not None:
                    self._incoming.put(message)
                self.heard += 1
        self.has_left = True
        self._on_end()

    def _write(self) -> None:
        with suppress(OSError):
            while not self.has_left:
                try:
                    self._pipe.send(self._outgoing.get(timeout=_BEAT_EVERY_S))
                except queue.Empty:
                    self._pipe.send(None)


class Child(Line):
    def __init__(self, *command: str, env: Mapping[str, str] = os.environ, **streams: Any) -> None:
        """A module and its arguments. It has the pipes that a shell gave us, as a video may come by those."""
        ours, theirs = multiprocessing.connection.Pipe()
        with _STARTING, theirs:
            _set_inheritable(theirs.fileno(), True)
            self.process: subprocess.Popen[bytes] = subprocess.Popen(
                [sys.executable, "-P", "-m", *command],
                close_fds=False,
                env={"OPENBLAS_NUM_THREADS": "1", **env, _HANDLE: str(theirs.fileno())},
                # In a group of its own, so that Ctrl-C reaches only us, and we stop things in order.
                process_group=0 if os.name == "posix" else None,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
                **{"stdin": subprocess.DEVNULL, **streams},
            )
        super().__init__(ours, lambda: self._incoming.put(None))

    def end(self, grace_s: float = 0) -> int:
        """Its exit code. What it has sent can still be received."""
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(grace_s)
        self.process.kill()
        return self.process.wait()


def line_to_parent() -> Line:
    """From now on we end with the parent, however that ends, and whatever we are doing."""
    _set_inheritable(handle := int(os.environ.pop(_HANDLE)), False)
    kind = getattr(multiprocessing.connection, "PipeConnection", multiprocessing.connection.Connection)
    return Line(kind(handle), lambda: os._exit(0))
