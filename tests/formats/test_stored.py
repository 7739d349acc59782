"""What a release wrote must open in every later one. Never change a folder here.

In each v* folder, the film is the test picture, the run is of the scenario, and the stream is what it sent.
experiments/ holds comparisons and sweeps of 1.1.0 (v1) and 1.2.0 (v2); 1.0.0 wrote scheduling-v1/.
"""

import json
import re
import shutil
from pathlib import Path

import msgspec
import numpy as np
import pytest

from layercast.codec.decoder import LayerDecoder
from layercast.codec.picture import psnr_db
from layercast.model import problem
from layercast.scenario import types
from layercast.wire import packet
from layercast.wire.scheduling import ANSWERS, QUESTIONS, Answer
from scheduler.answering import Answerer
from sources.encoding.stream import VERSION as STREAM_VERSION
from sources.encoding.stream import StreamReader
from sources.video.clip import open_clip
from testbed.cli import main
from testbed.comparison import experiment
from testbed.record import summary
from tests.driving import Results, command, layercast, run
from tests.report.reading import Page

HERE = Path(__file__).parent
NEWEST = {  # by the files that the tests below open
    "v*/scenario.toml": types.VERSION,
    "v*/stream.gains.jsonl": STREAM_VERSION,
    "v*/run/summary.json": summary.VERSION,
    "experiments/*/points.jsonl": experiment.VERSION,
    "scheduling-v*/problem.json": problem.VERSION,
    "scheduling-v*/question.json": Answer(0).version,
    "scheduling-v*/answer.json": Answer(0).version,
}


def each(name, pattern):
    return pytest.mark.parametrize(name, sorted(HERE.glob(pattern)), ids=lambda path: path.name)


@pytest.mark.parametrize(("pattern", "newest"), NEWEST.items())
def test_every_version_of_a_format_is_stored(pattern, newest):
    stored = {int(re.search(rb'version"? ?[:=] ?(\d+)', file.read_bytes())[1]) for file in HERE.glob(pattern)}
    assert stored == set(range(1, newest + 1))


@pytest.fixture(params=sorted(HERE.glob("v*")), ids=lambda path: path.name)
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


def test_the_run_folder_gives_a_whole_report(stored, plots, capsys):
    results = Results(stored / "run")
    assert command("report", results.path, "--metrics", "ssim") == 0
    page = (stored / "run" / "report.html").read_text(encoding="utf-8")
    assert "warning" not in capsys.readouterr().err and page.count("data:image/") >= 3
    assert all(f"{user['mean_psnr_db']:.2f}" in page for user in results.summary["users"])
    assert len(results.rows("metrics.csv")) == len(results.rows("frames.csv"))


def test_a_run_of_several_videos_repeats_and_gives_a_whole_report(tmp_path):
    then = Results(shutil.copytree(HERE / "several", tmp_path / "stored") / "run")
    now = run(tmp_path / "now", "--scenario", then.path / "scenario.toml", "--simulate")
    assert now.by_user("mcs") == then.by_user("mcs")
    assert "warning" not in layercast("report", then.path, "--metrics", "ssim").stderr
    page = (then.path / "report.html").read_text(encoding="utf-8")
    assert all(f"{video['mean_psnr_db']:.2f}" in page for video in then.summary["videos"])


@each("folder", "experiments/*-v*")
def test_a_comparison_or_a_sweep_gives_a_report_of_its_numbers(folder, tmp_path, plots):
    shutil.copytree(folder.parent, tmp_path, dirs_exist_ok=True)
    assert main(["report", str(tmp_path / folder.name)]) == 0
    page = Page(tmp_path / folder.name)
    rows = Results(folder).rows("sweep-means.csv" if "sweep" in folder.name else "compare.csv")
    assert page.images and rows
    assert all(
        row["scheme"] in page.text and f"{float(row['mean_psnr_db']):.2f}" in page.text for row in rows
    )


@each("folder", "scheduling-v*")
def test_the_problem_and_the_question_get_their_stored_answers(folder, capsys):
    assert main(["solve", str(folder / "problem.json")]) == 0
    now, then = json.loads(capsys.readouterr().out), json.loads((folder / "solution.json").read_bytes())
    assert all(now[key] == pytest.approx(then[key]) for key in ("status", "utility", "airtime_us"))
    question = QUESTIONS.parse((folder / "question.json").read_bytes())
    answer = Answerer([]).answer(msgspec.structs.replace(question, deadline_ms=None))
    stored = ANSWERS.parse((folder / "answer.json").read_bytes())
    assert (answer.period, answer.slots, answer.plan) == (stored.period, stored.slots, stored.plan)


def test_a_packet_is_read_and_written_as_stored():
    """Only this version's, as all roles of a run are of one release."""
    data = (HERE / f"scheduling-v{packet.VERSION}" / "packet.rtp").read_bytes()
    sent = packet.Packet(7, 300, 3, 2, 4, 1, 9, 5, 200, b"layer 2!")
    assert packet.Packet.parse(data, run=7, packet_bytes=32) == sent and sent.serialize() == data
