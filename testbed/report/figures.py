"""How every plot looks and is saved: sized for a paper's column, and legible without colour vision."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's palette.
BLUE, VERMILION, GREEN, ORANGE = "#0072b2", "#d55e00", "#009e73", "#e69f00"
PURPLE, SKY, GREY = "#cc79a7", "#56b4e9", "#9aa0a6"

_WIDTH_IN = 5.0
_MAX_LABEL = 22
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
    *,
    height_in: float = 3.0,
    left_in: float = 0.6,
    right_in: float = 0.15,
    top_in: float = 0.3,
) -> list[Axes]:
    """Margins are given, since a layout engine would double the time that every run spends here."""
    margins = {
        "left": left_in / _WIDTH_IN,
        "right": 1 - right_in / _WIDTH_IN,
        "bottom": 0.48 / height_in,
        "top": 1 - top_in / height_in,
    }
    figure = Figure(figsize=(_WIDTH_IN, height_in))
    return list(figure.subplots(rows, sharex=True, squeeze=False, gridspec_kw=margins)[:, 0])


def legend_above(axes: Axes, columns: int) -> None:
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns)


def legend_label(text: str) -> str:
    """Short enough; and one that began with _ would be left out."""
    text = text if len(text) <= _MAX_LABEL else f"{text[:8]}…{text[9 - _MAX_LABEL :]}"
    return "\u200b" * text.startswith("_") + text


def video_look(number: int, name: str) -> dict[str, Any]:
    colours = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY)
    dashes = ("-", "--", ":")[(number + number // len(colours)) % 3]
    return {"color": colours[number % len(colours)], "linestyle": dashes, "label": legend_label(name)}


def svg_of(axes: Axes) -> bytes:
    picture, figure = BytesIO(), axes.get_figure()
    assert isinstance(figure, Figure)
    figure.savefig(picture, format="svg", metadata={"Date": None, "Creator": None})
    return picture.getvalue()
