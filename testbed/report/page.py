"""Writes report.html from a run folder alone."""

from collections.abc import Sequence
from html import escape
from pathlib import Path

from layercast.progress import Progress, silent
from testbed.record.place import replace_file


def write_report(folder: Path, metrics: Sequence[str] = (), progress: Progress = silent) -> None:
    summary = (folder / "summary.json").read_text(encoding="utf-8")
    replace_file(folder / "report.html", f"<!doctype html><pre>{escape(summary)}</pre>".encode())
