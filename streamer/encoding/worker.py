"""An encoder in a process of its own, at a low priority: python -m streamer.encoding.worker

It takes jobs on standard input and answers on standard output, so it ends with the process that started it.
Only that process writes to it, which is why the two may use pickle.
"""

import os
import pickle
import subprocess
import sys
import time
from contextlib import suppress

from layercast.errors import InputError, RunError
from streamer.encoding.job import Encoded, Job

_NICENESS = 5  # the roles that keep time go first
_ATTEMPTS = 2


class Worker:
    """For one thread at a time, but for `close`."""

    def __init__(self) -> None:
        self._closed = False
        self._process = _start()

    def run(self, job: Job) -> Encoded:
        for _ in range(_ATTEMPTS):
            process = self._process
            assert process.stdin is not None and process.stdout is not None
            try:
                pickle.dump(job, process.stdin, pickle.HIGHEST_PROTOCOL)
                process.stdin.flush()
                reply: Encoded | InputError | RunError = pickle.load(process.stdout)
            except (OSError, EOFError, ValueError, pickle.UnpicklingError):
                _end(process)
                if self._closed:
                    break
                self._process = _start()
                continue
            if isinstance(reply, Exception):
                raise reply
            return reply
        raise RunError(f"an encoder keeps dying, last with code {process.returncode}: is memory short?")

    def close(self) -> None:
        self._closed = True
        _end(self._process)


def _start() -> "subprocess.Popen[bytes]":
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("LAYERCAST_")}
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "streamer.encoding.worker"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={"OPENBLAS_NUM_THREADS": "1", **inherited},
        # In a group of its own, so that Ctrl-C reaches only the run.
        process_group=0 if os.name == "posix" else None,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
        | getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0),  # Windows has no os.nice
    )


def _end(process: "subprocess.Popen[bytes]") -> None:
    process.kill()
    process.wait()
    for pipe in (process.stdin, process.stdout):
        with suppress(OSError):
            assert pipe is not None
            pipe.close()


def _serve() -> None:
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError), open(os.dup(1), "wb") as replies:  # noqa: PTH123
        os.dup2(2, 1)  # so that no library prints into a reply
        if hasattr(os, "nice"):
            os.nice(_NICENESS)
        while True:
            job: Job = pickle.load(sys.stdin.buffer)
            try:
                pickle.dump(job.run(time.process_time), replies)
            except (InputError, RunError) as error:
                pickle.dump(error, replies)
            replies.flush()


if __name__ == "__main__":
    _serve()
