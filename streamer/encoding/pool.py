"""Encodes groups on all cores, and each of them only once."""

import os
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager

import msgspec

from layercast.files.cache import read_entry, write_entry
from streamer.encoding.job import Encoded, Job
from streamer.encoding.worker import Worker

_MAX_ENCODERS = 8  # each holds a group's raw pictures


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


class EncoderPool:
    """On threads, or for a live run in worker processes, where nothing that keeps time waits for them."""

    def __init__(self, *, in_processes: bool = False) -> None:
        self.size = min(usable_cores(), _MAX_ENCODERS)
        self._threads = ThreadPoolExecutor(self.size)
        self._workers = [Worker() for _ in range(self.size * in_processes)]
        self._idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()
        for worker in self._workers:
            self._idle.put(worker)
        self._lock = threading.Lock()
        self._clock = _SharedClock()
        self._under_way: dict[str, Future[Encoded]] = {}

    def __enter__(self) -> "EncoderPool":
        return self

    def __exit__(self, *_: object) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            worker.close()
        self._threads.shutdown()

    def submit(self, job: Job) -> "Future[Encoded]":
        """Through the cache."""
        key = job.key()
        with self._lock:
            if key in self._under_way:
                return self._under_way[key]
            if (kept := _kept(key)) is not None:
                found: Future[Encoded] = Future()
                found.set_result(kept)
                return found
            self._under_way[key] = self._threads.submit(self._run_and_keep, job, key)
            return self._under_way[key]

    def submit_if(self, job: Job, worth_starting: Callable[[], bool]) -> "Future[Encoded | None]":
        """For pictures that never come again, so past the cache. The question is put when its turn comes."""
        return self._threads.submit(lambda: self._run(job) if worth_starting() else None)

    def each(self, jobs: Iterable[Job]) -> Iterator[Encoded]:
        """In order, and holding only as many jobs as are being worked on."""
        waiting: deque[Future[Encoded]] = deque()
        for job in jobs:
            waiting.append(self.submit(job))
            if len(waiting) > self.size:
                yield waiting.popleft().result()
        for future in waiting:
            yield future.result()

    def _run_and_keep(self, job: Job, key: str) -> Encoded:
        try:
            if streams := job.streams():
                return job.joined(list(map(self._stream, streams)))
            return _keep(key, self._run(job))
        finally:
            with self._lock:
                del self._under_way[key]

    def _stream(self, job: Job) -> Encoded:
        """The cache holds simulcast by its streams, so a trial's serve any ladder that has them."""
        key = job.key()
        return _kept(key) or _keep(key, self._run(job))

    def _run(self, job: Job) -> Encoded:
        if not self._workers:
            with self._clock.running():
                return job.run(self._clock.cpu_s)
        worker = self._idle.get()
        try:
            return worker.run(job)
        finally:
            self._idle.put(worker)


def _kept(key: str) -> Encoded | None:
    entry = read_entry(key)
    return None if entry is None else msgspec.msgpack.decode(entry, type=Encoded)


def _keep(key: str, encoded: Encoded) -> Encoded:
    write_entry(key, msgspec.msgpack.encode(encoded))
    return encoded
