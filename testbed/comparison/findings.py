"""An experiment in sentences. They claim only what the seeds support, and say what a rival does better."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from testbed.comparison.experiment import Experiment
from testbed.comparison.intervals import CONTESTED, Estimate, Setting
from testbed.comparison.keys import describe
from testbed.comparison.result import (
    BROADCAST,
    OURS,
    SIMULCAST,
    SIMULCAST_AV1,
    SINGLE_LAYER,
    SINGLE_LAYER_AV1,
    UNICAST,
    Result,
)
from testbed.comparison.tables import cell
from testbed.words import count, some_of

_WORDS = {"mean_psnr_db": "mean PSNR", "worst_psnr_db": "the worst user", "frozen_share": "frozen frames"}
_AIMS = {"mean_psnr_db": "For the best mean PSNR", "worst_psnr_db": "For the worst user"}
_ONE_STREAM = (SINGLE_LAYER, SINGLE_LAYER_AV1, BROADCAST)
_MUCH_UNUSED = 0.2  # of the airtime
_MUCH_FROZEN = 0.01
_SHOWN_DB = 0.005  # the least that the tables show


def advice(keys: Sequence[str], settings: Sequence[Setting]) -> list[str]:
    """What to send."""
    if len(settings[0].schemes) < 2:
        return []
    lines = [line for name in _AIMS for line in _advice_for(name, keys, settings)]
    if ours := [setting.result(OURS).what for setting in settings if OURS in setting.schemes]:
        lines.append(f"Here {OURS} means {some_of(ours, 'or')}, with the exact scheduler.")
    if mixed := [s for s in settings if len({s.result(each).is_given for each in s.schemes}) > 1]:
        chosen = (each for s in mixed for each in s.schemes if not s.result(each).is_given)
        lines.append(
            f"The terms are not equal{_where(mixed, settings)}: the policies send the layers that you gave, "
            f"while layercast chose the rates of {some_of(chosen, 'and')} for this cell. "
            "So a lead may come from the rates alone. To compare the schemes themselves, "
            'give an ordinary video with layers = "auto".'
        )
    return lines


def _advice_for(name: str, keys: Sequence[str], settings: Sequence[Setting]) -> Iterator[str]:
    wins: defaultdict[tuple[str, str], list[Setting]] = defaultdict(list)
    for setting in settings:
        best = setting.leaders(name)[0]
        wins[best, setting.result(best).what].append(setting)
    for (best, what), won in wins.items():
        where = (
            f" at {describe(keys, won[0].values)}" if len(won) == 1 < len(settings) else _where(won, settings)
        )
        line = f"{_AIMS[name]}{where}, send {what}{f' ({best})' * (not what.endswith(best))}."
        if best not in _ONE_STREAM and all(r.is_single for setting in won for r in setting.results(best)):
            line += " Here that comes to a single stream."
        if len(settings) == 1:
            mean, worst = (cell(each, won[0].estimate(best, each)) for each in _AIMS)
            line += f" The users then get {mean} dB on average, and the worst of them {worst} dB."
        frozen = [setting.estimate(best, "frozen_share").mean for setting in won]
        if max(frozen) >= _MUCH_FROZEN:
            line += f" With it, {_range([100 * share for share in frozen], '.2f')}% of the frames freeze."
        if close := [setting for setting in won if len(setting.leaders(name)) > 1]:
            others = some_of((other for setting in close for other in setting.leaders(name)[1:]), "or")
            some = "each" if close == won else "one" if len(close) == 1 else len(close)
            line += f" {f'In {some} of them it' if len(won) > 1 else 'It'} has no clear lead over {others}."
        yield line


def differences(keys: Sequence[str], settings: Sequence[Setting]) -> list[str]:
    """Of each scheme from the reference."""
    reference, lines = settings[0].reference, []
    for scheme in dict.fromkeys(
        each for setting in settings for each in setting.schemes if each != reference
    ):
        ran = [setting for setting in settings if {scheme, reference} <= set(setting.schemes)]
        by_verdict: defaultdict[int, list[str]] = defaultdict(list)
        for name in CONTESTED:
            verdicts = [setting.verdict(scheme, reference, name) for setting in ran]
            if not any(verdicts) and name != "frozen_share":
                by_verdict[0].append(_WORDS[name])
            for verdict in set(verdicts) - {0}:
                these = [setting for setting, own in zip(ran, verdicts, strict=True) if own == verdict]
                leads = [setting.difference(scheme, reference, name) for setting in these]
                by_verdict[verdict].append(f"{_WORDS[name]}{_where(these, ran)} by {_amount(name, leads)}")
        level = (
            ("does not clearly differ from", "or") if settings[0].needs_intervals else ("ties with", "and")
        )
        clauses = [
            f"{verb} {reference} on {f', {joint} on '.join(by_verdict[verdict])}"
            for verdict, (verb, joint) in {1: ("beats", "and"), -1: ("trails", "and"), 0: level}.items()
            if verdict in by_verdict
        ]
        lines += [f"{scheme} {'. It '.join(clauses)}."] * bool(clauses)
    return lines + _break_evens(keys, settings)


def caveats(experiment: Experiment) -> list[str]:
    """What else a reader should know before quoting the table."""
    plan, settings, lines = experiment.plan, experiment.settings, []
    for scheme in settings[0].schemes:
        used = {s: s.estimate(scheme, "airtime_share").mean for s in settings if scheme in s.schemes}
        if idle := [setting for setting, share in used.items() if share < 1 - _MUCH_UNUSED]:
            shares = _range([100 * used[setting] for setting in idle], ".1f")
            lines.append(f"{scheme} uses only {shares}% of the airtime{_where(idle, list(used))}.")
    if not plan.is_sweep:
        lines += _who_pays({result.scheme: result for result in settings[0].by_seed[0]}, experiment)
    if experiment.planned_seeds == 1:
        lines.append(
            f"All this is of seed {plan.points[0].seed} alone. If anything in the cell is random, "
            "add --seeds 10 to see which differences hold."
        )
    return lines


def _who_pays(results: dict[str, Result], experiment: Experiment) -> Iterator[str]:
    plan, ours = experiment.plan, results.get(OURS)
    if plan.coverage < 1:
        reached = ", ".join(f"{each.covered_psnr_db:.2f} dB with {each.scheme}" for each in results.values())
        yield f"{100 * plan.coverage:g}% of the users reach {reached}."
    if ours is None:
        return
    for single in filter(None, map(results.get, (SINGLE_LAYER, SINGLE_LAYER_AV1))):
        theirs_db, ours_db = single.by_user_db, ours.by_user_db
        if payers := sum(mean_db < theirs_db.get(user, 0) - _SHOWN_DB for user, mean_db in ours_db.items()):
            yield f"Worse off with {OURS} than with {single.scheme}: {payers:,} of {len(ours_db):,} users."
    own_single = SINGLE_LAYER_AV1 if ours.codecs == ["av1"] else SINGLE_LAYER
    for scheme, baseline in {
        OURS: own_single,
        SIMULCAST: SINGLE_LAYER,
        SIMULCAST_AV1: SINGLE_LAYER_AV1,
    }.items():
        if {scheme, baseline} <= set(results) and plan.floor_db is not None:
            under_db = results[baseline].covered_psnr_db - results[scheme].covered_psnr_db
            if under_db > plan.floor_db + _SHOWN_DB:
                yield (
                    f"{scheme} leaves the worst {'covered ' * (plan.coverage < 1)}user {under_db:.2f} dB "
                    f"under {baseline}, which is more than the floor of {plan.floor_db:g} dB."
                )
    ours_at = {at.floor_db: at.mean_psnr_db for at in experiment.floors if at.scheme == OURS}
    theirs = (at for at in experiment.floors if at.scheme == SIMULCAST and at.floor_db in ours_at)
    if lost := [f"{at.floor_db:g}" for at in theirs if at.mean_psnr_db > ours_at[at.floor_db] + _SHOWN_DB]:
        yield f"{SIMULCAST} has a higher mean than {OURS} where the floor is {some_of(lost, 'or')} dB."


def _break_evens(keys: Sequence[str], settings: Sequence[Setting]) -> list[str]:
    """For each setting of the keys that are not numbers of users."""
    others = [place for place, key in enumerate(keys) if not re.fullmatch(r"users(\.\d+\.count)?", key)]
    series: defaultdict[str, list[Setting]] = defaultdict(list)
    for setting in sorted(settings, key=lambda setting: setting.users):
        series[describe((keys[at] for at in others), (setting.values[at] for at in others))].append(setting)
    return [
        f"Break-even in mean PSNR{f' at {where}' * bool(where)}: {_break_even(scheme, ours)}."
        for where, ours in series.items()
        for scheme in ours[0].schemes
        if UNICAST in ours[0].schemes and scheme != UNICAST and ours[0].users < ours[-1].users
    ]


def _break_even(scheme: str, by_users: Sequence[Setting]) -> str:
    behind = max((s.users for s in by_users if s.verdict(scheme, UNICAST, "mean_psnr_db") < 1), default=0)
    ahead = min((setting.users for setting in by_users if setting.users > behind), default=0)
    if not ahead:
        return f"{scheme} does not clearly beat {UNICAST} with {behind:,} users, the most that were tried"
    before = f"and not clearly with {behind:,}" if behind else "the fewest that were tried"
    return f"{scheme} beats {UNICAST} from {count(ahead, 'user')} on, {before}"


def _where(some: Sequence[Setting], of: Sequence[Setting]) -> str:
    if len(of) == 1:
        return ""
    if len(some) < len(of):
        return f" in {len(some)} of {len(of)} settings"
    return " in both settings" if len(of) == 2 else f" in all {len(of)} settings"


def _amount(name: str, leads: Sequence[Estimate]) -> str:
    scale, unit = (1, "dB") if name.endswith("_db") else (100, "percentage points")
    if len(leads) == 1:
        return f"{cell(name, leads[0]._replace(mean=abs(leads[0].mean)))} {unit}"
    return f"{_range([scale * abs(lead.mean) for lead in leads], '.2f')} {unit}"


def _range(values: Sequence[float], form: str) -> str:
    return " to ".join(dict.fromkeys(f"{end:{form}}" for end in (min(values), max(values))))
