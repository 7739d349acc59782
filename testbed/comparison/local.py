"""Runs points on this computer, each in a process of its own, so that no fault in one can harm another.

The processes run a module of ours. Unlike multiprocessing's they never import the caller's script, which
therefore needs no __main__ guard, and may be a notebook.
"""

import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress

import msgspec

from testbed.comparison.job import Job, Reply

_COMMAND = (sys.executable, "-P", "-m", "testbed.comparison.worker")


class Workers:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._running: set[subprocess.Popen[bytes]] = set()
        self._stopped = False

    def run(self, job: Job) -> Reply:
        with tempfile.TemporaryFile() as log:
            with self._lock:
                if self._stopped:
                    return Reply(error="the sweep was stopped")
                # In a session of its own, so that Ctrl-C reaches only us, and fails no point.
                child = subprocess.Popen(
                    _COMMAND,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=log,
                    env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
                    start_new_session=True,
                )
                self._running = {child, *(other for other in self._running if other.returncode is None)}
            assert child.stdin is not None and child.stdout is not None
            with suppress(OSError), child:  # its input stays open: it ends when that closes
                child.stdin.write(msgspec.json.encode(job) + b"\n")
                child.stdin.flush()
                with suppress(msgspec.DecodeError):
                    return msgspec.json.decode(child.stdout.read(), type=Reply)
                child.wait()
            log.seek(max(0, log.seek(0, os.SEEK_END) - 300))
            last_words = log.read().decode(errors="replace").strip().rpartition("\n")[2]
        return Reply(error=f"its process ended with code {child.wait()}: {last_words}".rstrip(": "))

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
            for child in self._running:
                child.kill()


def run_locally(jobs: Sequence[Job]) -> Generator[tuple[int, Reply], None, None]:
    """Each job's place and reply, as they finish."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    workers, threads = Workers(), ThreadPoolExecutor(cores)
    try:
        places = {threads.submit(workers.run, job): place for place, job in enumerate(jobs)}
        for future in as_completed(places):
            yield places[future], future.result()
    finally:
        workers.stop()
        threads.shutdown(cancel_futures=True)
