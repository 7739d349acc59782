"""Why users lacked a layer or froze: for the run, over time and for each user."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from layercast.scenario.link_budget import Floats
from testbed.record.causes import IN_WORDS
from testbed.record.summary import Summary
from testbed.report import markup
from testbed.report.figures import (
    COLOURS,
    GREY,
    legend_above,
    mark_moments,
    name_users,
    new_axes,
    svg_of,
)
from testbed.report.frame_statistics import MAX_NAMED, FrameStatistics
from testbed.report.markup import Content, Plot, note, tag

_COLOURS = (*COLOURS, GREY, "black")
_MEANINGS = {
    "above_mcs": "The {unit} was sent at an MCS that the user could not decode, or the user had no coverage.",
    "not_sent": "The scheduler did not send all of the {unit}.",
    "lost": "The radio lost more packets than repair and resending made good.",
    "away": "Part of the group was sent before the user began to watch, or after it stopped.",
    "late": "The frame did not fit its group, and came with a later one.",
    "waiting": "The user had missed an earlier part of the {unit}.",
    "host": "The computer or its network lost it, not the radio.",
    "missing": "The user's receiver process gave no score.",
}


def lacking(summary: Summary) -> str:
    return "Below the best stream" if summary.simulcast else "Lacking a layer"


def causes_table(summary: Summary) -> list[Content]:
    scored = sum(user.frames for user in summary.users)
    if not summary.why:
        return [
            note(f"Every user had {'the best stream' if summary.simulcast else 'every layer'} throughout.")
        ]
    rows: list[list[Content]] = [
        [
            tag(
                "span",
                f"{IN_WORDS[name][0].upper()}{IN_WORDS[name][1:]} ",
                tag("code", name),
                tag("small", _MEANINGS[name].format(unit=summary.unit)),
            ),
            f"{100 * summary.why[name] / scored:.2f}",
            f"{summary.why_frozen.get(name, 0):,}",
        ]
        for name in sorted(set(summary.why) & set(IN_WORDS), key=lambda name: (-summary.why[name], name))
    ]
    headings = ["Cause", f"{lacking(summary)} (% of frames)", "Frozen frames"]
    how = (
        f"Of all users' {scored:,} frames. The cause is that of the next {summary.unit} that the user lacked."
    )
    return [markup.table(headings, rows), note(how)]


def why_plots(summary: Summary, statistics: FrameStatistics, marks_s: Sequence[float]) -> list[Plot]:
    return [
        _over_time(summary, statistics, marks_s),
        _by_user(summary, statistics),
        _interruptions(summary, statistics),
    ]


def _over_time(summary: Summary, statistics: FrameStatistics, marks_s: Sequence[float]) -> Plot:
    shares = 100 * statistics.causes_over_time / statistics.scored.clip(min=1)
    panels = new_axes(2, height_in=3.4, left_in=0.85, top_in=_legend_in(shares[0]))
    edges = np.arange(len(statistics.scored) + 1) * statistics.step_frames
    edges_s = edges.clip(max=summary.frames) / summary.fps
    for axes, own, label in zip(panels, shares, (lacking(summary), "Frozen"), strict=True):
        _stack(axes, own, edges_s, f"{label}\n(% of users)", gaps=False)
        mark_moments(axes, marks_s, numbered=axes is panels[0])
    panels[1].set(xlabel="Time (s)")
    legend_above(panels[0], 3)
    whom = (
        "all users"
        if summary.frames_csv_every == 1
        else f"an even sample of {len(statistics.sample):,} users"
    )
    return Plot("why-over-time", "Why, over time", f"The causes, stacked, for {whom}.", svg_of(panels[0]))


def _by_user(summary: Summary, statistics: FrameStatistics) -> Plot:
    users = statistics.named(MAX_NAMED)
    shares = 100 * statistics.causes(users)[0] / [user.frames for user in users]
    [axes] = new_axes(height_in=3.4, left_in=0.85, top_in=_legend_in(shares))
    _stack(axes, shares, np.arange(len(users) + 1.0), f"{lacking(summary)} (% of frames)", gaps=True)
    caption = f"The causes, stacked. {name_users(axes, users, summary)}"
    legend_above(axes, 3)
    return Plot("why-by-user", "Why, for each user", caption, svg_of(axes))


def _interruptions(summary: Summary, statistics: FrameStatistics) -> Plot:
    users, unit = statistics.named(MAX_NAMED), summary.unit
    shares = 100 * statistics.causes(users)[1] / [user.frames for user in users]
    top, bottom = new_axes(2, height_in=3.4, left_in=0.85, top_in=_legend_in(shares))
    _stack(top, shares, np.arange(len(users) + 1.0), "Frozen\n(% of frames)", gaps=True)
    legend_above(top, 3)
    switches = [user.layer_switches for user in users]
    bottom.bar(np.arange(len(users)) + 0.5, switches, color="0.35")
    bottom.set(ylabel=f"{unit.title()} switches", ylim=(0, max(1, 1.05 * max(switches))))
    bottom.yaxis.set_major_locator(MaxNLocator(3, integer=True))
    bottom.grid(axis="y")
    caption = (
        f"A frozen frame repeats the last picture. A switch is any change of the {unit} shown. "
        + name_users(bottom, users, summary)
    )
    return Plot("freezes-and-switches", f"Freezes and {unit} switches", caption, svg_of(top))


def _legend_in(shares: Floats) -> float:
    return 0.2 + 0.17 * -(-int(shares.any(axis=1).sum()) // 3)


def _stack(axes: Axes, shares: Floats, edges: Floats, label: str, *, gaps: bool) -> None:
    """`shares` is [cause, step]."""
    below = np.zeros(shares.shape[1])
    for own, words, colour in zip(shares, IN_WORDS.values(), _COLOURS, strict=True):
        if own.any() and gaps:
            axes.bar(edges[:-1] + 0.5, own, bottom=below, color=colour, label=words)
        elif own.any():
            axes.stairs(below + own, edges, baseline=below, fill=True, color=colour, label=words)
        below = below + own
    axes.set(ylabel=label, xlim=(0, edges[-1]), ylim=(0, 1.12 * below.max() or 1))
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    if not below.any():
        axes.text(0.5, 0.5, "none", color="0.4", ha="center", va="center", transform=axes.transAxes)
        axes.set_yticks([0])
    axes.grid(axis="y")
