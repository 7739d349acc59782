"""metrics.csv: SSIM and VMAF of every frame in frames.csv, from the replayed pictures.

A frame's score depends on its picture and on the source alone: VMAF takes its motion from the source's frames
before and after. So each distinct picture is scored once, whoever saw it, in a lane: a meter that runs for
as long as there are that many distinct pictures, and that is fed one more source frame at either end.
"""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from layercast.codec.picture import Picture, psnr_db
from layercast.errors import InputError
from layercast.files.saving import drafting
from layercast.progress import Progress
from testbed.report.meters import Meter, check_meter
from testbed.report.metrics import METRICS
from testbed.report.recording import GREY, ROUNDING_DB, GroupFrames, Recording
from testbed.report.replay import PlayedVideo, SeenPictures
from testbed.report.rows import MAYBE, WHOLE, column_names, read_rows

FILE = "metrics.csv"

_Users = NDArray[np.bool_]


def stored_metrics(folder: Path) -> list[str]:
    names = column_names(folder / FILE) if (folder / FILE).exists() else []
    return [metric for metric in METRICS if metric in names]


def write_scores(
    recording: Recording,
    replay: SeenPictures,
    source: PlayedVideo,
    metrics: Sequence[str],
    progress: Progress,
) -> None:
    for metric in metrics:
        check_meter(metric, source.width, source.height)
    path, scorer = recording.folder / FILE, _Scorer(recording, replay, source, metrics)
    with drafting(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(["user", "frame", *metrics]) + "\n")
        for group in recording.frames():
            progress(f"scoring {' and '.join(metrics)}", group.span.first, recording.summary.frames)
            scores = scorer.score(group)
            for row, frame in np.argwhere(np.isfinite(group.psnr_db)).tolist():
                cells = ",".join(f"{score:.6f}" for score in scores[:, row, frame])
                file.write(f"{recording.kept[row].id},{group.span.first + frame},{cells}\n")


def mean_scores(recording: Recording) -> dict[str, dict[int, float]]:
    """By metric and user id: the means of what metrics.csv holds, if it is there."""
    if not (metrics := stored_metrics(recording.folder)):
        return {}
    path, size = recording.folder / FILE, len(recording.summary.users) + 2
    counts, *sums = np.zeros((1 + len(metrics), size))
    for block in read_rows(path, {"user": WHOLE, "frame": WHOLE, **dict.fromkeys(metrics, MAYBE)}):
        users = block["user"].clip(max=size - 1).astype(np.intp)
        counts += np.bincount(users, minlength=size)
        for metric, total in zip(metrics, sums, strict=True):
            total += np.bincount(users, block[metric], minlength=size)
    if any(counts[user.id] != user.frames for user in recording.kept) or not np.isfinite(sums).all():
        raise InputError(f"{path} does not score each frame of frames.csv once; --metrics writes it again")
    return {
        metric: {user.id: float(total[user.id] / user.frames) for user in recording.kept if user.frames}
        for metric, total in zip(metrics, sums, strict=True)
    }


class _Lane:
    def __init__(self, metrics: Sequence[str], source: PlayedVideo, first: int, log: Path) -> None:
        self._source, self._first = source, first
        self._meters = [Meter(metric, source.width, source.height, log) for metric in metrics]
        self._users: list[_Users] = []
        if first > 0:
            self._pad(first - 1)

    def feed(self, picture: Picture, source: Picture, users: _Users) -> None:
        self._users.append(users)
        for meter in self._meters:
            meter.feed(picture, source)

    def finish(self, run_frames: int) -> None:
        if (after := self._first + len(self._users)) < run_frames:
            self._pad(after)
        for meter in self._meters:
            meter.finish()

    def fill(self, scores: NDArray[np.float64], group_first: int) -> None:
        for by_user, meter in zip(scores, self._meters, strict=True):
            ours = zip(self._users, meter.scores()[self._first > 0 :], strict=False)
            for frame, (users, score) in enumerate(ours, self._first - group_first):
                by_user[users, frame] = score

    def _pad(self, frame: int) -> None:
        picture = self._source.picture(frame)
        for meter in self._meters:
            meter.feed(picture, picture)


class _Scorer:
    def __init__(
        self, recording: Recording, replay: SeenPictures, source: PlayedVideo, metrics: Sequence[str]
    ) -> None:
        self._recording, self._replay, self._source, self._metrics = recording, replay, source, metrics
        self._on_screen: dict[tuple[int, int], Picture] = {}  # by frame and layers

    def score(self, group: GroupFrames) -> NDArray[np.float64]:
        """[metric, user, frame]"""
        span, run_frames = group.span, self._recording.summary.frames
        lanes: list[_Lane] = []
        running: list[_Lane] = []
        with tempfile.TemporaryDirectory() as logs:
            for frame, pictures in enumerate(self._replay.decode(span, int(group.layers.max(initial=0)))):
                source = self._source.picture(span.first + frame)
                views = list(self._views(group, frame, pictures, source))
                while len(running) > len(views):
                    running.pop().finish(run_frames)
                while len(running) < len(views):
                    log = Path(logs, f"{len(lanes)}.csv")
                    lanes.append(_Lane(self._metrics, self._source, span.first + frame, log))
                    running.append(lanes[-1])
                for lane, (picture, users) in zip(running, views, strict=True):
                    lane.feed(picture, source, users)
            for lane in running:
                lane.finish(run_frames)
            scores = np.full((len(self._metrics), *group.psnr_db.shape), np.nan)
            for lane in lanes:
                lane.fill(scores, span.first)
        return scores

    def _views(
        self, group: GroupFrames, frame: int, pictures: list[Picture], source: Picture
    ) -> Iterator[tuple[Picture, _Users]]:
        """Each picture that is on some screen, once it has scored the PSNR that its users recorded."""
        recorded_db = group.psnr_db[:, frame]
        keys = np.column_stack([group.shown_frame[:, frame], group.shown_layers[:, frame]])
        before, self._on_screen = self._on_screen, {}
        for shown, layers in np.unique(keys[np.isfinite(recorded_db)], axis=0).tolist():
            fresh = shown in (GREY, group.span.first + frame)
            picture = self._replay.on_screen(pictures, layers) if fresh else before[shown, layers]
            self._on_screen[shown, layers] = picture
            users = (keys == (shown, layers)).all(axis=1) & np.isfinite(recorded_db)
            replayed_db = psnr_db(picture, source)
            for row in np.flatnonzero(users & (np.abs(recorded_db - replayed_db) > ROUNDING_DB)):
                user = self._recording.kept[row].id
                raise self._replay.mismatch(user, group.span.first + frame, replayed_db, recorded_db[row])
            yield picture, users
