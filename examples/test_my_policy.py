"""Holds a scheduling policy of your own to a least PSNR. Run it with: pytest test_my_policy.py"""

import warnings

import pytest

import testbed
from layercast import Plan, Problem

VIDEO = "sample:carphone"
CELL = {
    "seconds": 2,
    "cell": {"profile": "lte", "airtime": 0.02},
    "video": {"layers": [{"kbps": 25, "scale": 0.5}, {"kbps": 120}]},
    "users": [{"name": "edge", "mcs": 3, "count": 2}, {"name": "centre", "mcs": 11, "count": 8}],
}
LEAST_WORST_DB, LEAST_MEAN_DB = 26, 30


def serve_most(problem: Problem) -> Plan:
    """The base layer for everyone, and the others as fast as two thirds of the users can take them."""
    packets = [[0] * len(problem.slot_us) for _ in problem.layers]
    worst_first = [mcs for mcs, users in enumerate(problem.users) for _ in range(users)]
    left_us = problem.budget_us
    for index, layer in enumerate(problem.layers if worst_first else []):
        is_base = index == 0 and problem.full_coverage
        mcs = worst_first[0 if is_base else len(worst_first) // 3]
        packets[index][mcs] = min(layer.packets, int(left_us / problem.slot_us[mcs]))
        left_us -= packets[index][mcs] * problem.slot_us[mcs]
        if packets[index][mcs] < layer.packets:
            break
    return Plan(packets)


def assert_good_enough(summary):
    assert summary["frozen_share"] == 0
    assert summary["worst_psnr_db"] >= LEAST_WORST_DB
    assert summary["mean_psnr_db"] >= LEAST_MEAN_DB


@pytest.mark.parametrize("packet_loss", [0, 0.02])
def test_simulated(packet_loss):
    """A simulation calls the function itself, so a debugger can stop in it."""
    lossy = {**CELL, "cell": {**CELL["cell"], "packet_loss": packet_loss}}
    assert_good_enough(testbed.run(VIDEO, scenario=lossy, policy=serve_most).summary)


def test_live():
    """A live scheduler is a process of its own, and loads the function from this file."""
    for _ in range(5):
        summary = testbed.run(VIDEO, scenario=CELL, policy=f"{__file__}:serve_most", live=True).summary
        if not summary["warnings"]:
            break
        warnings.warn(f"trying again, as the computer was busy: {summary['warnings']}", stacklevel=1)
    assert summary["warnings"] == []
    assert_good_enough(summary)
