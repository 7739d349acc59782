"""Numbered images as a video."""

import numpy as np
import pytest

from layercast.errors import InputError
from sources.video.converted import warnings_in
from tests.video.films import numbered, numbers, pictures, read, write_film, write_images


@pytest.mark.parametrize("suffix", ["png", "JPG", "bmp", "tif", "ppm", "webp"])
def test_a_pattern_and_its_folder_are_the_same_video(tmp_path, suffix):
    write_images(tmp_path, [f"take 2 ({number}).{suffix}" for number in range(7, 13)])
    for stray in (f"._take 2 (7).{suffix}", "notes1.txt", "notes2.txt", "plot1.png"):
        (tmp_path / stray).write_text("no picture")
    clip = read(tmp_path / f"take 2 (%d).{suffix}", fps=12)
    assert (numbers(clip), clip.fps, warnings_in(clip.notes)) == (list(range(6)), 12, [])
    assert np.array_equal(pictures(read(tmp_path)), pictures(clip))
    assert np.array_equal(clip.seek(4, 2), pictures(clip)[4:])


def test_the_rate_and_missing_numbers_are_not_passed_over_in_silence(tmp_path):
    write_images(tmp_path, [f"f_{number:04}.png" for number in (0, 5, 10, 20, 25)])
    clip = read(tmp_path / "f_%04d.png")
    gap, rate = warnings_in(clip.notes)
    assert numbers(clip) == list(range(5))
    assert "from f_0010.png to f_0020.png;" in gap and "25 fps is assumed" in rate


@pytest.mark.parametrize(
    ("names", "source", "cause"),
    [
        (["a1.png"], "", "folder without numbered images"),
        (["a1.png", "a2.png", "b1.png", "b2.png"], "", r"2 series.*a%d\.png"),
        (["a1.png", "a01.png"], "", "have the same number"),
        (["a1.png", "a2.png"], "b%d.png", "no numbered images of that pattern"),
        ([], "gone/a%d.png", "no numbered images of that pattern"),
    ],
)
def test_what_is_not_one_series_is_refused(tmp_path, names, source, cause):
    write_images(tmp_path, names)
    with pytest.raises(InputError, match=cause):
        read(tmp_path / source)


@pytest.mark.parametrize("kept_bytes", [0, 60])
def test_a_damaged_image_is_named(tmp_path, kept_bytes):
    write_images(tmp_path, ["1.png", "2.png", "3.png"])
    (tmp_path / "2.png").write_bytes((tmp_path / "2.png").read_bytes()[:kept_bytes])
    with pytest.raises(InputError, match=r"2\.png is (empty|damaged)"):
        read(tmp_path)


def test_numbered_films_are_not_images(tmp_path):
    for name in ("1.mkv", "2.mkv"):
        write_film(tmp_path / name, numbered(3))
    with pytest.raises(InputError, match="only images can be numbered"):
        read(tmp_path / "%d.mkv")
