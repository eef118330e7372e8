// Keeps the moving triangles' corners for a view's next frame to measure motion against.
// One invocation per corner.

#import render/triangles

override FIRST_MOVING_TRIANGLE: u32;

var corners_out: texture_storage_2d<rgba32uint, write>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let source = table_texel(3u * FIRST_MOVING_TRIANGLE + id.y * TABLE_WIDTH + id.x);
    if all(id.xy < textureDimensions(corners_out)) && all(source < textureDimensions(corner_places)) {
        textureStore(corners_out, id.xy, textureLoad(corner_places, source, 0));
    }
}
