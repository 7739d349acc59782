"""Makes a process of ours start sooner."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def loading() -> Iterator[None]:
    """Around imports. What they make stays, and searching it for garbage takes a fifth of their time."""
    modules = len(sys.modules)
    gc.disable()
    try:
        yield
    finally:
        if len(sys.modules) > modules:  # or each later command in this process would keep its garbage
            gc.freeze()
        gc.enable()
