import random
import time
from itertools import count

import highspy
import pytest
from hypothesis import given, settings
from msgspec.structs import replace

from layercast import InputError, Layer, Problem
from layercast.wire.scheduling import Question
from scheduler import solve
from scheduler.answering import Answerer
from scheduler.exact import search, sweep
from scheduler.ilp import write_lp
from testbed.comparison.paper import published_problem
from tests.scheduler.drawing import draw_live, draw_lossy, draw_paper, draw_tied, draw_video, stored_cases
from tests.scheduler.judging import best_by_table, best_of_every_plan, judge, small_problems

EXACT = ("optimal", "ilp")
RIVALS = ("fixed-slot", "greedy", "conventional", "opportunistic")
LINE = Layer(packets=4, slope=1)


def assert_both_find_the_best(problem):
    best = best_of_every_plan(problem)
    for policy in EXACT:
        solution = solve(problem, policy)
        if best is None:
            assert (solution.status, solution.utility) == ("infeasible", None)
        else:
            assert solution.status == "optimal"
            assert judge(problem, solution.packets) == pytest.approx(best)
            assert (sum(problem.users) - solution.users_below_floor, solution.utility) == pytest.approx(best)


@settings(max_examples=150)
@given(small_problems())
def test_optimal_and_ilp_equal_trying_every_plan(problem):
    assert_both_find_the_best(problem)


@settings(max_examples=150)
@given(small_problems(fair=True))
def test_they_do_so_with_weights_floors_and_whole_layers(problem):
    assert_both_find_the_best(problem)


@pytest.mark.parametrize("policy", EXACT)
@pytest.mark.parametrize(
    ("changes", "utility"),
    [
        pytest.param({}, 4 + 2 * 6, id="a plan that fits exactly"),
        pytest.param({"airtime_us": 13.999}, 4 + 2 * 5, id="just short of it"),
        pytest.param({"users": [0, 2]}, 2 * 8, id="no users at the lowest MCS"),
        pytest.param({"users": [2, 0]}, 2 * 4, id="no users at the highest MCS"),
        pytest.param({"users": [0, 0]}, 0, id="no users at all"),
        pytest.param({"slot_us": [2], "users": [3]}, 3 * 7, id="one MCS"),
        pytest.param({"slot_us": [2, 5]}, 3 * 7, id="slots that grow"),
        pytest.param({"slot_us": [2, 2]}, 3 * 7, id="equal slots"),
        pytest.param({"slot_us": [2, 2 - 2e-16]}, 3 * 7, id="slots that differ by rounding"),
        pytest.param({"airtime_us": 0, "full_coverage": False}, 0, id="zero airtime"),
        pytest.param({"airtime_us": 0}, None, id="zero airtime with coverage"),
        pytest.param({"airtime_us": 11.999}, None, id="a base layer that does not fit"),
        pytest.param({"airtime_us": 1e12}, 3 * 8, id="room for everything"),
    ],
)
def test_edges(policy, changes, utility):
    problem = Problem(
        **{"airtime_us": 14, "slot_us": [3, 1], "users": [1, 2], "layers": [LINE] * 2} | changes
    )
    solution = solve(problem, policy)
    assert (solution.status, solution.utility) == ("infeasible" if utility is None else "optimal", utility)


def test_the_stored_optima():
    cases = stored_cases()
    assert len(cases) == 60
    for name, problem, optimum in cases:
        for policy in EXACT if name.startswith("small") else ["optimal"]:
            solution = solve(problem, policy)
            assert solution.status == ("infeasible" if optimum is None else "optimal"), name
            assert solution.utility == (optimum and pytest.approx(optimum, rel=1e-9)), name


@pytest.mark.parametrize("threshold", [0, 300, 400])
def test_ilp_agrees_on_the_published_instance(threshold):
    problem = published_problem(30, threshold)
    assert solve(problem, "ilp").utility == solve(problem).utility


def test_ilp_agrees_on_fresh_problems():
    rng = random.Random(1)
    for problem in [draw_paper(rng) for _ in range(4)]:
        assert solve(problem, "ilp").utility == pytest.approx(solve(problem).utility, rel=1e-9)


def draw_tabulable(rng):
    layers = [
        rng.choice(
            [
                Layer(
                    packets=20, threshold=rng.randint(0, 20), slope=rng.randint(0, 2), bonus=rng.randint(0, 9)
                ),
                Layer(gains=[rng.choice([0, rng.random() * 3]) for _ in range(20)]),
            ]
        )
        for _ in range(3)
    ]
    slots = sorted(rng.sample(range(1, 40), rng.randint(2, 12)), reverse=True)
    users = [rng.randint(0, 4) for _ in slots]
    airtime_us = rng.randint(30, 900)
    return Problem(airtime_us=airtime_us, slot_us=slots, users=users, layers=layers, full_coverage=False)


@pytest.mark.parametrize("cramped", [False, True])
def test_optimal_equals_dynamic_programming(cramped, monkeypatch):
    if cramped:  # so that small problems are split, thinned and cut short as large ones are
        monkeypatch.setattr(search, "MAX_PAIRS", 12)
        monkeypatch.setattr(search, "QUICK_BOXES", 1)
        monkeypatch.setattr(sweep, "BEAM_PAIRS", 6)
        monkeypatch.setattr(sweep, "MIN_PLANS_TO_THIN", 2)
    rng = random.Random(cramped)
    for _ in range(150):
        problem = draw_tabulable(rng)
        solution = solve(problem)
        assert solution.status == "optimal"
        assert solution.utility == pytest.approx(best_by_table(problem), rel=1e-9)


@pytest.mark.parametrize("draw", [draw_paper, draw_video, draw_live, draw_lossy, draw_tied])
def test_optimal_is_never_below_another_policy(draw):
    rng = random.Random(2)
    for _ in range(25):
        problem = draw(rng)
        covering, free = solve(problem), solve(replace(problem, full_coverage=False))
        for rival in (solve(problem, policy) for policy in RIVALS):
            best = free if rival.uncovered_users else covering  # the same rules for both
            assert best.status == "optimal"
            assert rival.utility <= best.utility * (1 + 1e-9)


@settings(max_examples=100)
@given(small_problems())
def test_nor_on_small_problems(problem):
    problem = replace(problem, full_coverage=False)
    assert max(solve(problem, policy).utility for policy in RIVALS) <= solve(problem).utility + 1e-9


def test_many_users_take_the_same_steps_as_few(monkeypatch):
    steps, step = [], search.Search.step
    monkeypatch.setattr(search.Search, "step", lambda self: (step(self), steps.append(self.work)))
    few = published_problem(30)
    plan, few_steps = solve(few).packets, list(steps)
    many = solve(replace(few, users=[count * 8192 for count in few.users]))
    assert (many.packets, many.utility, steps) == (plan, 7478 * 8192, few_steps * 2)


@pytest.mark.parametrize("draw", [draw_paper, draw_video, draw_tied])
def test_at_any_deadline_the_gap_is_true(draw, monkeypatch):
    rng = random.Random(3)
    problems = [draw(rng) for _ in range(20)]
    optima = [solve(problem).utility for problem in problems]
    ticks = count()
    monkeypatch.setattr(time, "perf_counter", lambda: next(ticks) / 1000)
    statuses = set()
    for problem, optimum in zip(problems, optima, strict=True):
        for deadline_ms in (0, 1.5, 3.5):
            solution = solve(problem, deadline_ms=deadline_ms)
            statuses.add(solution.status)
            assert judge(problem, solution.packets)[1] == pytest.approx(solution.utility)
            assert solution.utility / (1 - solution.gap) >= optimum * (1 - 1e-9)
            assert (solution.status == "optimal") == (solution.gap == 0)
    assert statuses == {"optimal", "feasible"}


@pytest.mark.parametrize(("clock", "same_plan"), [("perf_counter", True), ("thread_time", False)])
def test_a_run_gets_a_worse_plan_only_for_cpu_time_and_not_for_a_stall(clock, same_plan, monkeypatch):
    rng = random.Random(3)
    problems = [draw_tied(rng) for _ in range(20)]
    best = [solve(problem).packets for problem in problems]
    ticks = count()
    monkeypatch.setattr(time, clock, lambda: 60.0 * next(ticks))  # a minute passes at every look
    answers = [Answerer([]).answer(Question(0, "optimal", problem, 0, 1, 10_000)) for problem in problems]
    assert ([answer.plan for answer in answers] == best) == same_plan


def test_running_out_of_work_is_not_a_proof(monkeypatch):
    monkeypatch.setattr(search, "MAX_WORK", 1)
    problem = published_problem(30, threshold=0)
    solution = solve(problem)
    assert solution.status == "feasible"
    assert 0 < solution.gap < 0.05


def test_the_name_of_a_policy_ignores_letter_case():
    assert solve(published_problem(30), "Optimal").status == "optimal"


def test_ilp_at_a_deadline_is_not_a_proof():
    solution = solve(published_problem(30), "ilp", deadline_ms=0)
    assert solution.status == "feasible"
    assert solution.utility <= 7478 <= solution.plan.bound


def test_ilp_refuses_a_problem_too_large_for_it():
    layer = Layer(gains=[1.0, 2.0] * 3000)
    with pytest.raises(InputError, match="'ilp' takes at most 20,000"):
        solve(replace(published_problem(30), layers=[layer], full_coverage=False), "ilp")


def test_another_solver_finds_the_optimum_in_the_lp_file(tmp_path):
    write_lp(published_problem(30), tmp_path / "paper.lp")
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0)
    highs.readModel(str(tmp_path / "paper.lp"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(7478)
