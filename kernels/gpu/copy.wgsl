// Copies a plane: the speed limit that the profiler shows beside other kernels.
// One invocation per pixel.

var source: texture_2d<f32>;
var destination: texture_storage_2d<r32float, write>;

@compute @workgroup_size(128, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if all(id.xy < textureDimensions(source)) {
        textureStore(destination, id.xy, textureLoad(source, id.xy, 0));
    }
}
