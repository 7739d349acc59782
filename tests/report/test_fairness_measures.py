import math

from testbed.record.fairness import fairness


def test_the_measures_follow_their_definitions():
    assert fairness([20, 40]) == (21, 0.9)  # 60² / (2 · 2000)
    assert fairness(range(101)).p5_psnr_db == 5
    assert fairness([33.3] * 7) == (33.3, 1)
    assert fairness([0, 0, 0, 30]).jain_index == 0.25


def test_users_who_were_never_present_do_not_count():
    assert fairness([None, 20, math.nan, 40]) == fairness([20, 40])
    assert fairness([None]) == fairness([]) == (None, None)
