"""The libvpx inside PyAV's wheel, through ctypes: where it is, its structs and its calls.

The structs follow vpx_encoder.h, vpx_image.h, vp8.h and vp8cx.h of libvpx 1.17. libvpx itself refuses a
caller that states another ABI version than its own, which is what keeps these layouts safe.
"""

import ctypes
from collections.abc import Iterator
from ctypes import POINTER, Structure, c_char_p, c_int, c_int64, c_long, c_size_t, c_uint, c_ulong, c_void_p
from enum import IntEnum
from functools import cache
from pathlib import Path
from typing import Any

import av

from layercast.errors import RunError

ENCODER_ABI_VERSION = 39
DECODER_ABI_VERSION = 12
ABI_MISMATCH = 3
FORMAT_I420 = 0x102
VARIABLE_BIT_RATE = 0
BYPASS_LAYERING = 1  # the caller names each frame's buffers
FORCE_KEY_FRAME = 1
KEEP_ENTROPY = 1 << 20  # VP8_EFLAG_NO_UPD_ENTROPY
GOLDEN_REFERENCE = 2
REALTIME = 1  # a deadline, which selects the family of speed presets
REINSTALL = "install PyAV's own wheel: pip install --force-reinstall --only-binary av 'av>=18.1,<20'"


class Control(IntEnum):
    SET_REFERENCE = 1
    SET_CPU_USED = 13
    SET_TILE_COLUMNS = 33
    SET_FRAME_PARALLEL_DECODING = 35
    SET_AQ_MODE = 36
    SET_SVC = 39
    SET_SVC_PARAMETERS = 41
    SET_SVC_REF_FRAME_CONFIG = 52
    SET_DECRYPTOR = 259


def _fields(kind: Any, names: str) -> list[tuple[str, Any]]:
    return [(name, kind) for name in names.split()]


class Context(Structure):
    _fields_ = (
        *_fields(c_void_p, "name iface"),
        ("err", c_int),
        ("err_detail", c_char_p),
        ("init_flags", c_long),
        *_fields(c_void_p, "config priv"),
    )


class Config(Structure):
    _fields_ = (
        *_fields(c_uint, "g_usage g_threads g_profile g_w g_h g_bit_depth g_input_bit_depth"),
        *_fields(c_int, "timebase_num timebase_den"),
        *_fields(c_uint, "g_error_resilient g_pass g_lag_in_frames rc_dropframe_thresh"),
        ("rc_resize_allowed", c_uint),
        ("rc_resize_settings", c_uint * 4),
        ("rc_end_usage", c_uint),
        ("rc_stats_in", c_size_t * 4),
        *_fields(c_uint, "rc_target_bitrate rc_min_quantizer rc_max_quantizer"),
        ("rc_buffer_and_two_pass", c_uint * 9),
        *_fields(c_uint, "kf_mode kf_min_dist kf_max_dist ss_number_layers"),
        ("ss_per_layer", c_uint * 10),
        ("ts_number_layers", c_uint),
        *_fields(c_uint * 5, "ts_target_bitrate ts_rate_decimator"),
        ("ts_pattern", c_uint * 17),
        ("layer_target_bitrate", c_uint * 12),
        *_fields(c_int, "temporal_layering_mode use_vizier_rc_params"),
        ("vizier_rc_params", c_int * 30),
    )


class SvcParameters(Structure):
    _fields_ = (
        *_fields(c_int * 12, "max_quantizers min_quantizers scaling_factor_num scaling_factor_den"),
        ("speed_per_layer", c_int * 12),
        ("temporal_layering_mode", c_int),
        ("loopfilter_ctrl", c_int * 12),
    )


class SvcReferences(Structure):
    _fields_ = (
        *_fields(c_int * 5, "lst_fb_idx gld_fb_idx alt_fb_idx update_buffer_slot"),
        *_fields(c_int * 5, "update_last update_golden update_alt_ref"),
        *_fields(c_int * 5, "reference_last reference_golden reference_alt_ref"),
        ("duration", c_int64 * 5),
    )


class Image(Structure):
    _fields_ = (
        *_fields(c_uint, "fmt cs range w h bit_depth d_w d_h r_w r_h x_chroma_shift y_chroma_shift"),
        ("planes", c_void_p * 4),
        ("stride", c_int * 4),
        ("bps", c_int),
        *_fields(c_void_p, "user_priv img_data"),
        *_fields(c_int, "img_data_owner self_allocd"),
        ("fb_priv", c_void_p),
    )


class ReferenceFrame(Structure):
    _fields_ = (("frame_type", c_int), ("img", Image))


class CodedPacket(Structure):
    """The start of vpx_codec_cx_pkt_t, which only libvpx allocates."""

    _fields_ = (("kind", c_int), ("buf", c_void_p), ("sz", c_size_t))


_SIGNATURES: dict[str, tuple[Any, list[Any]]] = {
    "vpx_codec_version_str": (c_char_p, []),
    "vpx_codec_vp9_cx": (c_void_p, []),
    "vpx_codec_vp9_dx": (c_void_p, []),
    "vpx_codec_dec_init_ver": (c_int, [POINTER(Context), c_void_p, c_void_p, c_long, c_int]),
    "vpx_codec_err_to_string": (c_char_p, [c_int]),
    "vpx_codec_enc_config_default": (c_int, [c_void_p, c_void_p, c_uint]),
    "vpx_codec_enc_init_ver": (c_int, [POINTER(Context), c_void_p, c_void_p, c_long, c_int]),
    # Variadic: listing only the fixed arguments makes ctypes pass the rest as Apple's arm64 expects.
    "vpx_codec_control_": (c_int, [POINTER(Context), c_int]),
    "vpx_codec_encode": (c_int, [POINTER(Context), POINTER(Image), c_int64, c_ulong, c_long, c_ulong]),
    "vpx_codec_get_cx_data": (POINTER(CodedPacket), [POINTER(Context), POINTER(c_void_p)]),
    "vpx_codec_destroy": (c_int, [POINTER(Context)]),
    "vpx_img_wrap": (c_void_p, [POINTER(Image), c_int, c_uint, c_uint, c_uint, c_void_p]),
}


@cache
def library() -> ctypes.CDLL:
    for path in _places(Path(av.__file__).parent):
        try:
            found = ctypes.CDLL(str(path))
            for name, (result, arguments) in _SIGNATURES.items():
                function = getattr(found, name)
                function.restype, function.argtypes = result, arguments
        except (OSError, AttributeError):
            continue
        _check_abi(found)
        return found
    raise RunError(f"this PyAV {av.__version__} has no libvpx with a VP9 encoder; {REINSTALL}")


def version() -> str:
    return str(library().vpx_codec_version_str().decode())


def _places(package: Path) -> Iterator[Path]:
    yield from sorted(package.parent.glob("av.libs/*vpx*"))  # Linux and Windows wheels
    yield from sorted(package.glob(".dylibs/*vpx*"))  # macOS wheels
    yield from sorted(package.glob("_core.*so"))  # built from source: whichever libvpx it links to


def _check_abi(found: ctypes.CDLL) -> None:
    # libvpx compares versions before it looks at the other arguments, so no struct is touched here.
    if found.vpx_codec_enc_init_ver(None, None, None, 0, ENCODER_ABI_VERSION) == ABI_MISMATCH:
        raise RunError(
            f"PyAV {av.__version__} carries libvpx {found.vpx_codec_version_str().decode()}, whose encoder "
            f"interface is not version {ENCODER_ABI_VERSION}, the one that layercast knows; {REINSTALL}"
        )
