from itertools import islice, pairwise

from hypothesis import given
from hypothesis import strategies as st

from layercast.model.timeline import Timeline

sizes = st.integers(1, 60)


@given(sizes, sizes, st.integers(1, 200))
def test_groups_cover_the_run_once_and_are_all_encoded(clip_frames, group_frames, total_frames):
    timeline = Timeline(clip_frames, group_frames, total_frames)
    spans = list(timeline.spans())
    assert [frame for span in spans for frame in range(span.first, span.end)] == list(range(total_frames))
    assert all(timeline.at(frame) == span for span in spans for frame in range(span.first, span.end))
    assert {(span.first % clip_frames, span.frames) for span in spans} == set(timeline.distinct())
    assert all(min(total_frames, group_frames / 2) <= span.frames < 2 * group_frames for span in spans)


@given(sizes, sizes)
def test_an_endless_run_needs_only_one_pass_encoded(clip_frames, group_frames):
    timeline = Timeline(clip_frames, group_frames, None)
    spans = list(islice(timeline.spans(), 200))
    assert all(one.end == following.first for one, following in pairwise(spans))
    assert {(span.first % clip_frames, span.frames) for span in spans} == set(timeline.distinct())


def test_a_short_remainder_joins_the_group_before_it():
    assert [span.frames for span in Timeline(132, 25, 200).spans()] == [25, 25, 25, 25, 32, 25, 25, 18]
