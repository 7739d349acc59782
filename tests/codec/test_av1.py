"""The AV1 encoder and its rate control, and how independent streams are stored."""

import math
import os
import subprocess
import sys
import zlib
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import av
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from layercast.codec.decoder import LayerDecoder
from layercast.codec.framing import frame_ends
from layercast.codec.interface import codec_named
from layercast.codec.ivf import file_header, join_chunks
from layercast.codec.layers import LayerSpec as Layer
from layercast.codec.picture import from_frame, grey_picture, psnr_db
from sources.encoding.av1.encoder import encode_group
from sources.encoding.av1.rate import COARSEST, FINEST, fill_budget
from sources.encoding.vp9 import encoder as vp9
from sources.video.clip import open_clip

FPS = Fraction(30)
STREAMS = [Layer(20, 0.5), Layer(80)]
ON_ONE_CORE = """
import os, sys, zlib
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
from tests.codec.test_av1 import FPS, STREAMS, carphone, encode_group
print(zlib.crc32(b"".join(encode_group(carphone(), FPS, STREAMS).data[1])))
"""


def carphone():
    clip = open_clip("sample:carphone", height=96)
    return [clip.picture(number) for number in range(15)]


@pytest.fixture(scope="module")
def pictures(private_cache):
    return carphone()


@pytest.fixture(scope="module")
def group(pictures):
    return encode_group(pictures, FPS, STREAMS)


def test_each_stream_fills_its_rate_and_beats_vp9(pictures, group):
    for layer, frames in zip(STREAMS, group.data, strict=True):
        assert 0.93 <= frame_ends(frames)[-1] / vp9.budget_bytes(layer.kbps, 15, FPS) <= 1
    assert np.mean(group.psnr_db[1]) > np.mean(vp9.encode_group(pictures, FPS, STREAMS[1:]).psnr_db) + 0.5


def test_threads_and_a_single_core_give_the_same_bytes_in_silence(pictures, group):
    with ThreadPoolExecutor(2) as pool:
        alone = pool.map(lambda layer: encode_group(pictures, FPS, [layer]).data[0], STREAMS)
    assert list(alone) == group.data
    env = {name: value for name, value in os.environ.items() if name != "SVT_LOG"}
    done = subprocess.run(
        [sys.executable, "-c", ON_ONE_CORE], env=env, capture_output=True, text=True, check=True
    )
    assert (done.stdout, done.stderr) == (f"{zlib.crc32(b''.join(group.data[1]))}\n", "")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has these priorities")
def test_the_encoder_leaves_our_priority_alone(group):
    assert os.sched_getscheduler(0) != os.SCHED_FIFO


def test_a_group_too_large_for_the_coarsest_quantiser_goes_smaller(pictures):
    (frames,) = encode_group(pictures, FPS, [Layer(6)]).data
    assert frame_ends(frames)[-1] <= vp9.budget_bytes(6, 15, FPS)
    assert len(LayerDecoder(pictures[0].shape[1], 96, "av1").decode_unscaled(frames[0])) < len(pictures[0])


@pytest.mark.parametrize(("width", "height", "frames"), [(16, 16, 1), (18, 130, 2), (130, 8, 35)])
def test_flat_tiny_and_short_groups(width, height, frames):
    assert min(encode_group([grey_picture(width, height)] * frames, FPS, [Layer(50)]).psnr_db[0]) > 45


@pytest.mark.parametrize("codec", ["av1", "vp9-simulcast"])
def test_a_stored_picture_keeps_every_stream_and_plays_as_the_top_one(tmp_path, pictures, group, codec):
    own = [vp9.encode_group(pictures, FPS, [layer]) for layer in STREAMS if codec != "av1"]
    data = [each.data[0] for each in own] or group.data
    stored = codec_named(codec)
    chunks = [stored.join(frames) for frames in zip(*data, strict=True)]
    assert list(map(stored.split, chunks)) == list(map(list, zip(*data, strict=True)))
    header = file_header(pictures[0].shape[1], 96, FPS, 15).replace(b"VP90", stored.ivf_code)
    (tmp_path / "a.ivf").write_bytes(header + join_chunks(chunks, 0))
    with av.open(tmp_path / "a.ivf") as container:
        played = list(map(psnr_db, map(from_frame, container.decode(video=0)), pictures))
    assert played == (own[-1] if own else group).psnr_db[-1]


@given(st.integers(1, 10**6), st.floats(3, 14), st.floats(0, 0.2), st.floats(0, 0.1), st.floats(-3, 12))
def test_the_rate_control_ends_soon_and_fits_whenever_it_can(budget, level, slope, noise, usual):
    tried = []

    def coded(crf):
        return [bytes(1 + round(math.exp(level - slope * crf + noise * math.sin(99 * crf))))]

    frames = fill_budget(lambda crf: tried.append(crf) or coded(crf), coded, usual, 1, budget)
    assert frame_ends(frames)[-1] <= budget or tried[-1] == COARSEST
    assert len(tried) == len(set(tried)) <= 16 and min(tried) >= FINEST
