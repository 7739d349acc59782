"""layercast inspect"""

import argparse

from layercast.scenario.file import load_scenario
from testbed.inspection.video import describe_video


def main(args: argparse.Namespace) -> None:
    height = load_scenario(args.scenario).video.height
    for line in describe_video(args.file, height, args.raw_size, args.raw_fps):
        print(line)
