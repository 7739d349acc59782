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
from layercast.scenario.file import save_scenario
from testbed.preparation import Setup
from testbed.record import tables
from testbed.record.outcome import Outcome
from testbed.record.place import check_room
from testbed.record.summary import Summary
from testbed.record.throttle import Throttle
from testbed.record.totals import Totals

STREAM = "stream.ivf"
# What --overwrite may remove. scenario.toml is replaced in place, as it may be the scenario being run.
FILES = (
    *tables.HEADERS,
    *("summary.json", "users.csv", STREAM, "stream.gains.jsonl", "reference.y4m", "user-[0-9]*.y4m"),
    *("report.html", "metrics.csv", "plots/*.svg"),
)
MAX_SAMPLED_USERS = 250
MAX_SAVED_USERS = 100
_SUMMARY_EVERY_S = 0.5  # a simulation makes groups faster than anyone reads summaries


def check_savable(users: int) -> None:
    if users > MAX_SAVED_USERS:
        raise InputError(f"--save-video keeps at most {MAX_SAVED_USERS} users' videos, not {users:,}")


class RunFolder:
    def __init__(
        self, path: Path, setup: Setup, totals: Totals, *, all_frames: bool, save_video: bool
    ) -> None:
        self._path = path
        self._setup = setup
        self._totals = totals
        self._world = setup.world
        scenario = setup.world.scenario
        # Without added users, so that a run and its repeat keep the same sample.
        users = sum(setup.world.size_of(group) for group in scenario.users)
        self._every = 1 if all_frames else max(1, math.ceil(users / MAX_SAMPLED_USERS))
        self._videos = _Videos(path, setup) if save_video else None
        self._summaries = Throttle(_SUMMARY_EVERY_S)
        save_scenario(scenario, path / "scenario.toml")
        setup.video.write(path / STREAM, scenario)
        for name, header in tables.HEADERS.items():
            self._append(name, [header])
        self._write_summary(finished=False)

    def add(self, outcome: Outcome) -> None:
        if self._videos is not None:
            self._videos.add(outcome)
        self._append("frames.csv", tables.frame_rows(outcome, self._every))
        self._append("slots.csv", tables.slot_rows(outcome))
        self._append("groups.csv", [tables.group_row(outcome)])
        self._totals.add(outcome)
        if outcome.world is not self._world:
            self._world = outcome.world
            save_scenario(self._world.scenario, self._path / "scenario.toml")
        self._summaries.maybe(lambda: self._write_summary(finished=False))

    def close(self, *, finished: bool) -> Summary:
        """A run that was stopped gets its real length written into its scenario, so that it repeats."""
        if self._videos is not None:
            self._videos.close()
        if 0 < self._totals.frames != self._setup.timeline.total_frames:
            seconds = float(self._totals.frames / self._setup.fps)
            save_scenario(replace(self._world.scenario, seconds=seconds), self._path / "scenario.toml")
        return self._write_summary(finished=finished)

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

    def __init__(self, folder: Path, setup: Setup) -> None:
        self._folder = folder
        self._clip = clip = setup.video.clip
        self._grey = grey_picture(clip.width, clip.height)
        frames = (setup.world.user_count + 1) * (setup.timeline.total_frames or clip.frames)
        check_room(folder, frames * self._grey.size, "--save-video")
        self._reference = self._open("reference.y4m")
        self._users: list[Y4mWriter] = []

    def add(self, outcome: Outcome) -> None:
        span = outcome.span
        for index in range(len(self._users), min(len(outcome.mcs), MAX_SAVED_USERS)):
            self._users.append(self._open(f"user-{index + 1}.y4m"))
            for _ in range(span.first):
                self._users[index].write(self._grey)
        for frame in range(span.first, span.end):
            self._reference.write(self._clip.picture(frame))
        for index, writer in enumerate(self._users):
            for picture in outcome.pictures.get(index, [self._grey] * span.frames):
                writer.write(picture)

    def close(self) -> None:
        for writer in (self._reference, *self._users):
            writer.close()

    def _open(self, name: str) -> Y4mWriter:
        return Y4mWriter(self._folder / name, self._clip.width, self._clip.height, self._clip.fps)
