// What NVENC takes beside a picture: one motion hint and one QP offset per macroblock.
// The renderer gets the QP that NVENC is expected to use. One invocation per macroblock.

#import h264/proposals

struct HintSettings {
    qp: i32,
    is_adaptive: u32,
    // What the vectors are multiplied by. Zero gives no hints.
    sign: i32,
}

struct Hint {
    word: u32,
    qp_offset: i32,
}

var<uniform> settings: HintSettings;
var proposals: texture_2d<u32>;
var offsets: texture_2d<i32>;
var quantiser_map: texture_storage_2d<r32sint, write>;
var<storage, read_write> hints: array<Hint>;

// NVENC_EXTERNAL_ME_HINT: 12 bits of x and 10 of y in whole pixels, then the reference's index.
// Each word is a macroblock's only candidate, 16x16 and in list 0, so it sets both end flags.
const ENDS_MACROBLOCK = 0xc0000000u;
const NO_REFERENCE = 31u << 22u;

@compute @workgroup_size(8, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let size = textureDimensions(offsets);
    if any(id.xy >= size) {
        return;
    }
    var disoccluded = 1.0;
    var vector = vec2i();
    for (var quadrant = 0u; quadrant < 4u; quadrant++) {
        let proposal = unpack_proposal(textureLoad(proposals, vec2i(id.xy) * 2 + quadrant_offset(quadrant), 0));
        disoccluded = min(disoccluded, proposal.disoccluded);
        vector = proposal.whole;
    }
    let pixels = (vector * settings.sign + 8) >> vec2u(4u);
    let fits = all(pixels >= vec2i(-2048, -512)) && all(pixels < vec2i(2048, 512));
    let bits = bitcast<u32>((pixels.x & 0xfff) | ((pixels.y & 0x3ff) << 12u));
    let word = ENDS_MACROBLOCK | select(NO_REFERENCE, bits, fits && disoccluded < 1.0 && settings.sign != 0);

    let offset = clamp(textureLoad(offsets, id.xy, 0).x, -51, 51) * i32(settings.is_adaptive);
    let qp = clamp(settings.qp + offset, 0, 51);
    hints[id.y * size.x + id.x] = Hint(word, qp - settings.qp);
    textureStore(quantiser_map, id.xy, vec4i(qp));
}
