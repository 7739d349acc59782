import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from layercast.codec.picture import grey_picture, luma, to_frame
from sources.video.converting.geometry import Orientation, Placement, canvas_size
from tests.video.films import CORNERS, LOSSLESS_H264, assert_corners, noise, quadrants, read, rgb, write_film


def display_matrix(a, b, c, d):
    """Shows the point (x, y) at (ax + cy, bx + dy), with y downwards."""
    return [round(value * 65536) for value in (a, b, 0, c, d, 0, 0, 0)] + [1 << 30]


@pytest.mark.parametrize(
    ("matrix", "shown"),
    [
        ((0, 1, -1, 0), lambda image: np.rot90(image, -1)),
        ((-1, 0, 0, -1), lambda image: np.rot90(image, 2)),
        ((0, -1, 1, 0), np.rot90),
        ((-1, 0, 0, 1), np.fliplr),
        ((1, 0, 0, -1), np.flipud),
        ((0, 1, 1, 0), np.transpose),
        ((0, -1, -1, 0), lambda image: np.rot90(image, 2).T),
    ],
)
def test_right_angles_and_mirrors_move_pixels_without_changing_them(tmp_path, matrix, shown):
    [source] = noise(1)
    film = write_film(tmp_path / "a.mp4", [to_frame(source)], matrix=display_matrix(*matrix), **LOSSLESS_H264)
    assert np.array_equal(luma(read(film).picture(0)), shown(luma(source)))


@pytest.mark.parametrize(("degrees", "flip"), [(30, 1), (135, 1), (250, -1), (90, 1)])
def test_any_angle_puts_each_colour_where_the_matrix_says(tmp_path, degrees, flip):
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    a, b, c, d = flip * cos, flip * sin, -sin, cos
    frames = [quadrants(), quadrants()]
    clip = read(write_film(tmp_path / "a.mp4", frames, matrix=display_matrix(a, b, c, d), **LOSSLESS_H264))
    image = rgb(clip.picture(1))
    for (row, column), x, y in [((0, 0), -26, -18), ((0, 1), 26, -18), ((1, 0), -26, 18), ((1, 1), 26, 18)]:
        seen = image[round(clip.height / 2 + b * x + d * y), round(clip.width / 2 + a * x + c * y)]
        np.testing.assert_allclose(seen, CORNERS[row, column].astype(int), atol=8)
    assert f"turned {degrees}° clockwise" in clip.notes[0]


@pytest.mark.parametrize(
    ("size", "kept"),
    [
        ((3840, 2160), (640, 360)),
        ((1080, 1920), (202, 360)),
        ((161, 121), (160, 120)),
        ((1001, 37), (1000, 36)),
        ((8, 6), (24, 18)),
        ((4, 4), (16, 16)),
    ],
)
def test_sizes(tmp_path, size, kept):
    clip = read(write_film(tmp_path / "a.mkv", [quadrants(*size)], **LOSSLESS_H264, pix_fmt="yuv444p"))
    assert (clip.width, clip.height, clip.frames) == (*kept, 1)
    assert_corners(rgb(clip.picture(0)), tolerance=40 if min(size) < 16 else 8)
    assert f"{size[0]}x{size[1]} to {kept[0]}x{kept[1]}" in clip.notes[0]


def test_an_odd_row_and_column_are_dropped_and_the_rest_untouched(tmp_path):
    samples = np.random.default_rng(1).bytes(33 * 19 + 2 * 17 * 10)
    (tmp_path / "a.y4m").write_bytes(b"YUV4MPEG2 W33 H19 F25:1\nFRAME\n" + samples)
    source = np.frombuffer(samples, np.uint8, 33 * 19).reshape(19, 33)
    assert np.array_equal(luma(read(tmp_path / "a.y4m").picture(0)), source[:18, :32])


@pytest.mark.parametrize(
    ("size", "aspect", "matrix", "kept"),
    [
        ((64, 48), Fraction(2), None, (128, 48)),
        ((64, 48), Fraction(3, 4), None, (48, 48)),
        ((176, 144), Fraction(128, 117), None, (176, 144)),
        ((176, 144), Fraction(16, 11), None, (256, 144)),
        ((64, 48), Fraction(2), display_matrix(0, 1, -1, 0), (48, 128)),
    ],
)
def test_non_square_pixels_keep_their_shape(tmp_path, size, aspect, matrix, kept):
    settings = {"sample_aspect_ratio": aspect, "matrix": matrix, **LOSSLESS_H264}
    clip = read(write_film(tmp_path / "a.mp4", [quadrants(*size)], **settings))
    assert (clip.width, clip.height) == kept
    assert_corners(rgb(clip.picture(0)), np.rot90(CORNERS, -1) if matrix else CORNERS)


def test_a_size_that_changes_midway_is_fitted_between_black_bars(tmp_path):
    parts = [
        write_film(tmp_path / f"{width}.ts", [quadrants(width, height) for _ in range(5)], **LOSSLESS_H264)
        for width, height in [(96, 48), (192, 96), (64, 64)]
    ]
    (tmp_path / "all.ts").write_bytes(b"".join(part.read_bytes() for part in parts))
    clip = read(tmp_path / "all.ts")
    assert (clip.width, clip.height, clip.frames, clip.fps) == (96, 48, 15, 25)
    assert_corners(rgb(clip.picture(7)))
    square = rgb(clip.picture(14))
    assert_corners(square[:, 24:72])
    assert square[:, :22].max() == square[:, 74:].max() == 0
    assert "changes midway" in clip.notes[0]


@given(st.integers(1, 8192), st.integers(1, 4320), st.integers(16, 400), st.sampled_from([0, 90, 45]))
def test_every_shape_lands_on_an_even_canvas_within_the_height(width, height, max_height, degrees):
    orientation = Orientation(degrees=degrees)
    across, down = canvas_size(orientation.extent(width, height), max_height)
    assert across % 2 == down % 2 == 0 and across >= 16 and 16 <= down <= max_height
    placement = Placement((width, height), Fraction(1), orientation, (across, down))
    placed = luma(placement.place(grey_picture(*placement.scaled_size)))
    assert placed.shape == (down, across)
    if min(across, down) > 16 and degrees != 45:
        assert placed.min() == 128  # no bars
