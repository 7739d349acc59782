"""Tone mapping from HDR (the PQ and HLG curves of ITU-R BT.2100) to ordinary video.

Light is measured in units of HDR's reference white, 203 cd/m². Below the knee it is kept as it is; above,
highlights are squeezed smoothly into what is left, all three colours alike so that hues stay.
"""

from functools import cache

import numpy as np
from av.video.reformatter import ColorTrc
from numpy.typing import NDArray

PQ, HLG = ColorTrc.SMPTE2084, ColorTrc.ARIB_STD_B67
HDR_NAMES: dict[int, str] = {PQ: "PQ", HLG: "HLG"}

_WHITE_NITS = 203
_HLG_PEAK_NITS = 1000
_KNEE = 0.5
_LEVELS = 65536
_BT2020_LUMINANCE = (0.2627, 0.6780, 0.0593)
_BT2020_TO_BT709 = ((1.6605, -0.5876, -0.0728), (-0.1246, 1.1329, -0.0083), (-0.0182, -0.1006, 1.1187))

_Light = NDArray[np.float32]


def tone_map(rgb: NDArray[np.uint16], transfer: int, wide_gamut: bool) -> NDArray[np.uint8]:
    """Full-range HDR pixels, [row][column][colour], as 8-bit pixels with the colours of BT.709."""
    light = _light_table(transfer).take(rgb.transpose(2, 0, 1))
    if transfer == HLG:  # it records the scene's light, which a display shows with a gamma of 1.2
        light *= _hlg_gain_table().take(_level(_mix(light, _BT2020_LUMINANCE)))
    if wide_gamut:
        light = np.stack([_mix(light, row) for row in _BT2020_TO_BT709])
    brightest = np.maximum(light.max(axis=0), _KNEE)
    excess = brightest - _KNEE
    light *= (_KNEE + excess / (1 + excess / (1 - _KNEE))) / brightest
    return np.dstack(list(_gamma_table().take(_level(light))))


def _mix(light: _Light, weights: tuple[float, float, float]) -> _Light:
    """Written out, because a matrix product rounds differently from one processor to the next."""
    mixed: _Light = light[0] * weights[0] + light[1] * weights[1] + light[2] * weights[2]
    return mixed


def _level(light: _Light) -> NDArray[np.uint16]:
    return np.asarray(light.clip(0, 1) * (_LEVELS - 1) + 0.5, np.uint16)


@cache
def _light_table(transfer: int) -> _Light:
    signal = np.linspace(0, 1, _LEVELS)
    if transfer == PQ:
        root = signal ** (1 / 78.84375)
        nits = 10_000 * (np.maximum(root - 0.8359375, 0) / (18.8515625 - 18.6875 * root)) ** (16384 / 2610)
        return (nits / _WHITE_NITS).astype(np.float32)
    bright = (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12
    return np.where(signal <= 0.5, signal**2 / 3, bright).astype(np.float32)


@cache
def _hlg_gain_table() -> _Light:
    return (np.linspace(0, 1, _LEVELS) ** 0.2 * _HLG_PEAK_NITS / _WHITE_NITS).astype(np.float32)


@cache
def _gamma_table() -> NDArray[np.uint8]:
    return np.rint(255 * np.linspace(0, 1, _LEVELS) ** (1 / 2.4)).astype(np.uint8)
