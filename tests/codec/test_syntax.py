from hypothesis import given
from hypothesis import strategies as st

from layercast.codec.framing import frame_ends, join_frames, split_frames
from layercast.codec.vp9_rewriting import join_superframe, split_superframe

FRAMES = st.lists(st.binary(min_size=1, max_size=300), max_size=8)
HIDDEN_FRAMES = st.lists(st.binary(min_size=2, max_size=400).map(b"\x84".__add__), min_size=2, max_size=5)


@given(FRAMES, st.integers(0, 2500), st.integers(0, 20))
def test_any_prefix_gives_the_frames_that_are_whole(frames, cut, padding):
    whole = [frame for frame, end in zip(frames, frame_ends(frames), strict=True) if end <= cut]
    assert split_frames((join_frames(frames) + bytes(padding))[:cut]) == whole


@given(st.binary(min_size=1, max_size=200))
def test_noise_gives_no_more_than_it_holds(noise):
    assert all(frame and frame in noise for frame in split_frames(noise) + split_superframe(noise))


@given(HIDDEN_FRAMES)
def test_a_superframe_splits_into_its_layers(frames):
    assert split_superframe(join_superframe(frames)) == frames


def test_the_bytes_of_a_layer_are_pinned():
    assert join_frames([b"ab", b"c" * 130]) == b"\x02ab\x82\x01" + b"c" * 130
