"""A run folder, read back and checked against its own summary. Memory holds one group of frames."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import msgspec
import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from layercast.codec.interface import codec_named
from layercast.codec.layers import MAX_LAYERS
from layercast.errors import InputError
from layercast.files.text import read_text
from layercast.model.timeline import Span
from layercast.scenario.link_budget import Floats
from layercast.wire.results import Cause
from testbed.record.causes import WHY
from testbed.record.folder import video_folder
from testbed.record.sample import WORST_KEPT
from testbed.record.summary import VERSION, Summary
from testbed.record.tables import KBPS_COLUMNS, SCALE_COLUMNS
from testbed.report.rows import MAYBE, NUMBER, WHOLE, WORD, Rows, read_rows
from testbed.report.setting import stored_scenario

GREY = -1  # in place of a frame's number: the screen shows no picture
ROUNDING_DB = 0.06  # a spreadsheet may have kept only one decimal

MAX_STEPS = 500  # along a plot's axis of time
_MAX_JSON_BYTES = 500_000_000
_FRAME_COLUMNS = {"user": WHOLE, "frame": WHOLE, "layers": WHOLE, "psnr_y_db": NUMBER, "why": WORD}
_GROUP_COLUMNS = {"first_frame": WHOLE, "frames": WHOLE, "mean_psnr_db": MAYBE, "worst_psnr_db": MAYBE}


class _Version(msgspec.Struct):
    version: int


def _read_summary(path: Path) -> Summary:
    """The version is looked at first, since another version may have other fields."""
    text = read_text(path, what="the file", max_bytes=_MAX_JSON_BYTES)
    try:
        if not 1 <= (found := msgspec.json.decode(text, type=_Version).version) <= VERSION:
            raise InputError(
                f"{path} is of version {found}, and this layercast reads 1 to {VERSION}: "
                "use the layercast that wrote it"
            )
        return msgspec.json.decode(text, type=Summary)
    except msgspec.DecodeError as error:
        raise InputError(f"{path} is damaged: {error}") from None


@dataclass(frozen=True)
class GroupFrames:
    """Arrays are [user of `Recording.kept`, frame of the group]."""

    span: Span
    psnr_db: NDArray[np.float64]  # NaN while a user is absent
    layers: NDArray[np.intp]
    cause: NDArray[np.uint8]
    shown_frame: NDArray[np.intp]  # the frame on screen: an earlier one during a freeze, or GREY
    shown_layers: NDArray[np.intp]


class Recording:
    def __init__(self, folder: Path) -> None:
        if not (folder / "summary.json").is_file():
            lacks = (
                "has no summary.json, so it is not a run's folder" if folder.is_dir() else "is not a folder"
            )
            raise InputError(f"{folder} {lacks}")
        self.folder = folder
        self.summary = summary = _read_summary(folder / "summary.json")
        numbered = [user.id for user in summary.users] == list(range(1, len(summary.users) + 1))
        numbered &= all(0 < user <= len(summary.users) for user in summary.frames_csv_also)
        if not (numbered and summary.fps > 0 and summary.frames >= 0 and summary.frames_csv_every > 0):
            raise InputError(f"{folder / 'summary.json'} is damaged: it holds values that no run writes")
        # The folder of one of several videos lies in that of the run, which has the scenario.
        self.root = root = folder.resolve().parent if summary.video else folder
        self.scenario = stored_scenario(root)
        if summary.video:
            if not (own := [video for video in self.scenario.videos if video.name == summary.video]):
                raise InputError(
                    f"{root / 'scenario.toml'} has no video '{summary.video}'; "
                    "restore the file that the run wrote"
                )
            self.scenario = self.scenario.with_videos(own)
        if not summary.videos:  # which older summaries do not tell
            self.summary = replace(summary, simulcast=codec_named(self.scenario.video.codec).independent)
        sample = range(1, len(summary.users) + 1, summary.frames_csv_every)
        self.kept = [summary.users[user - 1] for user in sorted({*sample, *summary.frames_csv_also})]
        self.in_sample = np.array([user.id in sample for user in self.kept], np.bool_)  # which is an even one
        self._row_of = np.full(len(summary.users) + 1, -1)
        self._row_of[[user.id for user in self.kept]] = range(len(self.kept))
        self.parts = [Recording(video_folder(folder, v)) for v in range(len(summary.videos or ()))]

    @cached_property
    def groups(self) -> Rows:
        path = self.folder / "groups.csv"
        columns = dict(_GROUP_COLUMNS)
        if self.summary.video:
            columns["budget_us"] = NUMBER
        if self.scenario.video.adapts:
            columns |= dict.fromkeys([*KBPS_COLUMNS, *SCALE_COLUMNS], MAYBE)
        blocks = list(read_rows(path, columns)) if self.summary.frames else []
        groups = np.concatenate([np.zeros(0, [(name, "f8") for name in columns]), *blocks])
        groups = np.sort(groups[groups["first_frame"] < self.summary.frames], order="first_frame")
        starts = np.append(groups["first_frame"], self.summary.frames)
        if starts[0] != 0 or not np.array_equal(np.diff(starts), groups["frames"]):
            raise InputError(
                f"{path} does not cover the {self.summary.frames} frames that summary.json counts; "
                "restore the file that the run wrote"
            )
        return groups

    @property
    def spans(self) -> list[Span]:
        """Of all its videos."""
        if self.parts:
            return [span for part in self.parts for span in part.spans]
        return [self.span_at(first) for first in self.groups["first_frame"]]

    def in_steps(self, values: Floats) -> tuple[NDArray[np.intp], Floats, Floats]:
        """A value for each group, in few enough steps to plot: their first groups, edges in s, and means."""
        groups, summary = self.groups, self.summary
        starts = np.arange(0, len(groups), -(-len(groups) // MAX_STEPS))
        weights = np.isfinite(values) * groups["frames"]
        sums, frames = (np.add.reduceat(each, starts) for each in (np.nan_to_num(values) * weights, weights))
        edges_s = np.append(groups["first_frame"][starts], summary.frames) / summary.fps
        return starts, edges_s, sums / np.where(frames, frames, np.nan)

    def span_at(self, frame: int) -> Span:
        group = int(np.searchsorted(self.groups["first_frame"], frame, side="right")) - 1
        return Span(group, int(self.groups["first_frame"][group]), int(self.groups["frames"][group]))

    def frames(self) -> Iterator[GroupFrames]:
        """Read to the end, it raises unless frames.csv adds up to the summary."""
        counts, sums_db = np.zeros((2, len(self.kept)))
        on_screen = np.full((2, len(self.kept)), [[GREY], [0]])
        for span, rows in self._rows_by_group():
            group = self._arrange(span, rows, on_screen)
            on_screen = np.array([group.shown_frame[:, -1], group.shown_layers[:, -1]])
            counts += np.isfinite(group.psnr_db).sum(axis=1)
            sums_db += np.nansum(group.psnr_db, axis=1)
            yield group
        for user, count, sum_db in zip(self.kept, counts, sums_db, strict=True):
            if count != user.frames:
                raise self._altered(f"it has {count:.0f} of user {user.id}'s {user.frames} frames")
            if count and abs(sum_db / count - (user.mean_psnr_db or 0)) > ROUNDING_DB:
                raise self._altered(
                    f"user {user.id}'s mean is {sum_db / count:.2f} dB, not {user.mean_psnr_db}"
                )

    def _rows_by_group(self) -> Iterator[tuple[Span, Rows]]:
        blocks = read_rows(self.folder / "frames.csv", _FRAME_COLUMNS)
        rows = np.zeros(0, [(name, "S12" if name == "why" else "f8") for name in _FRAME_COLUMNS])
        for span in self.spans:
            most, parts = (len(self.kept) + WORST_KEPT + 2) * span.frames, []
            while not (later := np.flatnonzero(rows["frame"][: most + 1] >= span.end)).size:
                parts.append(rows)
                if sum(map(len, parts)) > most:
                    raise self._altered(f"it has too many rows before frame {span.end}")
                if (block := next(blocks, None)) is None:
                    rows = rows[:0]
                    break
                rows = block
            cut = later[0] if later.size else 0
            yield span, np.concatenate([*parts, rows[:cut]])
            rows = rows[cut:]

    def _arrange(self, span: Span, rows: Rows, on_screen: NDArray[np.intp]) -> GroupFrames:
        if (rows["frame"] < span.first).any():
            raise self._altered("its rows are no longer in the order of their groups")
        if ((rows["user"] < 1) | (rows["user"] >= len(self._row_of)) | (rows["layers"] > MAX_LAYERS)).any():
            raise self._altered("it names a user or a layer that the run did not have")
        # A run that was killed at its very end may have added users without saying so.
        rows = rows[self._row_of[rows["user"].astype(np.intp)] >= 0]
        at = self._row_of[rows["user"].astype(np.intp)], rows["frame"].astype(np.intp) - span.first
        shape = (len(self.kept), span.frames)
        psnr_db, layers = np.full(shape, np.nan), np.zeros(shape, np.intp)
        cause, named = np.full(shape, Cause.ABSENT, np.uint8), rows["why"][:, None] == np.array(WHY, "S")
        if not named.any(axis=1).all():
            raise self._altered("its column 'why' holds a word that no run writes")
        psnr_db[at], layers[at], cause[at] = rows["psnr_y_db"], rows["layers"], named.argmax(axis=1)
        blank = (cause == Cause.ABSENT) | (cause == Cause.MISSING)
        # Column 0 is what was on screen before the group. A freeze keeps the last column that changed it.
        changes = np.where(blank | (layers > 0), np.arange(1, span.frames + 1), 0)
        latest = np.maximum.accumulate(changes, axis=1)
        fresh = (np.where(layers > 0, np.arange(span.first, span.end), GREY), layers)
        shown_frame, shown_layers = (
            np.take_along_axis(np.column_stack([before, now]), latest, axis=1)
            for before, now in zip(on_screen, fresh, strict=True)
        )
        return GroupFrames(span, psnr_db, layers, cause, shown_frame, shown_layers)

    def _altered(self, how: str) -> InputError:
        return InputError(
            f"{self.folder / 'frames.csv'} does not agree with summary.json: {how}. A spreadsheet may have "
            "sorted, rounded or shortened it; restore the file that the run wrote"
        )
