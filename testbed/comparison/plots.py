"""The plots of a comparison and of a sweep. A scheme looks the same in all of them."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from scheduler.answering import LIVE_POLICY_NAMES
from testbed.comparison.grid import as_number, describe
from testbed.comparison.intervals import Estimate, Setting, Values, summarise
from testbed.comparison.result import (
    BROADCAST,
    OURS,
    RIVALS,
    SIMULCAST,
    SIMULCAST_AV1,
    SINGLE_LAYER,
    SINGLE_LAYER_AV1,
    UNICAST,
    Result,
    find,
)
from testbed.comparison.schemes import AtFloor
from testbed.comparison.tables import COLUMNS
from testbed.report.figures import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    legend_above,
    legend_label,
    new_axes,
    paper_style,
    svg_of,
    video_look,
)
from testbed.report.markup import Plot

MAX_PANELS = 12
_MAX_STEPS = 500
_KNOWN = list(dict.fromkeys([OURS, SINGLE_LAYER, SIMULCAST, *LIVE_POLICY_NAMES, BROADCAST, UNICAST]))
_TWINS = {SINGLE_LAYER_AV1: SINGLE_LAYER, SIMULCAST_AV1: SIMULCAST}  # in their colour, hollow and dashed
_COLOURS = (
    BLUE,
    "black",
    VERMILION,
    GREEN,
    ORANGE,
    SKY,
    GREY,
    "#8c510a",
    "#b8a000",
    "#5e3c99",
    "#e7298a",
    PURPLE,
)
_MARKERS = "osD^v<>PX*h"
_SWEPT = {
    "mean_psnr_db": ("mean", "Mean PSNR", "Mean PSNR (dB)"),
    "worst_psnr_db": ("worst", "Worst user", "Worst user's PSNR (dB)"),
    "gain_db": ("gain", f"Gain over {SINGLE_LAYER}", "Gain in mean PSNR (dB)"),
    "frozen_share": ("frozen", "Frozen frames", "Frozen frames (%)"),
}
_BARS = "Bars are 95% confidence intervals over the seeds."


def comparison_plots(results: Sequence[Result], floors: Sequence[AtFloor]) -> list[Plot]:
    with paper_style():
        by_floor = [_floors(results, floors)] if floors else []
        return [_schemes(summarise({(): [results]})[0]), *by_floor, _users(results)]


def sweep_plots(keys: Sequence[str], settings: Sequence[Setting]) -> list[Plot]:
    """The first key runs along the axis. Each combination of the others has plots of its own."""
    panels: defaultdict[Values, list[Setting]] = defaultdict(list)
    for setting in settings:
        panels[setting.values[1:]].append(setting)
    with paper_style():
        if not keys:
            return [_schemes(settings[0])]
        measures = list(_SWEPT)[: 4 if len(panels) == 1 else 2]
        measures = [name for name in measures if name != "gain_db" or SINGLE_LAYER in settings[0].estimates]
        return [
            _swept(keys, ours, measure, f"-{number}" if len(panels) > 1 else "")
            for number, ours in enumerate(list(panels.values())[:MAX_PANELS], 1)
            for measure in measures
        ] + ([_videos(keys, next(iter(panels.values())))] if settings[0].videos else [])


def _look(scheme: str, schemes: Sequence[str]) -> dict[str, Any]:
    if scheme in _TWINS:
        return _look(_TWINS[scheme], []) | {"markerfacecolor": "white", "linestyle": "--", "label": scheme}
    place = [each for each in dict.fromkeys([*_KNOWN, *schemes]) if each not in _TWINS].index(scheme)
    return {
        "color": _COLOURS[min(place, len(_COLOURS) - 1)],
        "marker": _MARKERS[place % len(_MARKERS)],
        "markersize": 4.5,
        "linewidth": 1.6 if place < 3 else 0.9,
        "zorder": 3 + 1 / (1 + place),
        "label": legend_label(scheme),
    }


def _schemes(setting: Setting) -> Plot:
    schemes = list(setting.estimates)
    [axes] = new_axes(left_in=0.25 + 0.07 * max(len(legend_label(scheme)) for scheme in schemes))
    for name, label, style in (
        ("mean_psnr_db", "mean", (BLUE, "o")),
        ("worst_psnr_db", "worst user", (VERMILION, "|")),
    ):
        means, margins = np.array([setting.estimates[scheme][name] for scheme in schemes], np.float64).T
        places = np.arange(len(schemes)) + (0.12 if name == "worst_psnr_db" else -0.12) * (setting.seeds > 1)
        marker: dict[str, Any] = {
            "marker": style[1],
            "markersize": 11 if style[1] == "|" else 6,
            "markeredgewidth": 2,
        }
        bars = margins if setting.seeds > 1 else None
        axes.errorbar(
            means, places, xerr=bars, color=style[0], linestyle="none", elinewidth=1, label=label, **marker
        )
    axes.set_yticks(range(len(schemes)), list(map(legend_label, schemes)))
    axes.set(xlabel="PSNR (dB)", ylim=(len(schemes) - 0.5, -0.5))
    axes.grid()
    legend_above(axes, 2)
    caption = _BARS if setting.seeds > 1 else "The same video, users, seed, groups and airtime for each."
    return Plot("schemes", "Mean and worst user", caption, svg_of(axes))


def _floors(results: Sequence[Result], floors: Sequence[AtFloor]) -> Plot:
    [axes] = new_axes(height_in=3.2, top_in=0.5)
    for scheme, rise in ((OURS, -11), (SIMULCAST, 6)):
        labels: defaultdict[tuple[float, float], list[str]] = defaultdict(list)
        for point in floors:
            if point.result.scheme == scheme:
                labels[point.result.worst_psnr_db, point.result.mean_psnr_db].append(f"{point.floor_db:g}")
        look = _look(scheme, [])
        axes.plot(*zip(*labels, strict=True), **look)
        for place, names in labels.items():
            style = {"color": look["color"], "fontsize": 7, "ha": "center"}
            axes.annotate(", ".join(names), place, (0, rise), textcoords="offset points", **style)
    for alone in (each for each in results if each.scheme in (SINGLE_LAYER, SINGLE_LAYER_AV1, SIMULCAST_AV1)):
        look = _look(alone.scheme, [])
        look["linestyle"] = "none"
        axes.plot(alone.worst_psnr_db, alone.mean_psnr_db, **look)
    axes.set(xlabel="Worst user's PSNR (dB)", ylabel="Mean PSNR (dB)")
    axes.margins(0.06, 0.12)
    axes.grid()
    legend_above(axes, 3)
    caption = (
        "Layers and streams are chosen anew for each floor, written in dB. Up and to the right is better."
    )
    return Plot("mean-against-worst", "What the mean costs the worst user", caption, svg_of(axes))


def _users(results: Sequence[Result]) -> Plot:
    [axes] = new_axes(height_in=3.2, top_in=0.5)
    schemes = [result.scheme for result in results]
    for scheme in [each for each in schemes if each in (OURS, *RIVALS, BROADCAST, UNICAST)] or schemes:
        means_db = np.sort(list(find(results, scheme).users_db.values()))
        shown = means_db[
            np.linspace(0, len(means_db) - 1, min(len(means_db), _MAX_STEPS)).round().astype(np.intp)
        ]
        look = {key: value for key, value in _look(scheme, schemes).items() if not key.startswith("marker")}
        axes.stairs(shown, np.linspace(0, 100, len(shown) + 1), baseline=None, **look)
    axes.set(xlabel="Users, from worst to best (%)", ylabel="Mean PSNR (dB)", xlim=(0, 100))
    axes.grid(axis="y")
    legend_above(axes, 3)
    return Plot("users", "Who gains, and who pays", "Users are ranked within each scheme.", svg_of(axes))


def _swept(keys: Sequence[str], settings: Sequence[Setting], measure: str, suffix: str) -> Plot:
    schemes, (name, title, label) = list(settings[0].estimates), _SWEPT[measure]
    legend_in = 0.17 * -(-len(schemes) // 3)
    [axes] = new_axes(height_in=2.8 + legend_in, left_in=0.75, top_in=0.15 + legend_in)
    places = _places(axes, [setting.values[0] for setting in settings])
    order, repeated = np.argsort(places), any(setting.seeds > 1 for setting in settings)
    for scheme in schemes:
        estimates = np.array([setting.estimates[scheme][measure] for setting in settings], np.float64)
        means, margins = COLUMNS[measure][1] * estimates[order].T
        axes.errorbar(
            places[order],
            means,
            margins if repeated else None,
            capsize=2,
            elinewidth=0.8,
            **_look(scheme, schemes),
        )
    axes.set(xlabel=keys[0], ylabel=label)
    axes.grid(axis="y")
    legend_above(axes, 3)
    where = f" at {describe(keys[1:], settings[0].values[1:])}" if keys[1:] else ""
    return Plot(f"sweep-{name}{suffix}", title + where, _BARS if repeated else "One seed.", svg_of(axes))


def _videos(keys: Sequence[str], settings: Sequence[Setting]) -> Plot:
    """Under the first scheme."""
    scheme = next(iter(settings[0].estimates))
    names = list(dict.fromkeys(name for setting in settings for _, name in setting.videos))
    legend_in = 0.17 * -(-len(names) // 3)
    means, shares = new_axes(2, height_in=3.6 + legend_in, left_in=0.75, top_in=0.15 + legend_in)
    places = _places(shares, [setting.values[0] for setting in settings])
    order, absent = np.argsort(places), (Estimate(np.nan, None),) * 2
    for number, name in enumerate(names):
        estimates = np.array([each.videos.get((scheme, name), absent) for each in settings], np.float64)[
            order
        ]
        look: dict[str, Any] = video_look(number, name) | {
            "marker": _MARKERS[number % len(_MARKERS)],
            "markersize": 4.5,
            "capsize": 2,
        }
        for axes, (values, margins) in ((shares, 100 * estimates[:, 0].T), (means, estimates[:, 1].T)):
            axes.errorbar(places[order], values, margins if settings[0].seeds > 1 else None, **look)
            axes.grid(axis="y", visible=True)
    means.set(ylabel="Mean PSNR (dB)")
    shares.set(xlabel=keys[0], ylabel="Share (%)", ylim=(0, None))
    legend_above(means, 3)
    where = f" at {describe(keys[1:], settings[0].values[1:])}" if keys[1:] else ""
    caption = _BARS if settings[0].seeds > 1 else "One seed."
    return Plot("sweep-videos", f"Each video, with {scheme}{where}", caption, svg_of(means))


def _places(axes: Axes, values: Sequence[str]) -> NDArray[np.float64]:
    numbers = [as_number(value) for value in values]
    if any(isinstance(number, str) for number in numbers):
        axes.set_xticks(
            range(len(values)), list(map(legend_label, values)), fontsize=9 if len(values) < 4 else 6
        )
        return np.arange(len(values), dtype=np.float64)
    places = np.array(numbers, np.float64)
    if places.min() > 0 and places.max() > 30 * places.min():
        axes.set_xscale("log")
        axes.minorticks_off()
        axes.xaxis.set_major_formatter("{x:g}")  # the usual labels are mathematics, which we never parse
    along = np.sort(np.log(places) if axes.get_xscale() == "log" else places)
    if np.diff(along).min(initial=np.inf) >= np.ptp(along) * max(map(len, values)) / 40:  # they have room
        axes.set_xticks(places, values)
    return places
