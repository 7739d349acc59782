"""The plots of one run."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from testbed.record.summary import Summary, UserSummary
from testbed.record.tables import KBPS_COLUMNS, SCALE_COLUMNS
from testbed.report.figures import (
    BLUE,
    GREY,
    VERMILION,
    legend_above,
    new_axes,
    paper_style,
    svg_of,
)
from testbed.report.frame_statistics import HISTOGRAM_STEP_DB, FrameStatistics
from testbed.report.markup import Plot
from testbed.report.recording import Recording, ranked

_MAX_NAMED = 20  # users whose numbers fit along an axis
_MAX_STEPS = 500
_RESENT: dict[str, Any] = {"hatch": "....", "edgecolor": "white", "linewidth": 0}
_LAYER_COLOURS = ("#08306b", "#3182bd", "#9ecae1", "#e69f00", "#f5dc9a")


def run_plots(recording: Recording, statistics: FrameStatistics) -> list[Plot]:
    summary = recording.summary
    if not statistics.users:
        return []
    with paper_style():
        return [
            _over_time(recording, statistics),
            *([_ladder(recording)] if recording.scenario.video.adapts else []),
            _by_user(summary, statistics),
            _distribution(summary, statistics),
            _interruptions(summary),
            _airtime(summary),
        ]


def _over_time(recording: Recording, statistics: FrameStatistics) -> Plot:
    summary, groups = recording.summary, recording.groups
    [axes] = new_axes()
    caption = "Each step is a group: the mean of all users, and the user who fared worst in it."
    if len(statistics.users) <= _MAX_NAMED:
        edges = np.arange(statistics.psnr_db.shape[1] + 1) * statistics.step_frames
        times_s = (edges[:-1] + edges[1:].clip(max=summary.frames)) / 2 / summary.fps
        axes.plot(times_s, statistics.psnr_db.T, color=GREY, linewidth=0.6)[0].set_label("each user")
    starts = np.arange(0, len(groups), -(-len(groups) // _MAX_STEPS))
    if len(starts) < len(groups):
        caption = f"Each step is {starts[1]} groups: the mean of all users, and the lowest of any in a group."
    weights = np.isfinite(groups["mean_psnr_db"]) * groups["frames"]
    sums_db, frames = (
        np.add.reduceat(a, starts) for a in (np.nan_to_num(groups["mean_psnr_db"]) * weights, weights)
    )
    edges_s = np.append(groups["first_frame"][starts], summary.frames) / summary.fps
    mean_db, worst_db = (
        sums_db / np.where(frames, frames, np.nan),
        np.fmin.reduceat(groups["worst_psnr_db"], starts),
    )
    width = 2 if len(starts) < 60 else 1
    for values, label, colour, dashes in (
        (mean_db, "mean", BLUE, "-"),
        (worst_db, "worst user", VERMILION, "--"),
    ):
        line = axes.stairs(values, edges_s, baseline=None, label=label, zorder=3)
        line.set(edgecolor=colour, linestyle=dashes if width > 1 else "-", linewidth=width)
    axes.set(xlabel="Time (s)", ylabel="PSNR (dB)", xlim=(0, edges_s[-1]))
    axes.grid(axis="y")
    legend_above(axes, 3)
    return Plot("psnr-over-time", "PSNR over time", caption, svg_of(axes))


def _ladder(recording: Recording) -> Plot:
    summary, every = recording.summary, -(-len(recording.groups) // _MAX_STEPS)
    groups = recording.groups[::every]
    rates, sizes = new_axes(2, left_in=0.7)
    edges_s = np.append(groups["first_frame"], summary.frames) / summary.fps
    below, heights = np.zeros(len(groups)), set[float]()
    columns = zip(KBPS_COLUMNS, SCALE_COLUMNS, _LAYER_COLOURS, strict=True)
    for layer, (kbps, scale, colour) in enumerate(columns, 1):
        if (sent := np.isfinite(groups[kbps])).any():
            above, lines = below + np.nan_to_num(groups[kbps]), (groups[scale] * summary.height).round()
            rates.stairs(above, edges_s, baseline=below, fill=True, color=colour, label=f"layer {layer}")
            # Lower layers are wider, so that they still show under a layer of the same size.
            sizes.hlines(lines, edges_s[:-1], edges_s[1:], color=colour, linewidth=5 - 0.9 * layer)
            below, heights = above, heights | set(lines[sent].tolist())
    rates.set(ylabel="Rate (kb/s)", ylim=(0, None))
    sizes.set(xlabel="Time (s)", ylabel="Height (pixels)", yscale="log", xlim=(0, edges_s[-1]))
    sizes.set_yticks(sorted(heights), [f"{height:.0f}" for height in sorted(heights)], fontsize=7)
    sizes.minorticks_off()
    for axes in (rates, sizes):
        axes.grid(axis="y")
    if heights:
        legend_above(rates, 5)
    which = "each group" if every == 1 else f"one group in {every}"
    caption = f"What was chosen for {which}: the layers' rates, stacked, and the size of their pictures."
    return Plot("layers-over-time", "Layers over time", caption, svg_of(rates))


def _by_user(summary: Summary, statistics: FrameStatistics) -> Plot:
    [axes] = new_axes(right_in=0.8, top_in=0.15)
    psnr_db, users = statistics.psnr_db, statistics.users
    # Grey screens would otherwise squeeze all real pictures into one colour.
    least_db, most_db = np.nanpercentile(psnr_db, [2, 100])
    extent = (0, psnr_db.shape[1] * statistics.step_frames / summary.fps, 0, len(users))
    image = axes.imshow(
        psnr_db,
        aspect="auto",
        interpolation="none",
        origin="lower",
        extent=extent,
        vmin=least_db,
        vmax=most_db,
    )
    axes.figure.colorbar(image, axes.inset_axes((1.03, 0, 0.035, 1)), label="PSNR (dB)", extend="min")
    axes.set(xlabel="Time (s)", xlim=(0, summary.frames / summary.fps))
    _name_users(axes.yaxis, users)
    everyone = len(ranked(summary.users))
    rows = "each user" if len(users) == everyone else f"each of {len(users):,} of the {everyone:,} users"
    caption = f"A row for {rows}. White: the user is away."
    return Plot("psnr-by-user", "Each user over time", caption, svg_of(axes))


def _distribution(summary: Summary, statistics: FrameStatistics) -> Plot:
    [axes] = new_axes()
    means_db, counts = np.unique(
        [user.mean_psnr_db or 0 for user in ranked(summary.users)], return_counts=True
    )
    seen = np.flatnonzero(statistics.histogram)
    frames = "frames" if summary.frames_csv_every == 1 else "frames (a sample)"
    _cumulative(axes, seen * HISTOGRAM_STEP_DB, statistics.histogram[seen], frames, GREY)
    _cumulative(axes, means_db, counts, "users' means", "black")
    axes.axvline(summary.mean_psnr_db or 0, color=BLUE, linewidth=1, label="mean")
    axes.axvline(means_db[0], color=VERMILION, linewidth=1, linestyle="--", label="worst user")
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


def _interruptions(summary: Summary) -> Plot:
    top, bottom = new_axes(2, left_in=0.7, top_in=0.15)
    users = ranked(summary.users)
    edges = np.unique(np.linspace(0, len(users), _MAX_STEPS // 2 + 1).round().astype(np.intp))
    panels = (
        (top, [100 * user.frozen_frames / user.frames for user in users], "Frozen (%)", VERMILION),
        (bottom, [user.layer_switches for user in users], "Layer switches", BLUE),
    )
    for axes, values, label, colour in panels:
        means = np.add.reduceat(values, edges[:-1]) / np.diff(edges)
        if len(users) <= _MAX_NAMED:
            axes.bar(edges[:-1] + 0.5, means, color=colour)
        else:
            axes.stairs(means, edges, fill=True, color=colour)
        if not means.any():
            axes.text(0.5, 0.5, "none", color="0.4", ha="center", va="center", transform=axes.transAxes)
        axes.set(ylabel=label, xlim=(0, len(users)), ylim=(0, max(1, 1.05 * means.max())))
        axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))
        axes.grid(axis="y")
    _name_users(bottom.xaxis, users)
    caption = "A frozen frame repeats the last picture. A switch is any change in the number of layers shown."
    if len(edges) <= len(users):
        caption += f" Each bar is the mean of about {len(users) / (len(edges) - 1):.0f} users."
    return Plot("freezes-and-switches", "Freezes and layer switches", caption, svg_of(top))


def _name_users(axis: Axis, users: list[UserSummary]) -> None:
    if len(users) <= _MAX_NAMED:
        axis.set_ticks(np.arange(len(users)) + 0.5, [str(user.id) for user in users], fontsize=8)
        axis.set_label_text("User, from worst to best")
    else:
        axis.set_ticks(np.linspace(0, len(users), 5), ["0", "25", "50", "75", "100"])
        axis.set_label_text("Users, from worst to best (%)")


def _airtime(summary: Summary) -> Plot:
    [axes] = new_axes()
    used = sorted({part.mcs for part in summary.airtime})
    scale = 100 * summary.airtime_share / (sum(part.airtime_us for part in summary.airtime) or 1)
    bottoms = np.zeros(len(used))
    for layer, colour in enumerate(_LAYER_COLOURS, 1):
        if parts := [part for part in summary.airtime if part.layer == layer]:
            places, shares = [used.index(part.mcs) for part in parts], [p.airtime_us * scale for p in parts]
            axes.bar(places, shares, bottom=bottoms[places], color=colour, label=f"layer {layer}")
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
    if used:
        legend_above(axes, 6)
    caption = "A low MCS reaches more users, and takes longer for each packet."
    return Plot("airtime", "Airtime by layer and MCS", caption, svg_of(axes))
