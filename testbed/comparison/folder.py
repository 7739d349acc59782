"""The folder of a comparison or a sweep. Its tables and its page are all made from its journal."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

from layercast.files.saving import drafting
from layercast.scenario.types import Scenario
from testbed.comparison import journal
from testbed.comparison.earlier import read_earlier
from testbed.comparison.experiment import Experiment
from testbed.comparison.rows import TABLES, tables_of
from testbed.record.folder import FILES as RUN_FILES
from testbed.record.place import claim_folder
from testbed.record.tables import write_csv
from testbed.scenarios.file import save_scenario

# What --overwrite may remove: a run's files too, which would otherwise pass for ours.
_FILES = (*RUN_FILES, *TABLES, journal.FILE)


@contextmanager
def claim(out: Path | None, scenario: Scenario, *, overwrite: bool) -> Iterator[Path]:
    inputs = [name or "" for video in scenario.all_videos for name in (video.source, video.reference)]
    inputs += [scenario.cell.profile]
    inputs += [entry.trace or "" for entry in scenario.users]
    with claim_folder(out, overwrite=overwrite, ours=_FILES, inputs=inputs) as folder:
        save_scenario(scenario, folder / "scenario.toml")
        yield folder


def holds_experiment(folder: Path) -> bool:
    """A run with --overwrite leaves these files, and then the folder is that run's."""
    ours = any((folder / name).is_file() for name in (journal.FILE, "compare.csv"))
    return ours and not (folder / "summary.json").exists()


def rebuild(folder: Path) -> None:
    """Also while a sweep is still going."""
    if experiment := journal.read_journal(folder) if (folder / journal.FILE).exists() else None:
        write_results(folder, experiment)
    else:
        _write_page(folder, read_earlier(folder))


def write_results(folder: Path, experiment: Experiment) -> None:
    for name, rows in tables_of(experiment).items():
        if first := next(rows, None):
            with (
                drafting(folder / name) as draft,
                draft.open("w", encoding="utf-8", errors="replace", newline="") as file,
            ):
                write_csv(file, chain([first], (row.values() for row in chain([first], rows))))
    _write_page(folder, experiment)


def _write_page(folder: Path, experiment: Experiment) -> None:
    from testbed.comparison.page import write_page  # its plots are slow to import

    write_page(folder, experiment)
