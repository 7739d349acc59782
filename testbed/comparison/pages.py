"""The report of a comparison, and of a sweep."""

from collections.abc import Sequence
from pathlib import Path

from layercast.codec.interface import codec_named
from layercast.scenario.types import Scenario
from sources.lineup import Lineup
from sources.outline import about
from testbed.comparison.intervals import Setting, summarise
from testbed.comparison.plots import MAX_PANELS, comparison_plots, sweep_plots
from testbed.comparison.result import BROADCAST, OURS, RIVALS, SINGLE_LAYER, SINGLE_LAYER_AV1, UNICAST, Result
from testbed.comparison.schemes import AtFloor
from testbed.comparison.tables import cells_of, results_table, settings_table, videos_table
from testbed.report import markup
from testbed.report.markup import Content, note, section
from testbed.report.setting import scenario_section, title_of

_MAX_SETTINGS = 50
_MAX_FAILURES = 20
_METHOD = (
    f"Every scheme is really encoded, sent and decoded. Gain is in mean PSNR, over {SINGLE_LAYER}, which is "
    f"VP9; the next column is the gain over {SINGLE_LAYER_AV1}. The 5th percentile and Jain's index are of "
    "the users' means. "
    f"The policies all send the layers that {OURS} does, so one that takes only whole layers might do "
    "better with others."
)
_FLOORS = (
    "The floor is how far the worst user may fall under what a single stream of the same codec gives it. "
    "Every row here is chosen and encoded by layercast, also if the layers above were given. "
    'To vary the floor of AV1 simulcast, set video.codec = "av1".'
)


def write_comparison(
    folder: Path,
    scenario: Scenario,
    lineup: Lineup,
    results: Sequence[Result],
    floors: Sequence[AtFloor],
    findings: Sequence[str],
) -> None:
    table, plots = results_table(results), comparison_plots(results, floors)
    setups, whole = lineup.setups, lineup.world.scenario
    seconds = float(max(setup.file.expected_timeline().total_frames or 0 for setup in setups) / setups[0].fps)
    codec = codec_named(setups[0].settings.codec)
    by_floor = [
        [
            f"{point.floor_db:g}",
            point.result.scheme,
            point.result.encoding,
            *cells_of(point.result, results),
        ]
        for point in floors
    ]
    titles = {OURS: "Layers"} | {scheme: scheme for scheme in (*RIVALS, BROADCAST, UNICAST)}
    pictures = (f"{setup.size[0]}×{setup.size[1]} at {float(setup.fps):.4g} fps" for setup in setups)
    setting = [
        ("Video", "; ".join(about(whole, video, words) for video, words in enumerate(pictures))),
        ("Groups", " or ".join(dict.fromkeys(f"{setup.file.group_frames} frames" for setup in setups))),
        *((titles[result.scheme], result.encoding) for result in results if result.scheme in titles),
    ]
    parts = [
        markup.bullets(lineup.doubts, "warnings"),
        markup.bullets(findings, "findings"),
        section("Schemes", markup.table(table.headings, table.rows), note(_METHOD)),
        _videos([], summarise({(): [results]})),
        section("Plots", markup.gallery(plots)),
        section(
            "As the floor varies",
            markup.table(["floor (dB)", "scheme", "encoding", *table.headings[1:]], by_floor, words=3),
            note(_FLOORS),
        )
        if floors
        else "",
        scenario_section(folder, scenario, setting),
    ]
    lead = (
        f"{codec.title if codec.independent else 'Layering'} against its rivals, for {seconds:.3g} s with "
        f"{markup.count(lineup.world.user_count, 'user')}. PSNR is of luma, and frozen frames count."
    )
    markup.write_page(folder, title_of(scenario), lead, parts, plots)


def write_sweep(
    folder: Path,
    scenario: Scenario,
    keys: Sequence[str],
    settings: Sequence[Setting],
    findings: Sequence[str],
    failures: Sequence[str],
    doubts: Sequence[str],
) -> None:
    table, plots = settings_table(keys, settings[:_MAX_SETTINGS]), sweep_plots(keys, settings)
    rows = [[cell.replace("± ", "±\N{NO-BREAK SPACE}") for cell in row] for row in table.rows]
    seeds = max(setting.seeds for setting in settings)
    notes = [_METHOD, *["± is half of a 95% confidence interval, by Student's t."] * (seeds > 1)]
    if len(settings) > _MAX_SETTINGS or len({setting.values[1:] for setting in settings}) > MAX_PANELS:
        notes.append("This page has room for the first settings only; sweep-means.csv has them all.")
    warnings = [f"T{failure[1:]}." for failure in failures[:_MAX_FAILURES]]
    if failures:
        warnings.append(f"The means leave out {markup.count(len(failures), 'failed point')}; see sweep.csv.")
    parts = [
        markup.bullets([*warnings, *doubts], "warnings"),
        markup.bullets(findings, "findings"),
        section("Plots", markup.gallery(plots)),
        section("Means", markup.table(table.headings, rows, words=table.words), note(" ".join(notes))),
        _videos(keys, settings[:_MAX_SETTINGS]),
        scenario_section(
            folder, scenario, [("Varied", f"{', '.join(keys) or 'the seed'}, starting from this scenario")]
        ),
    ]
    lead = (
        f"A sweep of {markup.count(len(settings), 'setting')}, with {markup.count(seeds, 'seed')} for each."
    )
    markup.write_page(folder, title_of(scenario), lead, parts, plots)


def _videos(keys: Sequence[str], settings: Sequence[Setting]) -> Content:
    table = videos_table(keys, settings)
    return (
        section("Videos", markup.table(table.headings, table.rows, words=table.words)) if table.rows else ""
    )
