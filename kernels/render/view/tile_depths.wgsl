// The range of depths that each tile shows, so that it lists only records that can matter.
// One invocation per tile.

#import render/view/splats
#import render/view/visibility

var ranges_out: texture_storage_2d<rgba32float, write>;

@compute @workgroup_size(16, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if any(id.xy >= cache_settings.tiles) {
        return;
    }
    let side = TILE_SIDE * cache_settings.scale;
    // Of the inverse depths, but for the background's.
    var least = FAR_AWAY;
    var most = 0.0;
    let end = min((id.xy + 1u) * side, camera.size);
    for (var y = id.y * side; y < end.y; y++) {
        for (var x = id.x * side; x < end.x; x++) {
            let range = depths_at(vec2u(x, y));
            let furthest = select(range.furthest, range.nearest, range.furthest == 0.0);
            least = min(least, select(furthest, FAR_AWAY, furthest == 0.0));
            most = max(most, range.nearest);
        }
    }
    textureStore(
        ranges_out,
        id.xy,
        vec4f(select(vec2f(view_depth(most), view_depth(least)), vec2f(FAR_AWAY, -FAR_AWAY), most == 0.0), 0.0, 0.0),
    );
}
