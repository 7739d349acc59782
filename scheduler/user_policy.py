"""A user's own policy, kept in a child process, so that whatever it does the caller goes on."""

import contextlib
import queue
import subprocess
import sys
import threading
import weakref
from pathlib import Path
from typing import IO

import msgspec

from layercast.model.plan import Plan
from layercast.model.problem import Problem
from scheduler.policy import PolicyError

LOAD_TIMEOUT_S = 60.0  # the file may import a large library, or read a model
CALL_TIMEOUT_S = 5.0


class Reply(msgspec.Struct, omit_defaults=True):
    """The child's line for each line with a problem. Its first, which is empty, says that it is ready."""

    plan: Plan | None = None
    fault: str | None = None


class UserPolicy:
    """The function named by "file.py:function". After a hang or a crash, the next call starts it afresh."""

    def __init__(self, spec: str, timeout_s: float = CALL_TIMEOUT_S) -> None:
        self.__name__ = spec
        self._timeout_s = timeout_s
        file, _, self._function = spec.rpartition(":")
        if not file or not self._function.isidentifier():
            raise PolicyError(spec, "must name a file and a function in it, as in my_policy.py:choose")
        self._path = Path(file).expanduser().absolute()
        try:
            self._path.open("rb").close()
        except (OSError, ValueError) as error:
            cause = error.strerror if isinstance(error, OSError) else error
            raise PolicyError(spec, f"cannot be read from {self._path}: {cause}") from None
        self._start()

    def __call__(self, problem: Problem) -> Plan:
        if not self._stop.alive:
            self._start()
        self._questions.put(msgspec.json.encode(problem) + b"\n")
        plan = self._await_reply(self._timeout_s).plan
        assert plan is not None
        return plan

    def close(self) -> None:
        """End the child now. It also ends when this object is dropped, or this process dies."""
        self._stop()

    def _start(self) -> None:
        command = [sys.executable, "-P", "-m", "scheduler.user_host", str(self._path), self._function]
        self._child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._questions: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._replies: queue.Queue[bytes] = queue.Queue()  # a signal can void a SimpleQueue's timeout
        pipes = (self._child.stdin, self._child.stdout)
        threading.Thread(target=_relay, args=(*pipes, self._questions, self._replies), daemon=True).start()
        self._stop = weakref.finalize(self, _end, self._child, self._questions)
        try:
            self._await_reply(LOAD_TIMEOUT_S)
        except PolicyError:
            self.close()
            raise

    def _await_reply(self, timeout_s: float) -> Reply:
        try:
            line = self._replies.get(timeout=timeout_s)
        except queue.Empty:
            self.close()
            raise PolicyError(self.__name__, f"gave no answer in {timeout_s:g} s, and was stopped") from None
        except BaseException:  # after Ctrl-C, the late reply must not be taken for the next problem's
            self.close()
            raise
        if not line.endswith(b"\n"):
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._child.wait(1)
            self.close()
            raise PolicyError(self.__name__, f"ended its process, with exit code {self._child.returncode}")
        reply = msgspec.json.decode(line, type=Reply)
        if reply.fault is not None:
            raise PolicyError(self.__name__, reply.fault)
        return reply


def _relay(
    stdin: IO[bytes],
    stdout: IO[bytes],
    questions: queue.SimpleQueue[bytes],
    replies: queue.Queue[bytes],
) -> None:
    """Pipes have no portable timeout, so a thread waits on them, and the caller waits on a queue."""
    with contextlib.suppress(OSError), stdin, stdout:
        replies.put(stdout.readline())
        while question := questions.get():
            stdin.write(question)
            stdin.flush()
            replies.put(stdout.readline())
    replies.put(b"")


def _end(child: subprocess.Popen[bytes], questions: queue.SimpleQueue[bytes]) -> None:
    child.kill()
    child.wait()
    questions.put(b"")
