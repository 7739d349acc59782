"""Stopping in order."""

import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from itertools import filterfalse


def ending_signals() -> list[signal.Signals]:
    """Beside Ctrl-C. Under nohup, a terminal that closes ends nothing."""
    hang_up = getattr(signal, "SIGHUP", None)
    return [signal.SIGTERM, *([hang_up] if hang_up and signal.getsignal(hang_up) != signal.SIG_IGN else [])]


@contextmanager
def stop_on(signals: Sequence[signal.Signals]) -> Iterator[threading.Event]:
    """They ask the run to stop between two writes, where an exception could land inside one."""
    stop = threading.Event()
    with _handling(signals, lambda *_: stop.set()):
        yield stop


def interrupting(signals: Sequence[signal.Signals]) -> AbstractContextManager[None]:
    """They act as Ctrl-C does."""
    return _handling(signals, signal.default_int_handler)


@contextmanager
def _handling(signals: Sequence[signal.Signals], handler: Callable[..., object]) -> Iterator[None]:
    terminals = list(filter(os.isatty, (1, 2)))
    # Only the main thread may handle signals, and a handler that is not Python's cannot be put back.
    on_main_thread = threading.current_thread() is threading.main_thread()
    taken = [kind for kind in signals if on_main_thread and signal.getsignal(kind) is not None]
    before = {kind: signal.signal(kind, handler) for kind in taken}
    try:
        yield
    finally:
        for kind, earlier in before.items():
            signal.signal(kind, earlier)
        for closed in filterfalse(os.isatty, terminals):  # writing to it would fail the command
            os.dup2(os.open(os.devnull, os.O_WRONLY), closed)
