"""Simulated runs whose groups build on each other."""

import av
import pytest

from layercast.codec.picture import from_frame, psnr_db
from layercast.codec.scaling import resize
from sources.encoding.stream import StreamReader
from sources.video.clip import open_clip
from tests.driving import command, run, scenario

CHAINED = {"group_frames": 2, "key_frames": 10}


def simulated(folder, source, *flags, **changes):
    return run(folder / "run", source, "--scenario", scenario(folder, **changes), "--simulate", *flags)


def groups_of(results):
    stream = StreamReader(results.path / "stream.ivf")
    return {first: stream.group(first, frames) for first, frames in stream.spans}


def keys_of(results):
    return [first for first, group in groups_of(results).items() if group.is_key]


def test_key_frames_equal_to_the_group_change_nothing(tmp_path, film):
    tables = simulated(tmp_path, film).tables()
    assert simulated(tmp_path, film, video={"key_frames": 10}).tables() == tables


def test_low_delay_sets_both_lengths_and_the_run_repeats(tmp_path, film):
    results = simulated(tmp_path, film, "--low-delay", "--seconds", 4.4)
    assert {group["frames"] for group in results.rows("groups.csv")} == {"2"} and keys_of(results) == [0, 40]
    again = run(tmp_path / "again", "--scenario", results.path / "scenario.toml", "--simulate")
    assert again.tables() == results.tables()


@pytest.mark.parametrize("layers", [{}, {"layers": "auto"}, {"layers": "adaptive"}], ids=str)
@pytest.mark.parametrize("codec", ["vp9", "vp9-simulcast"])
def test_under_loss_each_picture_scores_what_the_encoder_decoded(tmp_path, film, codec, layers):
    cell = {"packet_loss": 0.04, "repair": 0.0}
    video = {**CHAINED, "codec": codec, **layers}
    results = simulated(tmp_path, film, video=video, cell=cell, scheduler={"resend": False})
    stated = [frame for group in groups_of(results).values() for frame in zip(*group.psnr_db, strict=True)]
    rows = results.rows("frames.csv")
    assert {"lost", "waiting"} <= {row["why"] for row in rows}
    for row in filter(lambda row: row["layers"] != "0", rows):
        assert float(row["psnr_y_db"]) == pytest.approx(
            stated[int(row["frame"])][int(row["layers"]) - 1], abs=0.011
        )


def test_frame_by_frame_gains_from_rare_key_frames(tmp_path, film):
    def mean_db(**video):
        results = simulated(tmp_path, film, video={"group_frames": 1, **video}, cell={"packet_bytes": 100})
        return results.summary["mean_psnr_db"]

    assert mean_db(key_frames=100) > mean_db() + 3


@pytest.mark.parametrize(
    ("layers", "from_frames"), [({"layers": "adaptive"}, range(6, 16)), ({}, [30])], ids=str
)
def test_a_user_who_joins_gets_a_key_frame_within_a_second_if_the_layers_adapt(
    tmp_path, film, layers, from_frames
):
    users = [{"mcs": 1}, {"mcs": 4}, {"mcs": 4, "join_s": 0.5}]
    video = {"group_frames": 2, "key_frames": 30, **layers}
    results = simulated(tmp_path, film, "--seconds", 3.4, video=video, users=users)
    _, stayer, joiner = results.by_user("layers").values()
    first = 5 + next(frame for frame, layers in enumerate(joiner) if layers)
    assert first in from_frames and joiner[first - 5 :] == stayer[first:]


def test_a_user_whose_mcs_rises_gets_its_layers_within_a_second(tmp_path, film):
    users = [{"mcs": 1}, {"mcs": 4, "count": 5}, {"mcs": 1}]
    video = {"group_frames": 2, "key_frames": 100, "layers": "adaptive"}
    events = [{"at_s": 1.5, "user": 7, "mcs": 4}]
    layers = simulated(tmp_path, film, "--seconds", 3, video=video, users=users, events=events).by_user(
        "layers"
    )
    assert layers[7][14] < layers[2][14] and layers[7][25:] == layers[2][25:]


def test_its_stream_is_sent_again_and_extracted_and_has_a_report(tmp_path, film, plots):
    results = simulated(tmp_path, film, video=CHAINED)
    assert (results.path / "report.html").read_text(encoding="utf-8").count("data:image/") >= 3
    assert command("encode", film, "--scenario", tmp_path / "cell.toml", "--out", tmp_path / "own.ivf") == 0
    for stream in (results.path / "stream.ivf", tmp_path / "own.ivf"):
        again = run(tmp_path / "again", stream, "--scenario", scenario(tmp_path), "--simulate")
        assert again.tables() == results.tables()

    clip = open_clip(str(film), height=360)
    base_db = [db for group in groups_of(results).values() for db in group.psnr_db[0]]
    user_db = results.by_user("psnr_y_db", float)[3]
    for flag, number, name, expected in (
        ("--layers", 1, "base.webm", base_db),
        ("--user", 3, "user.mkv", user_db),
    ):
        assert command("extract", results.path, flag, number, "--out", tmp_path / name) == 0
        with av.open(tmp_path / name) as file:
            pictures = [resize(from_frame(frame), clip.width, clip.height) for frame in file.decode(video=0)]
        assert list(map(psnr_db, pictures, clip.pictures())) == pytest.approx(expected, abs=0.011)


@pytest.mark.parametrize(
    ("video", "words"),
    [
        ({"group_frames": 4, "key_frames": 10}, "multiple of the 4 frames"),
        ({**CHAINED, "codec": "av1"}, "AV1"),
    ],
)
def test_what_cannot_be_is_refused(tmp_path, film, capsys, video, words):
    cell = scenario(tmp_path, video=video)
    assert command("run", film, "--scenario", cell, "--simulate", "--out", tmp_path / "run") == 2
    assert words in capsys.readouterr().err


def test_a_large_key_frame_neither_brings_another_nor_ends_the_layers(tmp_path):
    video = {"group_frames": 1, "key_frames": 100, "layers": "adaptive", "effort": "fast"}
    cell, users = (
        {"profile": "lte", "airtime": 0.1, "packet_bytes": 100},
        [{"mcs": mcs} for mcs in (2, 4, 5, 6, 7, 7, 8, 9, 10, 12)],
    )
    results = simulated(tmp_path, "sample:bunny", "--seconds", 2, video=video, cell=cell, users=users)
    assert len(keys_of(results)) <= 2 and all(len(group.data) > 1 for group in groups_of(results).values())
