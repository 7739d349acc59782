"""A user's policy that sees the users, and a user's rule for the layers."""

import numpy as np
import pytest

import testbed
from layercast import InputError, Layer, Problem
from scheduler import solve
from tests.driving import SMALL, command, run, scenario, undisturbed_run

MOVING = {"events": [{"at_s": 1.0, "user": 2, "mcs": 0}, {"at_s": 1.1, "user": 2, "mcs": 2}]}
COUNTING = """
from scheduler import solve
calls = 0
def choose(problem, view):
    global calls
    calls += 1
    return solve(view.reweighted(1 + 100 * (view.users.id == 1) * (calls < 12))).plan
"""
RULE = """
def layers(facts):
    worst = facts.lowest.nonzero()[0][0]
    assert facts.psnr_db(80) > facts.psnr_db(20, 0.5) > 20 and facts.adaptive and facts.frames == 10
    return [{"kbps": facts.kbps[worst] / 2, "scale": 0.5}, {"kbps": 50 + facts.group}]
"""


def test_the_station_reckons_each_mean_closely(film):
    seen = {}

    def watch(problem, view):
        seen[view.group] = view.users.psnr_db
        return solve(view.reweighted(view.users.weight)).plan

    result = testbed.run(film, scenario=SMALL | MOVING, seconds=3, policy=watch)
    scored = [[row["psnr_y_db"] for row in result.frames if row["user"] == user][:20] for user in range(1, 7)]
    assert seen[2] == pytest.approx(np.mean(scored, axis=1), abs=0.1) and np.ptp(seen[2]) > 2
    assert np.ptp(seen[0]) == 0
    assert result.slots == testbed.run(film, scenario=SMALL | MOVING, seconds=3).slots


def test_a_policy_keeps_its_state_for_one_run_live_as_simulated(tmp_path, film):
    (tmp_path / "mine.py").write_text(COUNTING)
    arguments = [film, "--scenario", scenario(tmp_path, **MOVING), "--policy", f"{tmp_path}/mine.py:choose"]
    first, second = (run(tmp_path / name, *arguments, "--simulate") for name in "ab")
    assert first.tables() == second.tables() == undisturbed_run(tmp_path / "live", *arguments).tables()
    assert first.tables() != run(tmp_path / "optimal", *arguments[:3], "--simulate").tables()


def test_a_class_is_made_anew_for_each_run(film):
    made = []

    class Counting:
        def __init__(self):
            self.calls = 0
            made.append(self)

        def __call__(self, problem, view):
            self.calls += 1
            return solve(problem).plan

    for _ in range(2):
        testbed.run(film, scenario=SMALL, policy=Counting)
    first, second = (each.calls for each in made if each.calls)
    assert first == second


PROBLEM = Problem(airtime_us=500, slot_us=[20, 5], users=[1, 9], layers=[Layer(packets=10, slope=1)] * 9)


def test_a_second_argument_with_a_default_stays_the_policys_own():
    def tuned(problem, policy="conventional"):
        return solve(problem, policy).plan

    assert solve(PROBLEM, tuned).packets == solve(PROBLEM, "conventional").packets


def test_a_problem_outside_a_run_has_a_view_too():
    def first_only(problem, view):
        assert view.users.mcs.tolist() == [1] + [2] * 9
        return solve(view.reweighted(view.users.id == 1)).plan

    assert solve(PROBLEM, first_only).packets == solve(PROBLEM, "conventional").packets
    assert solve(PROBLEM, "proportional-fair").utility == solve(PROBLEM).utility


@pytest.mark.parametrize(
    ("weights", "fault"), [([1], "each of 10 users, not 1"), ([np.nan] * 10, "user 1 is nan")]
)
def test_bad_weights_are_named(weights, fault):
    with pytest.raises(InputError, match=fault):
        solve(PROBLEM, lambda problem, view: solve(view.reweighted(weights)).plan)


def test_the_fair_policies_trade_the_mean_for_the_worst_user(film):
    cell = SMALL | {"users": [{"mcs": 1}, {"mcs": 4, "count": 12}]}
    optimal, fair, even = (
        testbed.run(film, scenario=cell, seconds=6, policy=policy).summary
        for policy in ("optimal", "proportional-fair", "max-min")
    )
    assert optimal["mean_psnr_db"] >= fair["mean_psnr_db"] > even["mean_psnr_db"]
    assert optimal["worst_psnr_db"] <= fair["worst_psnr_db"] < even["worst_psnr_db"] - 0.3


def test_a_rule_chooses_each_groups_layers_live_as_simulated_and_its_run_repeats(tmp_path, film):
    (tmp_path / "rule.py").write_text(RULE)
    cell = scenario(tmp_path, video={"layers": "rule.py:layers"})
    live = undisturbed_run(tmp_path / "live", film, "--scenario", cell)
    assert [(row["layer1_scale"], row["layer2_kbps"]) for row in live.rows("groups.csv")] == [
        ("0.5", "50"),
        ("0.5", "51"),
    ]
    assert "<td>rule.py:layers<" in (live.path / "report.html").read_text(encoding="utf-8").replace(
        "dd>", "td>"
    )
    for number, again in enumerate([[], [live.path / "stream.ivf"]]):
        repeated = run(
            tmp_path / str(number), *again, "--scenario", live.path / "scenario.toml", "--simulate"
        )
        assert repeated.tables() == live.tables()


def test_a_rule_that_takes_the_adaptive_choice_is_adaptive(tmp_path, film):
    (tmp_path / "rule.py").write_text("def same(facts):\n    return facts.adaptive\n")
    ours, theirs = (
        testbed.run(film, scenario=SMALL | {"video": {"layers": how}})
        for how in ("adaptive", f"{tmp_path}/rule.py:same")
    )
    assert ours.frames == theirs.frames


@pytest.mark.parametrize(
    ("body", "fault"),
    [
        ("return 1 / 0", "raised ZeroDivisionError at rule.py line 2"),
        ("return [50, 300]", "[50, 300], which is not a list of layers"),
        ("return [{'kbps': -1}]", "impossible layers for group 0: video.layers.1.kbps"),
        ("return [{'kbps': 9, 'scale': 0.02}, {'kbps': 90}]", "impossible layers for group 0"),
    ],
)
def test_a_bad_rule_is_named(tmp_path, film, body, fault, capsys):
    (tmp_path / "rule.py").write_text(f"def layers(facts):\n    {body}\n")
    cell = scenario(tmp_path, video={"layers": "rule.py:layers"})
    assert command("run", film, "--scenario", cell, "--simulate", "--out", tmp_path / "run") == 2
    said = capsys.readouterr().err
    assert "rule.py:layers" in said and fault in said


@pytest.mark.parametrize(("head", "resends"), [({"version": 1}, False), ({"version": 2}, True), ({}, True)])
def test_version_1_does_not_resend_and_the_folder_says_which(tmp_path, film, head, resends):
    results = run(tmp_path / "run", film, "--scenario", scenario(tmp_path, **head, **MOVING), "--simulate")
    resent = sum(int(row["packets"]) for row in results.rows("slots.csv") if row["resent"] == "1")
    assert bool(resent) == resends and resent == sum(
        part["resent_packets"] for part in results.summary["airtime"]
    )
    assert f"resend = {str(resends).lower()}" in (results.path / "scenario.toml").read_text(encoding="utf-8")
