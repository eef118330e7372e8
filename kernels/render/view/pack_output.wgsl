// Lays one of a sensor's outputs out as a caller's array has it: in rows from the top, with nothing in between.
// One invocation per word. The step is the output, in the order of `Output` in `src/stream/capture.rs`.

#import step

// What takes the renderer's units to the scene's.
struct OutputUnits {
    length: f32,
    depth_offset: f32,
    light: f32,
}

var<uniform> output_units: OutputUnits;
var shown: texture_2d<f32>;
// See `render/view/outputs` and `render/view/linear_radiance`.
var places: texture_2d<f32>;
var normals: texture_2d<f32>;
var light: texture_2d<f32>;
// For each instance.
var<storage> objects: array<u32>;
var<storage, read_write> words_out: array<u32>;

const INFINITY_BITS = 0x7f800000u;

fn texel_of(plane: texture_2d<f32>, pixel: u32) -> vec4f {
    let size = textureDimensions(plane);
    return textureLoad(plane, min(vec2u(pixel % size.x, pixel / size.x), size - 1u), 0);
}

fn channel_of(plane: texture_2d<f32>, index: u32) -> f32 {
    return texel_of(plane, index / 3u)[index % 3u];
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let row = 3u * textureDimensions(shown).x;
    let word = id.y * row + id.x;
    if id.x >= row || word >= arrayLength(&words_out) {
        return;
    }
    let place = texel_of(places, word);
    let codes = vec4f(
        channel_of(shown, 4u * word),
        channel_of(shown, 4u * word + 1u),
        channel_of(shown, 4u * word + 2u),
        channel_of(shown, 4u * word + 3u),
    );
    var words = array(
        pack4x8unorm(codes),
        bitcast<u32>(channel_of(light, word) * output_units.light),
        select(bitcast<u32>(place.x * output_units.length + output_units.depth_offset), INFINITY_BITS, place.y < 0.0),
        bitcast<u32>(channel_of(normals, word)),
        select(objects[u32(max(place.y, 0.0))], ~0u, place.y < 0.0),
        bitcast<u32>(texel_of(places, word / 2u)[2u + word % 2u]),
    );
    words_out[word] = words[dispatch_step.index];
}
