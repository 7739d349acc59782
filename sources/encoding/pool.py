"""Encodes groups on all cores, and each of them only once."""

import os
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from weakref import WeakValueDictionary

import msgspec

from layercast.files.cache import read_entry, write_entry
from sources.encoding.job import Encoded, Job

_MAX_ENCODERS = 8  # each holds a group's raw pictures
_NICENESS = 5


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _SharedClock:
    """Each running job's share of the process's CPU time. A thread's own would miss SVT-AV1's threads."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._jobs, self._share_s, self._read_s = 0, 0.0, 0.0

    def cpu_s(self, joining: int = 0) -> float:
        with self._lock:
            before_s, self._read_s = self._read_s, time.process_time()
            self._share_s += (self._read_s - before_s) / max(1, self._jobs)
            self._jobs += joining
            return self._share_s

    @contextmanager
    def running(self) -> Iterator[None]:
        self.cpu_s(1)
        try:
            yield
        finally:
            self.cpu_s(-1)


# Several pools may be at work in one process, as in a comparison.
_clock = _SharedClock()
_lock = threading.Lock()
_making: "WeakValueDictionary[str, threading.Lock]" = WeakValueDictionary()  # by key


class EncoderPool:
    def __init__(self, *, yielding: bool = False) -> None:
        """With `yielding`, whatever keeps time in a live run goes first."""
        self.size = min(usable_cores(), _MAX_ENCODERS)
        self._threads = ThreadPoolExecutor(self.size)
        if yielding and hasattr(os, "setpriority"):  # on Linux it holds for the thread that asks
            lower = (os.PRIO_PROCESS, 0, os.nice(0) + _NICENESS)
            self._threads = ThreadPoolExecutor(self.size, initializer=os.setpriority, initargs=lower)
        self._under_way: dict[str, Future[Encoded]] = {}

    def __enter__(self) -> "EncoderPool":
        return self

    def __exit__(self, *_: object) -> None:
        self._threads.shutdown(cancel_futures=True)

    def submit(self, job: Job, *, cached: bool = True) -> "Future[Encoded]":
        """Pictures that never come again need not be `cached`."""
        if not cached:
            return self._threads.submit(_run, job)
        key = job.key()
        with _lock:
            if key in self._under_way:
                return self._under_way[key]
            if (kept := _kept(key)) is not None:
                found: Future[Encoded] = Future()
                found.set_result(kept)
                return found
            self._under_way[key] = self._threads.submit(self._run_and_keep, job, key)
            return self._under_way[key]

    def _run_and_keep(self, job: Job, key: str) -> Encoded:
        """The cache holds simulcast by its streams, so a trial's serve any ladder that has them."""
        try:
            streams = job.streams()
            return job.joined(list(map(_run_once, streams))) if streams else _run_once(job)
        finally:
            with _lock:
                del self._under_way[key]


def _run_once(job: Job) -> Encoded:
    key = job.key()
    with _lock:
        alone = _making.setdefault(key, threading.Lock())
    with alone:
        if (encoded := _kept(key)) is None:
            write_entry(key, msgspec.msgpack.encode(encoded := _run(job)))
        return encoded


def _run(job: Job) -> Encoded:
    with _clock.running():
        return job.run(_clock.cpu_s)


def _kept(key: str) -> Encoded | None:
    entry = read_entry(key)
    return None if entry is None else msgspec.msgpack.decode(entry, type=Encoded)
