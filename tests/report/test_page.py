import json
import re
import shutil
from io import BytesIO
from xml.etree import ElementTree

import av
import matplotlib
import numpy as np
import pytest

from testbed.cli import main
from testbed.report.page import write_report
from testbed.words import sentences
from tests.driving import Results, scenario
from tests.report.conftest import NAMES
from tests.report.reading import Page


def rewrite_summary(folder, **changes):
    (folder / "summary.json").write_text(json.dumps(Results(folder).summary | changes), encoding="utf-8")


def rgb_frames(file):
    with av.open(file) as video:
        return [frame.to_ndarray(format="rgb24") for frame in video.decode(video=0)]


def test_the_page_stands_alone_and_gives_the_summarys_numbers(eventful):
    page, summary = Page(eventful), Results(eventful).summary
    assert page.addresses and all(address.startswith("data:") for address in page.addresses)
    assert (
        f"Mean PSNR|{summary['mean_psnr_db']:.2f} dB|Worst user|{summary['worst_psnr_db']:.2f} dB"
        in page.text
    )
    assert {(row["User"], row["Name"], row["PSNR (dB)"]) for row in page.rows("Users")} == {
        (str(user["id"]), user["name"], f"{user['mean_psnr_db']:.2f}") for user in summary["users"]
    }
    assert "script" not in page.tags and set(NAMES) <= set(page.words)


def test_the_summary_and_the_page_say_how_evenly_users_were_served(eventful, copy):
    summary = Results(eventful).summary
    means_db = np.array([user["mean_psnr_db"] for user in summary["users"]])
    assert summary["p5_psnr_db"] == pytest.approx(np.quantile(means_db, 0.05), abs=1e-4)
    assert summary["jain_index"] == pytest.approx(1 / (1 + means_db.var() / means_db.mean() ** 2), abs=1e-6)
    rewrite_summary(copy, p5_psnr_db=None, jain_index=None)  # as from the first release
    write_report(copy)
    shown = f"5th percentile|{summary['p5_psnr_db']:.2f} dB|Jain's index|{summary['jain_index']:.4f}"
    assert shown in Page(eventful).text and shown in Page(copy).text


def test_each_plot_is_also_a_file(eventful):
    plots = sorted((eventful / "plots").iterdir())
    assert len(plots) == 7
    for plot in plots:
        assert plot.read_bytes() in Page(eventful).images.values()
        assert ElementTree.parse(plot).getroot().tag.endswith("svg")


def test_stills_are_the_pixels_that_those_users_saw(eventful):
    page, users = Page(eventful), sorted(Results(eventful).summary["users"], key=lambda u: u["mean_psnr_db"])
    for rank, user in (("Worst", users[0]), ("Median", users[3]), ("Best", users[-1])):
        title, frame = re.search(rf"({rank}: user {user['id']}[^|]*)\|Frame (\d+)", page.text).groups()
        seen = rgb_frames(eventful / f"user-{user['id']}.y4m")[int(frame)]
        assert np.array_equal(rgb_frames(BytesIO(page.images[title]))[0], seen)


def test_a_moved_folder_gives_the_same_page_whatever_matplotlibs_settings(eventful, copy, capsys):
    shutil.copy(eventful / "metrics.csv", copy)
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}):
        assert main(["report", str(copy)]) == 0
        assert matplotlib.rcParams["font.size"] == 30
    assert capsys.readouterr().out == f"results: {copy / 'report.html'}\n"
    assert (copy / "report.html").read_bytes() == (eventful / "report.html").read_bytes()


def test_stills_need_no_source_but_metrics_do(eventful, copy, capsys):
    for name in ("scenario.toml", "stream.gains.jsonl"):
        (copy / name).write_bytes((copy / name).read_bytes().replace(b"film.y4m", b"gone.y4m"))
    incident = {"at_s": 1.5, "role": "receiver 2", "what": "was <killed>", "restarted": True}
    rewrite_summary(copy, simulated=False, warnings=["3 deadlines were missed"], incidents=[incident])
    write_report(copy)
    page, whole = Page(copy), Page(eventful)
    assert "not at hand" in page.text
    assert page.images == {title: image for title, image in whole.images.items() if title != "Source"}
    assert "3 deadlines were missed." in page.words and "At 1.5 s, receiver 2 was <killed>." in page.words
    assert main(["report", str(copy), "--metrics", "ssim"]) == 2
    assert "gone.y4m" in capsys.readouterr().err


def test_a_stream_that_is_not_the_runs_gives_no_stills_and_no_scores(copy, film, tmp_path, capsys):
    other = scenario(tmp_path, video={"layers": [{"kbps": 30, "scale": 0.5}, {"kbps": 30}]})
    assert (
        main(["encode", *map(str, [film, "--scenario", other, "--out", copy / "stream.ivf", "--overwrite"])])
        == 0
    )
    write_report(copy)
    assert "There are no stills" in Page(copy).text and "replays at" in Page(copy).text
    assert main(["report", str(copy), "--metrics", "ssim"]) == 2
    assert "does not give the pictures" in capsys.readouterr().err
    assert not list(copy.glob("*metrics*"))


def test_a_run_killed_before_its_first_group(copy):
    nobody = {"frames": 0, "mean_psnr_db": None, "mean_mcs": None, "mean_layers": None}
    users = [user | nobody for user in Results(copy).summary["users"]]
    rewrite_summary(copy, frames=0, finished=False, mean_psnr_db=None, worst_psnr_db=None, users=users)
    (copy / "frames.csv").write_text("user,frame,mcs,layers,psnr_y_db,why\n1,0,1,")
    write_report(copy, ["ssim"])
    assert "it has no results" in Page(copy).text


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda folder: rewrite_summary(folder, version=99, users="new"), "is of version 99"),
        (lambda folder: rewrite_summary(folder, fps=0), "summary.json is damaged"),
        (lambda folder: (folder / "summary.json").write_text("{"), "summary.json is damaged"),
        (lambda folder: (folder / "summary.json").unlink(), "not a run's folder"),
        (lambda folder: (folder / "frames.csv").unlink(), "cannot read"),
        (lambda folder: (folder / "groups.csv").write_text(""), "no row of column names"),
        (lambda folder: (folder / "metrics.csv").write_text("user,frame,ssim\n1,0,1\n"), "writes it again"),
        (shutil.rmtree, "is not a folder"),
    ],
)
def test_what_cannot_be_read_is_named(copy, capsys, damage, message):
    damage(copy)
    assert main(["report", str(copy)]) == 2
    assert message in capsys.readouterr().err
    assert not (copy / "report.html").exists()


def test_a_files_name_keeps_its_case_at_the_start_of_a_sentence():
    assert sentences(["drive.csv: it is odd", "it is odd."]) == ["drive.csv: it is odd.", "It is odd."]
