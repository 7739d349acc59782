"""For a process with a thread that waits on standard input."""

import os
from typing import BinaryIO


def take_stdin() -> BinaryIO:
    """Moves the pipe off standard input, which then reads as empty.

    Windows serves one call at a time on a pipe, and compiled modules such as NumPy's inspect standard input
    as they load. So while a thread waited there, an import would hang (NumPy's issue 24290).
    """
    pipe = os.fdopen(os.dup(0), "rb")
    nothing = os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)  # on Windows this sets the process's standard handle too
    os.close(nothing)
    return pipe
