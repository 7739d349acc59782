"""A user's own policy, kept in a child process, so that whatever it does the caller goes on."""

import weakref
from pathlib import Path

from layercast.child import Child
from layercast.model.plan import Plan
from layercast.model.problem import Problem
from scheduler.policy import PolicyError

LOAD_TIMEOUT_S = 60.0  # the file may import a large library, or read a model
CALL_TIMEOUT_S = 5.0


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
        self._child.send(problem)
        return self._await_reply(self._timeout_s)

    def close(self) -> None:
        """End the child now. It also ends when this object is dropped, or this process dies."""
        self._stop()

    def _start(self) -> None:
        # Its print() goes to standard error, and its input() finds nothing.
        self._child = Child("scheduler.user_host", str(self._path), self._function, stdout=2)
        self._stop = weakref.finalize(self, self._child.end)
        try:
            self._await_reply(LOAD_TIMEOUT_S)
        except PolicyError:
            self.close()
            raise

    def _await_reply(self, timeout_s: float) -> Plan:
        """The child gives a plan, or its fault in words. An empty first plan says that it is ready."""
        try:
            reply: Plan | str | None = next(self._child.receive(timeout_s), None)
        except BaseException:  # after Ctrl-C, the late reply must not be taken for the next problem's
            self.close()
            raise
        if reply is None:
            reply = f"gave no answer in {timeout_s:g} s, and was stopped"
            if self._child.has_left:
                reply = f"ended its process, with exit code {self._child.end(grace_s=1)}"
            self.close()
        if isinstance(reply, str):
            raise PolicyError(self.__name__, reply)
        return reply
