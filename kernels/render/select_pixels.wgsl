// Decides which pixels keep their shading, and queues the others.
// One invocation per tile of 4x4 pixels.

#import motion
#import pairs
#import render/fragments
#import render/history
#import render/queue_filling

override KEEPS_PIXELS = true;
override HAS_CACHE = true;

var pixel_history: texture_2d<u32>;
var picture: texture_2d<f32>;
var motion_field: texture_2d<u32>;
// From `render/test_probes`, in display codes, per probe of the previous frame.
var lamp_changes: texture_2d<f32>;
// From `render/gather_lattice`, in tolerances, at the corners of the tiles.
var lattice_changes: texture_2d<f32>;
var decisions_out: texture_storage_2d<r32uint, write>;
var pixels_out: texture_storage_pairs;

// Light that is wrong over a whole tile counts `PIXEL_ERROR_GAIN` times. These are less, because
// each change is the largest of several probes or corners, and so overstates the tile's.
const LAMP_WEIGHT = 1.25; // Empirical: bench coupling savings.
const CACHE_WEIGHT = 0.55; // Empirical: bench coupling savings.
// The packed slope above which a pixel is taken to show a traced reflection: 64 codes per radian.
const TRACED_SLOPE = 18.0; // Empirical: bench reflections.

fn within_tile(index: u32) -> vec2u {
    return vec2u(index % REUSE_TILE, index / REUSE_TILE);
}

// The tile's two probes and those around them, which cover what lies between probes.
fn lamp_change(tile: vec2u) -> f32 {
    let middle = min(REUSE_TILE * tile + 2u, camera.size - 1u);
    let offset = unpack_motion(textureLoad(motion_field, middle, 0).x).offset;
    let first = vec2i(2u * tile) + vec2i(round(0.5 * offset)) - 1;
    var most = 0.0;
    for (var index = 0u; index < 8u && reprojection.has_lamp_changes != 0u; index++) {
        let row = first.y + i32(index >> 1u);
        let shift = (i32(reprojection.newest_picture) - 1 + 2 * row) & 3;
        let column = ((2 * first.x + 3 - shift) >> 2u) + i32(index & 1u);
        let probe = clamp(vec2i(column, row), vec2i(0), vec2i(textureDimensions(lamp_changes)) - 1);
        most = max(most, textureLoad(lamp_changes, probe, 0).x);
    }
    return most;
}

fn cache_change(tile: vec2u) -> f32 {
    let upper = max(textureLoad(lattice_changes, tile, 0).x, textureLoad(lattice_changes, tile + vec2u(1u, 0u), 0).x);
    return max(upper, max(textureLoad(lattice_changes, tile + vec2u(0u, 1u), 0).x, textureLoad(lattice_changes, tile + 1u, 0).x));
}

@compute @workgroup_size(32, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let corner = REUSE_TILE * id.xy;
    if any(corner >= camera.size) {
        return;
    }
    let threshold = reuse_threshold(corner);
    var decision = TileDecision(0u, 0.0);
    if HAS_ANIMATION {
        decision.light_change += LAMP_WEIGHT * lamp_change(id.xy);
    }
    if HAS_CACHE {
        decision.light_change += CACHE_WEIGHT * threshold * cache_change(id.xy);
    }
    var shaded = 0u;
    for (var index = 0u; index < REUSE_TILE * REUSE_TILE; index++) {
        let pixel = corner + within_tile(index);
        var is_kept = false;
        if KEEPS_PIXELS {
            let history = unpack_history(textureLoad(pixel_history, min(pixel, camera.size - 1u), 0).xy);
            is_kept = reprojection.keeps_pixels != 0u && history.error + history.blur + decision.light_change < threshold;
        }
        decision.kept |= u32(is_kept) << index;
        shaded |= u32(!is_kept && all(pixel < camera.size)) << index;
    }
    // The pixels of a tile share their reflections' rays, so they are shaded together.
    if HAS_REFLECTIONS && shaded != 0u && 31.0 * textureLoad(picture, min(corner + 2u, camera.size - 1u), 0).a > TRACED_SLOPE {
        let inside = min(camera.size - corner, vec2u(REUSE_TILE));
        shaded = ((1u << inside.x) - 1u) * (0x1111u >> (16u - 4u * inside.y));
        decision.kept = 0u;
    }
    textureStore(decisions_out, id.xy, vec4u(pack_decision(decision)));

    if shaded != 0u {
        var slot = take_slots(countOneBits(shaded), QUEUE_GROUP);
        for (; shaded != 0u; shaded &= shaded - 1u) {
            textureStore(pixels_out, borrowed_texel(slot), vec4u(pack_pixel(corner + within_tile(firstTrailingBit(shaded)))));
            slot++;
        }
    }
}
