"""`auto` samples all of a long video, or says that it could not."""

from fractions import Fraction

import av
import numpy as np
import pytest

from layercast.progress import silent
from sources.encoding.job import Settings
from sources.groups.inputs import FileInput
from sources.ladder import trials
from sources.video.clip import open_clip
from sources.video.converted import warnings_in
from sources.video.reading import reader

FRAMES = 1200


@pytest.fixture(scope="module")
def videos(tmp_path_factory):
    """It is flat at first, so that its size misleads about its length."""
    folder, random = tmp_path_factory.mktemp("long"), np.random.default_rng(1)
    for name in ("whole.mkv", "bare.h264"):
        with av.open(folder / name, "w") as container:
            track = container.add_stream("libx264", 25, {"preset": "ultrafast", "g": "25"})
            track.width = track.height = 32
            for number in range(FRAMES):
                picture = random.integers(100, 101 if number < 400 else 200, (48, 32), np.uint8)
                container.mux(track.encode(av.VideoFrame.from_ndarray(picture, "yuv420p")))
            container.mux(track.encode(None))
    whole = (folder / "whole.mkv").read_bytes()
    (folder / "cut.mkv").write_bytes(whole[: len(whole) * 2 // 3])
    return folder


def sampled(path, *, counted=False):
    clip = open_clip(str(path), height=32)
    if counted:
        clip.count_frames()
    tried = trials.Trials(FileInput(clip, 25, None, loops=False), Settings(Fraction(25)), silent)
    return tried, [warning for warning in warnings_in(clip.notes) if "floor" in warning]


@pytest.mark.parametrize("name", ["whole.mkv", "bare.h264", "cut.mkv"])
def test_the_sample_is_that_of_a_video_whose_length_is_known(videos, name):
    (tried, warnings), (sure, _) = sampled(videos / name), sampled(videos / name, counted=True)
    assert (tried.timeline, tried.wide.spans, warnings) == (sure.timeline, sure.wide.spans, [])
    assert tried.wide.spans[-1][0] > 0.85 * tried.timeline.clip_frames
    assert (tried.clip.frames is None) == (name == "whole.mkv")  # which was not read through


@pytest.mark.parametrize("name", ["whole.mkv", "bare.h264", "cut.mkv"])
def test_a_sample_of_only_the_start_is_a_warning(videos, name, monkeypatch):
    monkeypatch.setattr(trials, "_MOST_READ_FRAMES", 800)
    monkeypatch.setattr(reader, "MAX_SKIPPED_FRAMES", 100)
    tried, warnings = sampled(videos / name)
    assert len(warnings) == (name != "whole.mkv") == (tried.wide.spans[-1][0] < 800)
