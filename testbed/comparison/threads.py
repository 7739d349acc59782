"""Runs a comparison's schemes side by side. One alone leaves cores idle while it waits for its last trial."""

import threading
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from typing import Generic, TypeVar

from layercast.progress import Progress

_SHOW_EVERY_S = 0.2

_Made = TypeVar("_Made")


class Threads(Generic[_Made]):
    def __init__(self, count: int, progress: Progress) -> None:
        self.finished: list[_Made] = []
        self._count, self._show = count, progress
        self._shares: dict[int, float] = {}  # by thread: how much of its task is done
        self._stopped = False

    def progress(self, task: str, done: int, total: int | None) -> None:
        """For the tasks, which end here once the others have failed or been interrupted."""
        if self._stopped:
            raise CancelledError
        self._shares[threading.get_ident()] = done / total if total else 0.0

    def run(self, title: str, tasks: Sequence[Callable[[], _Made]]) -> list[_Made]:
        threads = ThreadPoolExecutor(self._count)
        try:
            waiting = set(futures := [threads.submit(self._finish, task) for task in tasks])
            while waiting:
                share = (len(tasks) - len(waiting) + sum(self._shares.copy().values())) / len(tasks)
                self._show(f"{title} (%)", int(100 * share), 100)
                done, waiting = wait(waiting, _SHOW_EVERY_S, FIRST_EXCEPTION)
                for future in sorted(done, key=futures.index):
                    future.result()
            return [future.result() for future in futures]
        except BaseException:
            self._stopped = True
            raise
        finally:
            threads.shutdown(cancel_futures=True)

    def _finish(self, task: Callable[[], _Made]) -> _Made:
        self.finished.append(made := task())
        self._shares.pop(threading.get_ident(), None)
        return made


class Once(Generic[_Made]):
    """Whoever asks for a key first makes its value, and the others wait for that."""

    def __init__(self) -> None:
        self._locks: dict[Hashable, threading.Lock] = {}
        self._made: dict[Hashable, _Made] = {}

    def __call__(self, key: Hashable, make: Callable[[], _Made]) -> _Made:
        with self._locks.setdefault(key, threading.Lock()):
            if key not in self._made:
                self._made[key] = make()
            return self._made[key]
