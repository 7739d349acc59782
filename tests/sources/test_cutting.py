"""Groups cut from pictures as they come are those of a timeline that knows the length beforehand."""

from itertools import islice

from hypothesis import given
from hypothesis import strategies as st

from layercast.model.timeline import Timeline
from sources.groups.cutting import cut_groups, run_spans

lengths, group_lengths = st.integers(1, 60), st.integers(1, 12)


def numbers(count, taken=None):
    def one_pass():
        for number in range(count):
            if taken is not None:
                taken.append(number)
            yield number, None

    return one_pass


@given(lengths, group_lengths, st.none() | st.integers(1, 150), st.booleans())
def test_the_groups_are_the_timelines(clip, group, total, loops):
    end = total if loops else min(clip, total or clip)
    cuts = list(islice(cut_groups(numbers(clip), group, total, loops=loops), 200))
    assert [cut.span for cut in cuts] == list(islice(Timeline(clip, group, end).spans(), 200))
    for cut in cuts:
        assert cut.pictures == [frame % clip for frame in range(cut.span.first, cut.span.end)]


@given(lengths, group_lengths)
def test_an_early_cut_is_settled_as_it_was_unless_the_end_joins_it(clip, group):
    cuts = list(
        cut_groups(numbers(clip), group, None, loops=False, early=lambda come, span: come == span.frames)
    )
    settled = [cut for cut in cuts if cut.settled]
    assert settled == list(cut_groups(numbers(clip), group, None, loops=False))
    for cut in cuts:
        assert cut.span == settled[cut.span.group].span or cut.span.group == len(settled) - 1


@given(group_lengths)
def test_the_first_group_waits_for_half_a_group_more_however_long_the_video(group):
    taken = []
    next(cut_groups(numbers(10**12, taken), group, None, loops=True))
    assert len(taken) == group + (group + 1) // 2


@given(lengths, group_lengths, st.integers(1, 150))
def test_a_stored_stream_is_cut_as_its_video_was(clip, group, total):
    timeline = Timeline(clip, group, None)
    stored = [frames for _, frames in timeline.distinct()]
    assert list(run_spans(stored, group, total)) == list(Timeline(clip, group, total).spans())
