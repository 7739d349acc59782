"""Several videos that share one airtime."""

import json
import random
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from layercast import InputError
from layercast.model.problem_file import to_problem
from scheduler import solve
from scheduler.sharing import divide
from scheduler.solving import POLICY_NAMES
from tests.driving import layercast
from tests.scheduler.drawing import draw_shared, stored_shared_cases

STORED = stored_shared_cases()
TWO = {
    "airtime_us": 60,
    "slot_us": [4, 1],
    "videos": [
        {"users": [1, 3], "layers": [{"gains": [0, 10]}, {"gains": [1] * 12}]},
        {"users": [2, 0], "layers": [{"gains": [20]}, {"gains": [2] * 12}]},
    ],
}


@pytest.mark.parametrize(
    ("problem", "optimum"), [case[1:] for case in STORED], ids=[case[0] for case in STORED]
)
def test_each_stored_optimum_is_proven(problem, optimum):
    solution = solve(problem)
    assert (solution.status, solution.utility) == ("optimal", pytest.approx(optimum, abs=1e-6))
    assert solution.airtime_us <= problem["airtime_us"] and not solution.uncovered_users


@st.composite
def small_problems(draw):
    slots_us = draw(st.lists(st.sampled_from([1, 2, 3, 4.7, 9, 13.3]), min_size=1, max_size=3))
    layer = st.fixed_dictionaries(
        {"gains": st.lists(st.sampled_from([0, 0.5, 1, 3.25]), min_size=1, max_size=4)}
    )
    video = st.fixed_dictionaries(
        {
            "users": st.lists(st.integers(0, 3), min_size=len(slots_us), max_size=len(slots_us)),
            "layers": st.lists(layer, min_size=1, max_size=3),
            "full_coverage": st.booleans(),
            "whole_layers": st.booleans(),
            "min_layers": st.sampled_from([0, 0, 2]),
        }
    )
    videos = draw(st.lists(video, min_size=1, max_size=4))
    return {"airtime_us": draw(st.integers(0, 120)), "slot_us": slots_us, "videos": videos}


@settings(max_examples=150)
@given(small_problems())
def test_optimal_agrees_with_the_ilp_and_no_policy_exceeds_the_airtime(problem):
    solutions = {policy: solve(problem, policy) for policy in POLICY_NAMES}
    ours, theirs = solutions["optimal"], solutions["ilp"]
    assert (ours.status, ours.utility) == (theirs.status, pytest.approx(theirs.utility))
    assert all(each.airtime_us <= problem["airtime_us"] + 1e-5 for each in solutions.values())


@pytest.mark.parametrize("seed", range(4))
def test_larger_problems_agree_with_the_ilp(seed):
    problem = draw_shared(random.Random(seed), 2, packets=4)
    assert solve(problem).utility == pytest.approx(solve(problem, "ilp").utility)


def test_max_min_comes_within_a_packet_of_the_best_for_the_worst_video():
    shared = to_problem(TWO | {"videos": [TWO["videos"][0] | {"users": [9, 1]}, TWO["videos"][1]]})

    def worst(airtimes_us):
        levels = (
            solve(replace(v, airtime_us=us)).utility for v, us in zip(shared.videos, airtimes_us, strict=True)
        )
        return min(level or 0 for level in levels)

    best = max(worst(pair) for pair in product(range(61), repeat=2) if sum(pair) == 60)
    found = divide(shared, [0, 0])
    assert sum(found) <= 60 and worst(found) >= best - 4 > worst(divide(shared, None))


def test_where_the_base_layers_do_not_fit_the_slowest_users_go():
    assert solve(TWO | {"airtime_us": 11}).status == "infeasible"
    assert sum(divide(to_problem(TWO | {"airtime_us": 11}), None)) <= 11


def test_the_command_gives_each_videos_packets(tmp_path):
    (tmp_path / "two.json").write_text(json.dumps(TWO))
    line = json.loads(layercast("solve", tmp_path / "two.json", "--write-lp", tmp_path / "two.lp").stdout)
    assert line["packets"] == [[[2, 0], [0, 12]], [[1, 0], [9, 0]]]
    assert [video["utility"] for video in line["videos"]] == [76, 76] and line["utility"] == 152
    assert "coverage_video_2" in (tmp_path / "two.lp").read_text()


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"videos": []}, "1 to 16 entries"),
        ({"videos": TWO["videos"] * 9}, "not 18"),
        ({"videos": 3}, "videos must be a list"),
        ({"users": [1, 1]}, "not 'users'"),
        ({"videos": [TWO["videos"][0] | {"slot_us": [1, 1]}]}, "slot_us belongs beside videos"),
        (
            {"videos": [TWO["videos"][0], {"users": [1], "layers": [{"packets": 1}]}]},
            r"videos\[1\]: users needs",
        ),
        ({"videos": [{"user": [1, 1]}]}, "did you mean 'users'"),
    ],
)
def test_a_fault_is_named(change, fault):
    with pytest.raises(InputError, match=fault):
        solve(TWO | change)
