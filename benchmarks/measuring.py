"""Runs the `layercast` command, and watches all its processes from outside."""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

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

    @property
    def video_s(self) -> float:
        return float(self.summary["frames"] / self.summary["fps"])

    def health(self) -> str:
        names = ("deadline_misses", "late_reports", "host_lost_packets", "drift_ms", "decision_ms")
        return ", ".join(f"{name} {self.summary[name]}" for name in names)


def measure_run(*arguments: object) -> Measured:
    with tempfile.TemporaryDirectory() as out, tempfile.TemporaryFile() as log:
        folder, started_s = Path(out), time.monotonic()
        launcher = psutil.Popen([*COMMAND, "run", *map(str, arguments), "--out", out], stdout=log, stderr=log)
        cpu_s: dict[int, float] = {}
        memory_mb, first_scores_s = [], None
        while True:
            with suppress(psutil.TimeoutExpired):
                launcher.wait(_SAMPLE_EVERY_S)
                break
            with suppress(psutil.NoSuchProcess):
                everyone = [launcher, *launcher.children(recursive=True)]
                cpu_s.update({process.pid: sum(process.cpu_times()[:2]) for process in everyone})
                # Resident sizes, so libraries that the processes share count once for each.
                memory_mb.append(sum(process.memory_info().rss for process in everyone) / 1e6)
            if first_scores_s is None and _has_rows(folder / "frames.csv"):
                first_scores_s = time.monotonic() - started_s
        wall_s = time.monotonic() - started_s
        if launcher.returncode:
            log.seek(0)
            sys.exit(log.read().decode())
        summary = json.loads((folder / "summary.json").read_bytes())
        tables = b"".join((folder / name).read_bytes() for name in ("frames.csv", "slots.csv"))
        return Measured(summary, tables, wall_s, sum(cpu_s.values()), first_scores_s or wall_s, memory_mb)


def best_time_s(*command: str) -> float:
    times_s = []
    for _ in range(10):
        started_s = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        times_s.append(time.perf_counter() - started_s)
    return min(times_s)


def _has_rows(table: Path) -> bool:
    return table.exists() and table.stat().st_size > 100
