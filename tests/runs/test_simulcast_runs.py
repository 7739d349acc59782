"""AV1 simulcast through the commands."""

import os
import sys
import threading

import av
import pytest

from layercast.codec.layers import LayerSpec
from layercast.codec.picture import from_frame, psnr_db
from layercast.errors import InputError
from layercast.scenario.types import Scenario, Video
from sources import start
from sources.encoding.pool import EncoderPool
from sources.preparation import Unsettled
from sources.video.clip import open_clip
from testbed import preparation
from testbed.scenarios.file import load_scenario
from testbed.scenarios.loading import load_world
from tests.driving import SMALL, layercast, run, scenario, undisturbed_run

LOSSY = {"video": {"codec": "av1"}, "cell": {"packet_loss": 0.05, "repair": 0.0}}


def test_live_equals_simulated_and_a_stored_stream_gives_the_same(tmp_path, film, plots):
    cell, stream = scenario(tmp_path, scheduler={"resend": False}, **LOSSY), tmp_path / "film.ivf"
    assert "AV1 simulcast" in layercast("encode", film, "--scenario", cell, "--out", stream).stderr
    live = undisturbed_run(tmp_path / "live", film, "--scenario", cell)
    stored = run(tmp_path / "stored", stream, "--scenario", cell, "--simulate")
    assert live.tables() == stored.tables()
    assert {0, 1, 2} == {layers for own in live.by_user("layers").values() for layers in own}
    page = (live.path / "report.html").read_text(encoding="utf-8")
    assert "AV1 simulcast" in page and "each scores the PSNR that its user recorded" in page

    layercast("extract", stream, "--layers", 2, "--out", tmp_path / "top.webm")
    clip = open_clip(str(film), height=96)
    with av.open(tmp_path / "top.webm") as container:
        played_db = [
            psnr_db(from_frame(frame), clip.picture(n)) for n, frame in enumerate(container.decode(video=0))
        ]
    on_top = [row for row in live.rows("frames.csv") if row["layers"] == "2"]
    assert max(abs(float(row["psnr_y_db"]) - played_db[int(row["frame"])]) for row in on_top) < 0.01


@pytest.mark.skipif(sys.platform == "win32", reason="it has no named pipes of this kind")
@pytest.mark.parametrize(("cores", "warned"), [(0.2, True), (1000, False)])
def test_a_live_source_that_is_too_fast_is_named_at_its_first_group(
    tmp_path, film, monkeypatch, cores, warned
):
    os.mkfifo(pipe := tmp_path / "feed")
    sender = threading.Thread(target=pipe.write_bytes, args=[film.read_bytes()], daemon=True)
    sender.start()
    monkeypatch.setattr(start, "usable_cores", lambda: cores)
    video = SMALL["video"] | {"source": str(pipe), "codec": "av1"}
    setup, said = Unsettled(load_world(load_scenario(SMALL | {"video": video})), feeds="paced").settled(), []
    with EncoderPool() as pool, start.started(setup, pool, live=True) as source:
        start.warn_if_too_slow(setup, *source.first(1), said.append)
    assert ["AV1 simulcast is too slow" in note and "video.height" in note for note in said] == [
        True
    ] * warned


def test_streams_may_be_further_apart_in_size_than_vp9s_layers():
    layers = [LayerSpec(20, 0.05), LayerSpec(300)]
    for codec in ("av1", "vp9-simulcast"):
        scenario = Scenario(video=Video(layers=tuple(layers), codec=codec))
        assert preparation.prepare(scenario).layers == tuple(layers)
    with pytest.raises(InputError, match="which VP9 does not allow"):
        preparation.prepare(Scenario(video=Video(layers=tuple(layers))))
