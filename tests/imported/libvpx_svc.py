"""Conventional VP9 SVC, from the scalable modes of libvpx itself, set up as WebRTC does."""

import ctypes
from ctypes import byref, c_int, c_void_p

from layercast.codec.picture import luma
from sources.encoding.vp9 import libvpx
from sources.encoding.vp9.libvpx import Control

CONSTANT_BIT_RATE, CYCLIC_REFRESH = 1, 3
SET_INTER_LAYER_PREDICTION, ON_KEY_PICTURES_ONLY = 60, 2
TEMPORAL_MODES = {1: 0, 2: 2, 3: 3}


def encode_svc(pictures, mode, *, key_every=8, kbps=30, step=2, resilient=True, fps=10, speed=7):
    """A superframe for each picture. `mode` is as in WebRTC, such as L3T3_KEY. `step` scales each layer."""
    spatial, temporal = int(mode[1]), int(mode[3])
    library, context, config = libvpx.library(), libvpx.Context(), libvpx.Config()
    vp9 = library.vpx_codec_vp9_cx()
    assert not library.vpx_codec_enc_config_default(vp9, byref(config), 0)
    config.g_h, config.g_w = luma(pictures[0]).shape
    config.timebase_num, config.timebase_den = 1, fps
    config.g_threads, config.g_lag_in_frames, config.rc_dropframe_thresh = 1, 0, 0
    config.g_error_resilient, config.rc_end_usage = resilient, CONSTANT_BIT_RATE
    config.kf_min_dist = config.kf_max_dist = key_every
    config.ss_number_layers, config.ts_number_layers = spatial, temporal
    config.temporal_layering_mode = TEMPORAL_MODES[temporal]
    config.ts_rate_decimator[:temporal] = [4, 2, 1][-temporal:]
    parameters = libvpx.SvcParameters(temporal_layering_mode=TEMPORAL_MODES[temporal])
    for layer in range(spatial):
        parameters.scaling_factor_num[layer] = 1
        parameters.scaling_factor_den[layer] = step ** (spatial - 1 - layer)
        parameters.speed_per_layer[layer] = speed
        rate = max(temporal, kbps // 3 ** (spatial - 1 - layer))
        config.rc_target_bitrate = rate + (config.rc_target_bitrate if layer else 0)
        for level in range(temporal):
            config.layer_target_bitrate[layer * temporal + level] = rate * (level + 1) // temporal
            parameters.max_quantizers[layer * temporal + level] = 63
    assert not library.vpx_codec_enc_init_ver(context, vp9, byref(config), 0, libvpx.ENCODER_ABI_VERSION)
    for control, value in (
        (Control.SET_CPU_USED, c_int(speed)),
        (Control.SET_AQ_MODE, c_int(CYCLIC_REFRESH)),
        (Control.SET_SVC, c_int(1)),
        (Control.SET_SVC_PARAMETERS, byref(parameters)),
        (SET_INTER_LAYER_PREDICTION, c_int(ON_KEY_PICTURES_ONLY * mode.endswith("_KEY"))),
    ):
        assert not library.vpx_codec_control_(context, control, value)
    chunks, image = [], libvpx.Image()
    for number, picture in enumerate(pictures):
        library.vpx_img_wrap(image, libvpx.FORMAT_I420, config.g_w, config.g_h, 1, picture.ctypes.data)
        assert not library.vpx_codec_encode(context, image, number, 1, 0, libvpx.REALTIME)
        packet = library.vpx_codec_get_cx_data(context, c_void_p()).contents
        chunks.append(ctypes.string_at(packet.buf, packet.sz))
    library.vpx_codec_destroy(context)
    return chunks
