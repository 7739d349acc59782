"""layercast inspect"""

import argparse
import sys

from layercast.scenario.file import load_scenario
from testbed.inspection.log import describe_log, is_log
from testbed.inspection.video import describe_video


def main(args: argparse.Namespace) -> None:
    if args.set or (args.raw_size is None and is_log(args.file)):
        lines = describe_log(args.file, args.scenario, args.set or [])
    else:
        height = load_scenario(args.scenario or "paper").video.height
        lines = describe_video(args.file, height, args.raw_size, args.raw_fps)
    encoding = sys.stdout.encoding or "utf-8"  # which may lack the blocks of a plot
    for line in lines:
        print(line.encode(encoding, "replace").decode(encoding))
