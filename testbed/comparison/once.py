"""One comparison, from a scenario to its folder."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from layercast.scenario.types import Scenario
from testbed.comparison.findings import findings
from testbed.comparison.folder import claim, write_rows
from testbed.comparison.result import SINGLE_LAYER, Row, find, measures_of, rows_of
from testbed.comparison.schemes import Schemes, policies_to_compare
from testbed.comparison.tables import Table, results_table
from testbed.record.place import check_folder
from testbed.record.terminal import Terminal


@dataclass(frozen=True)
class Request:
    scenario: Scenario
    policies: Sequence[str]  # besides the built-in ones
    keep: bool  # whether to write a folder at all
    out: Path | None  # None: a new one
    overwrite: bool


@dataclass(frozen=True)
class Answer:
    rows: list[Row]
    table: Table
    findings: list[str]
    folder: Path | None
    failures: Sequence[str] = ()


def compare_once(request: Request, terminal: Terminal) -> Answer:
    """Nothing is written, or removed, until every scheme has been played."""
    scenario = request.scenario
    policies = policies_to_compare(scenario, request.policies)
    check_folder(request.out, overwrite=request.overwrite)
    with closing(Schemes(scenario, terminal.progress, terminal.say)) as schemes:
        results = schemes.results(policies)
        floors = schemes.floors() if request.keep else []
    rows, found, folder = rows_of(results), findings(results, floors, scenario.video.floor_db), None
    if request.keep:
        from testbed.comparison.pages import write_comparison  # its plots are slow to import

        folder, single_layer = (
            claim(request.out, scenario, overwrite=request.overwrite),
            find(results, SINGLE_LAYER),
        )
        by_floor: list[Row] = [
            {
                "scheme": p.result.scheme,
                "floor_db": p.floor_db,
                **measures_of(p.result, single_layer),
                "encoding": p.result.encoding,
            }
            for p in floors
        ]
        by_user: list[Row] = [
            {"scheme": result.scheme, "user": user, "mean_psnr_db": mean_db}
            for result in results
            for user, mean_db in result.users_db.items()
        ]
        for name, content in (("compare", rows), ("compare-floors", by_floor), ("compare-users", by_user)):
            write_rows(folder / f"{name}.csv", content)
        write_comparison(folder, scenario, schemes.setup, results, floors, found)
    return Answer(rows, results_table(results), found, folder)
