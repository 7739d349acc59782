"""One libvpx VP9 encoder that does as it is told: the caller picks each frame's quantiser and buffers."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import byref, c_int, c_void_p
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from layercast.codec.picture import Picture, luma
from layercast.errors import RunError
from sources.encoding.vp9 import libvpx
from sources.encoding.vp9.libvpx import Control

# libvpx wants a rate, though every quantiser is given. No stream exceeds this one, so it never resizes.
_UNUSED_KBPS = 1_000_000


class FrameSettings(NamedTuple):
    """How to code one frame. Buffers are VP9's eight, from 0."""

    quantiser: int  # 0 to 63
    speed: int  # 1 to 9
    predict_from: tuple[int, ...]  # up to three buffers; libvpx searches the first the hardest
    store_in: tuple[int, ...] = ()
    learn: bool = False  # whether later frames start from the probabilities that this one ends with
    key: bool = False
    shrink: Fraction = Fraction(1)


class Encoder:
    """Made by `open_session`."""

    def __init__(self) -> None:
        self._library = libvpx.library()
        self._context = libvpx.Context()
        self._frames = 0

    def encode(self, picture: Picture, settings: FrameSettings) -> bytes:
        self._control(Control.SET_SVC_PARAMETERS, byref(_parameters(settings)))
        self._control(Control.SET_SVC_REF_FRAME_CONFIG, byref(_references(settings)))
        flags = libvpx.FORCE_KEY_FRAME * settings.key | libvpx.KEEP_ENTROPY * (not settings.learn)
        with self._image(picture) as image:
            self._check(
                self._library.vpx_codec_encode(self._context, image, self._frames, 1, flags, libvpx.REALTIME)
            )
        self._frames += 1
        packet = self._library.vpx_codec_get_cx_data(self._context, c_void_p()).contents
        return ctypes.string_at(packet.buf, packet.sz)

    def overwrite_second_reference(self, picture: Picture) -> None:
        """Put a picture into the buffer that the last frame named second, at that buffer's size."""
        with self._image(picture) as image:
            self._control(Control.SET_REFERENCE, byref(libvpx.ReferenceFrame(libvpx.GOLDEN_REFERENCE, image)))

    def _start(self, width: int, height: int, smaller_reference: bool) -> None:
        vp9, config = self._library.vpx_codec_vp9_cx(), libvpx.Config()
        self._check(self._library.vpx_codec_enc_config_default(vp9, byref(config), 0))
        config.g_w, config.g_h, config.g_threads = width, height, 1
        config.g_lag_in_frames = config.rc_dropframe_thresh = config.kf_mode = 0
        # At a constant rate libvpx takes more short cuts, and seldom tries the second reference.
        config.rc_end_usage, config.rc_target_bitrate = libvpx.VARIABLE_BIT_RATE, _UNUSED_KBPS
        config.rc_resize_allowed = smaller_reference  # without it, one of another size is never chosen
        # libvpx sets up the state behind its SVC controls only if there are two layers of some kind.
        config.temporal_layering_mode, config.ts_number_layers = libvpx.BYPASS_LAYERING, 2
        config.ts_rate_decimator[:2] = 2, 1
        config.layer_target_bitrate[:2] = _UNUSED_KBPS, _UNUSED_KBPS
        self._check(
            self._library.vpx_codec_enc_init_ver(
                self._context, vp9, byref(config), 0, libvpx.ENCODER_ABI_VERSION
            )
        )
        for control, value in (
            (Control.SET_SVC, 1),
            (Control.SET_AQ_MODE, 0),
            (Control.SET_TILE_COLUMNS, 0),
            (Control.SET_FRAME_PARALLEL_DECODING, 0),
        ):
            self._control(control, c_int(value))

    def _close(self) -> None:
        self._library.vpx_codec_destroy(self._context)

    @contextmanager
    def _image(self, picture: Picture) -> Iterator[libvpx.Image]:
        """libvpx's view of the pixels, which stay alive for as long as the block."""
        pixels, image = np.ascontiguousarray(picture, np.uint8), libvpx.Image()
        height, width = luma(pixels).shape
        self._library.vpx_img_wrap(image, libvpx.FORMAT_I420, width, height, 1, pixels.ctypes.data)
        yield image

    def _control(self, control: Control, argument: object) -> None:
        self._check(self._library.vpx_codec_control_(self._context, control, argument))

    def _check(self, status: int) -> None:
        if status:
            reason = self._context.err_detail or self._library.vpx_codec_err_to_string(status)
            raise RunError(f"the VP9 encoder failed: {reason.decode()}")


@contextmanager
def open_session(width: int, height: int, *, smaller_reference: bool) -> Iterator[Encoder]:
    """The first frame must have the full size, since libvpx sizes its tables by it."""
    session = Encoder()
    try:
        session._start(width, height, smaller_reference)
        yield session
    finally:
        session._close()


def _parameters(settings: FrameSettings) -> libvpx.SvcParameters:
    parameters = libvpx.SvcParameters(temporal_layering_mode=libvpx.BYPASS_LAYERING)
    parameters.min_quantizers[0] = parameters.max_quantizers[0] = settings.quantiser
    parameters.scaling_factor_num[0] = settings.shrink.numerator
    parameters.scaling_factor_den[0] = settings.shrink.denominator
    parameters.speed_per_layer[0] = settings.speed
    return parameters


def _references(settings: FrameSettings) -> libvpx.SvcReferences:
    references = libvpx.SvcReferences()
    buffers = (references.lst_fb_idx, references.gld_fb_idx, references.alt_fb_idx)
    in_use = (references.reference_last, references.reference_golden, references.reference_alt_ref)
    for rank in range(3):
        in_use[rank][0] = rank < len(settings.predict_from)
        buffers[rank][0] = settings.predict_from[rank if in_use[rank][0] else 0]
    references.update_buffer_slot[0] = sum(1 << buffer for buffer in settings.store_in)
    references.duration[0] = 1
    return references
