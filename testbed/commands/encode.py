"""layercast encode"""

import argparse

from layercast.errors import InputError
from layercast.files.saving import naming_write_faults
from streamer.encoding.stream import gains_path
from testbed.commands.options import scenario_from
from testbed.preparation import prepare
from testbed.record.terminal import Terminal


def main(args: argparse.Namespace) -> None:
    scenario = scenario_from(args)
    if args.out.suffix.lower() != ".ivf" or args.out.is_dir():
        raise InputError(f"--out must name a file that ends in .ivf, not {args.out}")
    if str(args.out.absolute()) == scenario.video.source:
        raise InputError(f"{args.out} is the video to encode: choose another --out")
    for path in (args.out, gains_path(args.out)):
        if path.exists() and not args.overwrite:
            raise InputError(f"{path} exists already: choose another --out, or add --overwrite")
    with Terminal() as terminal:
        setup = prepare(scenario, progress=terminal.progress, say=terminal.say)
        setup.video.encode(terminal.progress)
    with naming_write_faults(args.out):
        args.out.parent.mkdir(parents=True, exist_ok=True)
        setup.video.write(args.out, setup.world.scenario)
    print(f"Wrote {args.out} and {gains_path(args.out)}")
