"""Figures of several panels on one scale. A scheme looks the same in all of them."""

import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from layercast.scenario.link_budget import Floats
from testbed.comparison.choice import NOT_POLICIES, USUAL
from testbed.comparison.keys import Quantity
from testbed.comparison.result import (
    FIXED_SLOT,
    FIXED_SLOT_OWN,
    SIMULCAST,
    SIMULCAST_AV1,
    SINGLE_LAYER,
    SINGLE_LAYER_AV1,
)
from testbed.report.figures import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    legend_label,
    new_axes,
    svg_of,
)
from testbed.report.markup import Plot

MAX_PANELS = 12
_IN_ONE_FIGURE = 4
# Each looks like its twin, but hollow and dashed.
_TWINS = {SINGLE_LAYER_AV1: SINGLE_LAYER, SIMULCAST_AV1: SIMULCAST, FIXED_SLOT_OWN: FIXED_SLOT}
_COLOURS = (BLUE, "black", VERMILION, GREEN, ORANGE, SKY, GREY, "#8c510a", PURPLE, "#b8a000", "#5e3c99")
_OWN_COLOURS = ("#e7298a", "#66a61e", "#00404d", "#ff7f7f")  # for users' policies
_MARKERS = "osD^v<>PX*h"
_CHARACTERS_AN_INCH = 11  # of tick labels, with room between them

_Panel = TypeVar("_Panel")


class Series(NamedTuple):
    look: dict[str, Any]
    estimates: Floats  # [value, mean or margin]; NaN where there is none


def look_of(scheme: str, schemes: Sequence[str]) -> dict[str, Any]:
    if scheme in _TWINS:
        return look_of(_TWINS[scheme], []) | {"markerfacecolor": "white", "linestyle": "--", "label": scheme}
    order = [each for each in dict.fromkeys([*USUAL, *NOT_POLICIES, *schemes]) if each not in _TWINS]
    place = order.index(scheme)
    own = place - len(_COLOURS)
    return {
        "color": _COLOURS[place] if own < 0 else _OWN_COLOURS[own % len(_OWN_COLOURS)],
        "marker": _MARKERS[place % len(_MARKERS)],
        "markersize": 4,
        "linewidth": 1.4 if place < 3 or own >= 0 else 1,
        "zorder": 3 + 1 / (1 + place),
        "label": legend_label(scheme),
    }


def limits_of(estimates: Floats, least: float = -np.inf) -> tuple[tuple[float, float], bool]:
    """For an axis, and whether they cut an interval. With two seeds it can dwarf the means' range."""
    means, margins = np.nan_to_num(estimates[np.isfinite(estimates[:, 0])]).T
    if not len(means):
        return (0, 1), False
    reach = max(float(np.ptp(means)), 2.0)
    low, high = max(least, (means - margins).min()), (means + margins).max()
    shown = max(low, means.min() - reach), min(high, means.max() + reach)
    spare = 0.05 * (shown[1] - shown[0]) or 0.5
    return (shown[0] - spare, shown[1] + spare), shown != (low, high)


def figures(
    name: str,
    title: str,
    caption: str,
    panels: Mapping[str, _Panel],
    draw: Callable[[Axes, _Panel], None],
    labels: tuple[str, str],
) -> Iterator[Plot]:
    """`panels` are by their titles. Each figure holds a few, so that it fits a paper's column."""
    titles = list(panels)[:MAX_PANELS]
    if len(titles) < len(panels):
        caption += f" Only the first {MAX_PANELS} panels are drawn."
    parts = [titles[first : first + _IN_ONE_FIGURE] for first in range(0, len(titles), _IN_ONE_FIGURE)]
    grids = [_grid(part, len(titles) > 1) for part in parts]
    every = [axes for grid in grids for axes in grid]
    for axes, words in zip(every, titles, strict=True):
        draw(axes, panels[words])
        axes.set_title(
            "\n".join(line if len(line) < 34 else f"{line[:16]}…{line[-16:]}" for line in words.split("\n")),
            size=8,
            pad=3,
        )
        axes.grid(axis="y")
    lefts, rights = zip(*(axes.get_xlim() for axes in every), strict=True)
    for number, grid in enumerate(grids, 1):
        grid[0].set_xlim(min(lefts), max(rights))
        _finish(grid, labels)
        of = (f"-{number}", f" ({number} of {len(grids)})") if len(grids) > 1 else ("", "")
        yield Plot(name + of[0], title + of[1], caption.strip(), svg_of(grid[0]))


def draw_series(
    quantity: Quantity,
    values: Sequence[str],
    limits: tuple[float, float],
    axes: Axes,
    lines: Sequence[Series],
) -> None:
    places = _places(axes, quantity, values)
    order, scale = np.argsort(places), axes.xaxis.get_transform()
    along = scale.transform(places[order])
    gap = np.diff(along).min() if len(along) > 1 else 1.0
    has_bars = any(np.isfinite(line.estimates[:, 1]).any() for line in lines)
    step = has_bars * min(0.5 * gap / len(lines), 0.018 * (np.ptp(along) or 2))
    for number, (look, estimates) in enumerate(lines):
        means, margins = estimates[order].T
        beside = scale.inverted().transform(along + step * (number - (len(lines) - 1) / 2))
        axes.plot(beside, means, **look)
        axes.vlines(beside, means - margins, means + margins, color=look["color"], linewidth=0.8)
    edge = step * len(lines) / 2 + 0.06 * (np.ptp(along) or 5)
    axes.set(xlim=scale.inverted().transform(np.array([along[0] - edge, along[-1] + edge])), ylim=limits)


def _grid(titles: Sequence[str], is_split: bool) -> list[Axes]:
    rows, title_in = -(-len(titles) // 2), 0.14 * len(titles[0].splitlines())
    height_in = 3.3 if rows == 1 else 4.1 + 2 * title_in
    grid = new_axes(
        rows, 1 + is_split, height_in=height_in, left_in=0.7, wspace=0.08, hspace=0.12 + title_in / 1.4
    )
    for unused in grid[len(titles) :]:
        unused.remove()
    for place, axes in enumerate(grid[: len(titles)]):
        axes.tick_params(labelleft=place % 2 == 0, labelbottom=place + 2 >= len(titles), labelsize=8)
    return grid[: len(titles)]


def _finish(grid: Sequence[Axes], labels: tuple[str, str]) -> None:
    figure = grid[0].get_figure()
    assert isinstance(figure, Figure)
    lines = {str(line.get_label()): line for axes in grid for line in axes.get_lines()}
    columns = 3 if sum(sorted(map(len, lines))[-3:]) < 56 else 2
    top_in = 0.16 + 0.17 * -(-len(lines) // columns) + 0.14 * len(grid[0].get_title().splitlines())
    figure.subplots_adjust(top=1 - top_in / figure.get_figheight())
    figure.legend(list(lines.values()), list(lines), loc="upper center", ncols=columns)
    middle = figure.subplotpars
    figure.supxlabel(labels[0], size=9, x=(middle.left + middle.right) / 2)
    figure.supylabel(labels[1], size=9, y=(middle.bottom + middle.top) / 2, x=0.01)


def _places(axes: Axes, quantity: Quantity, values: Sequence[str]) -> Floats:
    """Ticks stand at the values, if those have room."""
    shown = list(map(quantity.shown, values))
    labels = [legend_label(each) if isinstance(each, str) else f"{each:g}" for each in shown]
    room = _CHARACTERS_AN_INCH * axes.get_position().width * 5
    if any(isinstance(each, str) for each in shown):
        width = max(3, int(1.5 * room / len(values)) - 1)
        wrapped = ["\n".join(textwrap.wrap(label, width, max_lines=2, placeholder="…")) for label in labels]
        axes.set_xticks(range(len(values)), wrapped, size=7)
        return np.arange(len(values), dtype=np.float64)
    places = along = np.array(shown, np.float64)
    if places.min() > 0 and places.max() > 30 * places.min():
        axes.set_xscale("log")
        axes.minorticks_off()
        along = np.log(places)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.xaxis.set_major_formatter("{x:g}")  # the usual labels can be mathematics, which we never parse
    if np.diff(np.sort(along)).min(initial=np.inf) >= 1.2 * np.ptp(along) * max(map(len, labels)) / room:
        axes.set_xticks(places, labels)
    return places
