"""layercast compare"""

import argparse
import sys

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from layercast.errors import RunError
from testbed.commands.options import scenario_from
from testbed.comparison.grid import parse_vary
from testbed.comparison.once import Answer, Request, compare_once
from testbed.comparison.sweeping import run_sweep
from testbed.record.terminal import Terminal


def main(args: argparse.Namespace) -> None:
    request = Request(scenario_from(args), args.policy or (), True, args.out, args.overwrite)
    with Terminal() as terminal:
        if args.vary or args.seeds or args.cluster is not None:
            answer = run_sweep(request, parse_vary(args.vary or ()), args.seeds or 1, args.cluster, terminal)
        else:
            answer = compare_once(request, terminal)
    _print(answer)
    if answer.failures:
        raise RunError(
            f"{len(answer.failures)} of the points failed, and the others' results are saved. "
            f"The same command with --out {answer.folder} and no --overwrite tries only those again"
        )


def _print(answer: Answer) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for place, heading in enumerate(answer.table.headings):
        table.add_column(
            Text(heading), justify="left" if place < answer.table.words else "right", overflow="fold"
        )
    for row in answer.table.rows:
        table.add_row(*map(Text, row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)
    assert answer.folder is not None
    print("", *answer.findings, f"results: {answer.folder / 'report.html'}", sep="\n")
