"""The encoder, against FFmpeg's decoders."""

from fractions import Fraction

import av
import numpy as np
import pytest

from layercast.codec.decoder import DecodeError, LayerDecoder
from layercast.codec.framing import frame_ends
from layercast.codec.layers import LayerSpec as Layer
from layercast.codec.picture import from_frame, psnr_db
from layercast.codec.vp9_rewriting import join_superframe
from layercast.errors import InputError
from sources.encoding.vp9.encoder import budget_bytes, check_layers, encode_group
from sources.video.clip import open_clip

FPS = Fraction(30)
LADDERS = {
    "one": [Layer(80)],
    "spatial": [Layer(20, 0.375), Layer(120)],
    "quality": [Layer(40), Layer(40), Layer(80)],
    "small top": [Layer(20, 0.25), Layer(60, 0.75)],
    "five": [Layer(20, 0.25), Layer(30, 0.5), Layer(60, 0.75), Layer(120), Layer(200)],
}


@pytest.fixture(scope="module")
def pictures(private_cache):
    clip = open_clip("sample:carphone", height=144)
    return [clip.picture(number) for number in range(15)]


@pytest.fixture(scope="module", params=LADDERS)
def encoded(request, pictures):
    return LADDERS[request.param], encode_group(pictures, FPS, LADDERS[request.param])


def decode(group, pictures, depths):
    """The top picture of each frame, from that many layers."""
    decoder = LayerDecoder(pictures[0].shape[1], 144)
    return [[decoder.decode(layer[n]) for layer in group.data[:depth]][-1] for n, depth in enumerate(depths)]


def test_each_layer_fills_its_rate_and_adds_quality(encoded):
    layers, group = encoded
    for layer, frames in zip(layers, group.data, strict=True):
        assert 0.85 <= frame_ends(frames)[-1] / budget_bytes(layer.kbps, 15, FPS) <= 1
    assert (np.diff(np.mean(group.psnr_db, axis=1), prepend=20) > 0.2).all()


def test_the_stated_psnr_is_what_a_user_with_those_layers_gets(encoded, pictures):
    layers, group = encoded
    for depth in range(1, len(layers) + 1):
        seen = decode(group, pictures, [depth] * 15)
        assert list(map(psnr_db, seen, pictures)) == group.psnr_db[depth - 1]


def test_a_layer_is_the_same_wherever_those_above_it_stop(encoded, pictures):
    layers, group = encoded
    alone = [decode(group, pictures, [depth] * 15) for depth in range(1, len(layers) + 1)]
    for seed in range(12):
        depths = sorted(np.random.default_rng(seed).integers(1, len(layers) + 1, 15), reverse=True)
        depths = (depths[seed:] + depths[-1:] * 15)[:15]  # so that some stop after a frame or two
        expected = [alone[depth - 1][number] for number, depth in enumerate(depths)]
        np.testing.assert_array_equal(decode(group, pictures, depths), expected)


@pytest.mark.parametrize("name", ["vp9", "libvpx-vp9"])
def test_plain_decoders_show_the_top_layer_alone(encoded, pictures, name):
    _, group = encoded
    ours, theirs = LayerDecoder(pictures[0].shape[1], 144), av.CodecContext.create(name, "r")
    theirs.thread_count = 1
    for frames in zip(*group.data, strict=True):
        (shown,) = theirs.decode(av.Packet(join_superframe(frames)))
        np.testing.assert_array_equal(from_frame(shown), [ours.decode_unscaled(f) for f in frames][-1])


def test_an_encode_repeats_and_its_base_layer_can_be_had_alone(encoded, pictures):
    layers, group = encoded
    assert encode_group(pictures, FPS, layers, lowest=1).data == group.data[:1]


def test_fast_effort_keeps_the_rates_and_the_layers_apart(pictures):
    layers = LADDERS["five"]
    encoded = layers, encode_group(pictures, FPS, layers, effort="fast")
    for layer, frames in zip(layers, encoded[1].data, strict=True):
        assert 0.7 <= frame_ends(frames)[-1] / budget_bytes(layer.kbps, 15, FPS) <= 1
    test_the_stated_psnr_is_what_a_user_with_those_layers_gets(encoded, pictures)
    test_a_layer_is_the_same_wherever_those_above_it_stop(encoded, pictures)


def test_a_rate_that_no_quantiser_meets_gives_the_coarsest_frames(pictures):
    tiny, small = (encode_group(pictures, FPS, [Layer(kbps)]) for kbps in (0.001, 1))
    assert tiny.data == small.data and min(tiny.psnr_db[0]) > 20


@pytest.mark.parametrize("frame", [b"", b"\xff" * 40, b"\x86\x00\x40"])
def test_bytes_that_are_no_frame_raise(frame):
    with pytest.raises(DecodeError):
        LayerDecoder(176, 144).decode(frame)


@pytest.mark.parametrize(
    ("layers", "cause"),
    [
        ([Layer(10)] * 6, "1 to 5 layers"),
        ([Layer(0)], "kbps must be above 0"),
        ([Layer(10, 1.5)], "scale must be"),
        ([Layer(10), Layer(10, 0.5)], "from the smallest up"),
        ([Layer(10, 0.01)], "raise its scale"),
        ([Layer(10, 0.05), Layer(10)], "over 16 times"),
    ],
)
def test_an_impossible_ladder_is_refused(layers, cause):
    with pytest.raises(InputError, match=cause):
        check_layers(layers, 640, 360)
