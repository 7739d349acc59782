"""layercast run, and layercast dashboard, which is the same without starting the other roles."""

import argparse
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from layercast.errors import InputError, RunError
from layercast.scenario.file import with_value
from layercast.scenario.sources import is_feed
from layercast.scenario.types import Scenario
from scheduler.answering import Answerer, refuse_slow_policy
from streamer.encoding.pool import EncoderPool
from streamer.pipeline.pipeline import Pipeline
from streamer.source.feed.feed import Feed
from testbed.commands.options import scenario_from
from testbed.live.launch import LiveOptions, LiveRun
from testbed.preparation import Setup, prepare, started
from testbed.record.folder import FILES, MAX_SAVED_USERS, RunFolder, check_savable
from testbed.record.live_source import RECORDING
from testbed.record.place import check_folder, claim_folder
from testbed.record.summary import Summary, shortfalls
from testbed.record.terminal import Terminal, print_result
from testbed.record.totals import Totals
from testbed.report.metrics import parse_metrics
from testbed.simulation import policies_in, simulate


def main(args: argparse.Namespace) -> None:
    scenario = _checked_scenario(args)
    metrics = parse_metrics(args.metrics)
    with Terminal() as terminal, ExitStack() as afterwards, ExitStack() as stack:
        live = None if args.simulate else stack.enter_context(LiveRun(_live_options(args), terminal.say))
        pool = stack.enter_context(EncoderPool(in_processes=live is not None))
        if live is not None:
            live.start_roles(scenario)
        setup = prepare(
            scenario,
            endless=not (args.simulate or args.headless),
            feed="refuse" if args.video is None else "unpaced" if args.simulate else "paced",
            progress=terminal.progress,
            say=terminal.say,
        )
        source = stack.enter_context(closing(setup.playback.source))
        said = source.notes
        if args.save_video:
            check_savable(setup.world.user_count)
        pipeline = stack.enter_context(
            started(setup, pool, live=live is not None, progress=terminal.progress, say=terminal.say)
        )
        path = claim_folder(
            args.out, overwrite=args.overwrite, ours=FILES, inputs=[scenario.video.source or ""]
        )
        record = path / RECORDING if args.record else None
        if metrics and not args.record and isinstance(source, Feed):  # they are scored after the run
            record = Path(afterwards.enter_context(TemporaryDirectory(prefix=".", dir=path)), RECORDING)
        summary, failure = _play(args, setup, pipeline, (path, record), live, terminal)
        stack.close()
        for note in source.notes:  # such as damage, which shows only when it is reached
            if note not in said:
                terminal.say(note)
        if summary.frames and failure is None:
            from testbed.report.page import write_report  # its plots are slow to import

            write_report(path, metrics, terminal.progress, source=record)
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
    if args.record and not is_feed(scenario.video.source or ""):
        raise InputError("--record keeps a live source; a file repeats without it")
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
    args: argparse.Namespace,
    setup: Setup,
    pipeline: Pipeline,
    places: tuple[Path, Path | None],
    live: LiveRun | None,
    terminal: Terminal,
) -> tuple[Summary, InputError | RunError | None]:
    """Records until the run ends, is stopped or fails; the folder is left whole in each case."""
    totals = Totals(setup, simulated=live is None)
    path, record = places
    folder = RunFolder(
        path, setup, totals, all_frames=args.all_frames, save_video=args.save_video, record=record
    )
    saved = frozenset(range(MAX_SAVED_USERS) if args.save_video else ())
    failure = None
    with _stop_on_signal(pipeline) as stop:
        try:
            for outcome in (
                simulate(setup, saved, pipeline=pipeline)
                if live is None
                else live.outcomes(setup, pipeline, saved, stop)
            ):
                folder.add(outcome)
                terminal.show(outcome, totals.summary)
                if live is not None:
                    live.show(outcome, totals.summary)
                if stop.is_set():
                    break
        except (InputError, RunError) as error:
            failure = error
        finished = failure is None and (setup.playback.is_open_ended or pipeline.frames == totals.frames)
        if live is not None:
            live.end(None if failure is None else str(failure))
        return folder.close(finished=finished), failure


@contextmanager
def _stop_on_signal(pipeline: Pipeline) -> Iterator[threading.Event]:
    """Ctrl-C asks the run to stop between two writes, where an exception could land inside one."""
    stop = threading.Event()

    def ask_to_stop(*_: object) -> None:
        stop.set()
        pipeline.stop_waiting()

    before = {kind: signal.signal(kind, ask_to_stop) for kind in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield stop
    finally:
        for kind, handler in before.items():
            signal.signal(kind, handler)
