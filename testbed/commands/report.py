"""layercast report"""

import argparse

from testbed.record.terminal import Terminal
from testbed.report.markup import PAGE
from testbed.report.metrics import parse_metrics
from testbed.report.page import write_report


def main(args: argparse.Namespace) -> None:
    metrics = parse_metrics(args.metrics)
    with Terminal() as terminal:
        write_report(args.folder, metrics, terminal.progress)
    print(f"results: {args.folder / PAGE}")
