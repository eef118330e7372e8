// Intra-codes the queued macroblocks, and keeps the result where it beats inter coding.
// Every mode is coded in full against the decoded neighbours, so each choice is by true cost.
// One workgroup per tile of the step's round, which takes its macroblocks from left to right.

#import step
#import h264/intra_queue
#import h264/intra_trials
#import h264/qp_senders

var<storage> queue: array<u32>;
var<storage, read_write> macroblocks: array<Macroblock>;
// The 8x8 trial needs every register.
var<workgroup> put_aside: array<Trial, 16>;

const PCM_BITS = 3090.0; // 384 samples of 8 bits, a type and alignment.
// What an intra type costs more among inter macroblocks, and what it costs to upset the vectors that they predict.
const AMONG_INTER_BITS = 4.0; // Empirical: bench encoder.
const SURPRISE_BITS = 3.0; // Empirical: bench encoder.
// Luma may lose by this share of the inter chroma's cost, which intra chroma might win back.
const CHROMA_HOPE = 0.4; // Empirical: bench encoder.
// Smaller blocks are not tried if the larger ones cost this many times what inter coding does.
const EARLY_EXIT_RATIO = 2.0; // Empirical: bench encoder.
// Among inter macroblocks they are tried only where the larger ones leave so many bits to gain: 8x8, and 4x4.
const SMALLER_WORTH = vec2f(60.0, 200.0); // Empirical: bench encoder.

fn modes_of(macroblock: vec2i) -> vec2u {
    let index = macroblock_index(macroblock);
    let kind = macroblocks[index].kind;
    return select(same_modes(MODE_DC), macroblocks[index].modes, (kind == INTRA_4X4) | (kind == INTRA_8X8));
}

fn site_of(lane: u32, macroblock: vec2i) -> IntraContext {
    let qp = macroblocks[macroblock_index(macroblock)].qp;
    let sides = Availability(
        macroblock.x > 0, is_available(macroblock, vec2i(0, -1)), is_available(macroblock, vec2i(1, -1)),
    );
    let side = lane & 3u;
    let offset = vec2i(i32(side == 3u) - i32((side & 1u) == 0u), -i32(side != 0u));
    let is_late = gather4(lane, f32(comes_too_late(macroblock, offset))) != vec4f(0.0);
    let left = modes_of(macroblock - vec2i(1, 0));
    let above = modes_of(macroblock - vec2i(0, 1));
    return IntraContext(
        lane,
        macroblock,
        sides,
        is_late.xyz,
        (sides.above_right & (macroblock.x + 1 == frame.intra_columns.y)) | is_late.w,
        dot(
            (left.xxyy >> vec4u(12u, 28u, 12u, 28u)) & vec4u(15u), vec4u(1u, 16u, 256u, 4096u),
        ) | (above.y & 0xffff0000u),
        qp,
        macroblocks[macroblock_index(macroblock)].lambda,
    );
}

// Raw samples take the place of levels.
fn raw_block(texel: vec2i) -> Coded {
    let samples = textureLoad(source, texel, 0);
    return Coded(pack_levels(unpack_block(samples)), samples, 0.0);
}

fn better_trial(a: Trial, b: Trial) -> Trial {
    if b.cost < a.cost {
        return b;
    }
    return a;
}

fn is_between(cost: f32, low: f32, high: f32) -> bool {
    return (cost > low) & (cost < high);
}

// What luma and chroma have to beat.
fn costs_to_beat(site: IntraContext) -> vec2f {
    let own = macroblocks[macroblock_index(site.macroblock)];
    let handicap = AMONG_INTER_BITS + select(SURPRISE_BITS, -SURPRISE_BITS, own.expects_intra == 1u);
    let costs = vec2f(own.luma_cost - site.lambda * handicap, 0.0)
        + own.chroma_cost * vec2f(CHROMA_HOPE, 1.0 - CHROMA_HOPE);
    return select(costs, vec2f(FORBIDDEN), must_be_intra(site.macroblock));
}

fn code_macroblock(lane: u32, macroblock: vec2i) {
    let index = macroblock_index(macroblock);
    let site = site_of(lane, macroblock);
    clear_trials(lane);
    if lane < 11u {
        let border = select(vec2i(i32(lane) - 1, -1), vec2i(-1, i32(lane) - 7), lane >= 7u);
        paint(border, unfiltered_block(macroblock * 4 + border));
    }
    workgroupBarrier();

    var luma = try_16x16(site);
    put_aside[lane] = luma;
    var to_beat = costs_to_beat(site);
    let worth = SMALLER_WORTH * f32(!must_be_intra(macroblock));
    let tries_8x8 = is_between(luma.cost, worth.x * site.lambda, EARLY_EXIT_RATIO * to_beat.x);
    let limit_8x8 = select(0.0, min(luma.cost, to_beat.x), tries_8x8);
    let by_8x8 = try_8x8(site, limit_8x8);
    luma = better_trial(put_aside[lane], by_8x8);
    to_beat = costs_to_beat(site);
    let follows_8x8 = is_between(luma.cost, worth.y * site.lambda, to_beat.x);
    let tries_4x4 = select(
        is_between(luma.cost, worth.x * site.lambda, EARLY_EXIT_RATIO * to_beat.x),
        follows_8x8,
        frame.has_8x8_transform == 1u,
    );
    let limit_4x4 = select(0.0, min(luma.cost, to_beat.x), tries_4x4);
    luma = better_trial(luma, try_4x4(site, limit_4x4));
    var chroma = try_chroma(site, luma.cost < to_beat.x);
    publish(lane, chroma.coded.cost);
    let chroma_cost = min(published[0], published[8]);
    let has_chroma = (lane >= 8u) == (published[8] < published[0]);

    var cost = luma.cost + chroma_cost;
    let texel = macroblock * 4 + block_of_lane(lane);
    if cost > site.lambda * PCM_BITS {
        cost = site.lambda * PCM_BITS;
        luma = Trial(INTRA_PCM, vec2u(), cost, raw_block(texel));
        chroma.coded.block = raw_block(chroma_texel_of_lane(macroblock, lane));
    }
    let wins = cost < to_beat.x + to_beat.y;

    let is_coded = has_levels(luma.block.tile);
    if wins {
        unfiltered[unfiltered_index(texel)] = luma.block.samples;
        levels[index * TILES_PER_MACROBLOCK + i32(lane)] = luma.block.tile;
    }
    let luma_coded = u32(sum_over_16(lane, f32(u32(is_coded) << lane)));
    let chroma_coded = store_chroma(lane, macroblock, chroma.coded.block, wins & has_chroma);
    if wins & has_chroma & ((lane & 7u) == 0u) {
        macroblocks[index].kind = luma.kind;
        macroblocks[index].modes = luma.modes;
        macroblocks[index].luma_coded = luma_coded;
        macroblocks[index].uses_8x8_transform = u32(luma.kind == INTRA_8X8);
        macroblocks[index].chroma_mode = chroma.mode;
        macroblocks[index].chroma_coded = chroma_coded;
        note_qp_sender(
            index, (luma.kind == INTRA_16X16) | ((luma.kind != INTRA_PCM) & ((luma_coded | chroma_coded) != 0u)),
        );
    }
}

@compute @workgroup_size(16)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let entry = queue[queue_index(i32(dispatch_step.index), group.x)];
    var members = entry >> 24u;
    loop {
        code_macroblock(lane, vec2i(vec2u((entry & 0xfffu) + firstTrailingBit(members), (entry >> 12u) & 0xfffu)));
        storageBarrier();
        workgroupBarrier();
        continuing {
            members &= members - 1u;
            break if members == 0u;
        }
    }
}
