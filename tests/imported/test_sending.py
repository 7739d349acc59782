"""Runs that send another encoder's stream as it is."""

import os
import shutil
from contextlib import closing
from itertools import islice
from pathlib import Path

import av
import numpy as np
import pytest

from layercast.codec.picture import from_frame, grey_picture, psnr_db
from layercast.codec.scaling import resize
from layercast.codec.vp9_rewriting import pack_frames, unpack_frames
from sources.encoding.pool import EncoderPool
from sources.preparation import Unsettled
from sources.start import started
from testbed.comparison.job import digest_of, job_for
from testbed.comparison.schemes import Schemes
from testbed.preparation import prepare
from testbed.scenarios.file import load_scenario
from testbed.scenarios.loading import load_world
from tests.driving import Results, command, scenario, undisturbed_run
from tests.imported.libvpx_svc import encode_svc
from tests.imported.streams import (
    FRAMES,
    SIZE,
    chunks_of,
    decoded_by_its_library,
    film,
    write_ivf,
    write_stream,
    write_y4m,
)
from tests.streaming.cell import Sent

ROOMY = {"cell": {"airtime": 0.5}, "users": [{"mcs": 4}]}
LOSSY = {"cell": {"airtime": 0.02, "packet_loss": 0.1, "repair": 0.0}}
STAIRS = """
from layercast import Plan

def plan(problem):
    unsent = enumerate(problem.layers, DEPTH - len(problem.layers))
    return Plan([[layer.packets * (mcs == n) for mcs in range(len(problem.slot_us))] for n, layer in unsent])
"""


def simulated(out, *arguments):
    assert command("run", *arguments, "--simulate", "--out", out) == 0
    return Results(out)


def spans(results):
    return [(int(row["first_frame"]), int(row["frames"])) for row in results.rows("groups.csv")]


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    """Longer than the streams."""
    return write_y4m(tmp_path_factory.mktemp("reference") / "film.y4m", film(FRAMES + 5))


@pytest.fixture(scope="module")
def uneven(tmp_path_factory):
    """Groups of 8, 2 and 10 frames, in which the base skips every other frame."""
    parts = [
        encode_svc(film(frames, first), "L2T2_KEY", key_every=99)
        for first, frames in ((0, 8), (8, 2), (10, 10))
    ]
    chunks = [pack_frames(unpack_frames(chunk)[n % 2 :]) for part in parts for n, chunk in enumerate(part)]
    return write_ivf(tmp_path_factory.mktemp("uneven") / "uneven.ivf", chunks)


@pytest.mark.parametrize(("mode", "suffix"), [("L3T3_KEY", ".webm"), ("av1", ".mp4")])
def test_a_user_with_every_layer_scores_what_the_codecs_library_decodes(tmp_path, reference, mode, suffix):
    stream, cell = write_stream(tmp_path, mode, suffix), scenario(tmp_path, **ROOMY)
    results = simulated(tmp_path / "run", stream, "--reference", reference, "--scenario", cell)
    assert spans(results) == [(0, 8), (8, 8), (16, 4)]
    expected = list(map(psnr_db, decoded_by_its_library(mode, 3), film()))
    assert results.by_user("psnr_y_db", float)[1] == pytest.approx(expected, abs=0.006)


@pytest.mark.parametrize("mode", ["L3T1", "L3T3_KEY", "L2T1_KEY", "quality", "av1"])
def test_losing_any_one_packet_gives_a_clean_lower_layer_or_a_freeze(tmp_path, reference, mode):
    video = {"source": str(write_stream(tmp_path, mode)), "reference": reference.as_posix()}
    sent = Sent(prepare(load_scenario(scenario(tmp_path, video=video, **ROOMY))))
    depth = len(sent.prepared.group.data)
    clean = [decoded_by_its_library(mode, layers) for layers in range(1, depth + 1)]
    assert (sent.receive()[0].layers == depth).all() and len(sent.packets) > 3 * depth
    for lost in sent.packets:
        scores, (pictures,) = sent.receive([packet for packet in sent.packets if packet is not lost])
        assert scores.layers[0, -1] == lost.layer - 1
        last = grey_picture(*SIZE)
        for frame, layers in enumerate(scores.layers[0]):
            last = clean[layers - 1][frame] if layers else last
            assert np.array_equal(pictures[frame], last)


def test_a_lossy_loop_repeats_reports_and_extracts_from_its_folder(tmp_path, reference, uneven, plots):
    given = uneven, "--reference", reference, "--scenario", scenario(tmp_path, **LOSSY)
    results = simulated(tmp_path / "run", *given, "--seconds", 4.2)
    assert spans(results) == [(0, 8), (8, 2), (10, 10), (20, 8), (28, 2), (30, 12)]
    assert {0, 1, 2} == {layers for own in results.by_user("layers").values() for layers in own}
    page = (results.path / "report.html").read_text(encoding="utf-8")
    assert page.count("data:image/png") >= 4 and "Sent as it is" in page

    saved = results.path / "scenario.toml"
    assert simulated(tmp_path / "again", "--scenario", saved).tables() == results.tables()
    copy = results.path / "stream.ivf", "--scenario", given[-1], "--seconds", 4.2
    assert simulated(tmp_path / "copy", *copy).tables() == results.tables()

    alone = shutil.copytree(results.path, tmp_path / "far" / "away")
    for user in (1, 3):
        assert command("extract", alone, "--user", user, "--out", tmp_path / f"{user}.mkv") == 0
        with av.open(tmp_path / f"{user}.mkv") as container:
            scores_db = list(map(psnr_db, map(from_frame, container.decode(video=0)), 3 * film()))
        assert scores_db == pytest.approx(results.by_user("psnr_y_db", float)[user], abs=0.006)
    for number, stream in enumerate((alone, uneven)):
        assert command("extract", stream, "--layers", 1, "--out", tmp_path / f"base-{number}.ivf") == 0
    assert (tmp_path / "base-0.ivf").read_bytes() == (tmp_path / "base-1.ivf").read_bytes()


def test_compare_sends_the_stream_and_encodes_its_rivals_from_the_reference(tmp_path, reference, uneven):
    cell = scenario(tmp_path, video={"source": str(uneven), "reference": str(reference)})
    with closing(Schemes(load_scenario(cell))) as schemes:
        ours, rival = schemes.result("optimal"), schemes.result("single-layer")
    run_db = simulated(tmp_path / "run", "--scenario", cell).summary["mean_psnr_db"]
    assert ours.mean_psnr_db == pytest.approx(run_db, abs=1e-3)
    plain = {"source": str(write_y4m(tmp_path / "as-long.y4m", film())), "group_frames": 8}
    with closing(Schemes(load_scenario(scenario(tmp_path, "plain.toml", video=plain)))) as schemes:
        assert rival == schemes.result("single-layer")
    assert str(reference) in job_for(load_scenario(cell), (), digest_of).digests


def test_a_reference_also_finds_the_source_of_a_stream_of_our_own(tmp_path, reference, capsys):
    source, given = write_y4m(tmp_path / "gone.y4m", film()), ("--scenario", scenario(tmp_path))
    assert command("encode", source, *given, "--out", tmp_path / "ours.ivf") == 0
    before = simulated(tmp_path / "before", tmp_path / "ours.ivf", *given)
    write_y4m(source, film(first=1))
    after = simulated(tmp_path / "after", tmp_path / "ours.ivf", "--reference", reference, *given)
    assert after.tables() == before.tables()
    wrong = tmp_path / "ours.ivf", "--reference", source, *given, "--out", tmp_path / "wrong"
    assert command("run", *wrong, "--simulate") == 2
    assert "or is another video" in capsys.readouterr().err


def test_a_head_start_measures_ahead_where_the_computer_is_slow(tmp_path, reference, uneven, monkeypatch):
    monkeypatch.setattr("sources.start.usable_cores", lambda: 0)
    video, notes = {"source": str(uneven), "reference": str(reference)}, []
    setup = Unsettled(load_world(load_scenario(scenario(tmp_path, video=video))), endless=True).settled()
    with EncoderPool() as pool, started(setup, pool, live=True, say=notes.append):
        monkeypatch.setattr("sources.encoding.imported.stream.Measurer", None)
        assert [cut.span.frames for cut in islice(setup.file.cuts(), 4)] == [8, 2, 10, 8]
    assert "3 groups are measured first" in notes[0]


def test_live_equals_simulated(tmp_path, reference, uneven):
    given = uneven, "--reference", reference, "--scenario", scenario(tmp_path, **LOSSY), "--seconds", 2.5
    assert undisturbed_run(tmp_path / "live", *given).tables() == simulated(tmp_path / "sim", *given).tables()


def test_a_late_start_pairs_the_same_frames_in_a_run_and_its_copy(tmp_path, reference, capsys):
    late, cell = write_ivf(tmp_path / "late.ivf", chunks_of("L3T1")[3:]), scenario(tmp_path, **ROOMY)
    source = write_y4m(tmp_path / "late.y4m", film(first=3))
    results = simulated(tmp_path / "run", late, "--reference", source, "--scenario", cell)
    expected = list(map(psnr_db, decoded_by_its_library("L3T1", 3), film()))[8:]
    assert results.by_user("psnr_y_db", float)[1] == pytest.approx(expected, abs=0.006)
    assert "first 5 frames are left out" in capsys.readouterr().err
    assert (
        simulated(tmp_path / "copy", results.path / "stream.ivf", "--scenario", cell).tables()
        == results.tables()
    )


def test_a_stream_that_outgrows_its_start_is_named(tmp_path, reference, capsys, monkeypatch):
    monkeypatch.setattr("sources.encoding.imported.stream.SURVEYED_FRAMES", 5)
    growing = [pack_frames(unpack_frames(own)[: 1 + n // 16]) for n, own in enumerate(chunks_of("L2T2"))]
    given = write_ivf(tmp_path / "growing.ivf", growing), "--reference", reference
    assert command("run", *given, "--simulate", "--out", tmp_path / "run") == 2
    assert "grows to 128×96 at frame 16" in capsys.readouterr().err


def test_a_larger_reference_is_scaled_to_the_top_layer(tmp_path, reference):
    large = write_y4m(tmp_path / "large.y4m", [resize(picture, 256, 192) for picture in film()])
    given = write_stream(tmp_path, "L2T2"), "--scenario", scenario(tmp_path, **ROOMY), "--reference"
    one, two = (simulated(tmp_path / path.stem, *given, path).summary for path in (reference, large))
    assert (two["width"], two["height"]) == SIZE
    assert two["mean_psnr_db"] == pytest.approx(one["mean_psnr_db"], abs=1)


def test_a_long_stream_is_not_read_before_it_plays_and_a_late_fault_keeps_the_results(
    tmp_path, capsys, monkeypatch
):
    monkeypatch.setattr("sources.encoding.imported.stream.SURVEYED_FRAMES", 30)
    stream, source = write_ivf(tmp_path / "long.ivf", 5 * chunks_of("L2T2")), tmp_path / "long.y4m"
    stream.write_bytes(stream.read_bytes()[:-5])
    given = stream, "--reference", write_y4m(source, 5 * film()), "--scenario", scenario(tmp_path, **ROOMY)
    assert command("run", *given, "--simulate", "--out", tmp_path / "run") == 2
    assert "cut short: it ends after 99 whole frames. The first 96 frames'" in capsys.readouterr().err
    assert simulated(tmp_path / "less", *given, "--seconds", 2).summary["finished"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("L3T1.ivf --reference short.y4m", "short.y4m is shorter than"),
        ("L3T1.ivf --reference shifted.y4m", "shifted.y4m is shifted by 1 frame"),
        ("L3T1.ivf --reference other.y4m", "other.y4m is another video"),
        ("L3T1.ivf --reference sample:bikes", "do not have the shape of the stream's"),
        ("L3T1.ivf --reference none.y4m", "none.y4m"),
        ("L3T1.ivf --reference rtsp://me:secret@127.0.0.1/a", "rtsp://***@127.0.0.1/a is a live source"),
        ("cut.ivf --reference film.y4m", "is cut short"),
        ("sample:bikes --reference film.y4m", "H.264/SVC"),
        ("--reference film.y4m", "needs a VIDEO"),
    ],
)
def test_a_refusal_is_one_line_before_anything_is_written(tmp_path, monkeypatch, capsys, words, cause):
    monkeypatch.chdir(tmp_path)
    Path("cut.ivf").write_bytes(write_stream(tmp_path, "L3T1").read_bytes()[:-9])
    films = {"film": film(), "short": film(FRAMES - 1), "shifted": film(first=1), "other": film(first=50)}
    for name, pictures in films.items():
        write_y4m(tmp_path / f"{name}.y4m", pictures)
    assert command("run", *words.split(), "--simulate", "--out", "run") == 2
    assert cause in capsys.readouterr().err.splitlines()[-1]
    assert not Path("run").exists()


def test_without_a_reference_its_top_layer_is_an_ordinary_source(tmp_path, capsys):
    results = simulated(tmp_path / "run", write_stream(tmp_path, "L3T1"), "--scenario", scenario(tmp_path))
    assert [results.summary[key] for key in ("frames", "width", "height")] == [FRAMES, *SIZE]
    assert capsys.readouterr().err.count("--reference") == 1


@pytest.mark.skipif(not os.environ.get("LAYERCAST_DATA"), reason="LAYERCAST_DATA names no folder")
@pytest.mark.parametrize(
    ("name", "layers_db"),
    [
        ("vp9-L3T1", [30.92, 36.15, 41.81]),
        ("vp9-L3T3_KEY", [30.51, 35.45, 40.25]),
        ("vp9-L2T2", [33.65, 40.37]),
        ("av1-L3T1", [30.15, 36.21, 42.54]),
        ("av1-L2T2", [35.53, 42.85]),
    ],
)
def test_users_score_what_vpxdec_and_dav1d_give_for_real_streams(tmp_path, name, layers_db):
    """A policy of our own sends layer n at MCS n, so user n has n layers."""
    stream = Path(os.environ["LAYERCAST_DATA"], "svc", f"bikes-{name}.ivf")
    (tmp_path / "stairs.py").write_text(STAIRS.replace("DEPTH", str(len(layers_db))))
    users = [{"mcs": mcs} for mcs in range(1, len(layers_db) + 1)]
    cell = scenario(tmp_path, cell={"airtime": 1.0}, users=users, scheduler={"policy": "stairs.py:plan"})
    results = simulated(tmp_path / "run", stream, "--reference", "sample:bikes", "--scenario", cell)
    assert [user["mean_layers"] for user in results.summary["users"]] == [user["mcs"] for user in users]
    assert [user["mean_psnr_db"] for user in results.summary["users"]] == pytest.approx(layers_db, abs=0.02)


@pytest.mark.parametrize("flags", [[], ["--seconds", 2]], ids=str)
def test_key_frames_may_be_any_distance_apart(tmp_path, flags):
    pictures = film(270)
    chunks = encode_svc(pictures, "L2T2", key_every=3000)
    stream, reference = write_ivf(tmp_path / "call.ivf", chunks), write_y4m(tmp_path / "call.y4m", pictures)
    cell = scenario(tmp_path, **ROOMY)
    results = simulated(tmp_path / "run", stream, "--reference", reference, "--scenario", cell, *flags)
    assert spans(results) == [(first, 10) for first in range(0, 20 if flags else 270, 10)]
    decoder = av.CodecContext.create("libvpx-vp9", "r")
    decoded = [from_frame(frame) for chunk in chunks for frame in decoder.decode(av.Packet(chunk))]
    seen_db = results.by_user("psnr_y_db", float)[1]
    assert seen_db == pytest.approx(list(map(psnr_db, decoded, pictures))[: len(seen_db)], abs=0.006)
    again = simulated(tmp_path / "again", results.path / "stream.ivf", "--scenario", cell)
    assert again.tables() == results.tables()


@pytest.mark.parametrize("mode", ["L3T1", "L3T3_KEY", "av1"])
def test_with_low_delay_it_is_cut_into_short_groups_and_no_loss_gives_a_wrong_picture(
    tmp_path, reference, mode
):
    cell = scenario(
        tmp_path, cell={"airtime": 0.5, "packet_loss": 0.03, "repair": 0.0}, scheduler={"resend": False}
    )
    stream = write_stream(tmp_path, mode)
    results = simulated(tmp_path / "run", stream, "--reference", reference, "--scenario", cell, "--low-delay")
    assert spans(results) == [(first, 2) for first in range(0, FRAMES, 2)]
    clean_db = [list(map(psnr_db, decoded_by_its_library(mode, depth), film())) for depth in (1, 2, 3)]
    rows = [row for row in results.rows("frames.csv") if row["layers"] != "0"]
    assert {row["layers"] for row in rows} == {"1", "2", "3"}
    for row in rows:
        expected_db = clean_db[int(row["layers"]) - 1][int(row["frame"])]
        assert float(row["psnr_y_db"]) == pytest.approx(expected_db, abs=0.006)
