"""Notes, progress and the live table on standard error; results on standard output."""

import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from rich import box
from rich.console import Console, Group
from rich.live import Live
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

from testbed.record.outcome import Outcome
from testbed.record.summary import Summary, VideoSummary, ranked, spread
from testbed.record.throttle import Throttle
from testbed.words import count

_MAX_ROWS = 16
_LOG_EVERY_S = 2.0  # without a terminal


class Terminal:
    """One line at the bottom changes in place; without a terminal it is printed now and then."""

    def __init__(self) -> None:
        self._console = Console(stderr=True, markup=False, emoji=False, highlight=False)
        self._live = Live(console=self._console, transient=True, auto_refresh=False, redirect_stdout=False)
        columns = (TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn())
        self._bar = Progress(*columns, TimeRemainingColumn(), console=self._console)
        self._latest: dict[int, Outcome] = {}  # by video
        self._begin("")

    def __enter__(self) -> "Terminal":
        if self._console.is_terminal:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):
            self._live.stop()

    @contextmanager
    def aside(self) -> Iterator[None]:
        """Takes the bottom line away, so that results can be printed while work goes on."""
        self._live.update("")
        self._live.stop()
        yield
        self.__enter__()

    def say(self, note: str) -> None:
        with suppress(OSError):  # a terminal that has closed must not cost the results
            self._console.print(Text(note), soft_wrap=True)

    def progress(self, task: str, done: int, total: int | None) -> None:
        if task != self._task:
            for old in self._bar.task_ids:
                self._bar.remove_task(old)
            self._bar.add_task(task, total=total)
            self._begin(task)
        self._bar.update(self._bar.task_ids[0], completed=done, total=total)
        self._updates.maybe(
            lambda: self._show(self._bar, f"{task}: {done}" + (f" of {total}" if total else ""))
        )

    def show(self, outcome: Outcome, summary: Callable[[], Summary]) -> None:
        if self._task != "streaming":
            self._begin("streaming")
        self._latest[outcome.video] = outcome
        if outcome.awaits_others:
            return
        latest = sorted(self._latest.values(), key=lambda each: -each.span.end)
        self._updates.maybe(lambda: self._show(_overview(so_far := summary(), latest), _headline(so_far)))

    def _begin(self, task: str) -> None:
        self._task = task
        self._updates = Throttle(0.2 if self._console.is_terminal else _LOG_EVERY_S)

    def _show(self, picture: Progress | Group, line: str) -> None:
        if self._console.is_terminal:
            with suppress(OSError):
                self._live.update(picture, refresh=True)
        else:
            self.say(line)


class Quiet(Terminal):
    """Prints nothing, and keeps the notes."""

    def __init__(self) -> None:
        self.notes: list[str] = []

    def __enter__(self) -> "Quiet":
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def say(self, note: str) -> None:
        self.notes.append(note)

    def progress(self, task: str, done: int, total: int | None) -> None:
        pass

    def show(self, outcome: Outcome, summary: Callable[[], Summary]) -> None:
        pass


def print_result(summary: Summary) -> None:
    width = None if sys.stdout.isatty() else 120
    Console(markup=False, emoji=False, highlight=False, width=width).print(_overview(summary, []))


def _overview(summary: Summary, latest: list[Outcome]) -> Group:
    """The latest group's MCS, layers and PSNR while the run goes; their means once it is over."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    table.add_column("user", max_width=24, no_wrap=True)
    for heading in (
        "MCS",
        "stream" if summary.simulcast else "layers",
        *(["PSNR now"] if latest else []),
        "mean PSNR",
        "frozen frames",
    ):
        table.add_column(heading, justify="right")
    users = [user for user in summary.users if user.mean_psnr_db is not None]
    caption = []
    if len(users) > _MAX_ROWS:
        caption = [Text(f"{_MAX_ROWS} of {len(users):,} users, from worst to best", "dim")]
        users = spread(ranked(users), _MAX_ROWS)
    for user in users:
        watched = (each for each in latest if each.scored[user.id - 1 : user.id].any())
        if not latest:
            cells = [f"{user.mean_mcs:.3g}", f"{user.mean_layers:.2f}"]
        elif own := next(watched, None):
            scored = own.scored[user.id - 1]
            mcs, layers, psnr_db = (a[user.id - 1][scored] for a in (own.mcs, own.layers, own.psnr_db))
            cells = [str(mcs[-1]), f"{layers.mean():.1f}", f"{psnr_db.mean():.2f} dB"]
        else:
            cells = ["", "", "away"]
        label = Text(f"{user.id} {user.name}".rstrip())
        table.add_row(label, *cells, f"{user.mean_psnr_db:.2f} dB", str(user.frozen_frames))
    videos = (Text(_video_line(video)) for video in summary.videos or ())
    return Group(
        table, *caption, Text(), *videos, Text(_airtime_line(summary)), Text(_headline(summary), "bold")
    )


def _video_line(video: VideoSummary) -> str:
    start = f"{video.name}: {count(video.users, 'user')}, {video.share:.0%} of the airtime"
    if video.mean_psnr_db is None:
        return start
    return f"{start}, mean {video.mean_psnr_db:.2f} dB, worst user {video.worst_psnr_db:.2f} dB"


def _airtime_line(summary: Summary) -> str:
    by_mcs: Counter[int] = Counter()
    for part in summary.airtime:
        by_mcs[part.mcs] += round(part.airtime_us)
    scale = summary.airtime_share / (by_mcs.total() or 1)
    shares = [
        f"MCS {mcs} {by_mcs[mcs] * scale:.0%}" for mcs in sorted(by_mcs) if by_mcs[mcs] * scale >= 0.005
    ]
    return f"airtime: {', '.join([*shares, f'unused {max(0, 1 - summary.airtime_share):.0%}'])}"


def _headline(summary: Summary) -> str:
    seconds = f"{summary.frames / summary.fps:.1f} s"
    if summary.mean_psnr_db is None:
        return f"{seconds}: no user was scored"
    covered = f"{100 * summary.coverage:g}% reach {summary.covered_psnr_db:.2f} dB, " * (summary.coverage < 1)
    return (
        f"{seconds}: mean {summary.mean_psnr_db:.2f} dB, worst user {summary.worst_psnr_db:.2f} dB, {covered}"
        f"{summary.frozen_share:.1%} frozen, {count(summary.deadline_misses, 'deadline')} missed"
    )
