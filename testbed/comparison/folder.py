"""The folder of a comparison or a sweep."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from layercast.files.saving import replace_file
from layercast.scenario.types import Scenario
from testbed.comparison import journal
from testbed.comparison.result import Row
from testbed.record.folder import FILES as RUN_FILES
from testbed.record.place import claim_folder
from testbed.record.tables import csv_text
from testbed.scenarios.file import save_scenario

# What --overwrite may remove: a run's files too, which would otherwise pass for ours.
_FILES = (*RUN_FILES, "compare.csv", "compare-floors.csv", "compare-users.csv", "compare-videos.csv")
_FILES += ("sweep.csv", "sweep-means.csv", "sweep-videos.csv", journal.FILE)


@contextmanager
def claim(out: Path | None, scenario: Scenario, *, overwrite: bool) -> Iterator[Path]:
    inputs = [name or "" for video in scenario.all_videos for name in (video.source, video.reference)]
    inputs += [scenario.cell.profile]
    inputs += [group.trace or "" for group in scenario.users]
    with claim_folder(out, overwrite=overwrite, ours=_FILES, inputs=inputs) as folder:
        save_scenario(scenario, folder / "scenario.toml")
        yield folder


def write_rows(path: Path, rows: Sequence[Row]) -> None:
    if rows:
        replace_file(path, csv_text([rows[0], *(row.values() for row in rows)]).encode(errors="replace"))
