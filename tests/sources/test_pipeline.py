"""A live source's groups through encoders that are only timers, on a clock that the test steps."""

from concurrent.futures import Future
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from layercast.codec.group import EncodedGroup
from layercast.codec.layers import LayerSpec
from layercast.model.timeline import Span
from sources.encoding.job import Encoded
from sources.groups.cutting import Cut
from sources.groups.deadlines import Deadlines
from sources.groups.pipeline import Pipeline
from sources.ladder.interface import Ladder

STEP_S = 0.02
ENCODED = Encoded(EncodedGroup([[b"x"]], [[30.0]]), 0.0)


class Play:
    """A group lasts a second. It is cut as soon as it is full, and settled half a second later."""

    def __init__(self, work_s, *, groups=60, encoders=1, choice_s=0.0, away=(0, 0), last_frames=25):
        self.now_s, self.given, jobs, play = 0.0, [], [], self

        class SlowLadder(Ladder):
            def choose(self, span, pictures):
                play.now_s += choice_s
                return super().choose(span, pictures)

        def encode(cut, layers):
            assert sum(not job.done() for job, _ in jobs) < encoders
            jobs.append((Future(), self.now_s + work_s(cut.span.group)))
            return jobs[-1][0]

        pipeline = Pipeline(SlowLadder((LayerSpec(9),)), encode, encoders, Deadlines(25, Fraction(25)))
        cuts = []
        for group in range(groups):
            span = Span(group, 25 * group, 25)
            whole = span._replace(frames=last_frames) if group + 1 == groups else span
            cuts += [(group + 1, Cut(span, [], settled=False)), (group + 1.5, Cut(whole, []))]
        while cuts or not pipeline.is_idle:
            self.now_s = away[1] if away[0] <= self.now_s < away[1] else self.now_s + STEP_S
            while cuts and cuts[0][0] <= self.now_s:
                pipeline.add(cuts.pop(0)[1], self.now_s)
            for job, done_s in jobs:
                if done_s <= self.now_s and not job.done():
                    job.set_result(ENCODED)
            self.given += pipeline.step(self.now_s)
        assert [prepared.cut.span.group for prepared in self.given] == list(range(groups))
        self.lost = {prepared.cut.span.group for prepared in self.given if prepared.group is None}
        self.waits_s = [prepared.due_s - prepared.cut.span.group - 1 for prepared in self.given]


def test_an_encoder_that_keeps_up_loses_nothing():
    play = Play(lambda group: 0.3 + group % 3 / 4)
    assert not play.lost and play.waits_s == pytest.approx([0.85] * 60, abs=2 * STEP_S)


def test_a_group_may_be_late_by_its_own_length():
    assert not Play(lambda group: 1.7 if group % 10 == 5 else 0.4, encoders=2).lost


def test_a_slow_encoder_loses_groups_and_the_delay_stays():
    play = Play(lambda group: 1.5)
    assert 18 <= len(play.lost) <= 30 and play.waits_s == pytest.approx([1.95] * 60, abs=4 * STEP_S)


def test_a_last_group_that_the_remainder_joins_is_encoded_again_in_time():
    play = Play(lambda group: 0.8, groups=3, encoders=2, last_frames=37)
    assert not play.lost and play.given[-1].cut.span == Span(2, 50, 37)


@settings(max_examples=30)
@given(st.floats(2, 20), st.floats(0, 0.3), st.integers(1, 3))
def test_a_run_recovers_within_three_groups_of_a_slow_encode(slow_s, choice_s, encoders):
    """Whatever the choice of layers takes."""
    play = Play(lambda group: slow_s if group == 10 else 0.4, groups=40, encoders=encoders, choice_s=choice_s)
    assert 10 in play.lost and max(play.lost) < 10 + slow_s + 2
    assert encoders == 1 or play.lost == {10}


@settings(max_examples=30)
@given(st.floats(5, 6), st.floats(3, 20), st.integers(1, 3))
def test_a_run_recovers_within_three_groups_of_a_stop_of_the_whole_process(from_s, for_s, encoders):
    play = Play(lambda group: 0.4, groups=40, encoders=encoders, choice_s=0.1, away=(from_s, from_s + for_s))
    assert play.lost and max(play.lost) < from_s + for_s + 1
