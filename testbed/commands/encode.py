"""layercast encode"""

import argparse
import os
from contextlib import closing
from pathlib import Path

from layercast.errors import InputError
from layercast.files.saving import naming_write_faults
from layercast.progress import Progress, silent
from sources.encoding.pool import EncoderPool
from sources.encoding.stream import StreamWriter, gains_path
from sources.preparation import Setup
from testbed.commands.options import scenario_from
from testbed.preparation import prepare
from testbed.record.terminal import Terminal
from testbed.running.signals import ending_signals, interrupting
from testbed.scenarios.file import with_value


def main(args: argparse.Namespace) -> None:
    scenario = scenario_from(args)
    if args.out.suffix.lower() != ".ivf" or args.out.is_dir():
        raise InputError(f"--out must name a file that ends in .ivf, not {args.out}")
    if str(args.out.absolute()) == scenario.video.source:
        raise InputError(f"{args.out} is the video to encode: choose another --out")
    for path in (args.out, gains_path(args.out)):
        if path.exists() and not args.overwrite:
            raise InputError(f"{path} exists already: choose another --out, or add --overwrite")
    # SIGTERM acts as Ctrl-C does, so that the draft is removed.
    with interrupting(ending_signals()), Terminal() as terminal, EncoderPool() as pool:
        if scenario.video.adapts:
            terminal.say('a stream that is encoded once cannot follow a cell, so its layers are "auto"')
            scenario = with_value(scenario, "video.layers", "auto")
        setup = prepare(scenario, progress=terminal.progress, say=terminal.say)
        said = setup.input.video.notes
        with naming_write_faults(args.out):
            args.out.parent.mkdir(parents=True, exist_ok=True)
            # Beside it at first, so that a fault or Ctrl-C leaves an earlier stream whole.
            draft = args.out.with_name(f".{os.getpid()}.{args.out.name}")
            try:
                write_stream(setup, pool, draft, terminal.progress)
                draft.replace(args.out)
                gains_path(draft).replace(gains_path(args.out))
            finally:
                draft.unlink(missing_ok=True)
                gains_path(draft).unlink(missing_ok=True)
        for note in setup.input.video.notes:
            if note not in said:
                terminal.say(note)
    print(f"Wrote {args.out} and {gains_path(args.out)}")


def write_stream(setup: Setup, pool: EncoderPool, path: Path, progress: Progress = silent) -> None:
    with closing(setup.source(pool)) as source, closing(StreamWriter(path, setup.outline().info)) as writer:
        for done, prepared in enumerate(source.groups(), 1):
            assert prepared.group is not None
            writer.add(prepared.cut.span.first, prepared.group, prepared.cut.loop_frames)
            progress("encoding", done, max(done, setup.file.expected_timeline().groups or 0))
