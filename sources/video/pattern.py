"""The test picture: a fairground on a waterfront at dusk, drawn by arithmetic.

Spokes, windows and stars are at most a few pixels wide, so they are the first to go when a layer is missing.
Every motion comes round in the length of the clip, so it loops without a cut.
"""

import math
from collections.abc import Iterator
from fractions import Fraction

import av
import numpy as np
from numpy.typing import NDArray

from layercast.codec.picture import Picture
from sources.video.converted import ConvertedVideo
from sources.video.converting.colour import ColourConverter
from sources.video.converting.geometry import canvas_size

WIDTH, HEIGHT, FPS, FRAMES = 640, 360, Fraction(25), 100

_SHORE = 276  # the row where the water starts
_MARGIN = 32  # scenery beyond each side, for the camera to swing into
_SCENE_WIDTH = WIDTH + 2 * _MARGIN
_HUB_X, _HUB_Y, _RADIUS, _CABINS, _SPOKES = 470, 146, 104, 16, 32
_CABIN_COLOURS = ((255, 196, 80), (70, 200, 190))
_STEEL = (255, 240, 225)

_Image = NDArray[np.float32]  # [red, green, blue][row][column], from 0 to 255
_Cover = NDArray[np.floating]  # how much of each pixel a shape covers, from 0 to 1
_Colour = tuple[int, int, int] | _Image


def pattern_video(max_height: int) -> ConvertedVideo:
    """The test picture, at most that high."""
    width, height = canvas_size((WIDTH, HEIGHT), max_height)
    return ConvertedVideo(width, height, FPS, FRAMES, _pictures(width, height))


def _pictures(width: int, height: int) -> Iterator[Picture]:
    random = np.random.RandomState(1)  # unlike the newer generators, its values are fixed for ever
    sky = _sky(random)
    far, far_cover = _skyline(random, tallest=105, wall=(84, 52, 108), pitch=6, glow=0.35)
    near, near_cover = _skyline(random, tallest=70, wall=(26, 22, 54), pitch=8, glow=0.7)
    wheel = _Wheel()
    converter = ColourConverter(av.VideoFrame(WIDTH, HEIGHT, "rgb24"), (width, height))
    for number in range(FRAMES):
        turn = number / FRAMES
        swing = math.sin(math.tau * turn)
        land = _pan(sky, 2 * swing)
        _paint(land[:, -far.shape[1] :], _pan(far_cover, 7 * swing), _pan(far, 7 * swing))
        _paint(land[:, -near.shape[1] :], _pan(near_cover, 14 * swing), _pan(near, 14 * swing))
        wheel.draw(land, turn)
        scene = np.concatenate([land, _water(land, turn)], axis=1).clip(0, 255).astype(np.uint8)
        frame = av.VideoFrame.from_ndarray(np.dstack(list(scene)), format="rgb24")
        yield converter.convert(frame)


def _paint(image: _Image, cover: _Cover, colour: _Colour) -> None:
    ink = np.array(colour, np.float32)[:, None, None] if isinstance(colour, tuple) else colour
    image += (ink - image) * cover.astype(np.float32, copy=False)


def _within(distance: _Cover, reach: float) -> _Cover:
    """The cover of a shape with a smooth edge: everything within reach of a point or line."""
    return np.clip(reach + 0.5 - np.abs(distance), 0, 1)


def _pan(scenery: _Image, shift: float) -> _Image:
    """The part in view, moved by any fraction of a pixel."""
    left, part = divmod(_MARGIN + shift, 1)
    view = scenery[..., int(left) : int(left) + WIDTH + 1]
    return view[..., :-1] * np.float32(1 - part) + view[..., 1:] * np.float32(part)


def _sky(random: np.random.RandomState) -> _Image:
    """Dusk, with stars, a low sun and a range of hills."""
    y, x = np.mgrid[:_SHORE, :_SCENE_WIDTH].astype(np.float64)
    shades = np.array([(14, 20, 66), (70, 48, 128), (214, 92, 122), (255, 178, 96)])
    sky = np.stack([np.interp(y, (0, 85, 160, 220), shade) for shade in shades.T]).astype(np.float32)
    _paint(sky, (random.rand(*y.shape) < 0.002) * np.clip(1 - y / 110, 0, 1), (255, 255, 255))
    from_sun = np.hypot(x - 200, y - 150)
    _paint(sky, 0.75 / (1 + (from_sun / 60) ** 2), (255, 190, 110))
    _paint(sky, _within(from_sun, 34), (255, 240, 190))
    waves = np.array([[70], [31], [13], [5], [2]])
    ridge = 186 + (np.sin(x[0] / waves + 6 * random.rand(len(waves), 1)) * waves / 5).sum(axis=0)
    _paint(sky, np.clip(y - ridge, 0, 1), (158, 86, 126))
    return sky


def _skyline(
    random: np.random.RandomState, tallest: int, wall: tuple[int, int, int], pitch: int, glow: float
) -> tuple[_Image, _Image]:
    """A row of towers with windows `pitch` pixels apart, and what it covers."""
    towers = np.zeros((3, tallest, _SCENE_WIDTH), np.float32)
    cover = np.zeros(towers.shape[1:], np.float32)
    left = 0
    while left < _SCENE_WIDTH:
        columns, floors = random.randint(3, 6), random.randint(3, tallest // pitch)
        area = np.s_[-floors * pitch :, left : left + columns * pitch + 1]
        cover[area] = 1
        tower = towers[:, area[0], area[1]]
        tower[:] = np.array(wall)[:, None, None] * random.uniform(0.8, 1.25)
        window = np.pad(np.full((pitch - 3, pitch // 2), glow), ((3, 0), (pitch - pitch // 2, 0)))
        lights = np.kron(random.rand(floors, columns + 1) ** 5, window)
        _paint(tower, lights[:, : tower.shape[2]], (255, 214, 130))
        left += columns * pitch + random.randint(1, 8)
    return towers, cover


class _Wheel:
    """A big wheel, which turns in one loop until each cabin is where the last of its colour was."""

    def __init__(self) -> None:
        self._reach = _RADIUS + 16
        y, x = np.mgrid[-self._reach : _SHORE - _HUB_Y, -self._reach : self._reach].astype(np.float64)
        radius = np.hypot(x, y)
        self._spoke_phase = (np.arctan2(y, x) / math.tau * _SPOKES).astype(np.float32)
        self._spoke_gap = (radius * math.tau / _SPOKES).astype(np.float32)
        self._disc = _within(radius, _RADIUS).astype(np.float32)
        rings = [0.7 * _within(radius - ring, 1) for ring in (_RADIUS, _RADIUS / 2)]
        legs = _within(np.abs(x) - 0.36 * y, 1.8) * (y > 0)
        self._fixed = np.maximum.reduce([*rings, legs, _within(radius, 6)]).astype(np.float32)

    def draw(self, land: _Image, turn: float) -> None:
        cabins_moved = turn * len(_CABIN_COLOURS)
        phase = self._spoke_phase - np.float32(cabins_moved * _SPOKES / _CABINS)
        spokes = 0.4 * _within((phase - np.rint(phase)) * self._spoke_gap, 0.7) * self._disc
        area = land[:, _HUB_Y - self._reach :, _HUB_X - self._reach : _HUB_X + self._reach]
        _paint(area, np.maximum(spokes, self._fixed), _STEEL)
        for cabin in range(_CABINS):
            angle = math.tau * (cabin + cabins_moved) / _CABINS
            x, y = _HUB_X + _RADIUS * math.cos(angle), _HUB_Y + _RADIUS * math.sin(angle) + 6
            area_of_cabin = np.s_[int(y) - 8 : int(y) + 9, int(x) - 8 : int(x) + 9]
            rows, columns = np.mgrid[area_of_cabin]
            patch = land[:, area_of_cabin[0], area_of_cabin[1]]
            colour = _CABIN_COLOURS[cabin % len(_CABIN_COLOURS)]
            _paint(patch, _within(np.hypot(columns - x, rows - y), 6.5), colour)
            _paint(patch, _within(rows - y + 1, 1.5) * _within(np.abs(columns - x) - 2.4, 1.5), (30, 26, 60))


def _water(land: _Image, turn: float) -> _Image:
    """The land, mirrored in ripples that widen towards the viewer."""
    depth = np.arange(HEIGHT - _SHORE)
    ripple = np.sin(6 * np.sqrt(depth + 2) - math.tau * turn) + np.sin(depth / 3 + math.tau * turn) / 2
    mirrored = np.mean([land[:, _SHORE - 1 - 2 * depth - blur] for blur in range(6)], axis=0)
    wide = np.pad(mirrored, ((0, 0), (0, 0), (_MARGIN, _MARGIN)), mode="edge")
    water = np.stack([_pan(wide[:, row], ripple[row] * (1 + row / 20)) for row in depth], axis=1)
    _paint(water, (0.55 + 0.04 * ripple)[:, None], (14, 28, 72))
    return water
