"""Standard input and named pipes."""

import os
import select
import stat
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import BinaryIO

from layercast.errors import InputError
from layercast.scenario.sources import STANDARD_INPUT
from sources.video.feed.connection import ByteSource, FeedConnection
from sources.video.raw.layout import RawFormat
from sources.video.reading.container import unreadable

_POLL_S = 0.1


@contextmanager
def connect_pipe(
    source: str, name: str, raw: RawFormat | None, stop: threading.Event
) -> Iterator[FeedConnection]:
    with ExitStack() as stack:
        if source == STANDARD_INPUT and os.isatty(0):
            raise InputError(
                f"{name} is a terminal; pipe a video into it, as in: "
                "ffmpeg -re -i film.mp4 -f mpegts - | layercast run -"
            )
        try:
            # Without O_NONBLOCK, opening would wait for a writer, and nothing could end that wait.
            flags = os.O_RDONLY | getattr(os, "O_NONBLOCK", 0) | getattr(os, "O_BINARY", 0)
            file = _take_stdin() if source == STANDARD_INPUT else os.fdopen(os.open(source, flags), "rb")
        except OSError as error:
            raise unreadable(name, error) from None
        pipe = _Pipe(stack.enter_context(file).fileno(), stop)
        container = stack.enter_context(pipe.demuxed(name, raw))
        # The testbed holds standard input open, and MPEG-TS can be joined anywhere.
        joinable = source == STANDARD_INPUT and container.format.name == "mpegts"
        yield FeedConnection(
            container, True, pipe.seekable(), lambda: True, raw, pipe.first_bytes, not joinable, pipe.ending
        )


def _take_stdin() -> BinaryIO:
    """Moves the pipe off standard input, which then reads as empty.

    Windows serves one call at a time on a pipe, and compiled modules such as NumPy's inspect standard input
    as they load. So while a thread waited there, an import would hang (NumPy's issue 24290).
    """
    pipe = os.fdopen(os.dup(0), "rb")
    nothing = os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)  # on Windows this sets the process's standard handle too
    os.close(nothing)
    return pipe


class _Pipe(ByteSource):
    def __init__(self, descriptor: int, stop: threading.Event) -> None:
        super().__init__()
        self._descriptor = descriptor
        self._stop = stop

    def read_some(self, size: int) -> bytes:
        while not self._stop.is_set():
            try:
                if sys.platform == "win32" or select.select([self._descriptor], [], [], _POLL_S)[0]:
                    return os.read(self._descriptor, size)
            except BlockingIOError:
                continue
            except OSError:
                break
        return b""

    def seekable(self) -> bool:
        """True of a file that the shell redirected."""
        return stat.S_ISREG(os.fstat(self._descriptor).st_mode)

    def seek(self, offset: int, whence: int) -> int:
        try:
            return os.lseek(self._descriptor, offset, whence)
        except OSError:
            return -1

    def tell(self) -> int:
        return self.seek(0, os.SEEK_CUR)
