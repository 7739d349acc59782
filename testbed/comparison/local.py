"""Runs points on this computer, each in a process of its own, so that no fault in one can harm another."""

import os
import tempfile
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed

from layercast.child import Child
from testbed.comparison.experiment import PointReply
from testbed.comparison.job import PointJob


def run_point(job: PointJob, stopped: threading.Event | None = None) -> PointReply:
    with tempfile.TemporaryFile() as log:
        child = Child("testbed.comparison.worker", stdout=log, stderr=log)
        child.send(job)
        reply: PointReply | None = None
        while reply is None and not (stopped and stopped.is_set()) and not child.has_left:
            reply = next(child.receive(0.1), None)
        reply = reply or next(child.receive(), None)
        code = child.end(grace_s=child.has_left)
        log.seek(max(0, log.seek(0, os.SEEK_END) - 300))
        last_words = log.read().decode(errors="replace").strip().rpartition("\n")[2]
    return reply or PointReply(error=f"its process ended with code {code}: {last_words}".rstrip(": "))


def run_locally(at_once: int, jobs: Sequence[PointJob]) -> Generator[tuple[int, PointReply], None, None]:
    """Each job's place and reply, as they finish."""
    stopped, threads = threading.Event(), ThreadPoolExecutor(at_once)
    try:
        places = {threads.submit(run_point, job, stopped): place for place, job in enumerate(jobs)}
        for future in as_completed(places):
            yield places[future], future.result()
    finally:
        stopped.set()
        threads.shutdown(cancel_futures=True)
