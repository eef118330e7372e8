// The range of depths that each tile shows, so that it lists only records that can matter.
// One invocation per tile.

#import render/cache
#import render/samples

var depths_out: texture_storage_2d<rgba32float, write>;

@compute @workgroup_size(16, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if any(id.xy >= cache_settings.tiles) {
        return;
    }
    let side = TILE_SIDE * cache_settings.scale;
    // The least and the greatest of the samples' depths, which are reversed.
    var least = vec4f(2.0);
    var most = vec4f(0.0);
    let end = min((id.xy + 1u) * side, camera.size);
    for (var y = id.y * side; y < end.y; y++) {
        for (var x = id.x * side; x < end.x; x++) {
            let depths = sample_depths_at(vec2u(x, y));
            least = min(least, select(depths, vec4f(2.0), depths == vec4f(0.0)));
            most = max(most, depths);
        }
    }
    let nearest = max(max(most.x, most.y), max(most.z, most.w));
    let range = vec2f(view_depth(nearest), view_depth(min(min(least.x, least.y), min(least.z, least.w))));
    textureStore(depths_out, id.xy, vec4f(select(range, vec2f(FAR_AWAY, -FAR_AWAY), nearest == 0.0), 0.0, 0.0));
}
