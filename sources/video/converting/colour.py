"""Scales a frame of any pixel format and converts it to 8-bit 4:2:0 in video range."""

from typing import cast

import av
import numpy as np
from av.video.reformatter import ColorPrimaries, ColorRange, Colorspace, Interpolation, VideoReformatter
from numpy.typing import NDArray

from layercast.codec.picture import EXACT_SCALING, Picture, from_frame
from sources.video.converting.geometry import Size
from sources.video.converting.hdr import HDR_NAMES, tone_map

# Matrices, in the numbering of H.273. YUV made with an ordinary one (BT.709, BT.601 and their near
# relatives) stays in it, so that its samples are untouched. RGB and BT.2020 become BT.601.
UNSTATED, BT2020 = 2, 9
_ORDINARY_MATRICES = (1, UNSTATED, 4, 5, 6, 7)
_KNOWN_MATRICES = (*_ORDINARY_MATRICES, BT2020)  # the scaler refuses the others
_TO_RGB = EXACT_SCALING | Interpolation.FULL_CHR_H_INT


class ColourConverter:
    """Converts frames like the example. `changes` says what that does to them."""

    def __init__(self, example: av.VideoFrame, size: Size) -> None:
        # An odd row or column is better dropped than the whole picture blurred to be rid of it.
        only_odd = size == (example.width // 2 * 2, example.height // 2 * 2)
        self._size = (example.width, example.height) if only_odd else size
        self._transparent = _can_be_transparent(example)
        self._to_rgb, self._to_yuv = VideoReformatter(), VideoReformatter()
        self.changes = _format_changes(example)

    def convert(self, frame: av.VideoFrame) -> Picture:
        if frame.colorspace not in _KNOWN_MATRICES and not _is_rgb(frame):
            frame.colorspace = UNSTATED
        if frame.color_trc in HDR_NAMES:
            frame = self._tone_mapped(frame)
        elif self._transparent:
            frame = self._over_black(frame)
        keep_matrix = frame.colorspace in _ORDINARY_MATRICES and not _is_rgb(frame)
        if frame.format.name == "yuv420p" and frame.color_range == ColorRange.UNSPECIFIED:
            frame.color_range = ColorRange.MPEG
        converted = self._to_yuv.reformat(
            frame,
            *self._size,
            "yuv420p",
            dst_colorspace=None if keep_matrix else Colorspace.ITU601,
            dst_color_range=ColorRange.MPEG,
            interpolation=EXACT_SCALING,
            threads=1,
        )
        return from_frame(converted)

    def _tone_mapped(self, frame: av.VideoFrame) -> av.VideoFrame:
        deep = self._to_rgb.reformat(frame, *self._size, "rgb48le", interpolation=_TO_RGB, threads=1)
        wide_gamut = frame.color_primaries != ColorPrimaries.BT709
        pixels = tone_map(cast(NDArray[np.uint16], deep.to_ndarray()), frame.color_trc, wide_gamut)
        return av.VideoFrame.from_ndarray(pixels, format="rgb24")

    def _over_black(self, frame: av.VideoFrame) -> av.VideoFrame:
        pixels = self._to_rgb.reformat(frame, format="rgba", interpolation=_TO_RGB, threads=1).to_ndarray()
        alpha = pixels[..., 3:]
        if alpha.min() == 255:
            return frame
        if "transparency shown as black" not in self.changes:
            self.changes.append("transparency shown as black")
        blended = (pixels[..., :3].astype(np.uint16) * alpha + 127) // 255
        return av.VideoFrame.from_ndarray(blended.astype(np.uint8), format="rgb24")


def _is_rgb(frame: av.VideoFrame) -> bool:
    return frame.format.is_rgb or frame.format.has_palette


def _can_be_transparent(frame: av.VideoFrame) -> bool:
    return frame.format.has_palette or len(frame.format.components) in (2, 4)


def _format_changes(frame: av.VideoFrame) -> list[str]:
    layout, changes = frame.format, []
    if frame.color_trc in HDR_NAMES:
        changes.append(f"HDR ({HDR_NAMES[frame.color_trc]}) tone-mapped to SDR")
    if (bits := layout.components[0].bits) > 8:
        changes.append(f"{bits} bit to 8 bit")
    if _is_rgb(frame):
        return [*changes, "RGB to YUV 4:2:0"]
    if len(layout.components) < 3:
        changes.append("grey to YUV 4:2:0")
    elif (chroma := (layout.chroma_width(4), layout.chroma_height(4))) != (2, 2):
        changes.append(f"4:{chroma[0]}:{chroma[0] if chroma[1] == 4 else 0} to 4:2:0")
    if frame.color_range == ColorRange.JPEG or layout.name.startswith("yuvj"):
        changes.append("full range to video range")
    if frame.colorspace == BT2020 and frame.color_trc not in HDR_NAMES:
        changes.append("BT.2020 matrix to BT.601")
    return changes
