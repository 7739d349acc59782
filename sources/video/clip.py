"""A stored video as numbered pictures of one size and rate, which are decoded when they are wanted."""

import hashlib
import threading
from collections import deque
from collections.abc import Callable, Generator
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from fractions import Fraction
from functools import cached_property
from itertools import islice

from layercast.codec.picture import Picture
from layercast.errors import InputError
from sources.video.converted import ConvertedVideo
from sources.video.converting.geometry import check_height
from sources.video.converting.resampling import at_rate
from sources.video.pattern import pattern_video
from sources.video.raw.layout import UNTOLD, RawOptions
from sources.video.reading.container import open_file, unreadable
from sources.video.reading.reader import read_video
from sources.video.reading.seeking import CannotSeek
from sources.video.reading.stored import StoredVideo, find_video

_MAX_HELD_BYTES = 100_000_000  # a clip this small stays in memory, so that a loop decodes it once
_MAX_HASHED_BYTES = 64_000_000  # a twentieth of a second
_RECENT_PICTURES = 4
_NEAR_END_FRAMES = 50

Pictures = Generator[Picture, None, None]
_Open = Callable[[int], AbstractContextManager[ConvertedVideo]]  # from the picture of that number on


class Clip:
    """Any thread may read it."""

    def __init__(self, stored: StoredVideo | None, open_at: _Open, own_fps: Fraction | None = None) -> None:
        self.own_fps = own_fps  # if it is played at another rate
        self.name = "the test picture" if stored is None else stored.name
        self._path = None if stored is None or stored.images else stored.path
        self._open_at = open_at
        with open_at(0) as video:
            self.width, self.height, self.fps = video.width, video.height, video.fps
            self.expected_frames = video.expected_frames  # exact once `frames` is known
            next(video.pictures)
            self._notes = video.notes()
        self._room = _MAX_HELD_BYTES // (self.width * self.height * 3 // 2)  # in pictures
        self._warnings: dict[str, str] = {}
        self.frames: int | None = None  # known once it has been read to its end
        self._furthest = 1
        self._held: list[Picture] | None = None
        self._start: list[Picture] = []  # held, of a clip that is not
        self._lock = threading.Lock()
        self._cursor: Pictures | None = None
        self._position = 0
        self._recent: deque[Picture] = deque(maxlen=_RECENT_PICTURES)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was converted, then warnings; of the part that has been read."""
        return (*self._notes, *list(self._warnings.values()))

    def warn(self, doubt: str, topic: str | None = None) -> None:
        """It replaces an earlier one on that topic."""
        self._warnings[topic or doubt] = f"Warning: {doubt}."

    @cached_property
    def file_sha256(self) -> str:
        """Empty for the test picture, numbered images, and a file so large that a run would wait for it."""
        if self._path is None or not self._path.is_file() or self._path.stat().st_size > _MAX_HASHED_BYTES:
            return ""
        with open_file(self._path, self.name) as file:
            try:
                return hashlib.file_digest(file, "sha256").hexdigest()
            except OSError as error:
                raise unreadable(self.name, error) from None

    def pictures(self) -> Pictures:
        """One pass, from the first picture to the last."""
        if self._held is not None:
            yield from self._held
            return
        yield from (start := self._start)
        held: list[Picture] | None = [] if self.expected_frames <= self._room else None
        count = 0
        with self._open_at(0) as video:
            if (video.width, video.height, video.fps) != (self.width, self.height, self.fps):
                raise self._changed()
            for count, picture in enumerate(video.pictures, 1):
                if held is not None:
                    held.append(picture)
                    held = held if count <= self._room else None
                if count > self._furthest:
                    self._furthest, self._notes = count, video.notes()
                    self.expected_frames = max(self.expected_frames, count)
                if count > len(start):
                    yield picture
            if self.frames not in (None, count):
                raise self._changed()
            self._notes = video.notes()
        self._held, self.frames, self.expected_frames = held, count, count

    def looped(self, frames: int | None = None) -> Pictures:
        """For ever, starting again after the last picture, or after that many."""
        while True:
            with closing(self.pictures() if frames is None else self.looped()) as one_pass:
                yield from islice(one_pass, frames)

    def count_frames(self, enough: int | None = None) -> int:
        """Decodes to the end, or until there are enough."""
        if self.frames is not None:
            return min(self.frames, enough or self.frames)
        with closing(self.pictures()) as pictures:
            return sum(1 for _ in islice(pictures, enough))

    def hold(self, frames: int | None) -> None:
        """Counts that many, or all. If they fit in memory, later passes need not decode them again."""
        if frames is None or frames > self._room:
            self.count_frames(frames)
            return
        with closing(self.pictures()) as pictures:
            self._start = list(islice(pictures, frames))

    def confirm_length(self, enough: int | None, slack: float) -> bool:
        """By seeking: whether it has enough frames, or else as many as expected, give or take that share.

        An end that is found near the expected one becomes the expected one.
        """
        if self.frames is not None:
            return True
        wanted = min(self.expected_frames, enough or self.expected_frames)
        first = max(0, wanted - _NEAR_END_FRAMES)
        found = self._count_from(first, 2 * _NEAR_END_FRAMES)
        if not found:  # as where the sound goes on for longer
            return bool(slack and self._count_from(round(wanted * (1 - slack)), 1))
        if found < 2 * _NEAR_END_FRAMES:
            self.expected_frames = first + found
            return True
        return wanted == enough or bool(slack and not self._count_from(round(wanted * (1 + slack)), 1))

    def picture(self, number: int) -> Picture:
        """Starting again after the last. Going back more than a few pictures reads from the start again."""
        with self._lock:
            while self._held is None:
                wanted = number % self.frames if self.frames else number
                if wanted < self._position - len(self._recent):
                    self._rewind()
                if wanted < self._position:
                    return self._recent[wanted - self._position]
                self._cursor = self._cursor or self.pictures()
                if (picture := next(self._cursor, None)) is None:
                    self._rewind()
                else:
                    self._recent.append(picture)
                    self._position += 1
            return self._held[number % len(self._held)]

    def seek(self, first: int, frames: int) -> list[Picture]:
        """Quick however far in, but only about right at a variable rate. Raises CannotSeek."""
        with self._open_at(first) as video:
            pictures = list(islice(video.pictures, frames))
        if len(pictures) < frames:
            raise CannotSeek
        return pictures

    def close(self) -> None:
        with self._lock:
            self._rewind()

    def _count_from(self, first: int, most: int) -> int:
        with suppress(CannotSeek), self._open_at(first) as video:
            return sum(1 for _ in islice(video.pictures, most))
        return 0

    def _changed(self) -> InputError:
        return InputError(f"{self.name} changed while it was being read")

    def _rewind(self) -> None:
        if self._cursor is not None:
            self._cursor.close()
        self._cursor, self._position = None, 0
        self._recent.clear()


def open_clip(
    source: str | None, *, height: int, raw: RawOptions = UNTOLD, fps: Fraction | None = None
) -> Clip:
    """A file, numbered images, `sample:NAME`, or with None the test picture; at most `height` high."""
    check_height(height)
    stored = None if source is None else find_video(source, raw)

    def open_at(first: int) -> AbstractContextManager[ConvertedVideo]:
        return _test_picture(height, first) if stored is None else read_video(stored, height, first)

    clip = Clip(stored, open_at)
    if fps is None or fps == clip.fps:
        return clip

    @contextmanager
    def open_resampled(first: int) -> Generator[ConvertedVideo, None, None]:
        with open_at(int(first * clip.fps / fps)) as video:
            yield at_rate(video, fps, first)

    return Clip(stored, open_resampled, clip.fps)


@contextmanager
def _test_picture(height: int, first: int) -> Generator[ConvertedVideo, None, None]:
    if first:
        raise CannotSeek
    yield pattern_video(height)
