"""layercast compare"""

import argparse
import sys

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from layercast.errors import RunError
from testbed.commands.options import scenario_from
from testbed.comparison import tables
from testbed.comparison.experiment import Experiment
from testbed.comparison.findings import advice, caveats, differences
from testbed.comparison.grid import parse_vary
from testbed.comparison.once import ComparisonRequest, compare_once
from testbed.comparison.sweeping import run_sweep
from testbed.record.terminal import Terminal
from testbed.running.signals import ending_signals, interrupting


def main(args: argparse.Namespace) -> None:
    schemes = None if args.schemes is None else args.schemes.split(",")
    request = ComparisonRequest(
        scenario_from(args), args.policy or (), True, args.out, args.overwrite, schemes, args.jobs
    )
    with Terminal() as terminal, interrupting(ending_signals()):

        def show(experiment: Experiment) -> None:
            with terminal.aside():
                print(*advice(experiment.plan.keys, experiment.settings), "", sep="\n")
                _print(tables.means_table(experiment.plan.keys, experiment.settings))

        if args.vary or args.seeds or args.cluster is not None:
            answer = run_sweep(request, parse_vary(args.vary or ()), args.seeds or 1, args.cluster, terminal)
            show(answer.experiment)
        else:
            answer = compare_once(request, terminal, show)
    experiment = answer.experiment
    assert answer.folder is not None
    if (videos := tables.videos_table(experiment.plan.keys, experiment.settings)).rows:
        print()
        _print(videos)
    found = *differences(experiment.plan.keys, experiment.settings), *caveats(experiment)
    print("", *found, f"results: {answer.folder / 'report.html'}", sep="\n")
    if experiment.failures:
        raise RunError(
            f"{len(experiment.failures)} of the points failed, and the others' results are saved. "
            f"The same command with --out {answer.folder} and no --overwrite tries only those again"
        )


def _print(content: tables.TextTable) -> None:
    """On a narrow terminal the headings wrap first, then an interval goes under its mean."""
    console, rows = Console(width=None if sys.stdout.isatty() else 250), content.rows
    if sum(max(map(len, cells)) + 2 for cells in zip(*rows, strict=True)) > console.width:
        rows = [[cell.replace(" ± ", "\n±") for cell in row] for row in rows]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for place, (heading, *cells) in enumerate(zip(content.headings, *rows, strict=True)):
        width = max(map(len, [*"\n".join(cells).split("\n"), *heading.split()]))
        table.add_column(
            Text(heading),
            justify="left" if place < content.words else "right",
            overflow="fold",
            max_width=width if sys.stdout.isatty() else None,
        )
    for row in rows:
        table.add_row(*map(Text, row))
    console.print(table)
