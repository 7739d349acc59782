"""Plays a scenario, live or simulated, into a run folder."""

import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from layercast.errors import InputError, RunError
from layercast.scenario.sources import is_feed
from layercast.scenario.types import Scenario
from scheduler.answering import Answerer, refuse_slow_policy
from scheduler.policy import Policy
from streamer.encoding.pool import EncoderPool
from streamer.pipeline.pipeline import Pipeline
from streamer.source.feed.feed import Feed
from testbed.live.launch import LiveOptions, LiveRun
from testbed.preparation import Setup, prepare
from testbed.record.folder import FILES, MAX_SAVED_USERS, RunFolder, check_savable
from testbed.record.live_source import RECORDING
from testbed.record.place import check_folder, claim_folder
from testbed.record.summary import Summary
from testbed.record.terminal import Terminal
from testbed.record.totals import Totals
from testbed.running.start import started
from testbed.simulation import policies_in, simulate


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    live: LiveOptions | None  # None: simulate
    video_named: bool  # by the user and not by a file, so that it may be a live source
    out: Path | None
    overwrite: bool = False
    all_frames: bool = False
    save_video: bool = False
    record: bool = False
    report: bool = True
    metrics: Sequence[str] = ()
    functions: Sequence[Policy] = ()  # policies of this process, for a simulation
    stop_signals: Sequence[signal.Signals] = (signal.SIGINT,)


def play(scenario: Scenario, options: RunOptions, terminal: Terminal) -> tuple[Path, Summary]:
    """The folder and its summary, also of a run that was stopped. Every process has ended by then."""
    _check(scenario, options)
    with ExitStack() as afterwards, ExitStack() as stack:
        live = None if options.live is None else stack.enter_context(LiveRun(options.live, terminal.say))
        pool = stack.enter_context(EncoderPool(in_processes=live is not None))
        if live is not None:
            live.start(scenario)
        setup = prepare(
            scenario,
            endless=options.live is not None and options.live.page is not None,
            feed="refuse" if not options.video_named else "unpaced" if live is None else "paced",
            progress=terminal.progress,
            say=terminal.say,
        )
        source = stack.enter_context(closing(setup.playback.source))
        said = source.notes
        if options.save_video:
            check_savable(setup.world.user_count)
        pipeline = stack.enter_context(
            started(setup, pool, live=live is not None, progress=terminal.progress, say=terminal.say)
        )
        path = claim_folder(
            options.out,
            overwrite=options.overwrite,
            ours=FILES,
            inputs=[scenario.video.source or "", setup.stream_info().source or ""],  # a stream needs both
        )
        record = path / RECORDING if options.record else None
        if options.metrics and not options.record and isinstance(source, Feed):  # scored after the run
            record = Path(afterwards.enter_context(TemporaryDirectory(prefix=".", dir=path)), RECORDING)
        summary, failure = _record(options, setup, pipeline, (path, record), live, terminal)
        stack.close()
        for note in source.notes:  # such as damage, which shows only when it is reached
            if note not in said:
                terminal.say(note)
        if failure is not None:
            kept = f". The first {summary.frames} frames' results are in {path}" if options.report else ""
            raise type(failure)(f"{failure}{kept}")
        if summary.frames and options.report:
            from testbed.report.page import write_report  # its plots are slow to import

            write_report(path, options.metrics, terminal.progress, source=record)
    return path, summary


def _check(scenario: Scenario, options: RunOptions) -> None:
    """Whatever can be refused before the slow work is refused here."""
    live = options.live
    if options.record and not is_feed(scenario.video.source or ""):
        raise InputError("--record keeps a live source; a file repeats without it")
    if live is not None:
        for spec in policies_in(scenario):
            refuse_slow_policy(spec)
    if live is None or (live.launch and live.own_scheduler is None):
        Answerer(policies_in(scenario), options.functions).close()
    check_folder(options.out, overwrite=options.overwrite)


def _record(
    options: RunOptions,
    setup: Setup,
    pipeline: Pipeline,
    places: tuple[Path, Path | None],
    live: LiveRun | None,
    terminal: Terminal,
) -> tuple[Summary, InputError | RunError | None]:
    """Until the run ends, is stopped or fails; the folder is left whole in each case."""
    totals = Totals(setup, simulated=live is None)
    path, record = places
    folder = RunFolder(
        path, setup, totals, all_frames=options.all_frames, save_video=options.save_video, record=record
    )
    saved = frozenset(range(MAX_SAVED_USERS) if options.save_video else ())
    failure = None
    with _stop_on(options.stop_signals, pipeline) as stop:
        try:
            with closing(
                simulate(setup, saved, pipeline=pipeline, functions=options.functions)
                if live is None
                else live.outcomes(setup, pipeline, saved, stop)
            ) as outcomes:
                for outcome in outcomes:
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
def _stop_on(signals: Sequence[signal.Signals], pipeline: Pipeline) -> Iterator[threading.Event]:
    """Ctrl-C asks the run to stop between two writes, where an exception could land inside one."""
    stop = threading.Event()

    def ask_to_stop(*_: object) -> None:
        stop.set()
        pipeline.stop_waiting()

    # Only the main thread may handle signals, and a handler that is not Python's cannot be put back.
    on_main_thread = threading.current_thread() is threading.main_thread()
    taken = [kind for kind in signals if on_main_thread and signal.getsignal(kind) is not None]
    before = {kind: signal.signal(kind, ask_to_stop) for kind in taken}
    try:
        yield stop
    finally:
        for kind, handler in before.items():
            signal.signal(kind, handler)
