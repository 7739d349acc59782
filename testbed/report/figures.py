"""How every plot looks and is saved: sized for a paper's column, and legible without colour vision."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from io import BytesIO
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from testbed.record.sample import WORST_KEPT
from testbed.record.summary import Summary, UserSummary, ranked

# Okabe and Ito's palette.
BLUE, VERMILION, GREEN, ORANGE = "#0072b2", "#d55e00", "#009e73", "#e69f00"
PURPLE, SKY, GREY = "#cc79a7", "#56b4e9", "#9aa0a6"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY)

_WIDTH_IN = 5.0
_MAX_LABEL = 22
_MARK_ROWS = 3
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # users' names are text, whatever dollar signs they hold
    "svg.fonttype": "none",  # so that it can be searched and edited
    "svg.hashsalt": "layercast",  # the same run gives the same file
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "0.9",
    "legend.frameon": False,
    "legend.fontsize": 8,
    "legend.columnspacing": 1.2,
    "legend.handlelength": 1.8,
    "legend.borderaxespad": 0.2,
}


@contextmanager
def paper_style() -> Iterator[None]:
    """Whatever the user's matplotlibrc or notebook has set is put aside, and put back."""
    defaults: dict[Any, Any] = {k: v for k, v in matplotlib.rcParamsDefault.items() if k != "backend"}
    with matplotlib.rc_context(defaults | _STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the viewer's fonts draw the text, not ours
        yield


def new_axes(
    rows: int = 1,
    columns: int = 1,
    *,
    height_in: float = 3.0,
    left_in: float = 0.6,
    right_in: float = 0.15,
    top_in: float = 0.3,
    **grid: Any,
) -> list[Axes]:
    """Row by row. Margins are given, as a layout engine would double the time that each run spends here."""
    figure = Figure(figsize=(_WIDTH_IN, height_in))
    figure.subplots_adjust(
        left_in / _WIDTH_IN, 0.48 / height_in, 1 - right_in / _WIDTH_IN, 1 - top_in / height_in
    )
    return list(figure.subplots(rows, columns, sharex=True, squeeze=False, gridspec_kw=grid).ravel())


def legend_above(axes: Axes, columns: int) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns)


def mark_moments(axes: Axes, times_s: Sequence[float], *, numbered: bool = True) -> None:
    """Numbered as in the table of events, where there is room. Call it once the time axis has its limits."""
    along = axes.get_xaxis_transform()
    axes.vlines(times_s, 0, 1, transform=along, color="0.15", linewidth=0.8, linestyle=":", zorder=5)
    box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0.5}
    free_s = [0.0] * _MARK_ROWS
    for number, at_s in enumerate(times_s if numbered else (), 1):
        if rows := [row for row in range(_MARK_ROWS) if at_s >= free_s[row]]:
            offset = 0, -2 - 11 * rows[0]
            axes.annotate(
                str(number),
                (at_s, 1),
                offset,
                along,
                "offset points",
                ha="center",
                va="top",
                size=7,
                bbox=box,
                zorder=6,
            )
            free_s[rows[0]] = at_s + 0.03 * len(str(number)) * axes.get_xlim()[1]


def name_users(axes: Axes, users: Sequence[UserSummary], summary: Summary) -> str:
    """Along the x axis. Returns a sentence on who they are, if they are not all."""
    labels = [str(user.id) for user in users]
    is_crowded = len(labels) * max(map(len, labels)) > 44
    axes.set_xticks(
        np.arange(len(users)) + 0.5, labels, size=7 if is_crowded else 8, rotation=90 * is_crowded
    )
    axes.set_xlabel("User, from worst to best")
    if is_crowded:
        axes.figure.subplots_adjust(bottom=0.12 + 0.02 * max(map(len, labels)))
    everyone = len(ranked(summary.users))
    return f"The worst {WORST_KEPT} of {everyone:,} users, then evenly up to the best." * (
        len(users) < everyone
    )


def legend_label(text: str) -> str:
    """Short enough; and one that began with _ would be left out."""
    text = text if len(text) <= _MAX_LABEL else f"{text[:8]}…{text[9 - _MAX_LABEL :]}"
    return "\u200b" * text.startswith("_") + text


def video_look(number: int, name: str) -> dict[str, Any]:
    dashes = ("-", "--", ":")[(number + number // len(COLOURS)) % 3]
    return {"color": COLOURS[number % len(COLOURS)], "linestyle": dashes, "label": legend_label(name)}


def svg_of(axes: Axes) -> bytes:
    picture, figure = BytesIO(), axes.get_figure()
    assert isinstance(figure, Figure)
    figure.savefig(picture, format="svg", metadata={"Date": None, "Creator": None})
    return picture.getvalue()
