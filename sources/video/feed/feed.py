"""A live source as pictures of one size and rate: a thread reads and reconnects, and the taker is paced."""

import math
import threading
import time
from collections.abc import Callable, Generator, Iterator
from fractions import Fraction

import av

from layercast.codec.picture import Picture
from layercast.errors import InputError
from layercast.scenario.sources import STANDARD_INPUT, public_name
from sources.video.converting.geometry import check_height
from sources.video.converting.resampling import rate_notes, resampled
from sources.video.converting.tally import FrameTally
from sources.video.feed.addresses import connector, is_pipe
from sources.video.feed.connection import RETRY_S, Connect, FeedConnection
from sources.video.feed.pacing import READ_AHEAD, Beat
from sources.video.feed.reception import Reception
from sources.video.raw.layout import UNTOLD, RawOptions, checked_rate

_OPEN_S = 6.5  # for an address to show video. A pipe's writer may take as long as it likes
_SAY_WAITING_S = 5.0
_KEY_FRAME_S = 30.0  # for video that is arriving to give a picture
_KEPT_S, _KEPT_BYTES = 10, 256_000_000  # the most that is kept of a sender that cannot wait
_CLOSE_S = 0.5
_MAX_INCIDENTS = 1000


def open_feed(
    source: str,
    *,
    height: int,
    raw: RawOptions = UNTOLD,
    paced: bool,
    fps: Fraction | None = None,
    say: Callable[[str], None] = lambda note: None,
) -> "Feed":
    """Connect, and wait for the first pictures. With `paced`, they will come on a steady beat."""
    check_height(height)
    name = (
        "standard input"
        if source == STANDARD_INPUT
        else public_name(source).encode(errors="replace").decode()
    )
    stated_fps = None if raw.fps is None else checked_rate(name, raw.fps)
    feed = Feed(connector(source, name, raw), name, height, stated_fps, paced, fps)
    try:
        feed.wait_until_open(is_pipe(source), say)
    except BaseException:
        feed.close()
        raise
    return feed


class Feed:
    """Made by `open_feed`. One thread takes the pictures; any may use the rest."""

    width: int
    height: int
    fps: Fraction
    can_resume: bool  # whether another process could go on with it
    _beat: Beat[Picture]
    _first: Reception

    def __init__(
        self,
        connect: Connect,
        name: str,
        max_height: int,
        stated_fps: Fraction | None,
        paced: bool,
        fps: Fraction | None,
    ) -> None:
        self.name = name  # without its secrets
        self.paced, self._wanted_fps = paced, fps
        self._connect, self._max_height, self._stated_fps = connect, max_height, stated_fps
        self._changed = threading.Condition()
        self._stop = threading.Event()
        self._is_open = False
        self._tally = FrameTally()  # of all its connections
        self._last_notes: tuple[str, ...] | None = None
        self._fault: BaseException | None = None
        self._video_at_s = self._picture_at_s = time.monotonic()  # of the last packet of video, and picture
        self._waits = self._has_connected = False
        self._videoless_from_s = math.inf  # since when only other packets have come
        self._thread = threading.Thread(target=self._read, name="feed", daemon=True)
        self._thread.start()

    @property
    def notes(self) -> tuple[str, ...]:
        """What was converted, then warnings; a line each."""
        if self._last_notes is not None:
            return self._last_notes
        return (
            *self._first.conversion.notes(),
            *(rate_notes(self.own_fps, self.fps) if self.own_fps else []),
        )

    @property
    def own_fps(self) -> Fraction | None:
        """If it is played at another rate."""
        return None if self.fps == self._first.fps else self._first.fps

    @property
    def repeated_frames(self) -> int:
        return self._beat.repeated

    @property
    def dropped_frames(self) -> int:
        return self._beat.dropped

    def wait_until_open(self, patient: bool, say: Callable[[str], None]) -> None:
        """With no deadline, if `patient`, but then it says what it waits for."""
        say_at_s = time.monotonic() + _SAY_WAITING_S if patient else math.inf
        with self._changed:
            while not self._is_open:
                if self._fault:
                    raise self._fault
                if time.monotonic() > say_at_s:
                    say(f"waiting for video from {self.name}")
                    say_at_s = math.inf
                if not patient and time.monotonic() - self._video_at_s > _OPEN_S:
                    raise self._no_video()
                self._changed.wait(0.1)

    def start(self, keep_frames: int) -> None:
        """Begin the beat. A sender that cannot wait keeps the newest `keep_frames` of what came meanwhile."""
        with self._changed:
            self._beat.start(keep_frames, time.monotonic())
            self._changed.notify_all()

    def pictures(self) -> Generator[tuple[Picture, float], None, None]:
        """After `start`, each picture with its arrival by time.monotonic(), until the end or `close`."""
        while taken := self._take():
            yield taken

    @property
    def incidents(self) -> tuple[str, ...]:
        """What has happened, each as the end of a sentence about the source."""
        return tuple(self._beat.incidents[:_MAX_INCIDENTS])

    def close(self) -> None:
        if self._is_open:
            self._last_notes = self.notes  # what follows would be of our own cutting it short
        self._stop.set()
        with self._changed:
            self._changed.notify_all()
        self._thread.join(_CLOSE_S)  # if FFmpeg is waiting on a silent sender, it ends by itself later

    def _no_video(self) -> InputError:
        if self._has_connected:
            return InputError(f"{self.name} is open, but no video has come from it in {_OPEN_S:g} s")
        return InputError(f"nothing has come from {self.name} in {_OPEN_S:g} s; is its sender running?")

    def _take(self) -> tuple[Picture, float] | None:
        with self._changed:
            while not self._stop.is_set():
                now_s = time.monotonic()
                if taken := self._beat.take(now_s):
                    self._changed.notify_all()
                    return taken
                if self._beat.finished:
                    if self._fault:
                        raise self._fault
                    break
                self._changed.wait(min(1.0, self._beat.next_turn_s() - now_s))
        return None

    def _read(self) -> None:
        fault = None
        try:
            while not self._read_connection() and not self._stop.wait(RETRY_S):
                pass
        except BaseException as error:  # it is raised again in the thread that waits
            fault = error
        with self._changed:
            self._fault = fault
            if self._is_open:
                self._beat.ended = True
            self._changed.notify_all()

    def _read_connection(self) -> bool:
        """Read one connection to its end, and say whether that is the end of the source."""
        connection, count = None, 0
        try:
            with self._connect(self._stop) as connection:
                self._has_connected, self._picture_at_s = True, time.monotonic()
                self._waits = connection.waits
                for count, picture in enumerate(self._pictures_of(connection), 1):
                    self._put(picture, connection, is_first=count == 1)
        except InputError:
            if not self._is_open or (connection and (connection.recorded or connection.complete())):
                raise
        if connection and connection.complete():
            return True
        if count and not self.paced:
            with self._changed:
                self._beat.incidents.append("was cut off, and is being reconnected")
        return False

    def _pictures_of(self, connection: FeedConnection) -> Iterator[Picture]:
        fitted_to = ((self.width, self.height), self._first.fps) if self._is_open else None
        try:
            reception = Reception(
                connection,
                self.name,
                self._max_height,
                self._stated_fps,
                fitted_to,
                self._keep_reading,
                self._tally,
            )
            if not self._is_open:
                self._first = reception
            yield from resampled(reception.pictures, self._first.fps, self._wanted_fps or self._first.fps)
        except av.FFmpegError as error:
            raise InputError(f"{self.name}: its pictures cannot be converted ({error.strerror})") from None

    def _keep_reading(self, is_video: bool) -> bool:
        now_s = time.monotonic()
        if is_video:
            self._video_at_s = now_s
        self._videoless_from_s = math.inf if is_video else min(self._videoless_from_s, now_s)
        if not self._is_open and now_s - self._videoless_from_s > _OPEN_S:
            raise self._no_video()
        hopeless = now_s - self._picture_at_s > _KEY_FRAME_S and not (self._waits and self._is_open)
        return not self._stop.is_set() and not hopeless

    def _put(self, picture: Picture, connection: FeedConnection, is_first: bool) -> None:
        arrival_s = self._picture_at_s = time.monotonic()
        with self._changed:
            if not self._is_open:
                self._open(picture, connection)
            elif is_first and not self.paced:
                self._beat.incidents.append("is back")
            while not self._beat.has_room(time.monotonic()) and not self._stop.is_set():
                was_started = self._beat.started
                self._changed.wait()
                if not was_started:
                    arrival_s = time.monotonic()
            self._beat.put(picture, arrival_s, time.monotonic())
            self._changed.notify_all()

    def _open(self, picture: Picture, connection: FeedConnection) -> None:
        self.width, self.height = self._first.conversion.canvas
        self.fps = self._wanted_fps or self._first.fps
        capacity = max(READ_AHEAD, min(round(_KEPT_S * self.fps), _KEPT_BYTES // picture.size))
        self._beat = Beat(
            float(self.fps), capacity, paced=self.paced, waits=connection.waits, recorded=connection.recorded
        )
        self.can_resume, self._is_open = connection.can_resume, True
