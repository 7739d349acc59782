"""A sweep, from its keys to its folder: a comparison at each point, wherever there are cores."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

from layercast.errors import InputError, RunError
from sources.encoding.pool import usable_cores
from testbed.comparison import journal
from testbed.comparison.choice import choose_schemes, left_out_events
from testbed.comparison.cluster import Cluster
from testbed.comparison.experiment import Experiment, ExperimentPlan, Place, PointReply
from testbed.comparison.folder import claim, write_results
from testbed.comparison.grid import SweepPoint, points_of
from testbed.comparison.local import run_locally
from testbed.comparison.once import Comparison, ComparisonRequest
from testbed.record.place import check_folder, locked
from testbed.record.terminal import Terminal
from testbed.report.setting import UNSAID_FACTS, cell_facts, title_of

_MAX_NAMED = 8


def run_sweep(
    request: ComparisonRequest,
    vary: Mapping[str, Sequence[str]],
    seeds: int,
    address: str | None,
    terminal: Terminal,
) -> Comparison:
    scenario, out = request.scenario, request.out
    if address is not None and request.jobs is not None:
        raise InputError("--jobs is for this computer's cores; a cluster runs a point on each of its threads")
    resumes = out is not None and not request.overwrite and (out / journal.FILE).is_file()
    if not resumes:
        check_folder(out, overwrite=request.overwrite)
    schemes = choose_schemes(scenario, request.policies, request.schemes)
    points = points_of(scenario, schemes, vary, seeds, terminal.progress)
    plan = _plan(list(vary), points)
    for doubt in plan.doubts:
        terminal.say(f"warning: {doubt}")
    jobs = {place.key: (place, point.job) for place, point in zip(plan.points, points, strict=True)}
    experiment = Experiment(plan, _done_before(out, plan) if out is not None and resumes else {})
    replies, waiting = experiment.replies, [jobs[key] for key in jobs if key not in experiment.replies]

    with ExitStack() as stack:
        run = (
            partial(run_locally, request.jobs or usable_cores())
            if address is None
            else stack.enter_context(closing(Cluster(address, terminal.say))).run
        )
        folder = None
        if request.keep:
            claiming = locked(out) if out and resumes else claim(out, scenario, overwrite=request.overwrite)
            journal.write_journal(folder := stack.enter_context(claiming), experiment)
            terminal.say(
                f"resuming: {len(replies):,} of {len(jobs):,} points are done"
                if resumes
                else f"if this sweep is stopped, the same one with --out {folder} resumes it"
            )
        terminal.progress("sweeping", len(replies), len(jobs))
        try:
            with closing(run([job for _, job in waiting])) as ending:
                for number, reply in ending:
                    replies[(place := waiting[number][0]).key] = reply
                    if reply.error is not None:
                        terminal.say(f"warning: {experiment.failure(place)}")
                    if folder is not None:
                        journal.add_to_journal(folder, place.key, reply)
                    terminal.progress("sweeping", len(replies), len(jobs))
        except KeyboardInterrupt:
            if folder is not None and experiment.settings:
                write_results(folder, experiment)
                terminal.say(f"stopped; the points that had finished are in {folder}")
            raise
        if not experiment.settings:
            raise RunError(f"no point of the sweep succeeded; {experiment.failures[0]}")
        for doubt in experiment.doubts[len(plan.doubts) :]:  # such as damage, which shows once it is reached
            terminal.say(f"warning: {doubt}")
        if folder is not None:
            journal.write_journal(folder, experiment)
            write_results(folder, experiment)
        return Comparison(experiment, folder)


def _done_before(folder: Path, plan: ExperimentPlan) -> dict[str, PointReply]:
    """A sweep may go on, or grow. One that would drop a finished point is another sweep."""
    if (before := journal.read_journal(folder)) is None or not before.plan.is_sweep:
        raise InputError(f"{folder} holds a comparison, or an earlier layercast's sweep: {journal.INSTEAD}")
    done = {key: reply for key, reply in before.replies.items() if reply.error is None}
    if others := len(set(done) - {place.key for place in plan.points}):
        raise InputError(
            f"{folder} holds another sweep: {others} of its {len(done)} points are of other values, files, "
            f"policies or versions. To go on with it, give the same again; or else {journal.INSTEAD}"
        )
    return done


def _plan(keys: list[str], points: Sequence[SweepPoint]) -> ExperimentPlan:
    scenarios = list({point.values: point.scenario for point in points}.values())
    lines = [
        {"Length": f"{each.seconds:g} s" if each.seconds else "that of the video"} | cell_facts(each)
        for each in scenarios
    ]
    names = dict.fromkeys(name for own in lines for name in own if name != "Seed")
    doubts = [
        *(d for point in points for d in point.doubts),
        *(d for s in scenarios for d in left_out_events(s)),
    ]
    return ExperimentPlan(
        is_sweep=True,
        title=_either(map(title_of, scenarios)),
        keys=keys,
        points=[Place(point.values, point.seed, point.job.key()) for point in points],
        facts={name: _either((UNSAID_FACTS | own)[name] for own in lines) for name in names},
        doubts=list(dict.fromkeys(doubts)),
    )


def _either(words: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(words))
    return "; or ".join(distinct[:_MAX_NAMED] + ["others"] * (len(distinct) > _MAX_NAMED))
