/* A stand-in for libnvidia-encode and libcuda, compiled against NVIDIA's own header.
 *
 * It encodes no picture, but its headers are real. It refuses wrong versions, dirty reserved fields, calls out of order and
 * malformed hints, and appends what it saw to the file LOG. A frame's size is a toy model: the
 * error of predicting luma from the last frame with the hints, read as H.264 vectors.
 *
 * There are two devices. The second has the 32 hex digits of UUID, and can import the memory that
 * lavapipe exports. HINT_SIGN is 1, -1, or 0 for a driver that any hint misleads.
 *
 * Faults to simulate: API_VERSION, SLOTS, REFUSE_DEVICE, REFUSE_HINTS_AT_START, REFUSE_HINTS_WITH_PICTURE,
 * REFUSE_RECONFIGURATION, REFUSE_IMPORT, REFUSE_REGISTRATION, FAIL_OUTPUT_BUFFER, WRITE_B_SLICES. */

#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "nvEncodeAPI.h"

#ifndef API_VERSION
#define API_VERSION (NVENCAPI_MAJOR_VERSION << 4 | NVENCAPI_MINOR_VERSION)
#endif
#ifndef SLOTS
#define SLOTS 1
#endif
#ifndef HINT_SIGN
#define HINT_SIGN 1
#endif
#ifndef UUID
#define UUID "ffffffffffffffffffffffffffffffff"
#endif
#define HEADER_ROOM 64
#define RATE_CONTROLLED_QP 33
#define NO_HINT 31

typedef struct {
    NV_ENC_INITIALIZE_PARAMS setup;
    NV_ENC_CONFIG config;
    int is_initialised, is_input_locked, is_output_locked, has_output, must_be_key, is_key;
    int needs_flush, registered_count;
    uint32_t pitch, bits, bytes, mean_qp;
    uint8_t *input, *previous, *output, *registered[2], *mapped;
} Session;

static int context, context_device, context_users, sessions, imports;
static _Thread_local int context_depth;
static const char *last_error = "";

static void note(const char *format, ...) {
    FILE *log = fopen(LOG, "a");
    if (!log) return; /* The test is over. */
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
int cuDeviceGetCount(int *count) { *count = 2; return 0; }
int cuDeviceGet(int *device, int ordinal) { *device = 7 + ordinal; return ordinal > 1; }
int cuDeviceGetUuid(uint8_t *uuid, int device) {
    memset(uuid, 0xee, 16);
    for (int at = 0; at < 16 && device == 8; at++) sscanf(UUID + 2 * at, "%2hhx", &uuid[at]);
    return 0;
}
int cuDevicePrimaryCtxRetain(void **out, int device) {
    note("context on device %d\n", device - 7);
    *out = &context;
    context_device = device;
    context_users++;
    return 0;
}
int cuCtxPushCurrent_v2(void *pushed) { context_depth++; return pushed != &context || !context_users; }
int cuCtxPopCurrent_v2(void **popped) { *popped = &context; return --context_depth < 0; }
int cuDevicePrimaryCtxRelease_v2(int device) {
    if (--context_users == 0) note(sessions || imports ? "violation: something outlived its context\n" : "released\n");
    return device != context_device;
}

/* As cuda.h declares them. */
typedef struct {
    int type;
    union { int fd; struct { void *handle; const void *name; } win32; } handle;
    unsigned long long size;
    unsigned flags, reserved[16];
} HandleDescription;
typedef struct { unsigned long long offset, size; unsigned flags, reserved[16]; } BufferDescription;

/* Mesa's exported file starts with its length, and the place of the memory in it. */
typedef struct { size_t length, offset; } MesaMemory;

int cuImportExternalMemory(MesaMemory **memory, const HandleDescription *p) {
    IN_ORDER(context_device == 8);
    VALID(p->type == 1 && p->flags == 1 && ZERO(p->reserved));
#ifdef REFUSE_IMPORT
    return 801;
#endif
    struct stat file;
    VALID(!fstat(p->handle.fd, &file));
    *memory = mmap(NULL, file.st_size, PROT_READ | PROT_WRITE, MAP_SHARED, p->handle.fd, 0);
    VALID(*memory != MAP_FAILED && (*memory)->offset + p->size <= (size_t)file.st_size);
    imports++;
    return close(p->handle.fd);
}
int cuExternalMemoryGetMappedBuffer(uint8_t **address, MesaMemory *memory, const BufferDescription *p) {
    IN_ORDER(imports);
    VALID(!p->flags && ZERO(p->reserved) && memory->offset + p->offset + p->size <= memory->length);
    *address = (uint8_t *)memory + memory->offset + p->offset;
    imports++;
    return 0;
}
/* The host's memory stands for the device's. */
int cuMemAlloc_v2(void **address, size_t bytes) { IN_ORDER(bytes); imports++; note("allocation\n"); return !(*address = malloc(bytes)); }
/* A copy happens only when it is waited for. */
static _Thread_local struct { void *to; const void *from; size_t bytes; } pending;
int cuMemcpyDtoD_v2(void *to, const void *from, size_t bytes) {
    IN_ORDER(!pending.bytes);
    pending.to = to, pending.from = from, pending.bytes = bytes;
    return 0;
}
int cuStreamSynchronize(void *stream) {
    IN_ORDER(!stream);
    note("copy %zu\n", pending.bytes);
    memcpy(pending.to, pending.from, pending.bytes);
    return pending.bytes = 0;
}
int cuMemFree_v2(void *address) { IN_ORDER(address && imports--); note("free\n"); return 0; }
int cuDestroyExternalMemory(MesaMemory *memory) { IN_ORDER(imports--); return munmap(memory, memory->length); }

static NVENCSTATUS open_session(NV_ENC_OPEN_ENCODE_SESSION_EX_PARAMS *p, void **handle) {
    IN_ORDER(1);
    LAID_OUT(p, NV_ENC_OPEN_ENCODE_SESSION_EX_PARAMS, reserved1, reserved2);
    REQUIRE(p->apiVersion == NVENCAPI_VERSION, INVALID_VERSION);
    VALID(p->deviceType == NV_ENC_DEVICE_TYPE_CUDA && p->device == &context);
#ifdef REFUSE_DEVICE
    return NV_ENC_ERR_UNSUPPORTED_DEVICE;
#endif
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
    VALID(!h264->enableFillerDataInsertion);
    note("passes %d profile %d refresh %d\n", rate->multiPass, h264->entropyCodingMode, h264->enableIntraRefresh);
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
    session->previous = calloc(p->encodeWidth, p->encodeHeight);
    return configure(session, p);
}

static NVENCSTATUS reconfigure(void *handle, NV_ENC_RECONFIGURE_PARAMS *p) {
    Session *session = handle;
    IN_ORDER(session->is_initialised);
    REQUIRE(p->version == NV_ENC_RECONFIGURE_PARAMS_VER, INVALID_VERSION);
    VALID(p->reInitEncodeParams.enableExternalMEHints == session->setup.enableExternalMEHints);
    VALID(p->resetEncoder || p->reInitEncodeParams.encodeConfig->rcParams.rateControlMode == session->config.rcParams.rateControlMode);
#ifdef REFUSE_RECONFIGURATION
    return NV_ENC_ERR_UNSUPPORTED_PARAM;
#endif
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
    session->input = calloc(session->pitch, p->height * 3 / 2);
    p->inputBuffer = &session->input;
    return NV_ENC_SUCCESS;
}

static NVENCSTATUS register_resource(void *handle, NV_ENC_REGISTER_RESOURCE *p) {
    Session *session = handle;
    IN_ORDER(session->is_initialised && imports && session->registered_count < 2);
    LAID_OUT(p, NV_ENC_REGISTER_RESOURCE, reserved1, reserved2);
    VALID(p->resourceType == NV_ENC_INPUT_RESOURCE_TYPE_CUDADEVICEPTR && p->bufferUsage == NV_ENC_INPUT_IMAGE);
    VALID(p->bufferFormat == NV_ENC_BUFFER_FORMAT_NV12 && p->pitch % 4 == 0 && p->pitch >= p->width);
    VALID(p->width == session->setup.encodeWidth && p->height == session->setup.encodeHeight);
#ifdef REFUSE_REGISTRATION
    return NV_ENC_ERR_RESOURCE_REGISTER_FAILED;
#endif
    session->pitch = p->pitch;
    p->registeredResource = &session->registered[session->registered_count];
    session->registered[session->registered_count++] = p->resourceToRegister;
    return NV_ENC_SUCCESS;
}

static NVENCSTATUS unregister_resource(void *handle, NV_ENC_REGISTERED_PTR resource) {
    Session *session = handle;
    IN_ORDER(imports && !session->mapped && !session->needs_flush && *(uint8_t **)resource);
    *(uint8_t **)resource = NULL;
    session->registered_count--;
    return NV_ENC_SUCCESS;
}

static NVENCSTATUS map_input(void *handle, NV_ENC_MAP_INPUT_RESOURCE *p) {
    Session *session = handle;
    IN_ORDER(!session->mapped);
    LAID_OUT(p, NV_ENC_MAP_INPUT_RESOURCE, reserved1, reserved2);
    VALID(p->registeredResource == &session->registered[0] || p->registeredResource == &session->registered[1]);
    session->mapped = *(uint8_t **)p->registeredResource;
    p->mappedResource = &session->mapped;
    p->mappedBufferFmt = NV_ENC_BUFFER_FORMAT_NV12;
    note("mapped\n");
    return NV_ENC_SUCCESS;
}

static NVENCSTATUS unmap_input(void *handle, NV_ENC_INPUT_PTR input) {
    Session *session = handle;
    IN_ORDER(session->mapped && input == &session->mapped && !session->has_output);
    session->mapped = NULL;
    return NV_ENC_SUCCESS;
}

static NVENCSTATUS create_output(void *handle, NV_ENC_CREATE_BITSTREAM_BUFFER *p) {
    Session *session = handle;
    IN_ORDER(session->is_initialised && !session->output);
    LAID_OUT(p, NV_ENC_CREATE_BITSTREAM_BUFFER, reserved1, reserved2);
#ifdef FAIL_OUTPUT_BUFFER
    return NV_ENC_ERR_OUT_OF_MEMORY;
#endif
    session->output = malloc(session->setup.encodeWidth * session->setup.encodeHeight + 8 + HEADER_ROOM);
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
static uint32_t checksum(const Session *session, const uint8_t *pixels) {
    uint32_t width = session->setup.encodeWidth, height = session->setup.encodeHeight, sum = 0;
    for (uint32_t plane = 0; plane < 3; plane++)
        for (uint32_t y = plane ? height : 0; y < (plane ? height * 3 / 2 : height); y++)
            for (uint32_t x = plane == 2; x < width; x += plane ? 2 : 1)
                sum = sum * 31 + pixels[y * session->pitch + x];
    return sum;
}

static uint32_t toy_size(const Session *session, const uint8_t *pixels, const NVENC_EXTERNAL_ME_HINT *hints) {
    int width = session->setup.encodeWidth, height = session->setup.encodeHeight, pitch = session->pitch;
    uint64_t error = 0;
    for (int y = 0; y < height; y++)
        for (int x = 0; x < width; x++) {
            const NVENC_EXTERNAL_ME_HINT *hint = hints ? &hints[y / 16 * ((width + 15) / 16) + x / 16] : NULL;
            int from_x = x + (hint ? HINT_SIGN * hint->mvx : 0), from_y = y + (hint ? HINT_SIGN * hint->mvy : 0);
            int is_inside = from_x >= 0 && from_x < width && from_y >= 0 && from_y < height;
            error += abs(pixels[y * pitch + x] - (is_inside ? session->previous[from_y * width + from_x] : 128));
        }
    return 8 + error / (hints && !HINT_SIGN ? 200 : 320);
}

static void put(Session *session, int bits, uint32_t value) {
    for (; bits--; session->bits++)
        session->output[session->bits / 8] |= (value >> bits & 1) << (7 - session->bits % 8);
}

static void put_golomb(Session *session, uint32_t value) {
    int zeros = 31 - __builtin_clz(value + 1);
    put(session, zeros, 0);
    put(session, zeros + 1, value + 1);
}

/* Ends the unit before, if there is one. No field here is long enough to imitate a start code. */
static void start_unit(Session *session, uint8_t header) {
    if (session->bits) put(session, 8 - session->bits % 8, 0x80 >> session->bits % 8);
    put(session, 32, 1);
    put(session, 8, header);
}

/* Constrained Baseline. The level follows the bit rate, so a change of rate can change the sets. */
static void write_headers(Session *session) {
    uint32_t width = session->setup.encodeWidth, height = session->setup.encodeHeight;
    memset(session->output, 0, HEADER_ROOM);
    session->bits = 0;
    if (session->is_key) {
        start_unit(session, 0x67);
        put(session, 24, 0x42c000 | (session->config.rcParams.maxBitRate > 10000000 ? 41 : 30));
        put(session, 9, 0x1b4); /* set 0, 4 bits of frame number, order type 2, one reference, no gaps */
        put_golomb(session, (width - 1) / 16);
        put_golomb(session, (height - 1) / 16);
        put(session, 3, 7); /* frames only, 8x8 inference, cropped */
        uint32_t crop[4] = {0, -width % 16 / 2, 0, -height % 16 / 2};
        for (int side = 0; side < 4; side++) put_golomb(session, crop[side]);
        put(session, 1, 0);
        start_unit(session, 0x68);
        put(session, 16, 0xce38);
    }
    start_unit(session, session->is_key ? 0x65 : 0x41);
    put_golomb(session, 0);
#ifdef WRITE_B_SLICES
    if (!session->is_key) return put_golomb(session, 1), put(session, 11, 0x461);
#endif
    put_golomb(session, session->is_key ? 2 : 0);
    put(session, 9, session->is_key ? 0x109 : 0x111); /* set 0, the frame's number, plain marking, QP 26 */
}

static NVENCSTATUS encode(void *handle, NV_ENC_PIC_PARAMS *p) {
    Session *session = handle;
    const NV_ENC_RC_PARAMS *rate = &session->config.rcParams;
    uint32_t width = session->setup.encodeWidth, height = session->setup.encodeHeight;
    uint32_t macroblocks = (width + 15) / 16 * ((height + 15) / 16);
    IN_ORDER(session->output && !session->is_input_locked && !session->has_output);
    LAID_OUT(p, NV_ENC_PIC_PARAMS, reserved3, reserved4);
    session->needs_flush = 0;
    if (p->encodePicFlags & NV_ENC_PIC_FLAG_EOS) {
        VALID(!p->inputBuffer && !p->outputBitstream);
        note("flushed\n");
        return NV_ENC_SUCCESS;
    }
    VALID(p->inputBuffer == (session->mapped ? &session->mapped : &session->input) && p->outputBitstream == &session->output);
    const uint8_t *pixels = *(uint8_t **)p->inputBuffer;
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

    note("pixels %u\n", checksum(session, pixels));
    write_headers(session);
    uint32_t header_bytes = (session->bits + 7) / 8, data_bytes = toy_size(session, pixels, p->meExternalHints);
    data_bytes = data_bytes < width * height ? data_bytes : width * height;
    memset(session->output + header_bytes, 0x55, data_bytes);
    session->bytes = header_bytes + data_bytes;
    for (uint32_t y = 0; y < height; y++) memcpy(session->previous + y * width, pixels + y * session->pitch, width);
    session->must_be_key = 0;
    session->has_output = session->needs_flush = 1;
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
    IN_ORDER(!session->is_input_locked && !session->is_output_locked && !session->needs_flush);
    VALID((buffer == &session->input || buffer == &session->output) && *(uint8_t **)buffer);
    free(*(uint8_t **)buffer);
    *(uint8_t **)buffer = NULL;
    return NV_ENC_SUCCESS;
}

static NVENCSTATUS destroy_session(void *handle) {
    Session *session = handle;
    IN_ORDER(!session->input && !session->output && !session->registered_count);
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
    p->nvEncRegisterResource = register_resource;
    p->nvEncUnregisterResource = unregister_resource;
    p->nvEncMapInputResource = map_input;
    p->nvEncUnmapInputResource = unmap_input;
    p->nvEncEncodePicture = encode;
    p->nvEncLockBitstream = lock_output;
    p->nvEncUnlockBitstream = unlock_output;
    p->nvEncDestroyInputBuffer = destroy_buffer;
    p->nvEncDestroyBitstreamBuffer = destroy_buffer;
    p->nvEncDestroyEncoder = destroy_session;
    p->nvEncGetLastErrorString = get_last_error;
    return NV_ENC_SUCCESS;
}
