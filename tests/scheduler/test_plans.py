import math
import re

import numpy as np
import pytest

from layercast import InputError, Layer, Plan, Problem
from scheduler import solve

CELL = Problem(airtime_us=10, slot_us=[3, 1], users=[1, 2], layers=[Layer(packets=2, slope=1, bonus=5)] * 2)


def answering(plan):
    def mine(problem):
        return plan

    return mine


@pytest.mark.parametrize(
    ("plan", "fault"),
    [
        (None, "expected a Plan, not NoneType"),
        (Plan([[2, 0]]), "packets must be a list of 2"),
        (Plan([[2, 0], [0]]), "packets[1] must be a list of 2"),
        (Plan([[3, -1], [0, 0]]), "packets[0][1] must be an integer"),
        (Plan([[1.5, 0], [0, 0]]), "packets[0][0] must be an integer"),
        (Plan([[math.nan, 0], [0, 0]]), "packets[0][0] must be an integer"),
        (Plan([[2, 1], [0, 0]]), "sends 3 packets of a layer that has 2"),
        (Plan([[1, 0], [0, 1]]), "packets[0] is not whole"),
        (Plan([[2, 0], [2, 0]]), "takes 12 µs, but airtime_us is 10"),
        (Plan([[2, 0], [0, 2]], slot_us=[3, 3]), "takes 12 µs"),
        (Plan([[2, 0], [2, 0]], slot_us=[1, 1]), "slot_us[0] must be finite and at least 3"),
    ],
)
def test_an_impossible_plan_is_refused(plan, fault):
    with pytest.raises(InputError, match=f"policy 'mine' returned an impossible plan: .*{re.escape(fault)}"):
        solve(CELL, answering(plan))


def test_a_plan_that_fits_exactly_may_come_as_an_array():
    solution = solve(CELL, answering(Plan(np.array([[2, 0], [1, 1]]))))
    assert (solution.packets, solution.airtime_us, solution.utility) == ([[2, 0], [1, 1]], 10, 8 + 2 * 14)


def test_a_layer_is_worthless_to_a_user_who_misses_the_one_under_it():
    solution = solve(CELL, answering(Plan([[1, 1], [2, 0]])))
    assert (solution.utility, solution.uncovered_users) == (1 + 2 * 14, 1)


def test_a_policy_cannot_claim_a_proof():
    solution = solve(CELL, answering(Plan([[2, 0], [0, 0]], bound=21)))
    assert (solution.status, solution.gap) == ("feasible", None)


def test_a_function_that_raises_is_named():
    def broken(problem):
        return problem.users[5]

    with pytest.raises(InputError, match=r"policy 'broken' raised IndexError at test_plans\.py line"):
        solve(CELL, broken)


@pytest.mark.parametrize(
    ("arguments", "fault"),
    [
        ({"policy": "gredy"}, "did you mean 'greedy'"),
        ({"deadline_ms": -1}, "deadline"),
        ({"deadline_ms": math.nan}, "deadline"),
        ({"problem": []}, "needs a Problem"),
    ],
)
def test_bad_arguments_are_refused(arguments, fault):
    with pytest.raises(InputError, match=fault):
        solve(**{"problem": CELL} | arguments)
