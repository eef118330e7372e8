// What `render/view/trace_pixels` found, in the two halves of a texture that has a texel for every fragment.

#import packing
#import render/view/visibility

var first_samples: texture_2d<u32>;

// A bit of an edge's entry in its list: it lies among things smaller than pixels. Only two of them can be
// shaded, so two samples find as much as four.
const IS_CLUTTERED = 1u << 31u;

struct FirstSample {
    primitive: Primitive,
    has_met_a_mask: bool,
    inverse_depth: f32,
    // In view space, and on the camera's side.
    normal: vec3f,
}

fn pack_first_sample(sample: FirstSample) -> vec4u {
    let first = ((sample.primitive.instance + 1u) << 1u) | u32(sample.has_met_a_mask);
    return vec4u(first, sample.primitive.triangle, bitcast<u32>(sample.inverse_depth), pack_direction(sample.normal));
}

fn first_sample_at(pixel: vec2u) -> FirstSample {
    let top = textureLoad(first_samples, pixel, 0).xy;
    let bottom = textureLoad(first_samples, pixel + vec2u(0u, camera.size.y), 0).xy;
    return FirstSample(
        Primitive((top.x >> 1u) - 1u, top.y), (top.x & 1u) == 1u, bitcast<f32>(bottom.x), unpack_direction(bottom.y),
    );
}
