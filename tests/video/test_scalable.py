"""Scalable video without --reference is an ordinary video."""

import av
import numpy as np
import pytest

from sources.video.converted import warnings_in
from tests.imported.streams import decoded_by_its_library, write_stream
from tests.video.films import numbered, numbers, pictures, read, write_film


@pytest.mark.parametrize("suffix", [".ivf", ".webm", ".mp4"])
@pytest.mark.parametrize("mode", ["L3T1", "L3T3_KEY", "av1"])
def test_the_top_layer_is_the_source(tmp_path, mode, suffix):
    clip, top = read(write_stream(tmp_path, mode, suffix)), list(decoded_by_its_library(mode, 3))
    assert np.array_equal(pictures(clip), top)
    assert np.array_equal(clip.seek(len(top) - 3, 3), top[-3:])
    [notice] = clip.notes
    assert "top layer" in notice and "--reference" in notice


def test_ordinary_vp9_with_hidden_frames_is_not_called_scalable(tmp_path):
    options = {"auto-alt-ref": "1", "lag-in-frames": "16", "cpu-used": "4"}
    clip = read(write_film(tmp_path / "a.webm", numbered(30), codec="libvpx-vp9", options=options))
    assert (numbers(clip), clip.notes) == (list(range(30)), ())


@pytest.mark.parametrize("suffix", ["h264", "mp4"])
def test_h264_svc_is_named_and_plays_its_base_layer(tmp_path, suffix):
    path = write_film(tmp_path / "a.h264", numbered(6), codec="libx264", options={"bf": "0"})
    path.write_bytes(path.read_bytes() + b"\0\0\0\1\x74\x80\x10\x07\x80")  # a slice of an upper layer
    if suffix == "mp4":
        with av.open(path, "r") as bare, av.open(path := tmp_path / "a.mp4", "w") as copy:
            stream = copy.add_stream_from_template(bare.streams.video[0])
            for number, packet in enumerate(list(bare.demux())[:-1]):
                packet.stream, packet.pts, packet.dts = stream, *[number * packet.duration] * 2
                copy.mux(packet)
    clip = read(path)
    assert numbers(clip) == list(range(6))
    assert warnings_in(clip.notes) == ["this is H.264/SVC, of which only the base layer is decoded"]
