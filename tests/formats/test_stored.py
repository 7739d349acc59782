"""What a release wrote must open in every later one. Never change a folder here.

Its film is the test picture, its run is of its scenario, and its stream is what that run sent.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest

from layercast.codec.decoder import LayerDecoder
from layercast.codec.picture import psnr_db
from sources.encoding.stream import StreamReader
from sources.video.clip import open_clip
from tests.driving import Results, layercast, run


@pytest.fixture(params=sorted(Path(__file__).parent.glob("v*")), ids=lambda path: path.name)
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "stored")


@pytest.mark.parametrize("name", ["scenario.toml", "run/scenario.toml"])
def test_the_scenario_gives_the_same_cell(stored, name):
    """A later encoder may give other pictures, so only the radio is compared."""
    now, then = run(stored / "now", "--scenario", stored / name, "--simulate"), Results(stored / "run")
    assert now.by_user("mcs") == then.by_user("mcs")
    assert now.summary["mcs_labels"] == then.summary["mcs_labels"]


def test_the_stream_decodes_to_its_stated_quality(stored):
    stream = StreamReader(stored / "stream.ivf")
    clip = open_clip(stream.info.source, height=stream.info.max_height)
    assert stream.spans == [(0, 5), (5, 5)]
    for first, frames in stream.spans:
        group = stream.group(first, frames)
        if group.is_key:
            decoder = LayerDecoder(clip.width, clip.height, group.codec)
        measured = [
            [psnr_db(decoder.decode(data, layer), clip.picture(frame)) for layer, data in enumerate(layers)]
            for frame, layers in enumerate(zip(*group.data, strict=True), first)
        ]
        np.testing.assert_allclose(np.transpose(measured), group.psnr_db, atol=0.01)


def test_the_stream_repeats_the_stored_run(stored):
    now = run(stored / "now", stored / "stream.ivf", "--scenario", stored / "scenario.toml", "--simulate")
    then = Results(stored / "run")
    for name in ("frames.csv", "slots.csv", "users.csv"):
        columns = list(then.rows(name)[0])  # a later version adds its own at the end
        assert [dict(list(row.items())[: len(columns)]) for row in now.rows(name)] == then.rows(name)


def test_the_run_folder_gives_a_whole_report(stored):
    done, results = layercast("report", stored / "run", "--metrics", "ssim"), Results(stored / "run")
    page = (stored / "run" / "report.html").read_text(encoding="utf-8")
    assert "warning" not in done.stderr and page.count("data:image/") >= 3
    assert all(f"{user['mean_psnr_db']:.2f}" in page for user in results.summary["users"])
    assert len(results.rows("metrics.csv")) == len(results.rows("frames.csv"))


def test_a_run_of_several_videos_repeats_and_gives_a_whole_report(tmp_path):
    then = Results(shutil.copytree(Path(__file__).with_name("several"), tmp_path / "stored") / "run")
    now = run(tmp_path / "now", "--scenario", then.path / "scenario.toml", "--simulate")
    assert now.by_user("mcs") == then.by_user("mcs")
    assert "warning" not in layercast("report", then.path, "--metrics", "ssim").stderr
    page = (then.path / "report.html").read_text(encoding="utf-8")
    assert all(f"{video['mean_psnr_db']:.2f}" in page for video in then.summary["videos"])
