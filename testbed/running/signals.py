"""Stopping in order."""

import os
import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import filterfalse


def ending_signals() -> list[signal.Signals]:
    """Beside Ctrl-C. Under nohup, a terminal that closes ends nothing."""
    hang_up = getattr(signal, "SIGHUP", None)
    return [signal.SIGTERM, *([hang_up] if hang_up and signal.getsignal(hang_up) != signal.SIG_IGN else [])]


@contextmanager
def stop_on(signals: Sequence[signal.Signals]) -> Iterator[threading.Event]:
    """They ask the run to stop between two writes, where an exception could land inside one."""
    stop, terminals = threading.Event(), list(filter(os.isatty, (1, 2)))
    # Only the main thread may handle signals, and a handler that is not Python's cannot be put back.
    on_main_thread = threading.current_thread() is threading.main_thread()
    taken = [kind for kind in signals if on_main_thread and signal.getsignal(kind) is not None]
    before = {kind: signal.signal(kind, lambda *_: stop.set()) for kind in taken}
    try:
        yield stop
    finally:
        for kind, handler in before.items():
            signal.signal(kind, handler)
        for closed in filterfalse(os.isatty, terminals):  # writing to it would fail the command
            os.dup2(os.open(os.devnull, os.O_WRONLY), closed)
