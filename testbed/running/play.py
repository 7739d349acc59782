"""Plays a scenario, live or simulated, into a run folder."""

import signal
import threading
from collections.abc import Generator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from layercast.errors import InputError, RunError
from layercast.scenario.sources import is_feed
from layercast.scenario.types import Scenario
from scheduler.answering import Answerer, refuse_slow_policy
from scheduler.policy import Policy
from testbed.live.launch import LiveOptions, LiveRun
from testbed.record.folder import FILES, RunFolder, check_savable, video_folder
from testbed.record.live_source import RECORDING
from testbed.record.outcome import Outcome
from testbed.record.place import check_folder, claim_folder
from testbed.record.summary import Summary
from testbed.record.terminal import Terminal
from testbed.record.totals import Totals
from testbed.record.video_files import MAX_SAVED_USERS
from testbed.report.markup import PAGE
from testbed.running.signals import stop_on
from testbed.running.simulated import SimulatedRun
from testbed.simulation import policies_in


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    live: LiveOptions | None  # None: simulate
    videos_named: int  # so many of the first, by the user and not by a file: those may be live sources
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
    live = options.live
    run: SimulatedRun | LiveRun
    if live is None:
        run = SimulatedRun(options.functions, terminal)
    else:
        run = LiveRun(live, terminal, records_source=options.record)
    with ExitStack() as afterwards, run:
        outline = run.open(scenario, named=options.videos_named)
        if options.save_video:
            check_savable(outline.world.user_count)
        inputs = [video.source or "" for video in scenario.all_videos]
        inputs += [each.info.source or "" for each in outline.each]  # a stream needs both
        path = afterwards.enter_context(
            claim_folder(options.out, overwrite=options.overwrite, ours=FILES, inputs=inputs)
        )
        record = path / RECORDING if options.record else None
        if options.metrics and not options.record and outline.is_live:  # scored after the run
            record = Path(afterwards.enter_context(TemporaryDirectory(prefix=".", dir=path)), RECORDING)
        totals = Totals(outline, simulated=live is None, own_scheduler=live.own_scheduler if live else None)
        folder = RunFolder(
            path, outline, totals, all_frames=options.all_frames, save_video=options.save_video, record=record
        )
        saved = frozenset(range(MAX_SAVED_USERS) if options.save_video else ())
        with stop_on(options.stop_signals) as stop:
            failure = _record(run, run.outcomes(saved, stop), folder, totals, terminal, stop)
            played = [part.frames for part in totals.videos or [totals]]
            planned = [each.total_frames for each in outline.each]
            is_whole = outline.is_open_ended or not stop.is_set() or played == planned
            summary = folder.close(finished=failure is None and is_whole)
            run.end(failure, path)
        run.close()
        for note in totals.source_notes:  # such as damage, which shows only when it is reached
            if note not in outline.notes:
                terminal.say(note)
        if failure is not None:
            kept = f". The first {summary.frames} frames' results are in {path}" if options.report else ""
            raise (InputError if isinstance(failure, InputError) else RunError)(f"{failure}{kept}")
        if summary.frames and options.report:
            from testbed.report.page import write_report  # its plots are slow to import

            write_report(path, options.metrics, terminal.progress, source=record)
            folders = [path, *(video_folder(path, video) for video in range(len(outline.videos)))]
            run.share([each / PAGE for each in folders])
    return path, summary


def _check(scenario: Scenario, options: RunOptions) -> None:
    """Whatever can be refused before the slow work is refused here."""
    live = options.live
    if options.record and not any(is_feed(video.source or "") for video in scenario.all_videos):
        raise InputError("--record keeps a live source; a file repeats without it")
    if live is not None:
        for spec in policies_in(scenario):
            refuse_slow_policy(spec)
    if live is None or (live.launch and live.own_scheduler is None):
        Answerer(policies_in(scenario), options.functions).close()
    check_folder(options.out, overwrite=options.overwrite)


def _record(
    run: LiveRun | SimulatedRun,
    outcomes: Generator[Outcome, None, None],
    folder: RunFolder,
    totals: Totals,
    terminal: Terminal,
    stop: threading.Event,
) -> InputError | RunError | None:
    """Until the run ends, is stopped or fails; the folder is left whole in each case."""
    try:
        with closing(outcomes):
            for outcome in outcomes:
                folder.add(outcome)
                terminal.show(outcome, totals.summary)
                run.show(outcome, totals)
                if stop.is_set() and not totals.videos:  # several end by themselves, each with its group
                    break
    except (InputError, RunError) as error:
        return error
    return None
