"""One comparison, from a scenario to its folder."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from layercast.scenario.types import Scenario
from testbed.comparison.findings import findings
from testbed.comparison.folder import claim, write_rows
from testbed.comparison.intervals import summarise
from testbed.comparison.result import Row, row_of, video_rows
from testbed.comparison.schemes import Schemes, policies_to_compare, schemes_to_compare
from testbed.comparison.tables import TextTable, results_table, videos_table
from testbed.record.place import check_folder
from testbed.record.terminal import Terminal


@dataclass(frozen=True)
class ComparisonRequest:
    scenario: Scenario
    policies: Sequence[str]  # besides the built-in ones
    keep: bool  # whether to write a folder at all
    out: Path | None  # None: a new one
    overwrite: bool
    schemes: Sequence[str] | None = None  # None: the usual ones


@dataclass(frozen=True)
class Comparison:
    rows: list[Row]
    table: TextTable
    findings: list[str]
    folder: Path | None
    videos: TextTable  # without rows, unless there are several
    failures: Sequence[str] = ()


def compare_once(
    request: ComparisonRequest, terminal: Terminal, show: Callable[[TextTable], None] = lambda table: None
) -> Comparison:
    """`show` gets the table as soon as it is known. Nothing is written, or removed, until the end."""
    scenario = request.scenario
    policies = policies_to_compare(scenario, request.policies)
    names = schemes_to_compare(policies, request.schemes)
    check_folder(request.out, overwrite=request.overwrite)
    with closing(Schemes(scenario, terminal.progress, terminal.say)) as schemes:
        results = schemes.results(policies, names)
        show(table := results_table(results))
        floors = schemes.floors() if request.keep and request.schemes is None else []
    rows = [row_of(result, results) for result in results]
    found, folder = findings(results, floors, schemes.lineup.world.scenario), None
    if request.keep:
        from testbed.comparison.pages import write_comparison  # its plots are slow to import

        by_floor: list[Row] = [
            {"scheme": result.scheme, "floor_db": floor_db, **row_of(result, results)}
            for floor_db, result in floors
        ]
        by_user: list[Row] = [
            {"scheme": result.scheme, "user": user, "mean_psnr_db": mean_db}
            for result in results
            for user, mean_db in result.users_db.items()
        ]
        with claim(request.out, scenario, overwrite=request.overwrite) as folder:
            for name, content in (
                ("compare", rows),
                ("compare-floors", by_floor),
                ("compare-users", by_user),
                ("compare-videos", video_rows(results)),
            ):
                write_rows(folder / f"{name}.csv", content)
            write_comparison(folder, scenario, schemes.lineup, results, floors, found)
    return Comparison(rows, table, found, folder, videos_table([], summarise({(): [results]})))
