"""layercast inspect"""

import argparse
import sys

from sources.video.raw.layout import UNTOLD, RawOptions
from testbed.inspection.log import describe_log, is_log
from testbed.inspection.video import describe_video
from testbed.scenarios.file import load_scenario


def main(args: argparse.Namespace) -> None:
    raw = RawOptions.of(args)
    if args.set or (raw == UNTOLD and is_log(args.file)):
        lines = describe_log(args.file, args.scenario, args.set or [])
    else:
        height = load_scenario(args.scenario or "paper").video.height
        lines = describe_video(args.file, height, raw)
    encoding = sys.stdout.encoding or "utf-8"  # which may lack the blocks of a plot
    for line in lines:
        print(line.encode(encoding, "replace").decode(encoding))
