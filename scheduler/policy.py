"""What a policy is, and how its failure is told."""

import re
import traceback
from collections.abc import Callable
from pathlib import Path

from layercast.errors import InputError
from layercast.model.plan import Plan
from layercast.model.problem import Problem

Policy = Callable[[Problem], Plan]

FUNCTION_PREFIX = "<function "


class PolicyError(InputError):
    """A policy cannot be loaded, or it raised, hung or returned an impossible plan."""

    def __init__(self, policy: str, fault: str) -> None:
        super().__init__(policy, fault)

    def __str__(self) -> str:
        return "policy '{}' {}".format(*self.args)


def function_spec(function: Policy) -> str:
    """What stands in a scenario for a policy that exists only in the process that runs it."""
    name = re.sub(r"\W", "", getattr(function, "__name__", type(function).__name__))
    return f"{FUNCTION_PREFIX}{name}>"


def describe_exception(error: BaseException, path: str) -> str:
    """In place of a traceback: the exception, and the last line of the user's file that it passed."""
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path]
    place = f" at {Path(path).name} line {lines[-1]}" if lines else ""
    message = " ".join(str(error).split())[:500]
    return f"raised {type(error).__name__}{place}" + (f": {message}" if message else "")
