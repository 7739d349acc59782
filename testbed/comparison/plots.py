"""The plots of a comparison and of a sweep."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from testbed.comparison.choice import NOT_POLICIES
from testbed.comparison.experiment import Experiment
from testbed.comparison.intervals import Estimate, Setting
from testbed.comparison.keys import Values, quantity_of
from testbed.comparison.panels import MAX_PANELS, Series, draw_series, figures, limits_of, look_of
from testbed.comparison.result import (
    FIXED_SLOT_OWN,
    OURS,
    SIMULCAST,
    SIMULCAST_AV1,
    SINGLE_LAYER,
    SINGLE_LAYER_AV1,
    Result,
)
from testbed.report.figures import (
    BLUE,
    VERMILION,
    legend_above,
    legend_label,
    new_axes,
    paper_style,
    svg_of,
    video_look,
)
from testbed.report.markup import Plot

_MAX_STEPS = 300
_MOST_SCHEMES = 6  # in one plot
_BARS = "Bars are 95% confidence intervals over the seeds."
_CUT = "Some are so long that they run off the plot."
_UNKNOWN = Estimate(np.nan, None)


def experiment_plots(experiment: Experiment) -> list[Plot]:
    keys, settings = experiment.plan.keys, experiment.settings
    if not settings:
        return []
    with paper_style():
        plots = list(_swept(keys, settings)) if keys else [_schemes(settings[0])]
        plots += [_floors(settings[0].by_seed[0], experiment.floors)] if experiment.floors else []
        return plots + list(_users(keys, settings, "sweep-users" if experiment.plan.is_sweep else "users"))


def _families(settings: Sequence[Setting]) -> list[tuple[str, str, list[str]]]:
    """Many schemes are split over two plots. Each part comes with an ending for its file and title."""
    schemes = list(dict.fromkeys(scheme for setting in settings for scheme in setting.schemes))
    policies = [each for each in schemes if each not in NOT_POLICIES or each == FIXED_SLOT_OWN]
    rivals = [each for each in schemes if each == OURS or each not in policies]
    if len(schemes) <= _MOST_SCHEMES or min(len(rivals), len(policies)) < 2:
        return [("", "", schemes)]
    return [("", ", by what is sent", rivals), ("-policies", ", by policy", policies)]


def _swept(keys: Sequence[str], settings: Sequence[Setting]) -> Iterator[Plot]:
    """The first key runs along the axis. Each combination of the others has a panel, on one scale."""
    panels: defaultdict[Values, dict[str, Setting]] = defaultdict(dict)
    for setting in settings:
        panels[setting.values[1:]][setting.values[0]] = setting
    values, reference = list(dict.fromkeys(s.values[0] for s in settings)), settings[0].reference

    def plots(
        name: str, title: str, label: str, lines: dict[Any, dict[str, Any]], read: Any
    ) -> Iterator[Plot]:
        """`lines` has the look of each, and `read` gives its estimate in a setting."""
        scale = 100 if "%" in label else 1
        drawn = {
            _where(keys[1:], where): [
                Series(
                    look,
                    scale * np.array([read(by[v], line) if v in by else _UNKNOWN for v in values], float),
                )
                for line, look in lines.items()
            ]
            for where, by in panels.items()
        }
        every = np.concatenate([series.estimates for panel in drawn.values() for series in panel])
        limits, is_cut = limits_of(every, least=0 if scale == 100 else -np.inf)
        caption = "One seed."
        if np.isfinite(every[:, 1]).any():
            caption = f"{_BARS} They stand side by side at each value. {_CUT * is_cut}"
        draw = partial(draw_series, quantity_of(keys[0]), values, limits)
        return figures(f"sweep-{name}", title, caption, drawn, draw, (quantity_of(keys[0]).label, label))

    def measure(name: str, setting: Setting, scheme: str) -> Estimate:
        return setting.estimate(scheme, name) if scheme in setting.schemes else _UNKNOWN

    def lead(setting: Setting, scheme: str) -> Estimate:
        return (
            setting.difference(scheme, reference, "mean_psnr_db") if scheme in setting.schemes else _UNKNOWN
        )

    for name, title, label, read in (
        ("mean", "Mean PSNR", "Mean PSNR (dB)", partial(measure, "mean_psnr_db")),
        ("worst", "Worst user", "Worst user's PSNR (dB)", partial(measure, "worst_psnr_db")),
        ("lead", f"Lead over {reference}", f"Mean PSNR minus that of {legend_label(reference)} (dB)", lead),
        *[("gain", "Gain over one stream", "Gain over single-layer (dB)", partial(measure, "gain_db"))]
        * (SINGLE_LAYER in settings[0].schemes),
        ("frozen", "Frozen frames", "Frozen frames (%)", partial(measure, "frozen_share")),
    ):
        for suffix, words, schemes in _families(settings):
            if read is not lead or schemes != [reference]:
                looks = {scheme: look_of(scheme, settings[0].schemes) for scheme in schemes}
                yield from plots(name + suffix, title + words, label, looks, read)
    names = dict.fromkeys(pair for setting in settings for pair in setting.videos if pair[0] == reference)
    videos = {pair: video_look(number, pair[1]) | {"marker": "o"} for number, pair in enumerate(names)}
    for place, (name, label) in enumerate(
        (("shares", "Share of the airtime (%)"), ("videos", "Mean PSNR (dB)"))
    ):
        if videos:
            yield from plots(
                name,
                f"Each video's {('share', 'mean')[place]}, with {reference}",
                label,
                videos,
                lambda setting, pair, at=place: setting.videos.get(pair, (_UNKNOWN,) * 2)[at],
            )


def _users(keys: Sequence[str], settings: Sequence[Setting], name: str) -> Iterator[Plot]:
    def draw(schemes: list[str], axes: Axes, setting: Setting) -> None:
        for scheme in (each for each in schemes if each in setting.schemes):
            means_db = setting.users_db(scheme)
            places = np.linspace(0, len(means_db) - 1, min(len(means_db), _MAX_STEPS)).round().astype(np.intp)
            look: dict[str, Any] = look_of(scheme, settings[0].schemes) | {"marker": ""}
            shares = np.append(0, 100 * (places + 1) / len(means_db))
            axes.step(means_db[[0, *places]], shares, where="post", **look)
        axes.set_ylim(0, 102)

    if settings[0].users:
        pooled = " The users of all seeds are taken together." * (settings[0].seeds > 1)
        caption = f"The share of users whose mean is at or under each PSNR.{pooled}"
        panels = {_where(keys, setting.values): setting for setting in settings[: MAX_PANELS + 1]}
        for suffix, words, schemes in _families(settings):
            labels = "User's mean PSNR (dB)", "Users (%)"
            yield from figures(
                name + suffix, f"CDF of the users{words}", caption, panels, partial(draw, schemes), labels
            )


def _where(keys: Sequence[str], values: Values) -> str:
    return "\n".join(quantity_of(key).at(value) for key, value in zip(keys, values, strict=True))


def _schemes(setting: Setting) -> Plot:
    schemes, has_bars = setting.schemes, setting.seeds > 1
    left_in = 0.25 + 0.07 * max(len(legend_label(scheme)) for scheme in schemes)
    [axes], drawn = new_axes(height_in=3.3, left_in=left_in), []
    for name, label, shift, style in (
        ("mean_psnr_db", "mean", -0.15, {"color": BLUE, "marker": "o", "markersize": 6}),
        ("worst_psnr_db", "worst user", 0.15, {"color": VERMILION, "marker": "|", "markersize": 11}),
    ):
        drawn.append(np.array([setting.estimate(scheme, name) for scheme in schemes], np.float64))
        look: dict[str, Any] = {
            "linestyle": "none",
            "elinewidth": 1,
            "markeredgewidth": 2,
            "label": label,
            **style,
        }
        places = np.arange(len(schemes)) + shift * has_bars
        axes.errorbar(drawn[-1][:, 0], places, xerr=drawn[-1][:, 1] if has_bars else None, **look)
    limits, is_cut = limits_of(np.concatenate(drawn))
    axes.set_yticks(range(len(schemes)), list(map(legend_label, schemes)))
    axes.set(xlabel="PSNR (dB)", xlim=limits, ylim=(len(schemes) - 0.5, -0.5))
    axes.grid()
    legend_above(axes, 2)
    caption = f"{_BARS} {_CUT * is_cut}" if has_bars else "The same video, users, seed and airtime for each."
    return Plot("schemes", "Mean and worst user", caption, svg_of(axes))


def _floors(results: Sequence[Result], floors: Sequence[Result]) -> Plot:
    [axes] = new_axes(height_in=3.3, top_in=0.5)
    for scheme, rise in ((OURS, -11), (SIMULCAST, 6)):
        labels: defaultdict[tuple[float, float], list[str]] = defaultdict(list)
        for at in (at for at in floors if at.scheme == scheme):
            labels[at.worst_psnr_db, at.mean_psnr_db].append(f"{at.floor_db:g}")
        look = look_of(scheme, [])
        axes.plot(*zip(*labels, strict=True), **look)
        for place, names in labels.items():
            style = {"color": look["color"], "fontsize": 7, "ha": "center"}
            axes.annotate(", ".join(names), place, (0, rise), textcoords="offset points", **style)
    for alone in (each for each in results if each.scheme in (SINGLE_LAYER, SINGLE_LAYER_AV1, SIMULCAST_AV1)):
        axes.plot(alone.worst_psnr_db, alone.mean_psnr_db, **look_of(alone.scheme, []))[0].set_linestyle(
            "none"
        )
    axes.set(xlabel="Worst user's PSNR (dB)", ylabel="Mean PSNR (dB)")
    axes.margins(0.06, 0.12)
    axes.grid()
    legend_above(axes, 3)
    caption = "The rates are chosen anew for each floor, written in dB. Up and to the right is better."
    return Plot("mean-against-worst", "What the mean costs the worst user", caption, svg_of(axes))
