/* A stand-in for libnvidia-encode and libcuda, compiled against NVIDIA's own header.
 *
 * It encodes nothing. It refuses wrong versions, dirty reserved fields, calls out of order and
 * malformed hints, and appends what it saw to the file LOG. A frame's size is a toy model: the
 * error of predicting luma from the last frame with the hints, read as H.264 vectors.
 *
 * Faults to simulate: API_VERSION, SLOTS, REFUSE_HINTS_AT_START, REFUSE_HINTS_WITH_PICTURE,
 * FAIL_OUTPUT_BUFFER. */

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "nvEncodeAPI.h"

#ifndef API_VERSION
#define API_VERSION (NVENCAPI_MAJOR_VERSION << 4 | NVENCAPI_MINOR_VERSION)
#endif
#ifndef SLOTS
#define SLOTS 1
#endif
#define RATE_CONTROLLED_QP 33
#define NO_HINT 31

typedef struct {
    NV_ENC_INITIALIZE_PARAMS setup;
    NV_ENC_CONFIG config;
    int is_initialised, is_input_locked, is_output_locked, has_output, must_be_key, is_key;
    uint32_t pitch, bytes, mean_qp;
    uint8_t *input, *previous, *output;
} Session;

static int context, context_users, sessions;
static _Thread_local int context_depth;
static const char *last_error = "";

static void note(const char *format, ...) {
    FILE *log = fopen(LOG, "a");
    va_list arguments;
    va_start(arguments, format);
    vfprintf(log, format, arguments);
    va_end(arguments);
    fclose(log);
}

static int is_zero(const void *bytes, size_t length) {
    while (length--)
        if (((const uint8_t *)bytes)[length]) return 0;
    return 1;
}

static NVENCSTATUS refuse(NVENCSTATUS status, const char *function, const char *broken_rule) {
    note("violation %s: %s\n", function, broken_rule);
    last_error = broken_rule;
    return status;
}

#define REQUIRE(rule, status) if (!(rule)) return refuse(NV_ENC_ERR_##status, __func__, #rule)
#define VALID(rule) REQUIRE(rule, INVALID_PARAM)
#define IN_ORDER(rule) REQUIRE(context_depth == 1 && (rule), INVALID_CALL)
#define ZERO(field) is_zero(&(field), sizeof(field))
/* The reserved arrays come last, so a struct that is too short or shifted fails here. */
#define LAID_OUT(p, type, first, second) \
    REQUIRE((p)->version == type##_VER, INVALID_VERSION); \
    VALID(ZERO((p)->first) && ZERO((p)->second))

int cuInit(unsigned flags) { return flags != 0; }
int cuDeviceGet(int *device, int ordinal) { *device = 7; return ordinal != 0; }
int cuDevicePrimaryCtxRetain(void **out, int device) { *out = &context; context_users++; return device != 7; }
int cuCtxPushCurrent_v2(void *pushed) { context_depth++; return pushed != &context || !context_users; }
int cuCtxPopCurrent_v2(void **popped) { *popped = &context; return --context_depth < 0; }
int cuDevicePrimaryCtxRelease_v2(int device) {
    if (--context_users == 0) note(sessions ? "violation: a session outlived its context\n" : "released\n");
    return device != 7;
}

static NVENCSTATUS open_session(NV_ENC_OPEN_ENCODE_SESSION_EX_PARAMS *p, void **handle) {
    IN_ORDER(1);
    LAID_OUT(p, NV_ENC_OPEN_ENCODE_SESSION_EX_PARAMS, reserved1, reserved2);
    REQUIRE(p->apiVersion == NVENCAPI_VERSION, INVALID_VERSION);
    VALID(p->deviceType == NV_ENC_DEVICE_TYPE_CUDA && p->device == &context);
    if (sessions == SLOTS) return NV_ENC_ERR_OUT_OF_MEMORY;
    sessions++;
    *handle = calloc(1, sizeof(Session));
    return NV_ENC_SUCCESS;
}

static NVENCSTATUS get_preset(void *handle, GUID codec, GUID preset, NV_ENC_TUNING_INFO tuning, NV_ENC_PRESET_CONFIG *p) {
    IN_ORDER(handle);
    LAID_OUT(p, NV_ENC_PRESET_CONFIG, reserved1, reserved2);
    REQUIRE(p->presetCfg.version == NV_ENC_CONFIG_VER, INVALID_VERSION);
    VALID(!memcmp(&codec, &NV_ENC_CODEC_H264_GUID, sizeof codec) && !ZERO(preset));
    VALID(tuning == NV_ENC_TUNING_INFO_ULTRA_LOW_LATENCY);
    /* Unhelpful defaults, which the caller has to replace. */
    p->presetCfg.gopLength = 250;
    p->presetCfg.frameIntervalP = 3;
    p->presetCfg.frameFieldMode = NV_ENC_PARAMS_FRAME_FIELD_MODE_FRAME;
    p->presetCfg.rcParams.enableLookahead = 1;
    return NV_ENC_SUCCESS;
}

static int is_one_16x16_hint(const NVENC_EXTERNAL_ME_HINT_COUNTS_PER_BLOCKTYPE counts[2]) {
    NVENC_EXTERNAL_ME_HINT_COUNTS_PER_BLOCKTYPE wanted[2] = {{.numCandsPerBlk16x16 = 1}};
    return !memcmp(counts, wanted, sizeof wanted);
}

static NVENCSTATUS configure(Session *session, const NV_ENC_INITIALIZE_PARAMS *p) {
    LAID_OUT(p, NV_ENC_INITIALIZE_PARAMS, reserved, reserved2);
    VALID(p->encodeConfig && p->enablePTD == 1 && !p->enableEncodeAsync && p->frameRateDen);
    VALID(p->enableExternalMEHints ? is_one_16x16_hint(p->maxMEHintCountsPerBlock) : ZERO(p->maxMEHintCountsPerBlock));
    LAID_OUT(p->encodeConfig, NV_ENC_CONFIG, reserved, reserved2);
    const NV_ENC_RC_PARAMS *rate = &p->encodeConfig->rcParams;
    const NV_ENC_CONFIG_H264 *h264 = &p->encodeConfig->encodeCodecConfig.h264Config;
    const NV_ENC_CONFIG_H264_VUI_PARAMETERS *vui = &h264->h264VUIParameters;
    VALID(p->encodeConfig->frameIntervalP == 1 && p->encodeConfig->gopLength == NVENC_INFINITE_GOPLENGTH);
    VALID(rate->zeroReorderDelay && !rate->enableLookahead && vui->bitstreamRestrictionFlag);
    VALID(vui->colourPrimaries == 1 && vui->transferCharacteristics == 13 && vui->colourMatrix == 1);
    VALID(!h264->enableIntraRefresh || h264->intraRefreshCnt < h264->intraRefreshPeriod);
    session->setup = *p;
    session->config = *p->encodeConfig;
    note("rate mode=%d qp=%u min=%u bits=%u buffer=%u fps=%u/%u\n", rate->rateControlMode,
         rate->rateControlMode == NV_ENC_PARAMS_RC_CONSTQP ? rate->constQP.qpInterP : 0,
         rate->enableMinQP ? rate->minQP.qpInterP : 0, rate->maxBitRate, rate->vbvBufferSize,
         p->frameRateNum, p->frameRateDen);
    return NV_ENC_SUCCESS;
}

static NVENCSTATUS initialise(void *handle, NV_ENC_INITIALIZE_PARAMS *p) {
    Session *session = handle;
    IN_ORDER(!session->is_initialised);
#ifdef REFUSE_HINTS_AT_START
    if (p->enableExternalMEHints) return last_error = "no hints here", NV_ENC_ERR_UNSUPPORTED_PARAM;
#endif
    session->is_initialised = session->must_be_key = 1;
    return configure(session, p);
}

static NVENCSTATUS reconfigure(void *handle, NV_ENC_RECONFIGURE_PARAMS *p) {
    Session *session = handle;
    IN_ORDER(session->is_initialised);
    REQUIRE(p->version == NV_ENC_RECONFIGURE_PARAMS_VER, INVALID_VERSION);
    VALID(p->reInitEncodeParams.enableExternalMEHints == session->setup.enableExternalMEHints);
    session->must_be_key |= p->forceIDR;
    return configure(session, &p->reInitEncodeParams);
}

static NVENCSTATUS create_input(void *handle, NV_ENC_CREATE_INPUT_BUFFER *p) {
    Session *session = handle;
    IN_ORDER(session->is_initialised && !session->input);
    LAID_OUT(p, NV_ENC_CREATE_INPUT_BUFFER, reserved1, reserved2);
    VALID(p->bufferFmt == NV_ENC_BUFFER_FORMAT_NV12);
    VALID(p->width == session->setup.encodeWidth && p->height == session->setup.encodeHeight);
    session->pitch = p->width + 52;
    session->previous = calloc(session->pitch, p->height);
    session->input = calloc(session->pitch, p->height * 3 / 2);
    p->inputBuffer = &session->input;
    return NV_ENC_SUCCESS;
}

static NVENCSTATUS create_output(void *handle, NV_ENC_CREATE_BITSTREAM_BUFFER *p) {
    Session *session = handle;
    IN_ORDER(session->is_initialised && !session->output);
    LAID_OUT(p, NV_ENC_CREATE_BITSTREAM_BUFFER, reserved1, reserved2);
#ifdef FAIL_OUTPUT_BUFFER
    return NV_ENC_ERR_OUT_OF_MEMORY;
#endif
    session->output = malloc(session->setup.encodeWidth * session->setup.encodeHeight + 8);
    p->bitstreamBuffer = &session->output;
    return NV_ENC_SUCCESS;
}

static NVENCSTATUS lock_input(void *handle, NV_ENC_LOCK_INPUT_BUFFER *p) {
    Session *session = handle;
    IN_ORDER(session->input && !session->is_input_locked);
    LAID_OUT(p, NV_ENC_LOCK_INPUT_BUFFER, reserved1, reserved2);
    VALID(p->inputBuffer == &session->input);
    session->is_input_locked = 1;
    p->bufferDataPtr = session->input;
    p->pitch = session->pitch;
    return NV_ENC_SUCCESS;
}

static NVENCSTATUS unlock_input(void *handle, NV_ENC_INPUT_PTR buffer) {
    Session *session = handle;
    IN_ORDER(session->is_input_locked && buffer == &session->input);
    session->is_input_locked = 0;
    return NV_ENC_SUCCESS;
}

static NVENCSTATUS read_hints(const NV_ENC_PIC_PARAMS *p, uint32_t macroblocks) {
    VALID(is_one_16x16_hint(p->meHintCountsPerBlock) && p->meExternalHints);
    note("hints");
    for (uint32_t index = 0; index < macroblocks; index++) {
        NVENC_EXTERNAL_ME_HINT hint = p->meExternalHints[index];
        int reference = hint.refidx & 31;
        VALID(hint.lastofPart && hint.lastOfMB && !hint.dir && !hint.partType);
        VALID(reference == 0 || reference == NO_HINT);
        note(reference == NO_HINT ? " none" : " %d,%d", hint.mvx, hint.mvy);
    }
    note("\n");
    return NV_ENC_SUCCESS;
}

/* A sum over the samples in I420 order that depends on each one's place. */
static uint32_t checksum(const Session *session) {
    uint32_t width = session->setup.encodeWidth, height = session->setup.encodeHeight, sum = 0;
    for (uint32_t plane = 0; plane < 3; plane++)
        for (uint32_t y = plane ? height : 0; y < (plane ? height * 3 / 2 : height); y++)
            for (uint32_t x = plane == 2; x < width; x += plane ? 2 : 1)
                sum = sum * 31 + session->input[y * session->pitch + x];
    return sum;
}

static uint32_t toy_size(const Session *session, const NVENC_EXTERNAL_ME_HINT *hints) {
    int width = session->setup.encodeWidth, height = session->setup.encodeHeight, pitch = session->pitch;
    uint64_t error = 0;
    for (int y = 0; y < height; y++)
        for (int x = 0; x < width; x++) {
            const NVENC_EXTERNAL_ME_HINT *hint = hints ? &hints[y / 16 * ((width + 15) / 16) + x / 16] : NULL;
            int from_x = x + (hint ? hint->mvx : 0), from_y = y + (hint ? hint->mvy : 0);
            int is_inside = from_x >= 0 && from_x < width && from_y >= 0 && from_y < height;
            error += abs(session->input[y * pitch + x] - (is_inside ? session->previous[from_y * pitch + from_x] : 128));
        }
    return 8 + error / 256;
}

static NVENCSTATUS encode(void *handle, NV_ENC_PIC_PARAMS *p) {
    Session *session = handle;
    const NV_ENC_RC_PARAMS *rate = &session->config.rcParams;
    uint32_t width = session->setup.encodeWidth, height = session->setup.encodeHeight;
    uint32_t macroblocks = (width + 15) / 16 * ((height + 15) / 16);
    IN_ORDER(session->output && !session->is_input_locked && !session->has_output);
    LAID_OUT(p, NV_ENC_PIC_PARAMS, reserved3, reserved4);
    VALID(p->inputBuffer == &session->input && p->outputBitstream == &session->output);
    VALID(p->inputWidth == width && p->inputHeight == height && p->inputPitch == session->pitch);
    VALID(p->bufferFmt == NV_ENC_BUFFER_FORMAT_NV12 && p->pictureStruct == NV_ENC_PIC_STRUCT_FRAME);
    session->is_key = session->must_be_key || p->encodePicFlags & NV_ENC_PIC_FLAG_FORCEIDR;
    if (session->setup.enableExternalMEHints) {
#ifdef REFUSE_HINTS_WITH_PICTURE
        if (!session->is_key) return last_error = "SetupCEAHints failed", NV_ENC_ERR_INVALID_PARAM;
#endif
        NVENCSTATUS status = read_hints(p, macroblocks);
        if (status) return status;
    } else {
        VALID(ZERO(p->meHintCountsPerBlock) && !p->meExternalHints);
    }

    int offsets = 0;
    VALID(p->qpDeltaMapSize == (rate->qpMapMode == NV_ENC_QP_MAP_DELTA ? macroblocks : 0));
    for (uint32_t index = 0; index < p->qpDeltaMapSize; index++) {
        offsets += p->qpDeltaMap[index];
        note("%s %d%s", index ? "" : "offsets", p->qpDeltaMap[index], index + 1 < macroblocks ? "" : "\n");
    }
    int qp = rate->rateControlMode == NV_ENC_PARAMS_RC_CONSTQP ? rate->constQP.qpInterP : RATE_CONTROLLED_QP;
    session->mean_qp = qp + (double)offsets / macroblocks + 0.5;

    note("pixels %u\n", checksum(session));
    session->bytes = toy_size(session, p->meExternalHints);
    memset(session->output, 0x55, session->bytes);
    memcpy(session->output, session->is_key ? "\0\0\0\1\x65" : "\0\0\0\1\x41", 5);
    memcpy(session->previous, session->input, session->pitch * height);
    session->must_be_key = 0;
    session->has_output = 1;
    return NV_ENC_SUCCESS;
}

static NVENCSTATUS lock_output(void *handle, NV_ENC_LOCK_BITSTREAM *p) {
    Session *session = handle;
    IN_ORDER(session->has_output && !session->is_output_locked);
    LAID_OUT(p, NV_ENC_LOCK_BITSTREAM, reserved1, reserved2);
    VALID(p->outputBitstream == &session->output);
    session->is_output_locked = 1;
    p->bitstreamBufferPtr = session->output;
    p->bitstreamSizeInBytes = session->bytes;
    p->pictureType = session->is_key ? NV_ENC_PIC_TYPE_IDR : NV_ENC_PIC_TYPE_P;
    p->frameAvgQP = session->mean_qp;
    return NV_ENC_SUCCESS;
}

static NVENCSTATUS unlock_output(void *handle, NV_ENC_OUTPUT_PTR buffer) {
    Session *session = handle;
    IN_ORDER(session->is_output_locked && buffer == &session->output);
    memset(session->output, 0xff, session->bytes);
    session->is_output_locked = session->has_output = 0;
    return NV_ENC_SUCCESS;
}

static NVENCSTATUS destroy_buffer(void *handle, void *buffer) {
    Session *session = handle;
    IN_ORDER(!session->is_input_locked && !session->is_output_locked);
    VALID((buffer == &session->input || buffer == &session->output) && *(uint8_t **)buffer);
    free(*(uint8_t **)buffer);
    *(uint8_t **)buffer = NULL;
    return NV_ENC_SUCCESS;
}

static NVENCSTATUS destroy_session(void *handle) {
    Session *session = handle;
    IN_ORDER(!session->input && !session->output);
    free(session->previous);
    free(session);
    sessions--;
    return NV_ENC_SUCCESS;
}

static const char *get_last_error(void *handle) { return handle ? last_error : NULL; }

NVENCSTATUS NvEncodeAPIGetMaxSupportedVersion(uint32_t *version) {
    *version = API_VERSION;
    return NV_ENC_SUCCESS;
}

NVENCSTATUS NvEncodeAPICreateInstance(NV_ENCODE_API_FUNCTION_LIST *p) {
    LAID_OUT(p, NV_ENCODE_API_FUNCTION_LIST, reserved1, reserved2);
    p->nvEncOpenEncodeSessionEx = open_session;
    p->nvEncGetEncodePresetConfigEx = get_preset;
    p->nvEncInitializeEncoder = initialise;
    p->nvEncReconfigureEncoder = reconfigure;
    p->nvEncCreateInputBuffer = create_input;
    p->nvEncCreateBitstreamBuffer = create_output;
    p->nvEncLockInputBuffer = lock_input;
    p->nvEncUnlockInputBuffer = unlock_input;
    p->nvEncEncodePicture = encode;
    p->nvEncLockBitstream = lock_output;
    p->nvEncUnlockBitstream = unlock_output;
    p->nvEncDestroyInputBuffer = destroy_buffer;
    p->nvEncDestroyBitstreamBuffer = destroy_buffer;
    p->nvEncDestroyEncoder = destroy_session;
    p->nvEncGetLastErrorString = get_last_error;
    return NV_ENC_SUCCESS;
}
