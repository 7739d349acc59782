"""What a run folder keeps of a live source, which cannot be read again: a few pictures, or all of them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path

import av

from layercast.codec.picture import Picture, to_frame
from layercast.errors import RunError
from layercast.files.saving import naming_write_faults
from layercast.files.y4m import Y4mWriter
from sources.groups.cutting import Cut
from sources.video.clip import open_clip

RECORDING = "source.mkv"
STILLS = "source-frame-[0-9]*.y4m"
_MAX_STILLS = 8


class SourceRecording:
    """Lossless, as FFV1."""

    def __init__(self, path: Path, size: tuple[int, int], fps: Fraction) -> None:
        self._path, self._frames = path, 0
        with self._writing():
            self._container = av.open(f"file:{path}", "w", "matroska")
            self._stream = self._container.add_stream("ffv1", rate=fps)
            self._stream.width, self._stream.height = size
            self._stream.pix_fmt = "yuv420p"
            self._stream.codec_context.thread_count = 1

    def add(self, pictures: Sequence[Picture]) -> None:
        with self._writing():
            for frame in map(to_frame, pictures):
                frame.pts, self._frames = self._frames, self._frames + 1
                self._container.mux(self._stream.encode(frame))

    def close(self) -> None:
        with self._writing(), self._container:
            if self._frames:
                self._container.mux(self._stream.encode(None))

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except (av.FFmpegError, OSError) as error:
            raise RunError(f"cannot write {self._path}: {error.strerror}") from None


class SourceStills:
    """Pictures spread evenly over a run of any length, for the report to show beside the users'."""

    def __init__(self, folder: Path, size: tuple[int, int], fps: Fraction) -> None:
        self._folder, self._size, self._fps = folder, size, fps
        self._kept: list[Path] = []
        self._every_groups = 1

    def add(self, cut: Cut) -> None:
        if cut.span.group % self._every_groups:
            return
        middle = cut.span.frames // 2
        self._kept.append(self._folder / STILLS.replace("[0-9]*", str(cut.span.first + middle)))
        writer = Y4mWriter(self._kept[-1], *self._size, self._fps)
        writer.write(cut.pictures[middle])
        writer.close()
        if len(self._kept) > _MAX_STILLS:
            with naming_write_faults(self._folder):
                for path in self._kept[1::2]:
                    path.unlink(missing_ok=True)
            self._kept, self._every_groups = self._kept[::2], 2 * self._every_groups


def kept_stills(folder: Path) -> dict[int, Path]:
    """By frame."""
    numbers = {path: path.stem.rpartition("-")[2] for path in folder.glob(STILLS)}
    return {int(number): path for path, number in numbers.items() if number.isdecimal()}


def read_still(path: Path, height: int) -> Picture:
    return open_clip(str(path), height=height).picture(0)
