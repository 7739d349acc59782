/* Made av1-L3T2.ivf with libaom 3.6, whose scalable modes PyAV does not offer:
 *
 *   cc make_av1_svc.c -laom -o make_av1_svc
 *   python -m tests.imported.streams | ./make_av1_svc > av1-L3T2.ivf
 */
#include <aom/aom_encoder.h>
#include <aom/aomcx.h>
#include <stdio.h>
#include <string.h>

enum { WIDTH = 128, HEIGHT = 96, FPS = 10, KEY_EVERY = 8, SPATIAL = 3, TEMPORAL = 2 };

int main(void) {
    aom_codec_enc_cfg_t config;
    aom_codec_ctx_t codec;
    aom_svc_params_t svc = {.number_spatial_layers = SPATIAL, .number_temporal_layers = TEMPORAL};
    aom_codec_enc_config_default(aom_codec_av1_cx(), &config, AOM_USAGE_REALTIME);
    config.g_w = WIDTH, config.g_h = HEIGHT, config.g_timebase = (aom_rational_t){1, FPS};
    config.rc_end_usage = AOM_CBR, config.rc_target_bitrate = 4 + 8 + 16, config.kf_mode = AOM_KF_DISABLED;
    svc.framerate_factor[0] = 2, svc.framerate_factor[1] = 1;
    for (int s = 0; s < SPATIAL; s++) {
        svc.scaling_factor_num[s] = 1, svc.scaling_factor_den[s] = 4 >> s;
        for (int t = 0; t < TEMPORAL; t++)
            svc.layer_target_bitrate[s * TEMPORAL + t] = (2 + 2 * t) << s, svc.max_quantizers[s * TEMPORAL + t] = 56;
    }
    if (aom_codec_enc_init(&codec, aom_codec_av1_cx(), &config, 0)) return 1;
    aom_codec_control(&codec, AOME_SET_CPUUSED, 8);
    aom_codec_control(&codec, AV1E_SET_ENABLE_ORDER_HINT, 0);
    aom_codec_control(&codec, AV1E_SET_SVC_PARAMS, &svc);

    struct { char tag[4]; uint16_t version, size; char code[4]; uint16_t w, h; uint32_t rest[4]; } header =
        {"DKIF", 0, 32, "AV01", WIDTH, HEIGHT, {FPS, 1}};
    fwrite(&header, sizeof header, 1, stdout);
    static unsigned char pixels[WIDTH * HEIGHT * 3 / 2], unit[1 << 16];
    for (uint32_t number = 0; fread(pixels, sizeof pixels, 1, stdin); number++) {
        aom_image_t image;
        aom_img_wrap(&image, AOM_IMG_FMT_I420, WIDTH, HEIGHT, 1, pixels);
        uint32_t chunk[3] = {0, number, 0};
        for (int s = 0; s < SPATIAL; s++) {
            /* Layer s keeps its even frames in buffer s, and its odd ones in buffer s + 3. */
            int odd = number % 2, key = number % KEY_EVERY == 0, own = s + 3 * odd;
            aom_svc_layer_id_t id = {s, odd};
            aom_svc_ref_frame_config_t references = {.reference = {1, 0, 0, s > 0}};
            for (int i = 0; i < 7; i++) references.ref_idx[i] = s;
            references.ref_idx[1] = own, references.ref_idx[3] = s ? own - 1 : 0, references.refresh[own] = 1;
            aom_codec_control(&codec, AV1E_SET_SVC_LAYER_ID, &id);
            aom_codec_control(&codec, AV1E_SET_SVC_REF_FRAME_CONFIG, &references);
            if (aom_codec_encode(&codec, &image, number, 1, key && !s ? AOM_EFLAG_FORCE_KF : 0)) return 1;
            aom_codec_iter_t next = NULL;
            for (const aom_codec_cx_pkt_t *packet; (packet = aom_codec_get_cx_data(&codec, &next));) {
                memcpy(unit + chunk[0], packet->data.frame.buf, packet->data.frame.sz);
                chunk[0] += packet->data.frame.sz;
            }
        }
        fwrite(chunk, sizeof chunk, 1, stdout);
        fwrite(unit, chunk[0], 1, stdout);
    }
}
