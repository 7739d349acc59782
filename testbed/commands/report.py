"""layercast report"""

import argparse

from layercast.errors import InputError
from testbed.comparison.folder import holds_experiment, rebuild
from testbed.record.terminal import Terminal
from testbed.report.markup import PAGE
from testbed.report.metrics import parse_metrics
from testbed.report.page import write_report


def main(args: argparse.Namespace) -> None:
    metrics = parse_metrics(args.metrics)
    if holds_experiment(args.folder):
        if metrics:
            raise InputError(f"--metrics needs a run's pictures, and {args.folder} holds a comparison")
        rebuild(args.folder)
    else:
        with Terminal() as terminal:
            write_report(args.folder, metrics, terminal.progress)
    print(f"results: {args.folder / PAGE}")
