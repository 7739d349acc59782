"""`layercast extract` and `layercast inspect`, against other people's players."""

import base64
import re
import shutil
import subprocess
from itertools import product
from pathlib import Path
from unittest import mock

import av
import numpy as np
import pytest

from layercast.codec.decoder import LayerDecoder
from layercast.codec.picture import from_frame, psnr_db
from sources.encoding.any_stream import open_groups
from sources.encoding.stream import StreamReader
from sources.video.clip import open_clip
from tests.dashboard.browsing import CHROMIUM, chromium
from tests.driving import Results, command, scenario
from tests.imported.streams import FRAMES, SIZE, chunks_of, film, write_ivf, write_stream, write_y4m

PLAY = """async (data) => {
    const video = Object.assign(document.createElement("video"), { muted: true });
    video.src = URL.createObjectURL(new Blob([Uint8Array.from(atob(data), (c) => c.charCodeAt(0))]));
    video.playbackRate = 16;
    await new Promise((done) => { video.onended = video.onerror = done; video.play().catch(done); });
    const frames = video.getVideoPlaybackQuality().totalVideoFrames;
    return [video.error?.message ?? null, video.videoHeight, frames];
}"""


def played(path):
    with av.open(path) as container:
        return [from_frame(frame) for frame in container.decode(video=0)]


def received(path, depth):
    """What a user with that many layers has, at their own size."""
    pictures = []
    for group in open_groups(path)[1]:
        decoder = LayerDecoder(*SIZE, group.codec)
        for frames in zip(*group.data[:depth], strict=True):
            pictures.append([decoder.decode_unscaled(data, layer) for layer, data in enumerate(frames)][-1])
    return pictures


@pytest.fixture(scope="module")
def streams(tmp_path_factory, private_cache):
    folder = tmp_path_factory.mktemp("streams")
    found = {mode: write_stream(folder, mode) for mode in ("L3T3_KEY", "quality", "av1")}
    source = write_y4m(folder / "film.y4m", film())
    for codec in ("vp9", "av1"):
        found[f"our {codec}"] = out = folder / f"our-{codec}.ivf"
        cell = scenario(folder, video={"codec": codec, "layers": [{"kbps": 10, "scale": 0.75}, {"kbps": 30}]})
        assert command("encode", source, "--scenario", cell, "--out", out) == 0
    return found


@pytest.fixture(scope="module")
def runs(streams, tmp_path_factory):
    """A folder of the first release, and lossy runs whose layers adapt."""
    folder = tmp_path_factory.mktemp("runs")
    found = [shutil.copytree(Path(__file__).parents[1] / "formats" / "v1", folder / "v1") / "run"]
    for codec in ("vp9", "av1"):
        video = {"codec": codec, "layers": "adaptive", "group_frames": 5, "effort": "fast"}
        users, events = [{"mcs": 1}, {"mcs": 4, "join_s": 0.3}], [{"at_s": 0.1, "airtime": 0.004}]
        cell = scenario(
            folder, video=video, users=users, events=events, cell={"packet_loss": 0.1, "repair": 0.0}
        )
        found.append(folder / f"our-{codec}-run")
        given = streams["our vp9"].with_name("film.y4m"), "--scenario", cell, "--seconds", 3
        with mock.patch("testbed.report.page.write_report"):
            assert command("run", *given, "--simulate", "--out", found[-1]) == 0
    return found


@pytest.fixture(scope="module")
def extracted(streams):
    """The pictures that each file must give."""
    files = {}
    for stream in streams.values():
        for depth in (1, 2):
            for out in (stream.with_suffix(f".{depth}.ivf"), stream.with_suffix(f".{depth}.webm")):
                assert command("extract", stream, "--layers", depth, "--out", out) == 0
                files[out] = received(stream, depth)
    return files


def test_ffmpeg_shows_each_frame_once_as_a_user_with_those_layers_has_it(extracted):
    for path, pictures in extracted.items():
        assert len(pictures) == FRAMES
        np.testing.assert_array_equal(played(path), pictures, path.name)


@pytest.mark.parametrize(
    ("player", "pattern"),
    [
        ("vpxdec --i420 -o -", "[Lq]*"),
        ("vpxdec --i420 -o -", "our-vp9*"),
        ("dav1d -q --alllayers 0 --muxer yuv -o - -i", "*av1*.ivf"),
        ("aomdec --rawvideo -o -", "*av1*.webm"),
    ],
)
def test_the_codecs_own_players_give_the_same_pixels(extracted, player, pattern):
    if not shutil.which(player.split()[0]):
        pytest.skip(f"{player.split()[0]} is not installed")
    paths = [path for path in extracted if path.match(pattern)]
    assert len(paths) >= 4
    for path in paths:
        assert subprocess.check_output([*player.split(), path]) == np.array(extracted[path]).tobytes(), path


def test_a_users_video_gives_that_users_rows(runs):
    for run in runs:
        stream, rows = StreamReader(run / "stream.ivf"), Results(run).rows("frames.csv")
        clip = open_clip(stream.info.source, height=stream.info.max_height)
        for user in ("1", "2"):
            assert command("extract", run, "--user", user, "--out", run / f"{user}.mkv") == 0
            pictures = played(run / f"{user}.mkv")
            own = {int(row["frame"]): float(row["psnr_y_db"]) for row in rows if row["user"] == user}
            assert len(pictures) == Results(run).summary["frames"] and own
            assert {n: psnr_db(pictures[n], clip.picture(n)) for n in own} == pytest.approx(own, abs=0.006)


def test_layers_come_out_of_old_and_adaptive_runs_at_their_own_sizes(runs):
    heights = set()
    for run, depth in product(runs, (1, 2)):
        assert command("extract", run, "--layers", depth, "--out", run / f"{depth}.webm") == 0
        pictures = played(run / f"{depth}.webm")
        assert [own.tobytes() for own in pictures] == [
            own.tobytes() for own in received(run / "stream.ivf", depth)
        ]
        heights.add(len({len(own) for own in pictures}))
    assert max(heights) > 1


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_chromium_plays_every_frame(extracted):
    with chromium() as browser:
        page = browser.new_page()
        for path, pictures in extracted.items():
            if path.suffix == ".webm":
                result = page.evaluate(PLAY, base64.b64encode(path.read_bytes()).decode())
                assert result == [None, len(pictures[0]) * 2 // 3, FRAMES], path.name


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--layers 4 --out new.ivf", "has 3 layers"),
        ("--layers 1 --out new.mp4", "ends in .ivf or .webm"),
        ("--layers 1 --out L3T1.ivf", "exists already"),
        ("--layers 1 --out L3T1.ivf --overwrite", "is the stream itself"),
        ("--user 1 --out new.mkv", "is not a folder"),
        ("--out new.ivf", "either --layers"),
    ],
)
def test_a_refusal_leaves_the_folder_as_it_was(tmp_path, monkeypatch, capsys, flags, cause):
    before = write_stream(tmp_path, "L3T1").read_bytes()
    monkeypatch.chdir(tmp_path)
    assert command("extract", "L3T1.ivf", *flags.split()) == 2
    assert cause in capsys.readouterr().err
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_inspect_gives_a_streams_layers_and_groups(tmp_path, capsys):
    chunks = chunks_of("av1")
    assert command("inspect", write_ivf(tmp_path / "late.ivf", chunks[3:], "av1")) == 0
    text = capsys.readouterr().out
    assert "AV1 SVC, 3 layers, 12 frames at 10 fps" in text and "Groups: 2, of 4 to 8 frames" in text
    assert "as it is, from its first key frame (frame 5)" in text
    layers = re.findall(r"Layer \d: (\S+), (\S+) kb/s", text)
    assert [size for size, _ in layers] == ["32×24", "64×48", "128×96"]
    kbps = sum(len(chunk) - 2 for chunk in chunks[8:]) * 8 / 1200  # without the delimiters
    assert sum(float(rate) for _, rate in layers) == pytest.approx(kbps, abs=0.15)


def test_inspect_says_what_a_run_would_convert(streams, tmp_path, capsys):
    assert command("inspect", write_y4m(tmp_path / "fast.y4m", film(), 120)) == 0
    assert command("inspect", streams["our av1"]) == 0
    text = capsys.readouterr().out
    assert "128×96, yuv420p, 20 frames" in text and "120 fps to 60 fps" in text
    assert "AV1 simulcast, 2 layers" in text and "A run sends it as it is" in text
