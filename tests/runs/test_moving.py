"""A run folder repeats wherever it and its files are put, and never with a namesake of its video."""

import shutil
from pathlib import Path

import pytest

import testbed
from layercast import InputError
from testbed.report.page import write_report
from testbed.scenarios.file import load_scenario, save_scenario
from tests.driving import SMALL


def test_a_folder_repeats_after_it_is_moved_with_its_video_log_and_policy(film, tmp_path, monkeypatch):
    (project := tmp_path / "project").mkdir()
    monkeypatch.chdir(project)
    shutil.copy(film, "my film.y4m")
    Path("walk.csv").write_text("time_s,mcs\n0,1\n0.5,4\n1,2\n")
    Path("mine.py").write_text("from scheduler.rivals import conventional as choose\n")
    cell = {**SMALL, "users": [{"trace": "walk.csv"}, {"mcs": 4}]}
    first = testbed.run("my film.y4m", scenario=cell, seconds=1, policy="mine.py:choose", out="runs/a")
    assert tmp_path.name not in Path("runs/a/scenario.toml").read_text()
    monkeypatch.chdir(tmp_path)
    folder = project.rename(tmp_path / "elsewhere") / "runs/a"
    assert testbed.run(scenario=folder / "scenario.toml").frames == first.frames

    alone = folder.rename(tmp_path / "alone")
    (tmp_path / "elsewhere/my film.y4m").rename(alone / "my film.y4m")
    write_report(alone)
    assert "not at hand" not in (alone / "report.html").read_text(encoding="utf-8")


@pytest.fixture
def saved(tmp_path):
    """project/runs/a, which names three files in project/."""
    project = tmp_path / "project"
    (project / "runs/a").mkdir(parents=True)
    for name in ("layers.ivf", "film.mp4", "mine.py"):
        (project / name).write_text(f"the {name} that was run")
    video = {"source": project / "layers.ivf", "reference": project / "film.mp4"}
    scenario = load_scenario({"video": video, "scheduler": {"policy": f"{project / 'mine.py'}:choose"}})
    save_scenario(scenario, project / "runs/a/scenario.toml")
    return project


def folders_of(folder):
    """Of the source, the reference and the policy."""
    scenario = load_scenario(folder / "scenario.toml")
    names = scenario.video.source, scenario.video.reference, scenario.scheduler.policy
    return [Path(name).parent for name in names]


def test_a_copy_of_everything_uses_its_own_files_and_its_own_edit_of_the_policy(saved, tmp_path):
    copy = shutil.copytree(saved, tmp_path / "copy")
    (copy / "mine.py").write_text("improved")
    assert folders_of(copy / "runs/a") == [copy] * 3


def test_a_folder_that_moved_alone_finds_the_files_where_they_were(saved, tmp_path):
    assert folders_of((saved / "runs/a").rename(tmp_path / "a")) == [saved] * 3


def test_files_that_were_sent_along_are_found_in_the_folder_or_beside_it(saved, tmp_path):
    (mail := tmp_path / "mail").mkdir()
    for name, place in (("runs/a", "a"), ("layers.ivf", "a/layers.ivf"), ("film.mp4", "film.mp4")):
        (saved / name).rename(mail / place)
    assert folders_of(mail / "a")[:2] == [mail / "a", mail]


def test_a_namesake_is_not_taken_for_the_video(saved, tmp_path):
    other = shutil.copytree(saved, tmp_path / "other")
    for name in ("film.mp4", "runs/film.mp4", "runs/a/film.mp4"):
        (other / name).write_text("the film.mp4 that was not")
    assert folders_of(other / "runs/a")[1] == saved


@pytest.mark.parametrize("damage", ["", "[]", '{"../../film.mp4": 3}', "\0\1"])
def test_the_names_hold_without_the_whereabouts(saved, tmp_path, damage):
    (saved / "runs/a/whereabouts.json").write_text(damage)
    assert folders_of(saved.rename(tmp_path / "moved") / "runs/a") == [tmp_path / "moved"] * 3


@pytest.mark.parametrize(
    ("name", "file"),
    [(name, name) for name in ("-", "~a.mp4", "sample:bunny", "camera:0", "é [1] 100%.mp4")]
    + [("shots", "shots/f_1.png"), ("[x]/f_%04d.png", "[x]/f_0001.png")],
)
@pytest.mark.parametrize("folder", [".", "runs/a"])
def test_any_video_is_named_so_that_it_is_found_again(tmp_path, name, file, folder):
    (tmp_path / "p" / file).parent.mkdir(parents=True)
    (tmp_path / "p" / file).write_text("pictures")
    path = tmp_path / "p" / folder / "scenario.toml"
    save_scenario(load_scenario({"video": {"source": tmp_path / "p" / name}}), path)
    if folder != ".":
        path = path.parent.rename(tmp_path / "alone") / path.name
    assert load_scenario(path).video.source == str(tmp_path / "p" / name)


def test_an_absolute_path_as_earlier_releases_wrote_it_still_holds(film, tmp_path):
    (tmp_path / "scenario.toml").write_text(f"[video]\nsource = '{film}'\n")
    assert load_scenario(tmp_path / "scenario.toml").video.source == str(film)


def test_a_video_that_is_gone_is_named(saved):
    (saved / "layers.ivf").unlink()
    with pytest.raises(InputError, match=r"project.layers\.ivf"):
        testbed.run(scenario=saved / "runs/a/scenario.toml", policy="optimal")


def test_a_path_that_toml_cannot_hold_is_refused(tmp_path):
    scenario = load_scenario({"video": {"source": tmp_path / "caf\udce9.mp4"}})
    with pytest.raises(InputError, match=r"caf\\udce9\.mp4' is not UTF-8"):
        save_scenario(scenario, tmp_path / "scenario.toml")
