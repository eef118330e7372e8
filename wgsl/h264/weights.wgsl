// Weighted prediction (H.264 8.4.2.3), for fades. A frame that has a weight predicts from the last frame alone.

#import h264/block

override MAY_WEIGH: bool;

// Luma's scale in 128ths, and its offset. A scale above 128 is even, since the stream then has it in 64ths.
// Chroma has the same scale, about its middle.
var<storage> weight: vec2i;

fn is_weighted() -> bool {
    return MAY_WEIGH && any(weight != vec2i(128, 0));
}

fn weighted(samples: Block, offset: i32) -> Packed {
    return pack_block(round_block(samples * (f32(weight.x) / 128.0)) + same_rows(vec4f(f32(offset))));
}

fn weighted_luma(p: Packed8) -> Packed8 {
    if !MAY_WEIGH {
        return p;
    }
    return Packed8(
        weighted(unpack_block(p[0]), weight.y),
        weighted(unpack_block(p[1]), weight.y),
        weighted(unpack_block(p[2]), weight.y),
        weighted(unpack_block(p[3]), weight.y),
    );
}

fn weighted_chroma(prediction: Block) -> Block {
    if !MAY_WEIGH {
        return prediction;
    }
    return unpack_block(weighted(prediction, 128 - weight.x));
}

fn unweighted(samples: Packed) -> Packed {
    return pack_block(
        (unpack_block(samples) - same_rows(vec4f(f32(weight.y)))) * (128.0 / f32(weight.x)) + same_rows(vec4f(0.5)),
    );
}

// What a prediction has to be to become these samples. A search compares with that, and so weighs no probe.
fn unweighted_luma(samples: Packed8) -> Packed8 {
    if !MAY_WEIGH {
        return samples;
    }
    return Packed8(unweighted(samples[0]), unweighted(samples[1]), unweighted(samples[2]), unweighted(samples[3]));
}
