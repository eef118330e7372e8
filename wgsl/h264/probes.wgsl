// Sending a macroblock's probes to `codec/score_candidates`.

#import h264/candidates

var<storage, read_write> rounds: array<atomic<u32>>;
var<storage, read_write> probe_queue: array<u32>;
var new_candidates: texture_storage_2d<rgba32uint, write>;
// From `codec/start_macroblocks`.
var<storage> moving_macroblocks: u32;

var<private> probes_listed = 0;

fn is_mostly_still() -> bool {
    return moving_macroblocks * 4u < u32(frame.macroblocks.x * frame.macroblocks.y);
}

fn legal_word(macroblock: vec2i, inter: Inter) -> u32 {
    return pack_inter(legal_inter(macroblock, inter));
}

// Each quadrant's vector, moved by `offset`.
fn moved(macroblock: vec2i, vectors: vec4u, offset: vec2i) -> vec4u {
    return vec4u(
        legal_word(macroblock, unpack_inter(vectors.x) + Inter(offset, 0)),
        legal_word(macroblock, unpack_inter(vectors.y) + Inter(offset, 0)),
        legal_word(macroblock, unpack_inter(vectors.z) + Inter(offset, 0)),
        legal_word(macroblock, unpack_inter(vectors.w) + Inter(offset, 0)),
    );
}

fn write_candidate_words(macroblock: vec2i, number: i32, words: vec4u) {
    textureStore(new_candidates, candidate_texel(macroblock, number), words);
}

// The vectors must be legal.
fn list_probe(macroblock: vec2i, vectors: vec4u, is_wanted: bool) {
    if is_wanted && probes_listed < CANDIDATES - FIRST_PROBE {
        write_candidate_words(macroblock, FIRST_PROBE + probes_listed, vectors);
        probes_listed++;
    }
}

fn send_probes(macroblock: vec2i, summary: Summary, round: u32) {
    var counted = summary;
    counted.probes = probes_listed;
    write_candidate_words(macroblock, SUMMARY, pack_summary(counted));
    if probes_listed > 0 {
        let first = atomicAdd(&rounds[round * 4u + 3u], u32(probes_listed));
        let last_group = (first + u32(probes_listed) - 1u) / PROBES_PER_GROUP;
        atomicMax(&rounds[round * 4u], min(last_group + 1u, GROUPS_PER_ROW));
        atomicMax(&rounds[round * 4u + 1u], last_group / GROUPS_PER_ROW + 1u);
        for (var probe = 0; probe < probes_listed; probe++) {
            probe_queue[first + u32(probe)] = pack_probe(macroblock, FIRST_PROBE + probe);
        }
    }
}
