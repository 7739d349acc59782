"""Runs the `layercast` command, and watches all its processes from outside."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import IO, Any

import psutil

COMMAND = [sys.executable, "-P", "-m", "testbed"]
_SAMPLE_EVERY_S = 0.25


@dataclass(frozen=True)
class Measured:
    summary: dict[str, Any]
    tables: bytes  # frames.csv and slots.csv
    wall_s: float  # start-up and report included, like cpu_s
    cpu_s: float
    first_scores_s: float
    memory_mb: list[float]  # of all processes together, sampled evenly
    folder_mb: dict[str, float]  # of each file that the run left
    lines: list[tuple[float, str]]  # that it printed, each with when

    @property
    def video_s(self) -> float:
        return float(self.summary["frames"] / self.summary["fps"])

    @property
    def memory_growth(self) -> float:
        """The ninth tenth of the run against the second."""
        tenth = len(self.memory_mb) // 10
        early_mb, late_mb = (median(self.memory_mb[n * tenth : (n + 1) * tenth]) for n in (1, 8))
        return late_mb / early_mb

    def health(self) -> str:
        names = ("deadline_misses", "late_reports", "host_lost_packets", "drift_ms", "decision_ms")
        return ", ".join(f"{name} {self.summary[name]}" for name in names)


def measure_run(
    *arguments: object,
    stdin: IO[bytes] | None = None,
    meanwhile: Callable[[list[psutil.Process]], None] = lambda processes: None,
) -> Measured:
    """`meanwhile` is called a few times a second, from the first scores on."""
    with tempfile.TemporaryDirectory() as out, tempfile.TemporaryDirectory() as aside:
        folder, log, started_s = Path(out), Path(aside, "log"), time.monotonic()
        with log.open("wb") as file:
            command = [*COMMAND, "run", *map(str, arguments), "--out", out]
            launcher = psutil.Popen(command, stdin=stdin, stdout=file, stderr=file)
        cpu_s: dict[int, float] = {}
        lines: list[tuple[float, str]] = []
        memory_mb, first_scores_s = [], None
        while True:
            with suppress(psutil.TimeoutExpired):
                launcher.wait(_SAMPLE_EVERY_S if first_scores_s else _SAMPLE_EVERY_S / 4)
                break
            if first_scores_s is None:
                elapsed_s = time.monotonic() - started_s
                lines += [(elapsed_s, line) for line in log.read_text("utf-8").splitlines()[len(lines) :]]
                first_scores_s = elapsed_s if _has_rows(folder / "frames.csv") else None
                continue
            with suppress(psutil.NoSuchProcess):
                everyone = [launcher, *launcher.children(recursive=True)]
                cpu_s.update({process.pid: sum(process.cpu_times()[:2]) for process in everyone})
                # Resident sizes, so libraries that the processes share count once for each.
                memory_mb.append(sum(process.memory_info().rss for process in everyone) / 1e6)
                meanwhile(everyone)
        wall_s = time.monotonic() - started_s
        if launcher.returncode:
            sys.exit(log.read_text("utf-8"))
        return Measured(
            json.loads((folder / "summary.json").read_bytes()),
            b"".join((folder / name).read_bytes() for name in ("frames.csv", "slots.csv")),
            wall_s,
            sum(cpu_s.values()),
            first_scores_s or wall_s,
            memory_mb,
            sizes_mb(folder),
            lines,
        )


@contextmanager
def empty_cache() -> Iterator[Path]:
    before = os.environ.get("LAYERCAST_CACHE")
    with tempfile.TemporaryDirectory() as folder:
        os.environ["LAYERCAST_CACHE"] = folder
        try:
            yield Path(folder)
        finally:
            del os.environ["LAYERCAST_CACHE"]
            os.environ.update({} if before is None else {"LAYERCAST_CACHE": before})


def sizes_mb(folder: Path) -> dict[str, float]:
    files = (path for path in folder.rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.stat().st_size / 1e6 for path in files}


def best_time_s(*command: str) -> float:
    times_s = []
    for _ in range(10):
        started_s = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        times_s.append(time.perf_counter() - started_s)
    return min(times_s)


def _has_rows(table: Path) -> bool:
    return table.exists() and table.stat().st_size > 100
