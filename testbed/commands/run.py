"""layercast run, and layercast dashboard, which is the same without starting the other roles."""

import argparse
import signal

from layercast.errors import InputError
from testbed.commands.options import scenario_from
from testbed.live.launch import LiveOptions
from testbed.record.summary import shortfalls
from testbed.record.terminal import Terminal, print_result
from testbed.report.metrics import parse_metrics
from testbed.running.play import RunOptions, play
from testbed.running.signals import ending_signals
from testbed.scenarios.file import with_value


def main(args: argparse.Namespace) -> None:
    scenario = scenario_from(args)
    if args.policy is not None:
        scenario = with_value(scenario, "scheduler.policy", args.policy)
    if args.simulate and (args.scheduler or args.remote_receivers):
        raise InputError(
            "--simulate runs in one process, so it takes neither --scheduler nor --remote-receivers"
        )
    options = RunOptions(
        live=None if args.simulate else _live_options(args),
        videos_named=len(args.video),
        out=args.out,
        overwrite=args.overwrite,
        all_frames=args.all_frames,
        save_video=args.save_video,
        record=args.record,
        metrics=parse_metrics(args.metrics),
        stop_signals=(signal.SIGINT, *ending_signals()),
    )
    with Terminal() as terminal:
        path, summary = play(scenario, options, terminal)
    print_result(summary)
    for shortfall in shortfalls(summary):
        terminal.say(f"note: {shortfall}")
    for warning in summary.warnings:
        terminal.say(f"warning: {warning}")
    print(f"results: {path / 'report.html' if summary.frames else path}")
    if not summary.finished:
        raise KeyboardInterrupt


def _live_options(args: argparse.Namespace) -> LiveOptions:
    return LiveOptions(
        launch=args.command == "run",
        receivers=args.receivers,
        remote_receivers=args.remote_receivers,
        listen=args.listen,
        key_file=args.key,
        own_scheduler=args.scheduler,
        page=None if args.headless else (args.host, args.port),
        health_file=args.health_file,
    )
