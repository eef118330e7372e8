// Decides which pixels keep their shading, and lists the fragments of the others. It also hands on what
// pixels know of shadows.
// One invocation per tile of 4x4 pixels.

#import motion
#import render/lights/lamps
#import render/view/fragments
#import render/view/history
#import render/view/known_shadows
#import render/view/lamp_changes
#import render/view/listing

override KEEPS_PIXELS = true;
override KNOWS_SHADOWS = true;
override HAS_CACHE = true;

var pixel_history: texture_2d<u32>;
var picture: texture_2d<f32>;
var lamp_changes: texture_2d<u32>;
// From `render/view/gather_lattice`, in tolerances, at the corners of the tiles.
var lattice_changes: texture_2d<f32>;
var decisions_out: texture_storage_2d<r32uint, write>;
var motion_field: texture_2d<u32>;
// The last frame's. The host copies the new ones here, so that both of a pixel's fragments begin with them.
var known_shadows: texture_2d<u32>;
var second_shadows: texture_storage_2d<r32uint, write>;
// `Shaded` in Rust: pixels, the tiles that have some of them, and those that have all.
var<storage, read_write> shaded_counts: array<atomic<u32>, 3>;

// Light that is wrong over a whole tile counts `PIXEL_ERROR_GAIN` times. These are less, because
// each change is the largest of several pixels or corners, and so overstates the tile's.
const LAMP_WEIGHT = 1.25; // Empirical: bench coupling savings.
const CACHE_WEIGHT = 0.55; // Empirical: bench coupling savings.
// Up to this change in the light, the last picture shows every shadow whose edge matters. It is
// `JAGGED_THRESHOLDS` over `PIXEL_ERROR_GAIN`.
const GRADUAL_CHANGE = 14.0;

// The packed slope above which a pixel is taken to show a traced reflection: 64 codes per radian.
const TRACED_SLOPE = 18.0; // Empirical: bench reflections.

// A tile forgets its shadows once in so many shadings, and so finds those that were too thin for its rays.
const SHADOWS_MEMORY = 16u;

fn within_tile(index: u32) -> vec2u {
    return vec2u(index % REUSE_TILE, index / REUSE_TILE);
}

// From the tile's tested pixel and those around it.
fn lamp_change(tile: vec2u) -> LampChange {
    var around: LampChange;
    for (var index = 0; index < 9 && reprojection.lamp_steps != 0u; index++) {
        let beside = clamp(
            vec2i(tile) + vec2i(index % 3, index / 3) - 1, vec2i(0), vec2i(textureDimensions(lamp_changes)) - 1,
        );
        let found = unpack_lamp_change(textureLoad(lamp_changes, beside, 0).xy);
        around = LampChange(
            around.lit | found.lit,
            around.shadowed | found.shadowed,
            max(around.change, found.change),
            max(around.at_an_edge, found.at_an_edge),
        );
    }
    return around;
}

// What all four pixels around its old place knew.
fn inherited_shadows(pixel: vec2u) -> u32 {
    let corner = vec2i(pixel) + vec2i(floor(unpack_motion(textureLoad(motion_field, pixel, 0).x).offset));
    let both = clamp(vec4i(corner, corner + 1), vec4i(0), vec4i(camera.size.xyxy) - 1);
    return textureLoad(known_shadows, both.xy, 0).x & textureLoad(known_shadows, both.zy, 0).x
        & textureLoad(known_shadows, both.xw, 0).x & textureLoad(known_shadows, both.zw, 0).x;
}

fn cache_change(tile: vec2u) -> f32 {
    let upper = max(textureLoad(lattice_changes, tile, 0).x, textureLoad(lattice_changes, tile + vec2u(1u, 0u), 0).x);
    return max(
        upper,
        max(textureLoad(lattice_changes, tile + vec2u(0u, 1u), 0).x, textureLoad(lattice_changes, tile + 1u, 0).x),
    );
}

// `fragments` has a bit for each main one of a tile, and above those for each second one.
fn list_fragments(corner: vec2u, fragments: u32, predicted: u32) {
    if fragments == 0u {
        return;
    }
    var slot = take_slots(countOneBits(fragments), QUEUE_GROUP);
    for (var left = fragments; left != 0u; left &= left - 1u) {
        let index = firstTrailingBit(left);
        let flags = select(0u, SECOND_FRAGMENT, index >= 16u)
            | select(0u, IS_PREDICTED, ((predicted >> (index & 15u)) & 1u) == 1u);
        textureStore(list_out, table_texel(slot), vec4u(pack_pixel(corner + within_tile(index & 15u)) | flags));
        slot++;
    }
}

@compute @workgroup_size(32, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let corner = REUSE_TILE * id.xy;
    if any(corner >= camera.size) {
        return;
    }
    let threshold = reuse_threshold(corner);
    var decision = TileDecision(0u, 0.0);
    var doubted = 0u;
    if HAS_ANIMATION {
        // A shadow's edge lies between two tests that disagree.
        let around = lamp_change(id.xy);
        decision.light_change = LAMP_WEIGHT * (
            around.change + select(0.0, around.at_an_edge, (around.lit & around.shadowed) != 0u)
        );
        doubted = around.shadowed | (around.lit << 16u);
    }
    let is_gradual = decision.light_change < GRADUAL_CHANGE * min(threshold, pixel_error(reprojection.plain_error));
    let has_same_shadows = reprojection.keeps_pixels != 0u && is_gradual;
    if HAS_CACHE {
        decision.light_change += CACHE_WEIGHT * threshold * cache_change(id.xy);
    }
    let forgets = (hash(id.x | (id.y << 16u)) + reprojection.frame) % SHADOWS_MEMORY == 0u;
    let all_lamps = (1u << min(lamp_count(), KNOWN_LAMPS)) - 1u;
    var summed_error = select(FAR_AWAY, 0.0, KEEPS_PIXELS);
    // A bit for each pixel.
    var need_rays = 0u;
    var shaded = 0u;
    var predicted = 0u;
    var edges = 0u;
    for (var index = 0u; index < REUSE_TILE * REUSE_TILE; index++) {
        let pixel = corner + within_tile(index);
        var is_kept = false;
        if KEEPS_PIXELS {
            let history = unpack_history(textureLoad(pixel_history, min(pixel, camera.size - 1u), 0).xy);
            let error = history.error + history.blur + decision.light_change;
            is_kept = reprojection.keeps_pixels != 0u && error < threshold;
            summed_error += select(error, FAR_AWAY, reprojection.keeps_pixels == 0u || history.error == MAX_ERROR);
            predicted |= u32(has_same_shadows && history.error < MAX_ERROR) << index;
            if KNOWS_SHADOWS && all(pixel < camera.size) {
                let inherits = reprojection.keeps_pixels != 0u && history.error < MAX_ERROR && (is_kept || !forgets);
                let known = select(0u, inherited_shadows(pixel) & ~doubted, inherits);
                textureStore(second_shadows, pixel, vec4u(known));
                need_rays |= u32((~(known | (known >> KNOWN_LAMPS)) & all_lamps) != 0u) << index;
            }
        }
        edges |= u32(depths_at(min(pixel, camera.size - 1u)).near_samples != 4u) << index;
        decision.kept |= u32(is_kept) << index;
        shaded |= u32(!is_kept && all(pixel < camera.size)) << index;
    }
    // The pixels of a tile share their reflections' rays, so they are shaded together, by their mean.
    if HAS_REFLECTIONS && shaded != 0u && 31.0 * textureLoad(picture, min(corner + 2u, camera.size - 1u), 0).a
        > TRACED_SLOPE {
        let inside = min(camera.size - corner, vec2u(REUSE_TILE));
        let is_kept = summed_error < 16.0 * threshold;
        shaded = select(((1u << inside.x) - 1u) * (0x1111u >> (16u - 4u * inside.y)), 0u, is_kept);
        decision.kept = select(0u, 0xffffu, is_kept);
    }
    textureStore(decisions_out, id.xy, vec4u(pack_decision(decision)));

    if shaded != 0u {
        atomicAdd(&shaded_counts[0], countOneBits(shaded));
        atomicAdd(&shaded_counts[1u + u32(decision.kept == 0u)], 1u);
    }
    // Lanes that need no ray would wait for those that do, so neighbouring tiles list the two apart.
    let fragments = shaded | ((shaded & edges) << 16u);
    let with_rays = select(0u, (need_rays | edges) * 0x10001u, KNOWS_SHADOWS);
    list_fragments(corner, fragments & ~with_rays, predicted);
    if KNOWS_SHADOWS {
        list_fragments(corner, fragments & with_rays, predicted);
    }
}
