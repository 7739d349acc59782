"""The report of a comparison or a sweep."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

from layercast.files.saving import naming_write_faults
from testbed.comparison import tables
from testbed.comparison.choice import NOT_POLICIES
from testbed.comparison.experiment import Experiment
from testbed.comparison.findings import advice, caveats, differences
from testbed.comparison.keys import describe
from testbed.comparison.plots import experiment_plots
from testbed.comparison.result import FIXED_SLOT, FIXED_SLOT_OWN, SINGLE_LAYER, SINGLE_LAYER_AV1
from testbed.report import markup
from testbed.report.markup import Content, note, section
from testbed.report.setting import scenario_section
from testbed.words import count, sentences, some_of

_MAX_SETTINGS = 50
_MAX_FAILURES = 20
_METHOD = (
    "Every scheme is really encoded, sent and decoded. "
    "The 5th percentile and Jain's index are of the users' means."
)
_GAINS = {
    SINGLE_LAYER: f"The gain is the lead in mean PSNR over {SINGLE_LAYER}.",
    SINGLE_LAYER_AV1: f'"Over AV1" is the lead in mean PSNR over {SINGLE_LAYER_AV1}.',
}
_POLICIES = "The policies all send the same packets, so some might do better with other rates."
_FIXED_SLOT = (
    f"{FIXED_SLOT} gets rates that were not made for its slots. The scheme {FIXED_SLOT_OWN} gets its own."
)
_INTERVALS = "± is half of a 95% confidence interval over the seeds, by Student's t."
_PAIRED = (
    "Differences are taken within each seed. The sentences above claim one only if it is larger than its ±. "
    "Each interval stands alone, so where there is no real difference, one in twenty will still show one."
)
_FLOORS = (
    "The floor is how far the worst user may fall under what a single stream of the same codec gives it. "
    "Every row here is chosen and encoded by layercast, also if the rates above were given. "
    'To vary the floor of AV1 simulcast, set video.codec = "av1".'
)


def write_page(folder: Path, experiment: Experiment) -> None:
    plan, settings, plots = experiment.plan, experiment.settings, experiment_plots(experiment)
    parts = [markup.bullets(sentences(_warnings(experiment)), "warnings")]
    if settings:
        parts += _results(experiment, plots)
    seeds = sorted({place.seed for place in plan.points})
    varied = {key: some_of((p.values[at] for p in plan.points), "and") for at, key in enumerate(plan.keys)}
    ran = (
        varied | {"Seeds": f"{seeds[0]} to {seeds[-1]}"} if len(seeds) > 1 else varied | {"Seed": str(*seeds)}
    )
    listed_as = "scenario.toml, before the varied keys were set" if varied else "scenario.toml"
    parts.append(scenario_section(folder, plan.facts | ran, listed_as))
    markup.write_page(folder, plan.title, _lead(experiment), parts, plots)
    with naming_write_faults(folder):  # a sweep that has grown may have other plots
        drawn = {folder / "plots" / f"{plot.name}.svg" for plot in plots}
        for stale in set(folder.glob("plots/sweep-*.svg")) - drawn:
            stale.unlink()


def _lead(experiment: Experiment) -> str:
    settings, plan = experiment.settings, experiment.plan
    what = f"A comparison of {count(len(settings[0].schemes), 'scheme')}" if settings else "A comparison"
    if plan.is_sweep:
        planned = len({place.values for place in plan.points})
        what = (
            f"A sweep of {count(planned, 'setting')}, with {count(experiment.planned_seeds, 'seed')} for each"
        )
    users = {setting.users for setting in settings}
    whom = f", for {count(max(users), 'user')}" if len(users) == 1 and all(users) else ""
    return f"{what}{whom}. PSNR is of luma, and frozen frames count."


def _warnings(experiment: Experiment) -> list[str]:
    failures, planned = experiment.failures, len(experiment.plan.points)
    found = [
        "this comparison was stopped: it has only the schemes that had finished"
    ] * experiment.plan.unfinished
    if (ended := sum(1 for _ in experiment.points())) < planned:
        found.append(
            f"this sweep was stopped, or is still going: {ended:,} of its {planned:,} points have run"
        )
    found += failures[:_MAX_FAILURES]
    found += [f"the means leave out {count(len(failures), 'failed point')}; see sweep.csv"] * bool(failures)
    return [*found, *experiment.doubts]


def _results(experiment: Experiment, plots: list[markup.Plot]) -> list[Content]:
    keys, settings, has_intervals = experiment.plan.keys, experiment.settings, experiment.planned_seeds > 1
    shown, schemes = settings[:_MAX_SETTINGS], settings[0].schemes
    has_policies = len(set(schemes) - set(NOT_POLICIES)) > 1
    notes = [_METHOD, *(words for baseline, words in _GAINS.items() if baseline in schemes)]
    notes += [_POLICIES] * has_policies + [_FIXED_SLOT] * ({FIXED_SLOT, FIXED_SLOT_OWN} <= set(schemes))
    notes += [_INTERVALS] * has_intervals
    if len(shown) < len(settings):
        notes.append(f"The tables have the first {len(shown)} settings; sweep-means.csv has them all.")
    floors = tables.floors_table(experiment.floors, settings[0].by_seed[0])
    return [
        markup.bullets(advice(keys, settings), "findings"),
        markup.bullets(caveats(experiment), "caveats"),
        *[section("Plots", markup.gallery(plots))] * experiment.plan.is_sweep,
        _section("What to send", tables.winners_table(keys, shown), keys=keys) if len(settings) > 1 else "",
        _section("Schemes", tables.means_table(keys, shown), note(" ".join(notes)), keys=keys),
        _section(
            f"Differences from {settings[0].reference}",
            tables.differences_table(keys, shown),
            note(_PAIRED) if has_intervals else "",
            before=markup.bullets(differences(keys, settings), "caveats"),
            keys=keys,
        ),
        _section("Videos", tables.videos_table(keys, shown), keys=keys),
        *[section("Plots", markup.gallery(plots))] * (not experiment.plan.is_sweep),
        _section("As the floor varies", floors, note(_FLOORS)),
        _section("What each scheme sends", tables.encodings_table(settings)),
    ]


def _section(
    title: str, table: tables.TextTable, after: Content = "", before: Content = "", keys: Sequence[str] = ()
) -> Content:
    """The `keys`, which are its first columns, become a line above each setting, to leave room."""
    rows: list[Sequence[str] | str] = []
    for values, own in groupby(table.rows, lambda row: row[: len(keys)]):
        rows += [describe(keys, values)] if keys else []
        rows += ([cell.replace("± ", "±\N{NO-BREAK SPACE}") for cell in row[len(keys) :]] for row in own)
    shown = markup.table(table.headings[len(keys) :], rows, words=table.words - len(keys))
    return section(title, before, shown, after) if rows else ""
