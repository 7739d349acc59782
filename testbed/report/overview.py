"""The part of a report that sets several videos side by side."""

from collections.abc import Callable, Sequence

import numpy as np

from layercast.scenario.link_budget import Floats
from testbed.record.summary import VideoSummary
from testbed.report import markup
from testbed.report.figures import legend_above, mark_moments, new_axes, paper_style, svg_of, video_look
from testbed.report.markup import PAGE, Content, Plot, note, tag
from testbed.report.recording import Recording


def videos_table(videos: Sequence[VideoSummary], parts: Sequence[Recording]) -> list[Content]:
    headings = [
        "Video",
        "Picture",
        "Users",
        "Share (%)",
        "Used (%)",
        "Mean (dB)",
        "Worst user (dB)",
        "Frozen (%)",
    ]

    def row(video: VideoSummary, part: Recording) -> list[Content]:
        summary = part.summary
        converted = f", from {video.own_fps:.4g} fps" * (video.own_fps != summary.fps)
        return [
            tag("a", video.name, href=f"{part.folder.name}/{PAGE}"),
            f"{summary.width}×{summary.height} for {summary.frames / summary.fps:.1f} s{converted}",
            f"{video.users:,}",
            *(f"{100 * share:.1f}" for share in (video.share, video.airtime_share)),
            *("" if db is None else f"{db:.2f}" for db in (video.mean_psnr_db, video.worst_psnr_db)),
            f"{100 * video.frozen_share:.2f}",
        ]

    how = "Shares are of the run's airtime. Each name leads to that video's own report."
    return [markup.table(headings, map(row, videos, parts), words=2), note(how)]


def video_plots(parts: Sequence[Recording], marks_s: Sequence[float]) -> list[Plot]:
    def airtime(part: Recording) -> Floats:
        return np.asarray(100 * part.groups["budget_us"] / part.groups["frames"] * part.summary.fps / 1e6)

    with paper_style():
        means = _by_video(parts, marks_s, lambda part: part.groups["mean_psnr_db"], "Mean PSNR (dB)")
        shares = _by_video(parts, marks_s, airtime, "Airtime (% of the frame period)", least=0)
    return [
        Plot("videos-over-time", "Each video over time", "The mean of its users in each group.", means),
        Plot("shares-over-time", "Shares over time", "The airtime that each group was given.", shares),
    ]


def _by_video(
    parts: Sequence[Recording],
    marks_s: Sequence[float],
    read: Callable[[Recording], Floats],
    label: str,
    least: float | None = None,
) -> bytes:
    legend_in = 0.17 * -(-len(parts) // 3)
    [axes] = new_axes(height_in=2.8 + legend_in, top_in=0.15 + legend_in)
    for number, part in enumerate(parts):
        if len(part.groups):
            _, edges_s, means = part.in_steps(read(part))
            look = video_look(number, part.summary.video or "")
            axes.stairs(means, edges_s, baseline=None, linewidth=1.6, **look)
    axes.set(xlabel="Time (s)", ylabel=label, xlim=(0, None), ylim=(least, None))
    axes.grid(axis="y")
    mark_moments(axes, marks_s)
    legend_above(axes, 3)
    return svg_of(axes)
