import pytest
from msgspec.structs import replace

from layercast import Layer, Problem
from scheduler import solve

pytestmark = pytest.mark.parametrize("policy", ["optimal", "ilp"])

# After the base layer, 16 µs are left: one more layer for all four users, or four for the three near ones.
CELL = Problem(airtime_us=32, slot_us=[4, 1], users=[1, 3], layers=[Layer(packets=4, slope=1)] * 5)
FOR_THE_NEAR = [[4, 0], [0, 4], [0, 4], [0, 4], [0, 4]]
FOR_ALL = [[4, 0], [4, 0], [0, 0], [0, 0], [0, 0]]


def test_the_edge_user_gets_the_base_layer_alone(policy):
    solution = solve(CELL, policy)
    assert (solution.packets, solution.utility) == (FOR_THE_NEAR, 4 + 3 * 20)


@pytest.mark.parametrize("weights", [[[10], [1, 0.5, 1.5]], [10, 3]])
def test_a_heavy_edge_user_wins_the_airtime(policy, weights):
    solution = solve(replace(CELL, weights=weights), policy)
    assert (solution.packets, solution.utility) == (FOR_ALL, 13 * 8)


def test_a_user_without_weight_is_still_covered(policy):
    assert solve(replace(CELL, weights=[0, 3]), policy).packets == FOR_THE_NEAR


@pytest.mark.parametrize("floor", [{"min_layers": 2}, {"min_utility": 7.5}])
def test_a_floor_is_met_where_it_fits(policy, floor):
    solution = solve(replace(CELL, **floor), policy)
    assert (solution.packets, solution.users_below_floor) == (FOR_ALL, 0)


@pytest.mark.parametrize(
    ("floor", "below"),
    [({"min_layers": 3}, 1), ({"min_utility": 8.5}, 1), ({"min_layers": 6}, 4), ({"min_utility": 21}, 4)],
)
def test_a_floor_is_reported_where_it_does_not(policy, floor, below):
    solution = solve(replace(CELL, **floor), policy)
    assert (solution.status, solution.packets, solution.users_below_floor) == ("optimal", FOR_THE_NEAR, below)


def test_whole_layers_leave_airtime_unused(policy):
    tight = replace(CELL, airtime_us=23)
    assert solve(tight, policy).packets[:3] == [[4, 0], [0, 4], [0, 3]]
    assert solve(replace(tight, whole_layers=True), policy).packets[:3] == [[4, 0], [0, 4], [0, 0]]
