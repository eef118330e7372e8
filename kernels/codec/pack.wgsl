// Packs what entropy coding needs into one run of words, as `src/codec/h264/macroblock.rs` reads it.
// First come three sums, the frame's weight and a record for each macroblock, and then the levels.
// One invocation per macroblock.

#import h264/frame
#import h264/macroblock

var<storage> macroblocks: array<Macroblock>;
var<storage> weight: vec2i;
// Two words per row of a tile, as `wgsl/h264/coded.wgsl` lays them out.
var<storage> levels: array<u32>;

struct PackedLevels {
    level_words: atomic<u32>,
    // Of the macroblocks that are not flat: their number, and their costs per pixel in `COST_STEPS`.
    busy_macroblocks: atomic<u32>,
    cost: atomic<u32>,
    weight: u32,
    words: array<u32>,
}

var<storage, read_write> packed: PackedLevels;

const RECORD_WORDS = 6u;
const TILE_WORDS = 8u;
pub const COST_STEPS: f32 = 16.0;
// Per pixel. Less is only rounding, and with no more the sum of the largest picture fits a word.
const COSTS = vec2f(0.25, 1000.0);

// A bit for each of the tile's words that is not zero.
fn mask_of(first: u32) -> u32 {
    let upper = vec4u(levels[first], levels[first + 1u], levels[first + 2u], levels[first + 3u]);
    let lower = vec4u(levels[first + 4u], levels[first + 5u], levels[first + 6u], levels[first + 7u]);
    return dot(min(upper, vec4u(1u)) + 16u * min(lower, vec4u(1u)), vec4u(1u, 2u, 4u, 8u));
}

fn first_word(index: u32, tiles: u32) -> u32 {
    return (index * 24u + firstTrailingBit(tiles)) * TILE_WORDS;
}

// Writes a byte of mask for each coded tile, and then the words that the masks mark. Gives the
// place, counted from the end of the records.
fn pack_levels(index: u32, coded: u32) -> u32 {
    let mask_words = (countOneBits(coded) + 3u) / 4u;
    var length = mask_words;
    for (var tiles = coded; tiles != 0u; tiles &= tiles - 1u) {
        length += countOneBits(mask_of(first_word(index, tiles)));
    }
    let place = atomicAdd(&packed.level_words, length);
    let start = RECORD_WORDS * u32(frame.macroblocks.x * frame.macroblocks.y) + place;
    var end = start + mask_words;
    var masks = 0u;
    var number = 0u;
    for (var tiles = coded; tiles != 0u; tiles &= tiles - 1u) {
        let first = first_word(index, tiles);
        let mask = mask_of(first);
        masks = select(masks, 0u, number % 4u == 0u) | (mask << (number % 4u * 8u));
        packed.words[start + number / 4u] = masks;
        number++;
        for (var rest = mask; rest != 0u; rest &= rest - 1u) {
            packed.words[end] = levels[first + firstTrailingBit(rest)];
            end++;
        }
    }
    return place;
}

@compute @workgroup_size(8, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if !in_frame(vec2i(id.xy)) {
        return;
    }
    let index = u32(macroblock_index(vec2i(id.xy)));
    if index == 0u {
        packed.weight = pack_vector(weight);
    }
    let own = macroblocks[index];
    let coded = own.luma_coded | (own.chroma_coded << 16u);
    let prediction = select(own.vectors, vec4u(own.modes, own.chroma_mode, 0u), is_intra(own.kind));
    let record = index * RECORD_WORDS;
    packed.words[record] = prediction.x;
    packed.words[record + 1u] = prediction.y;
    packed.words[record + 2u] = prediction.z;
    packed.words[record + 3u] = prediction.w;
    packed.words[record + 4u] = coded | (own.kind << 24u) | (own.uses_8x8_transform << 27u);
    packed.words[record + 5u] = (pack_levels(index, coded) << 6u) | u32(own.qp);
    let cost = (own.luma_cost + own.chroma_cost) / 256.0;
    if cost > COSTS.x {
        atomicAdd(&packed.busy_macroblocks, 1u);
        atomicAdd(&packed.cost, u32(COST_STEPS * min(cost, COSTS.y)));
    }
}
