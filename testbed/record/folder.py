"""Writes a run folder as the run goes, so that it opens whenever and however the run ends.

Rows are appended first and summary.json is replaced after them: its `frames` says how many are whole.
"""

import math
from collections.abc import Iterable
from pathlib import Path

import msgspec
from msgspec.structs import replace

from layercast.codec.picture import grey_picture
from layercast.errors import InputError
from layercast.files.saving import naming_write_faults, replace_file
from layercast.files.y4m import Y4mWriter
from layercast.scenario.types import Scenario
from sources.encoding.stream import StreamWriter
from sources.outline import Outline
from testbed.record import tables
from testbed.record.live_source import RECORDING, STILLS, SourceRecording, SourceStills
from testbed.record.outcome import Outcome
from testbed.record.place import check_room
from testbed.record.summary import Summary
from testbed.record.throttle import Throttle
from testbed.record.totals import Totals
from testbed.scenarios.file import save_scenario

STREAM = "stream.ivf"
# What --overwrite may remove. scenario.toml is replaced in place, as it may be the scenario being run.
FILES = (
    *tables.HEADERS,
    *("summary.json", "users.csv", STREAM, "stream.gains.jsonl", "reference.y4m", "user-[0-9]*.y4m"),
    *("report.html", "metrics.csv", "plots/*.svg", RECORDING, STILLS),
)
MAX_SAMPLED_USERS = 250
MAX_SAVED_USERS = 100
_SUMMARY_EVERY_S = 0.5  # a simulation makes groups faster than anyone reads summaries


def check_savable(users: int) -> None:
    if users > MAX_SAVED_USERS:
        raise InputError(f"--save-video keeps at most {MAX_SAVED_USERS} users' videos, not {users:,}")


class RunFolder:
    def __init__(
        self,
        path: Path,
        outline: Outline,
        totals: Totals,
        *,
        all_frames: bool,
        save_video: bool,
        record: Path | None = None,
    ) -> None:
        """`record` is where all of a live source goes. If that is the folder's own copy, the run names it."""
        self._path = path
        self._outline = outline
        self._totals = totals
        self._world = outline.world
        scenario = outline.world.scenario
        # Without added users, so that a run and its repeat keep the same sample.
        users = sum(outline.world.size_of(group) for group in scenario.users)
        self._every = 1 if all_frames else max(1, math.ceil(users / MAX_SAMPLED_USERS))
        self._videos = _Videos(path, outline) if save_video else None
        self._summaries = Throttle(_SUMMARY_EVERY_S)
        info, self._source_name = outline.info, scenario.video.source
        self._recording = None if record is None else SourceRecording(record, outline.size, outline.fps)
        self._stills = None
        if record == path / RECORDING:
            self._source_name = str(record.absolute())
            info = replace(info, source=self._source_name, raw_size=None, raw_fps=None, raw_format=None)
        elif outline.is_live:
            self._stills = SourceStills(path, outline.size, outline.fps)
        self._save(scenario)
        self._stream = StreamWriter(path / STREAM, info)
        for name, header in tables.HEADERS.items():
            self._append(name, [header])
        self._write_summary(finished=False)

    def add(self, outcome: Outcome) -> None:
        if self._videos is not None:
            self._videos.add(outcome)
        if self._recording is not None:
            self._recording.add(outcome.cut.pictures)
        if self._stills is not None:
            self._stills.add(outcome.cut)
        if outcome.group is not None:
            self._stream.add(outcome.span.first, outcome.group, outcome.cut.loop_frames)
        self._append("frames.csv", tables.frame_rows(outcome, self._every))
        self._append("slots.csv", tables.slot_rows(outcome))
        self._append("groups.csv", [tables.group_row(outcome)])
        self._totals.add(outcome)
        if outcome.world is not self._world:
            self._world = outcome.world
            self._save(self._world.scenario)
        self._summaries.maybe(lambda: self._write_summary(finished=False))

    def close(self, *, finished: bool) -> Summary:
        """The run's real length is written into its scenario, so that it repeats."""
        for writer in (self._videos, self._recording, self._stream):
            if writer is not None:
                writer.close()
        if 0 < self._totals.frames != self._outline.total_frames:
            self._save(replace(self._world.scenario, seconds=float(self._totals.frames / self._outline.fps)))
        return self._write_summary(finished=finished)

    def _save(self, scenario: Scenario) -> None:
        video = replace(scenario.video, source=self._source_name)
        save_scenario(replace(scenario, video=video), self._path / "scenario.toml")

    def _append(self, name: str, rows: Iterable[str]) -> None:
        with naming_write_faults(self._path / name), (self._path / name).open("ab") as file:
            file.write("".join(rows).encode())

    def _write_summary(self, *, finished: bool) -> Summary:
        summary = self._totals.summary(finished=finished, frames_csv_every=self._every)
        replace_file(self._path / "summary.json", msgspec.json.format(msgspec.json.encode(summary)) + b"\n")
        replace_file(self._path / "users.csv", tables.users_table(summary).encode())
        return summary


class _Videos:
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
