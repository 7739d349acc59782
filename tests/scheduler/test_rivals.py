import pytest
from hypothesis import given, settings
from msgspec.structs import replace

from layercast import Layer, Problem
from scheduler import solve
from testbed.comparison.paper import published_problem
from tests.scheduler.judging import best_of_every_plan, small_problems

CELL = Problem(airtime_us=45, slot_us=[10, 4, 2], users=[1, 4, 1], layers=[Layer(packets=2, slope=1)] * 4)


def test_conventional_sends_everything_at_the_worst_users_mcs():
    assert solve(CELL, "conventional").packets == [[2, 0, 0], [2, 0, 0], [0, 0, 0], [0, 0, 0]]
    nearer = replace(CELL, users=[0, 4, 1], airtime_us=21)
    assert solve(nearer, "conventional").packets == [[0, 2, 0], [0, 2, 0], [0, 1, 0], [0, 0, 0]]
    assert solve(replace(nearer, whole_layers=True), "conventional").packets[2] == [0, 0, 0]


def test_opportunistic_takes_the_largest_rate_times_users_and_starves_the_edge():
    solution = solve(CELL, "opportunistic")  # 6 / 10, 5 / 4 and 1 / 2 users for each µs
    assert (solution.packets, solution.uncovered_users) == ([[0, 2, 0]] * 4, 1)
    assert solve(replace(CELL, users=[1, 1, 2]), "opportunistic").packets == [[0, 0, 2]] * 4


def test_greedy_takes_the_steps_with_most_utility_for_their_airtime():
    assert solve(CELL, "greedy").packets == [[2, 0, 0], [0, 2, 0], [0, 2, 0], [0, 2, 0]]
    assert solve(replace(CELL, airtime_us=41), "greedy").packets[3] == [0, 0, 2]


def test_greedy_moves_a_layer_down_when_airtime_is_left():
    assert solve(replace(CELL, airtime_us=56), "greedy").packets == [[2, 0, 0]] * 2 + [[0, 2, 0]] * 2


def test_fixed_slot_holds_a_whole_number_of_packets_in_the_slowest_slot():
    solution = solve(published_problem(30), "fixed-slot")
    assert [28.29 / slot for slot in solution.plan.slot_us] == pytest.approx([1, 2, 5, 6])
    assert solution.airtime_us == pytest.approx(28.29 * (400 + 400 / 2 + 1600 / 5 + 800 / 6))
    assert all(sorted(row) == [0, 0, 0, 400] for row in solution.packets)


@settings(max_examples=60)
@given(small_problems())
def test_fixed_slot_makes_the_best_choice_that_its_slots_allow(problem):
    longest = max(problem.slot_us)
    slots = [longest / int(longest / slot) for slot in problem.slot_us]
    best = best_of_every_plan(replace(problem, slot_us=slots, whole_layers=True))
    solution = solve(problem, "fixed-slot")
    if best is None:
        assert solution.uncovered_users
    else:
        assert solution.utility == pytest.approx(best[1])


@pytest.mark.parametrize("policy", ["fixed-slot", "greedy", "conventional", "opportunistic"])
def test_a_rival_is_never_called_optimal(policy):
    for problem in (CELL, replace(CELL, users=[0, 0, 0]), replace(CELL, airtime_us=0, full_coverage=False)):
        solution = solve(problem, policy)
        assert (solution.status, solution.gap) == ("feasible", None)
