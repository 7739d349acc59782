"""Writes a run folder as the run goes, so that it opens whenever and however the run ends.

Rows are appended first and summary.json is replaced after them: its `frames` says how many are whole.
Each of several videos has a folder of its own inside, like that of a run but for the scenario.
"""

import math
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path

import msgspec
from msgspec.structs import replace

from layercast.errors import InputError
from layercast.files.saving import drafting, naming_write_faults, replace_file
from layercast.scenario.types import Scenario
from sources.outline import Outline
from testbed.record import tables
from testbed.record.live_source import RECORDING, STILLS
from testbed.record.outcome import Outcome
from testbed.record.sample import SpareFrames, beside_the_sample
from testbed.record.summary import Summary
from testbed.record.throttle import Throttle
from testbed.record.totals import Totals
from testbed.record.video_files import MAX_SAVED_USERS, STREAM, VideoFiles
from testbed.scenarios.file import save_scenario

# What --overwrite may remove. scenario.toml is replaced in place, as it may be the scenario being run.
_OWN_FILES = (
    *tables.HEADERS,
    *("summary.json", "users.csv", STREAM, "stream.gains.jsonl", "reference.y4m", "user-[0-9]*.y4m"),
    *("report.html", "metrics.csv", "plots/*.svg", RECORDING, STILLS),
)
FILES = (*_OWN_FILES, "videos.csv", *(f"video-[0-9]*/{name}" for name in _OWN_FILES))
MAX_SAMPLED_USERS = 250
_SUMMARY_EVERY_S = 0.5  # a simulation makes groups faster than anyone reads summaries


def check_savable(users: int) -> None:
    if users > MAX_SAVED_USERS:
        raise InputError(f"--save-video keeps at most {MAX_SAVED_USERS} users' videos, not {users:,}")


def video_folder(run: Path, video: int) -> Path:
    return run / f"video-{video + 1}"


def of_video(path: Path, video: int) -> Path:
    """The same file, in the folder of one of several videos."""
    return video_folder(path.parent, video) / path.name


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
        self._path, self._world = path, outline.world
        # Without added users, so that a run and its repeat keep the same sample.
        users = sum(map(outline.world.size_of, outline.world.scenario.users))
        every = 1 if all_frames else max(1, math.ceil(users / MAX_SAMPLED_USERS))
        while math.gcd(every, len(outline.each)) > 1:  # or users who were dealt out would share one video
            every += 1
        self._tables = _Tables(path, totals, every)
        self._parts = [_Tables(video_folder(path, v), t, every) for v, t in enumerate(totals.videos)]
        self._videos = [
            VideoFiles(
                part.path, each, save_video, record and (of_video(record, v) if self._parts else record)
            )
            for v, (part, each) in enumerate(zip(self._parts or [self._tables], outline.each, strict=True))
        ]
        self._spare = SpareFrames(path, every) if every > 1 else None
        self._summaries = Throttle(_SUMMARY_EVERY_S)
        self._save(self._world.scenario)
        self._write_summaries(finished=False)

    def add(self, outcome: Outcome) -> None:
        self._videos[outcome.video].add(outcome)
        for part in (self._tables, *self._parts[outcome.video :][:1]):
            part.add(outcome)
        if self._spare:
            self._spare.add(outcome)
        self._tables.totals.add(outcome)
        if outcome.world is not self._world:
            self._world = outcome.world
            self._save(self._world.scenario)
        if not outcome.awaits_others:
            self._summaries.maybe(lambda: self._write_summaries(finished=False))

    def close(self, *, finished: bool) -> Summary:
        """The real length of each video is written into the scenario, so that the run repeats."""
        scenario = self._world.scenario
        played_s = [files.close() for files in self._videos]
        if scenario.videos:
            lengths = zip(scenario.videos, played_s, strict=True)
            self._save(scenario.with_videos(replace(v, seconds=s or v.seconds) for v, s in lengths))
        elif played_s[0]:
            self._save(replace(scenario, seconds=played_s[0]))
        summary = self._write_summaries(finished=finished)
        if self._spare is None:
            return summary
        with closing(self._spare):
            for video, part in enumerate(self._parts):
                part.widen_sample(self._spare, video)
            return self._tables.widen_sample(self._spare, None)

    def _save(self, scenario: Scenario) -> None:
        named = zip(scenario.all_videos, self._videos, strict=True)
        videos = (replace(video, source=files.source_name) for video, files in named)
        save_scenario(scenario.with_videos(videos), self._path / "scenario.toml")

    def _write_summaries(self, *, finished: bool) -> Summary:
        return [part.write_summary(finished=finished) for part in (*self._parts, self._tables)][-1]


class _Tables:
    def __init__(self, path: Path, totals: Totals, every: int) -> None:
        self.path, self.totals, self._every = path, totals, every
        with naming_write_faults(path):
            path.mkdir(exist_ok=True)
        for name, header in tables.HEADERS.items():
            self._append(path / name, [header], "video")

    def add(self, outcome: Outcome) -> None:
        self._append(self.path / "frames.csv", tables.sampled_rows(outcome, self._every), outcome.video + 1)
        self._append(self.path / "slots.csv", tables.slot_rows(outcome), outcome.video + 1)
        self._append(self.path / "groups.csv", [tables.group_row(outcome)], outcome.video + 1)

    def write_summary(self, *, finished: bool) -> Summary:
        summary = self.totals.summary(finished=finished, frames_csv_every=self._every)
        replace_file(self.path / "users.csv", tables.users_table(summary).encode())
        if summary.videos:
            replace_file(self.path / "videos.csv", tables.videos_table(summary.videos).encode())
        return self._keep(summary)

    def widen_sample(self, spare: SpareFrames, only_video: int | None) -> Summary:
        """After the last summary, which tells who is worth adding to frames.csv."""
        also = beside_the_sample(self._summary.users, self._every)
        with drafting(self.path / "frames.csv") as draft:
            self._append(draft, [tables.HEADERS["frames.csv"]], "video")
            for video, rows in spare.rows(also, only_video):
                self._append(draft, rows, video + 1)
        return self._keep(replace(self._summary, frames_csv_also=also))

    def _keep(self, summary: Summary) -> Summary:
        replace_file(self.path / "summary.json", msgspec.json.format(msgspec.json.encode(summary)) + b"\n")
        self._summary = summary
        return summary

    def _append(self, path: Path, rows: Iterable[str], video: object) -> None:
        text = "".join(rows)
        with naming_write_faults(path), path.open("ab") as file:
            file.write((text.replace("\n", f",{video}\n") if self.totals.videos else text).encode())
