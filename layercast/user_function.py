"""A user's own function, kept in a child process, so that whatever it does the caller goes on."""

import inspect
import traceback
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import Any, Generic, TypeVar

from layercast.child import Child
from layercast.errors import InputError

LOAD_TIMEOUT_S = 60.0  # the file may import a large library, or read a model
CALL_TIMEOUT_S = 5.0

Result = TypeVar("Result")


class FunctionError(InputError):
    """It cannot be loaded, or it raised, hung or returned what cannot be used."""

    what = "function"

    def __init__(self, spec: str, fault: str) -> None:
        super().__init__(spec, fault)

    def __str__(self) -> str:
        return "{} '{}' {}".format(self.what, *self.args)


class UserFunction(Generic[Result]):
    """The function named by "file.py:function". After a hang or a crash, the next call starts it afresh.

    In the child, `check` gets the first argument and the result. It makes that plain, or raises InputError.
    """

    def __init__(self, spec: str, check: Callable[[Any, object], Result], error: type[FunctionError]) -> None:
        self.__name__ = spec
        self._check, self._error, self._timeout_s = check, error, CALL_TIMEOUT_S
        file, _, self._function = spec.rpartition(":")
        if not file or not self._function.isidentifier():
            raise error(spec, "must name a file and a function in it, as in mine.py:choose")
        self._path = Path(file).expanduser().absolute()
        try:
            self._path.open("rb").close()
        except (OSError, ValueError) as fault:
            cause = fault.strerror if isinstance(fault, OSError) else fault
            raise error(spec, f"cannot be read from {self._path}: {cause}") from None
        self._start()

    def __call__(self, *arguments: object) -> Result:
        if not self._stop.alive:
            self._start()
        self._child.send(arguments)
        result: Result = self._await_reply(self._timeout_s)
        return result

    def close(self) -> None:
        """End the child now. It also ends when this object is dropped, or this process dies."""
        self._stop()

    def _start(self) -> None:
        # Its print() goes to standard error, and its input() finds nothing.
        self._child = Child("layercast.user_host", str(self._path), self._function, stdout=2)
        self._stop = weakref.finalize(self, self._child.end)
        self._child.send(self._check)
        try:
            self.takes_view: bool = self._await_reply(LOAD_TIMEOUT_S)
        except FunctionError:
            self.close()
            raise

    def _await_reply(self, timeout_s: float) -> Any:
        """The child gives a result, or its fault in words."""
        try:
            reply = next(self._child.receive(timeout_s), None)
        except BaseException:  # after Ctrl-C, the late reply must not be taken for the next call's
            self.close()
            raise
        if reply is None:
            reply = f"gave no answer in {timeout_s:g} s, and was stopped"
            if self._child.has_left:
                reply = f"ended its process, with exit code {self._child.end(grace_s=1)}"
            self.close()
        if isinstance(reply, str):
            raise self._error(self.__name__, reply)
        return reply


def takes_view(function: Callable[..., object]) -> bool:
    """Whether it has a second argument for us. One with a default is its own, unless it is called `view`."""
    if isinstance(function, UserFunction):
        return function.takes_view
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return False
    second = [each for each in parameters[1:2] if each.kind <= each.POSITIONAL_OR_KEYWORD]
    return any(each.default is each.empty or each.name == "view" for each in second)


def started(function: Callable[..., Result]) -> Callable[..., Result]:
    """A class stands for a new instance of it, whose state is then its own."""
    return function() if isinstance(function, type) else function


def describe_exception(error: BaseException, path: str) -> str:
    """In place of a traceback: the exception, and the last line of the user's file that it passed."""
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path]
    place = f" at {Path(path).name} line {lines[-1]}" if lines else ""
    message = " ".join(str(error).split())[:500]
    return f"raised {type(error).__name__}{place}" + (f": {message}" if message else "")
