"""Files of bare pictures: their names, their pixel formats, and wrong readings of them."""

from fractions import Fraction
from functools import cache

import av
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from layercast.codec.picture import planes, to_frame
from layercast.errors import InputError
from sources.video.clip import open_clip
from sources.video.converted import warnings_in
from sources.video.raw.layout import UNTOLD, RawOptions, raw_format
from tests.video.films import assert_corners, noise, pictures, quadrants, read, rgb, write_film, write_raw

NTSC = Fraction(30000, 1001)


@cache
def real_frames():
    clip = open_clip("sample:carphone", height=144)
    return [to_frame(clip.picture(number)) for number in range(12)]


@pytest.mark.parametrize(
    ("name", "pixel_format", "fps"),
    [
        ("bars_64x48.yuv420p10le.yuv", "yuv420p10le", 25),
        ("bars_64x48_30_10b_709_420.yuv", "yuv420p10le", 30),
        ("bars_64x48_fps30.yuv", "yuv420p", 30),
        ("bars_64x48p50_420_8bit_sdr.yuv", "yuv420p", 50),
    ],
)
def test_a_name_gives_the_depth_and_the_rate(tmp_path, name, pixel_format, fps):
    clip = read(write_raw(tmp_path / name, [quadrants()] * 6, pixel_format))
    assert (clip.frames, clip.fps, clip.width, clip.height) == (6, fps, 64, 48)
    assert_corners(rgb(clip.picture(5)))
    assert len(warnings_in(clip.notes)) == (fps == 25)


@pytest.mark.parametrize(
    ("name", "size", "pixel_format", "fps"),
    [
        ("akiyo_qcif.yuv", (176, 144), "yuv420p", None),
        ("Drill_832x480_50.yuv", (832, 480), "yuv420p", 50),
        ("Tango_3840x2160_60fps_10bit_420.YUV", (3840, 2160), "yuv420p10le", 60),
        ("Beauty_1920x1080_120fps_420_8bit_YUV.yuv", (1920, 1080), "yuv420p", 120),
        ("market_1920x1080p_50_10b_pq_709_ct2020_420.yuv", (1920, 1080), "yuv420p10le", 50),
        ("console_1920x1080_60_8bit_444.yuv", (1920, 1080), "yuv444p", 60),
        ("park_422_720p50.yuv", (1280, 720), "yuv422p", 50),
        ("sparks_480x270.yuv42010le.yuv", (480, 270), "yuv420p10le", None),
        ("sparks_480x270.yuv42212le.yuv", (480, 270), "yuv422p12le", None),
        ("a_420x400_10bit.yuv", (420, 400), "yuv420p10le", None),
        ("a_576x324_5frames.yuv", (576, 324), "yuv420p", None),
        ("a_576x324_300.yuv", (576, 324), "yuv420p", None),
        ("a_cif_444k.yuv", (352, 288), "yuv420p", None),
        ("gray_day_cif.yuv", (352, 288), "yuv420p", None),
        ("a_152_100.yuv", (152, 100), "yuv420p", None),
        ("a_320x240.nv12", (320, 240), "nv12", None),
        ("a_320x240.yu12", (320, 240), "yuv420p", None),
        ("a_320x240.p010", (320, 240), "p010le", None),
        ("a_320x240.y8", (320, 240), "gray", None),
        ("a_320x240.y", (320, 240), "gray", None),
        ("a_320x240.rgb", (320, 240), "rgb24", None),
        ("a_320x240.bgra", (320, 240), "bgra", None),
        *(
            (f"a_cif_{rate}.yuv", (352, 288), "yuv420p", NTSC)
            for rate in ("29.97", "2997fps", "29,97fps", "29_97fps", "fps29p970", "29.97Hz")
        ),
    ],
)
def test_spellings(name, size, pixel_format, fps):
    raw = raw_format(name, UNTOLD)
    assert ((raw.width, raw.height), raw.pixel_format) == (size, pixel_format)
    assert (raw.fps, raw.fps_assumed) == (fps or 25, fps is None)


def test_a_bare_number_that_may_be_a_depth_is_no_sure_rate():
    raw = raw_format("a_1920x1080_10.yuv", UNTOLD)
    assert (raw.fps, raw.fps_assumed) == (10, True)


_WORDS = ["_", ".", "x", "p", "fps", "bit", "le", "be", "yuv", "cif", "0", "9", "10", "14", "411", "444", "٣"]


@given(st.lists(st.sampled_from(_WORDS), max_size=12), st.sampled_from(["", "_64x48"]))
def test_any_name_gives_a_format_or_a_message(words, size):
    try:
        raw = raw_format(f"a{size}{''.join(words)}.yuv", UNTOLD)
    except InputError as error:
        assert "--raw-" in str(error)
    else:
        assert raw.picture_bytes > 0 and raw.fps > 0


@pytest.mark.parametrize("size", [(64, 48), (65, 49)])
@pytest.mark.parametrize(
    "pixel_format",
    [
        "yuv420p",
        "yuv410p",
        "yuv422p12be",
        "yuva444p",
        "nv21",
        "p010le",
        "uyvy422",
        "bgr24",
        "rgb48le",
        "gbrp",
    ],
)
def test_the_option_takes_ffmpegs_formats_and_wins_over_the_name(tmp_path, pixel_format, size):
    path = write_raw(tmp_path / "a_cif_16bit_60fps.yuv", [quadrants(*size)] * 3, pixel_format)
    clip = read(path, size=f"{size[0]}x{size[1]}", fps=10, pixel_format=pixel_format.upper())
    assert (clip.frames, clip.fps, warnings_in(clip.notes)) == (3, 10, [])
    assert_corners(rgb(clip.picture(2)))


def test_yv12_has_its_colours_the_other_way_round(tmp_path):
    [picture] = noise(1)
    y, u, v = planes(picture)
    (path := tmp_path / "a_64x48.yv12").write_bytes(y.tobytes() + v.tobytes() + u.tobytes())
    assert np.array_equal(pictures(read(path)), [picture])


def test_a_y4m_file_describes_itself_under_any_name(tmp_path):
    film = write_film(tmp_path / "a.y4m", map(to_frame, noise(2)), codec="rawvideo")
    assert np.array_equal(pictures(read(film.rename(tmp_path / "a_cif.yuv"))), noise(2))


@pytest.mark.parametrize("pixel_format", ["yuv420p", "yuv444p"])
def test_beside_a_given_size_the_pictures_decide_whether_a_name_means_a_format(tmp_path, pixel_format):
    clip = read(write_raw(tmp_path / "take_444.yuv", real_frames(), pixel_format), size="176x144", fps=30)
    assert (clip.frames, warnings_in(clip.notes)) == (12, [])


@pytest.mark.parametrize(
    ("truth", "size", "claim", "doubt"),
    [
        ("yuv420p10le", "176x144", "yuv420p", "try --raw-format yuv420p10le"),
        ("yuv420p12le", "176x144", "yuv420p10le", "do not fit 10 bits"),
        ("yuv420p10le", "176x144", "yuv420p16le", "darker than black"),
        ("yuv420p", "176x144", "yuv420p10le", "do not fit 10 bits"),
        ("yuv422p", "176x144", "yuv420p", "1.33 times as many bytes"),
        ("nv12", "176x144", "yuv420p", "try --raw-format nv12"),
        ("yuyv422", "176x144", "yuv420p", "packed"),
        ("yuv420p", "144x176", "yuv420p", "176 pixels wide"),
        ("yuv420p", "88x72", "yuv420p", "176 pixels wide"),
        ("yuv420p", "352x288", "yuv420p", "check --raw-size"),
        ("yuv420p", "176x288", "yuv420p", "looks like 2 pictures"),
        ("yuv420p", "176x72", "yuv420p", "2 times as many bytes"),
    ],
)
def test_only_a_wrong_reading_is_doubted(tmp_path, truth, size, claim, doubt):
    path = write_raw(tmp_path / "a.yuv", real_frames(), truth)
    [warning] = warnings_in(read(path, size=size, fps=30, pixel_format=claim).notes)
    assert doubt in warning
    assert not warnings_in(read(path, size="176x144", fps=30, pixel_format=truth).notes)


def test_a_length_that_does_not_fit_is_refused_with_what_the_pictures_suggest(tmp_path):
    with pytest.raises(InputError, match=r"not a whole number of 160x120.*176 pixels wide"):
        read(write_raw(tmp_path / "a_160x120.yuv", real_frames(), "yuv420p"))


@pytest.mark.parametrize(
    ("text", "cause"), [("yuv420p10el", "did you mean 'yuv420p10le'"), ("pal8", "cannot be read as pal8")]
)
def test_an_unusable_format_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        raw_format("a_cif.yuv", RawOptions(pixel_format=text))


def test_every_format_of_ffmpeg_is_read_whole_or_refused(tmp_path):
    path = tmp_path / "a_18x18.yuv"
    for pixel_format in av.video.format.names:
        try:
            path.write_bytes(
                bytes(2 * raw_format(path.name, RawOptions(None, 5, pixel_format)).picture_bytes)
            )
            clip = read(path, fps=5, pixel_format=pixel_format)
        except InputError as error:
            assert "cannot be" in str(error), pixel_format
        else:
            assert (clip.frames, warnings_in(clip.notes)) == (2, []), pixel_format
