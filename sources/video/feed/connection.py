"""What every kind of live source offers: a way to connect to it, again if need be."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass

import av
from av.container import InputContainer

from layercast.errors import InputError
from sources.video.raw.doubts import sample_bytes
from sources.video.raw.layout import RawFormat
from sources.video.reading.container import DECODER_LIMITS, LENIENT_TAGS, check_size, what_it_is
from sources.video.reading.ending import Ending

SILENCE_S = 3.0  # after this long without a byte, a connection counts as lost
CONNECT_S = 5.0
RETRY_S = 0.5
# FFmpeg would look at 5 s of a stream before giving any of it.
QUICK_START = {"analyzeduration": "300000", **DECODER_LIMITS}


@dataclass(frozen=True)
class FeedConnection:
    container: InputContainer
    waits: bool = False  # the sender can be held back
    recorded: bool = False  # and is a file
    complete: Callable[[], bool] = lambda: False  # asked at its end: False if it was cut off
    raw: RawFormat | None = None
    first_bytes: Callable[[], bytes] = bytes
    is_lost_when_closed: bool = False  # what the sender goes on to write cannot be made sense of
    ending: Ending | None = None  # of a sender whose end is the end of the video

    @property
    def can_resume(self) -> bool:
        """A file would begin again."""
        return not self.recorded and not self.is_lost_when_closed


# Raises InputError with the cause. Once the event is set, reading ends soon.
Connect = Callable[[threading.Event], AbstractContextManager[FeedConnection]]


class ByteSource:
    """Bytes for FFmpeg, which is allowed no protocol with them, so they can lead it nowhere else."""

    def __init__(self) -> None:
        self._start = bytearray()
        self._start_bytes = 64
        self.ending = Ending()

    def first_bytes(self) -> bytes:
        """Enough to tell what kind of thing is being sent."""
        return bytes(self._start)

    def read(self, size: int) -> bytes:
        position = self.tell() if self.seekable() else self.ending.seen_bytes
        data = self.read_some(size)
        self.ending.see(position, data)
        self._start += data[: self._start_bytes - len(self._start)]
        return data

    def read_some(self, size: int) -> bytes:
        """What has come, waiting for at least a byte; nothing at the end. PyAV would print any exception."""
        raise NotImplementedError

    def seekable(self) -> bool:
        raise NotImplementedError

    def tell(self) -> int:
        raise NotImplementedError

    def demuxed(self, name: str, raw: RawFormat | None, format_name: str | None = None) -> InputContainer:
        options = {**QUICK_START, "protocol_whitelist": "none"}
        if raw:
            check_size(name, raw.width, raw.height)
            format_name, options = "rawvideo", options | raw.options()
            self._start_bytes = sample_bytes(raw)
        try:
            container: InputContainer = av.open(self, "r", format_name, options, **LENIENT_TAGS)
        except av.FFmpegError:
            raise InputError(
                f"{name} {what_it_is(self.first_bytes()) if self._start else 'sent nothing'}"
            ) from None
        return container


def unreachable(name: str, error: BaseException) -> InputError:
    """Only the system's own words are quoted: a library's message may hold the address and its password."""
    if isinstance(error, TimeoutError | av.ExitError):
        return InputError(f"{name} does not answer")
    cause = getattr(error, "strerror", None) or "its answer is not understood"
    return InputError(f"cannot open {name}: {cause}")
