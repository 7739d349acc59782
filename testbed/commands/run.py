"""layercast run, and layercast dashboard, which is the same without starting the other roles."""

import argparse
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from layercast.errors import InputError, RunError
from layercast.scenario.file import with_value
from layercast.scenario.types import Scenario
from scheduler.answering import Answerer, refuse_slow_policy
from testbed.commands.options import scenario_from
from testbed.live.launch import LiveOptions, LiveRun
from testbed.preparation import Setup, check_base_reaches_someone, prepare
from testbed.record.folder import FILES, MAX_SAVED_USERS, RunFolder, check_savable
from testbed.record.place import check_folder, claim_folder
from testbed.record.summary import Summary, shortfalls
from testbed.record.terminal import Terminal, print_result
from testbed.record.totals import Totals
from testbed.report.metrics import parse_metrics
from testbed.simulation import policies_in, simulate


def main(args: argparse.Namespace) -> None:
    scenario = _checked_scenario(args)
    metrics = parse_metrics(args.metrics)
    with Terminal() as terminal, ExitStack() as stack:
        live = None if args.simulate else stack.enter_context(LiveRun(_live_options(args), terminal.say))
        endless = not (args.simulate or args.headless)
        setup = prepare(scenario, endless=endless, progress=terminal.progress, say=terminal.say)
        if args.save_video:
            check_savable(setup.world.user_count)
        check_base_reaches_someone(setup)
        setup.video.encode(terminal.progress)
        path = claim_folder(
            args.out, overwrite=args.overwrite, ours=FILES, inputs=[scenario.video.source or ""]
        )
        summary, failure = _play(args, setup, path, live, terminal)
        stack.close()
        if summary.frames and failure is None:
            from testbed.report.page import write_report  # its plots are slow to import

            write_report(path, metrics, terminal.progress)
    if failure is not None:
        raise type(failure)(f"{failure}. The first {summary.frames} frames' results are in {path}")
    print_result(summary)
    for warning in (*summary.warnings, *shortfalls(summary)):
        terminal.say(f"warning: {warning}")
    print(f"results: {path / 'report.html' if summary.frames else path}")
    if not summary.finished:
        raise KeyboardInterrupt


def _checked_scenario(args: argparse.Namespace) -> Scenario:
    """Whatever can be refused before the slow work is refused here."""
    scenario = scenario_from(args)
    if args.policy is not None:
        scenario = with_value(scenario, "scheduler.policy", args.policy)
    if args.simulate and (args.scheduler or args.remote_receivers):
        raise InputError(
            "--simulate runs in one process, so it takes neither --scheduler nor --remote-receivers"
        )
    if not args.simulate:
        for spec in policies_in(scenario):
            refuse_slow_policy(spec)
    if args.command == "run" and args.scheduler is None:
        Answerer(policies_in(scenario))
    check_folder(args.out, overwrite=args.overwrite)
    return scenario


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


def _play(
    args: argparse.Namespace, setup: Setup, path: Path, live: LiveRun | None, terminal: Terminal
) -> tuple[Summary, InputError | RunError | None]:
    """Records until the run ends, is stopped or fails; the folder is left whole in each case."""
    totals = Totals(setup, simulated=live is None)
    folder = RunFolder(path, setup, totals, all_frames=args.all_frames, save_video=args.save_video)
    saved = frozenset(range(MAX_SAVED_USERS) if args.save_video else ())
    failure = None
    with _stop_on_signal() as stop:
        try:
            for outcome in simulate(setup, saved) if live is None else live.outcomes(setup, saved, stop):
                folder.add(outcome)
                terminal.show(outcome, totals.summary)
                if live is not None:
                    live.show(outcome, totals.summary)
                if stop.is_set():
                    break
        except (InputError, RunError) as error:
            failure = error
        finished = failure is None and setup.timeline.total_frames in (None, totals.frames)
        if live is not None:
            live.end(None if failure is None else str(failure))
        return folder.close(finished=finished), failure


@contextmanager
def _stop_on_signal() -> Iterator[threading.Event]:
    """Ctrl-C asks the run to stop between two writes, where an exception could land inside one."""
    stop = threading.Event()
    before = {kind: signal.signal(kind, lambda *_: stop.set()) for kind in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield stop
    finally:
        for kind, handler in before.items():
            signal.signal(kind, handler)
