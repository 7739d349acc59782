"""What a run folder keeps of one video: its stream, its live source, and what each user saw."""

from pathlib import Path

from msgspec import UNSET
from msgspec.structs import replace

from layercast.codec.picture import grey_picture
from layercast.files.saving import naming_write_faults
from layercast.files.y4m import Y4mWriter
from sources.encoding.stream import StreamWriter
from sources.outline import Outline
from testbed.record.live_source import RECORDING, SourceRecording, SourceStills
from testbed.record.outcome import Outcome
from testbed.record.place import check_room

STREAM = "stream.ivf"
MAX_SAVED_USERS = 100


class VideoFiles:
    def __init__(self, folder: Path, outline: Outline, save_video: bool, record: Path | None) -> None:
        self._outline, self._frames = outline, 0
        self._screens = _Screens(folder, outline) if save_video else None
        info, self.source_name = outline.info, outline.world.scenario.video.source
        self._recording, self._stills = None, None
        if outline.is_live and record is not None:
            with naming_write_faults(record):
                record.parent.mkdir(exist_ok=True)
            self._recording = SourceRecording(record, outline.size, outline.fps)
        if self._recording and record == folder / RECORDING:
            self.source_name = str((folder / RECORDING).absolute())
            info = replace(
                info, source=self.source_name, raw_size=None, raw_fps=None, raw_format=None, own_fps=UNSET
            )
        elif outline.is_live:
            self._stills = SourceStills(folder, outline.size, outline.fps)
        self._stream = StreamWriter(folder / STREAM, info)

    def add(self, outcome: Outcome) -> None:
        self._frames = outcome.span.end
        if self._screens is not None:
            self._screens.add(outcome)
        if self._recording is not None:
            self._recording.add(outcome.cut.pictures)
        if self._stills is not None:
            self._stills.add(outcome.cut)
        if outcome.group is not None:
            self._stream.add(outcome.span.first, outcome.group, outcome.cut.loop_frames)

    def close(self) -> float | None:
        """The seconds that were played, unless the scenario says so already."""
        for writer in (self._screens, self._recording, self._stream):
            if writer is not None:
                writer.close()
        return (
            float(self._frames / self._outline.fps)
            if 0 < self._frames != self._outline.total_frames
            else None
        )


class _Screens:
    """The source and what each user saw, frame for frame; grey while a user is absent."""

    def __init__(self, folder: Path, outline: Outline) -> None:
        self._folder = folder
        self._outline = outline
        self._grey = grey_picture(*outline.size)
        check_room(
            folder, (outline.world.user_count + 1) * outline.expected_frames * self._grey.size, "--save-video"
        )
        self._reference = self._open("reference.y4m")
        self._users: list[Y4mWriter] = []

    def add(self, outcome: Outcome) -> None:
        span = outcome.span
        for index in range(len(self._users), min(len(outcome.mcs), MAX_SAVED_USERS)):
            self._users.append(self._open(f"user-{index + 1}.y4m"))
            for _ in range(span.first):
                self._users[index].write(self._grey)
        for picture in outcome.cut.pictures:
            self._reference.write(picture)
        for index, writer in enumerate(self._users):
            for picture in outcome.pictures.get(index, [self._grey] * span.frames):
                writer.write(picture)

    def close(self) -> None:
        for writer in (self._reference, *self._users):
            writer.close()

    def _open(self, name: str) -> Y4mWriter:
        return Y4mWriter(self._folder / name, *self._outline.size, self._outline.fps)
