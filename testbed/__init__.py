"""What joins the roles: running, simulating, comparing, showing, and the command line."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from testbed.comparison.api import compare, sweep
    from testbed.running.api import run

__all__ = ["compare", "run", "sweep"]


def __getattr__(name: str) -> object:
    # Imported on first use, so that no command waits for them.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("testbed.running.api" if name == "run" else "testbed.comparison.api"), name)
