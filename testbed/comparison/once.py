"""One comparison, from a scenario to its folder."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from layercast.scenario.types import Scenario
from sources.encoding.pool import usable_cores
from sources.outline import about
from testbed.comparison.choice import choose_schemes, left_out_events
from testbed.comparison.experiment import Experiment, ExperimentPlan, Place, PointReply
from testbed.comparison.folder import claim, write_results
from testbed.comparison.journal import write_journal
from testbed.comparison.result import Row
from testbed.comparison.rows import main_rows
from testbed.comparison.schemes import Schemes
from testbed.record.place import check_folder
from testbed.record.terminal import Terminal
from testbed.report.setting import cell_facts, title_of

_USUAL_MOST_JOBS = 4  # each has encoders of its own, and holds their pictures


@dataclass(frozen=True)
class ComparisonRequest:
    scenario: Scenario
    policies: Sequence[str]  # besides the built-in ones
    keep: bool  # whether to write a folder at all
    out: Path | None  # None: a new one
    overwrite: bool
    schemes: Sequence[str] | None = None  # None: the usual ones
    jobs: int | None = None  # None: by the cores


@dataclass(frozen=True)
class Comparison:
    experiment: Experiment
    folder: Path | None

    @property
    def rows(self) -> list[Row]:
        return list(main_rows(self.experiment))


def compare_once(
    request: ComparisonRequest, terminal: Terminal, show: Callable[[Experiment], None] = lambda so_far: None
) -> Comparison:
    """`show` gets it before the floor is varied. The folder is not touched until it ends or is stopped."""
    scenario, jobs = request.scenario, request.jobs or min(usable_cores(), _USUAL_MOST_JOBS)
    names = choose_schemes(scenario, request.policies, request.schemes)
    check_folder(request.out, overwrite=request.overwrite)
    for doubt in left_out_events(scenario):
        terminal.say(f"warning: {doubt}")
    with closing(Schemes(scenario, names, jobs, terminal.progress, terminal.say)) as schemes:
        try:
            schemes.results()
            show(_so_far(scenario, schemes))
            if request.keep and request.schemes is None:
                schemes.floors()
        except KeyboardInterrupt:
            if request.keep and schemes.finished:
                folder = _keep(request, _so_far(scenario, schemes, unfinished=True))
                terminal.say(f"stopped; the schemes that had finished are in {folder}")
            raise
    experiment = _so_far(scenario, schemes)
    return Comparison(experiment, _keep(request, experiment) if request.keep else None)


def _keep(request: ComparisonRequest, experiment: Experiment) -> Path:
    with claim(request.out, request.scenario, overwrite=request.overwrite) as folder:
        write_journal(folder, experiment)
        write_results(folder, experiment)
    return folder


def _so_far(scenario: Scenario, schemes: Schemes, *, unfinished: bool = False) -> Experiment:
    setups, whole = schemes.lineup.setups, schemes.lineup.world.scenario
    pictures = (f"{setup.size[0]}×{setup.size[1]} at {float(setup.fps):.4g} fps" for setup in setups)
    facts = {
        "Video": "; ".join(about(whole, video, words) for video, words in enumerate(pictures)),
        "Length": f"{float(schemes.frames / setups[0].fps):.3g} s",
        "Groups": " or ".join(dict.fromkeys(f"{setup.file.group_frames} frames" for setup in setups)),
    }
    plan = ExperimentPlan(
        is_sweep=False,
        title=title_of(scenario),
        keys=[],
        points=[Place((), scenario.seed, "")],
        facts=facts | cell_facts(scenario),
        doubts=left_out_events(scenario),
        unfinished=unfinished,
        floor_db=None if scenario.videos else scenario.video.floor_db,
        coverage=scenario.scheduler.coverage,
    )
    done = sorted(schemes.finished, key=lambda each: (each.floor_db or 0, schemes.names.index(each.scheme)))
    results, floors = ([each for each in done if (each.floor_db is None) == plain] for plain in (True, False))
    return Experiment(plan, {"": PointReply(results, doubts=schemes.lineup.doubts, floors=floors)})
