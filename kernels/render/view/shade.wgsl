// Evaluates each listed fragment's material, and lights it.
// One invocation per fragment.

#import faults
#import render/view/history
#import render/view/shading

override KNOWS_SHADOWS = true;

// As far as it is known, from earlier frames.
var picture: texture_2d<f32>;
// What main fragments know, and second ones; see `render/view/known_shadows`.
var known_shadows: texture_storage_2d<r32uint, read_write>;
var second_shadows: texture_storage_2d<r32uint, read_write>;

fn is_lit_elsewhere(lamp: u32) -> bool {
    return false;
}

// The square is close enough to the sRGB curve for an estimate.
fn light_beside(pixel: vec2u, offset: vec2i) -> f32 {
    let luma = luminance(textureLoad(picture, clamp(vec2i(pixel) + offset, vec2i(0), vec2i(camera.size) - 1), 0).rgb);
    return luma * luma;
}

@compute @workgroup_size(QUEUE_GROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let slot = queue_slot(group, QUEUE_GROUP, lane);
    if slot >= listed_count.count {
        return;
    }
    let entry = listed_entry(slot);
    let fragment = fragment_from(entry);
    if HAS_LAMPS && HAS_SHADOWS {
        let pixel = fragment.pixel;
        let steps = vec4f(
            light_beside(pixel, vec2i(-1, 0)),
            light_beside(pixel, vec2i(1, 0)),
            light_beside(pixel, vec2i(0, -1)),
            light_beside(pixel, vec2i(0, 1)),
        )
            - light_beside(pixel, vec2i(0));
        let contrasts = abs(steps.xz) + abs(steps.yw);
        shadow_context.contrast = select(FAR_AWAY, max(contrasts.x, contrasts.y), (entry & IS_PREDICTED) != 0u);
        // Without a hint, pixels and the frames of a still take turns.
        shadow_context.is_across = select(
            contrasts.x > contrasts.y, pixel_noise(pixel) < 0.5, contrasts.x == contrasts.y,
        );
    }
    if KNOWS_SHADOWS && fragment.is_second {
        shadow_context.known = textureLoad(second_shadows, fragment.pixel).x;
    } else if KNOWS_SHADOWS {
        shadow_context.known = textureLoad(known_shadows, fragment.pixel).x;
    }
    let surface = surface_of(fragment);
    shade(fragment, surface, seen_or_sky(surface), LampLight(), false);
    if KNOWS_SHADOWS && fragment.is_second {
        textureStore(second_shadows, fragment.pixel, vec4u(shadow_context.known));
    } else if KNOWS_SHADOWS {
        textureStore(known_shadows, fragment.pixel, vec4u(shadow_context.known));
    }
    check_loop_budget();
}
