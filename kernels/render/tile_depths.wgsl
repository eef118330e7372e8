// The range of depths that each tile shows, so that it lists only records that can matter.
// One invocation per tile.

#import render/cache
#import render/fragments

var depths_out: texture_storage_2d<rgba32float, write>;

@compute @workgroup_size(16, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if any(id.xy >= cache_settings.tiles) {
        return;
    }
    let side = TILE_SIDE * cache_settings.scale;
    var range = vec2f(FAR_AWAY, -FAR_AWAY);
    for (var y = 0u; y < side; y++) {
        for (var x = 0u; x < side; x++) {
            let pixel = min(id.xy * side + vec2u(x, y), camera.size - 1u);
            let depths = vec2f(depth_of(pixel), depth_of(second_fragment(pixel)));
            let nearest = select(depths, vec2f(FAR_AWAY), depths < vec2f(0.0));
            range = vec2f(min(range.x, min(nearest.x, nearest.y)), max(range.y, max(depths.x, depths.y)));
        }
    }
    textureStore(depths_out, id.xy, vec4f(range, 0.0, 0.0));
}

// Negative for the background.
fn depth_of(fragment: vec2u) -> f32 {
    let place = textureLoad(fragment_places, fragment, 0);
    return select(dot(bitcast<vec3f>(place.xyz) - camera.position, camera.forward), -FAR_AWAY, place.w == 0u);
}
