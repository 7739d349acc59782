"""The plots of one run."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from numpy.typing import NDArray

from testbed.record.sample import WORST_KEPT
from testbed.record.summary import Summary, ranked
from testbed.record.tables import KBPS_COLUMNS, SCALE_COLUMNS
from testbed.report.figures import (
    BLUE,
    GREY,
    VERMILION,
    legend_above,
    mark_moments,
    new_axes,
    paper_style,
    svg_of,
)
from testbed.report.frame_statistics import HISTOGRAM_STEP_DB, MAX_NAMED, FrameStatistics
from testbed.report.markup import Plot
from testbed.report.recording import MAX_STEPS, Recording
from testbed.report.why import why_plots

_RESENT: dict[str, Any] = {"hatch": "....", "edgecolor": "white", "linewidth": 0}
_LAYER_COLOURS = ("#08306b", "#3182bd", "#9ecae1", "#e69f00", "#f5dc9a")


def run_plots(recording: Recording, statistics: FrameStatistics, marks_s: Sequence[float]) -> list[Plot]:
    summary = recording.summary
    if not statistics.moments:
        return []
    with paper_style():
        return [
            _over_time(recording, statistics, marks_s),
            _by_user(summary, statistics, marks_s),
            *why_plots(summary, statistics, marks_s),
            _distribution(summary, statistics),
            _airtime(summary),
            *([_ladder(recording, marks_s)] if recording.scenario.video.adapts else []),
        ]


def _over_time(recording: Recording, statistics: FrameStatistics, marks_s: Sequence[float]) -> Plot:
    summary, groups, users = recording.summary, recording.groups, statistics.named(MAX_NAMED)
    [axes] = new_axes(height_in=3.4)
    caption = "Each step is a group: the mean of all users, and the lowest mean of any user in it."
    psnr_db = statistics.psnr_db(users)
    edges = np.arange(psnr_db.shape[1] + 1) * statistics.step_frames
    times_s = (edges[:-1] + edges[1:].clip(max=summary.frames)) / 2 / summary.fps
    if 1 < len(users) == len(ranked(summary.users)):
        axes.plot(times_s, psnr_db[1:].T, color=GREY, linewidth=0.6)[0].set_label("others")
    is_worst = users[0].id == ranked(summary.users)[0].id
    axes.plot(
        times_s,
        psnr_db[0],
        color="black",
        linewidth=0.7,
        label=f"user {users[0].id}{', the worst' * is_worst}",
    )
    starts, edges_s, mean_db = recording.in_steps(groups["mean_psnr_db"])
    if len(starts) < len(groups):
        caption = f"Each step is {starts[1]} groups: the mean of all users, and the lowest of any in a group."
    worst_db = np.fmin.reduceat(groups["worst_psnr_db"], starts)
    width = 2 if len(starts) < 60 else 1
    for values, label, colour, dashes in (
        (mean_db, "mean", BLUE, "-"),
        (worst_db, "lowest", VERMILION, "--"),
    ):
        line = axes.stairs(values, edges_s, baseline=None, label=label, zorder=3)
        line.set(edgecolor=colour, linestyle=dashes if width > 1 else "-", linewidth=width)
    axes.set(xlabel="Time (s)", ylabel="PSNR (dB)", xlim=(0, edges_s[-1]))
    axes.grid(axis="y")
    mark_moments(axes, marks_s)
    legend_above(axes, 4)
    return Plot("psnr-over-time", "PSNR over time", caption, svg_of(axes))


def _ladder(recording: Recording, marks_s: Sequence[float]) -> Plot:
    summary, every = recording.summary, -(-len(recording.groups) // MAX_STEPS)
    groups, unit = recording.groups[::every], summary.unit
    rates, sizes = new_axes(2, height_in=3.4, left_in=0.7)
    edges_s = np.append(groups["first_frame"], summary.frames) / summary.fps
    below, heights = np.zeros(len(groups)), set[float]()
    columns = zip(KBPS_COLUMNS, SCALE_COLUMNS, _LAYER_COLOURS, strict=True)
    for layer, (kbps, scale, colour) in enumerate(columns, 1):
        if (sent := np.isfinite(groups[kbps])).any():
            above, lines = below + np.nan_to_num(groups[kbps]), (groups[scale] * summary.height).round()
            rates.stairs(above, edges_s, baseline=below, fill=True, color=colour, label=f"{unit} {layer}")
            # Lower layers are wider, so that they still show under a layer of the same size.
            sizes.hlines(lines, edges_s[:-1], edges_s[1:], color=colour, linewidth=5 - 0.9 * layer)
            below, heights = above, heights | set(lines[sent].tolist())
    rates.set(ylabel="Rate (kb/s)", ylim=(0, None))
    sizes.set(xlabel="Time (s)", ylabel="Height (pixels)", yscale="log", xlim=(0, edges_s[-1]))
    sizes.set_yticks(sorted(heights), [f"{height:.0f}" for height in sorted(heights)], fontsize=7)
    sizes.minorticks_off()
    for axes in (rates, sizes):
        axes.grid(axis="y")
        mark_moments(axes, marks_s, numbered=axes is rates)
    legend_above(rates, 5)
    which = "each group" if every == 1 else f"one group in {every}"
    caption = f"What was chosen for {which}: the {unit}s' rates, stacked, and the size of their pictures."
    return Plot("layers-over-time", f"{unit.title()}s over time", caption, svg_of(rates))


def _by_user(summary: Summary, statistics: FrameStatistics, marks_s: Sequence[float]) -> Plot:
    """In a crowd the worst would be lines too thin to see, so they get rows of their own."""
    everyone, named = len(ranked(summary.users)), statistics.named(MAX_NAMED)
    is_crowd = len(named) < everyone and bool(statistics.evenly)
    shown = [statistics.evenly, named[:WORST_KEPT]] if is_crowd else [named]
    panels = new_axes(len(shown), height_in=3.4, left_in=0.75, right_in=0.8, top_in=0.15, hspace=0.08)
    by_panel_db = [statistics.psnr_db(users) for users in shown]
    # A few grey screens must not squeeze all real pictures into one colour, but the worst user must show.
    least_db = min(np.nanpercentile(db, 2) for db in (*by_panel_db, by_panel_db[-1][0]))
    scale = Normalize(least_db, max(least_db + 1, *map(np.nanmax, by_panel_db)))
    for axes, psnr_db in zip(panels, by_panel_db, strict=True):
        extent = (0, psnr_db.shape[1] * statistics.step_frames / summary.fps, 0, len(psnr_db))
        image = axes.imshow(
            psnr_db, norm=scale, aspect="auto", interpolation="none", origin="lower", extent=extent
        )
        axes.set_xlim(0, summary.frames / summary.fps)
        mark_moments(axes, marks_s, numbered=axes is panels[0])
    axes.set_yticks(np.arange(len(shown[-1])) + 0.5, [str(user.id) for user in shown[-1]], size=7)
    axes.set(xlabel="Time (s)", ylabel="Worst users" if is_crowd else "User, from worst to best")
    bar = axes.inset_axes((1.03, 0, 0.035, 1 + 1.08 * is_crowd))
    axes.figure.colorbar(image, bar, label="PSNR (dB)", extend="min")
    caption = "A row for each user."
    if is_crowd:
        panels[0].set_yticks(np.linspace(0, len(shown[0]), 3), ["0", "50", "100"])
        panels[0].set_ylabel("Users, by rank (%)")
        rows = "each user" if len(shown[0]) == everyone else f"{len(shown[0]):,} of the {everyone:,} users"
        caption = f"Above, a row for {rows}. Below, the worst {WORST_KEPT} by their numbers."
    return Plot("psnr-by-user", "Each user over time", f"{caption} White: the user is away.", svg_of(axes))


def _distribution(summary: Summary, statistics: FrameStatistics) -> Plot:
    [axes], users = new_axes(height_in=3.4), ranked(summary.users)
    means_db, counts = np.unique([user.mean_psnr_db or 0 for user in users], return_counts=True)
    seen = np.flatnonzero(statistics.histogram)
    frames = "frames" if summary.frames_csv_every == 1 else "sampled frames"
    if len(seen):
        _cumulative(axes, seen * HISTOGRAM_STEP_DB, statistics.histogram[seen], frames, GREY)
    _cumulative(axes, means_db, counts, "users' means", "black")
    axes.axvline(summary.mean_psnr_db or 0, color=BLUE, linewidth=1, label="mean")
    axes.axvline(means_db[0], color=VERMILION, linewidth=1, linestyle="--", label=f"user {users[0].id}")
    axes.set(xlabel="PSNR (dB)", ylabel="Share at or under (%)", ylim=(0, 102))
    axes.grid(axis="y")
    legend_above(axes, 4)
    caption = "The share of users, and of the frames that they saw, at or under each PSNR."
    return Plot("psnr-distribution", "Distribution of PSNR", caption, svg_of(axes))


def _cumulative(
    axes: Axes, values: NDArray[np.number], counts: NDArray[np.number], label: str, colour: str
) -> None:
    shares = np.append(0, 100 * np.cumsum(counts) / counts.sum())
    axes.step(np.append(values[0], values), shares, where="post", color=colour, label=label)


def _airtime(summary: Summary) -> Plot:
    [axes], unit = new_axes(height_in=3.4), summary.unit
    used = sorted({part.mcs for part in summary.airtime})
    scale = 100 * summary.airtime_share / (sum(part.airtime_us for part in summary.airtime) or 1)
    bottoms = np.zeros(len(used))
    for layer, colour in enumerate(_LAYER_COLOURS, 1):
        if parts := [part for part in summary.airtime if part.layer == layer]:
            places, shares = [used.index(part.mcs) for part in parts], [p.airtime_us * scale for p in parts]
            axes.bar(places, shares, bottom=bottoms[places], color=colour, label=f"{unit} {layer}")
            bottoms[places] += shares
            if any(resent := [part.resent_us * scale for part in parts]):
                axes.bar(places, resent, bottom=bottoms[places] - resent, color=colour, **_RESENT)
    if any(part.resent_packets for part in summary.airtime):
        axes.bar(0, 0, color=GREY, label="resent", **_RESENT)
    unused = max(0, 100 - 100 * summary.airtime_share)
    axes.bar(len(used) + 0.5, unused, color="white", edgecolor=GREY, hatch="///")
    labels = [*map(str, used), "unused"]
    axes.set_xticks([*range(len(used)), len(used) + 0.5], labels, fontsize=9 if len(used) < 15 else 6)
    axes.set(xlabel="MCS", ylabel="Share of the budget (%)", ylim=(0, 1.05 * max([*bottoms, unused])))
    axes.grid(axis="y")
    legend_above(axes, 6)
    caption = "A low MCS reaches more users, and takes longer for each packet."
    return Plot("airtime", f"Airtime by {unit} and MCS", caption, svg_of(axes))
