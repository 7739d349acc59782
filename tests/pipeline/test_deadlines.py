"""A live source's groups, on a clock that the test steps."""

from fractions import Fraction

import pytest

from layercast.model.timeline import Span
from streamer.pipeline.deadlines import Deadlines


def one_encoder(work_s, groups=200):
    """The groups that are on time, and how long after its cut each group was due. A group lasts a second."""
    deadlines, free_s, on_time, waits_s = Deadlines(25, Fraction(25)), 0.0, [], []
    for group in range(groups):
        span, cut_s = Span(group, 25 * group, 25), group + 1.0
        started_s = max(cut_s, free_s)
        if deadlines.worth_starting(span, cut_s=cut_s, now_s=started_s):
            free_s = started_s + work_s(group)
            deadlines.encoded(span, cut_s=cut_s, started_s=started_s, now_s=free_s)
            on_time += [group] * (free_s <= deadlines.last_chance_s(span))
        waits_s.append(deadlines.due_s(span) - cut_s)
    return on_time, waits_s


def test_an_encoder_that_keeps_up_loses_nothing():
    on_time, waits_s = one_encoder(lambda group: 0.3 + group % 3 / 4)
    assert len(on_time) == 200 and waits_s == pytest.approx([0.85] * 200)


def test_a_slow_encoder_loses_groups_and_the_delay_stays():
    on_time, waits_s = one_encoder(lambda group: 1.5)
    assert 100 <= len(on_time) <= 134 and waits_s == pytest.approx([1.95] * 200)


def test_one_slow_group_costs_only_the_groups_that_it_overlaps():
    on_time, _ = one_encoder(lambda group: 3.5 if group == 10 else 0.4)
    assert set(range(200)) - set(on_time) == {10, 11, 12, 13}
