// What `render/view/trace_reflections` leaves for `render/view/filter_reflections`: one texel per fragment.

#import math
#import packing

struct ReflectionSample {
    // The fragment's radiance, with sharp reflections and without blurry ones.
    color: vec3f,
    // The luminance of those sharp ones, up to 1.
    sharp: f32,
    // The albedo of the blurry lobes, and the radiance that their rays found.
    albedo: vec3f,
    incoming: vec3f,
    // Along the picture's two axes.
    normal: vec2f,
    roughness: f32,
    // From 0 to 1: how far the reflection's own blur hides that of the filter.
    blur: f32,
    // Whether a hit found no light in the cache.
    has_missed: bool,
    // The binary logarithm of the samples that one invocation has time for.
    affordable: u32,
    view_slope: u32,
    coverage_error: i32,
}

// The last word is never zero, which marks a fragment without rays.
fn pack_reflection_sample(sample: ReflectionSample) -> vec4u {
    let normal = vec2u(clamp(sample.normal, vec2f(-1.0), vec2f(1.0)) * 63.0 + 64.5);
    let sevenths = vec2u(7.0 * saturate(vec2f(sample.roughness, sample.blur)) + 0.5);
    let rest = normal.x | (normal.y << 7u) | (sevenths.x << 14u) | (sevenths.y << 17u) | (u32(sample.has_missed) << 20u)
        | (sample.affordable << 21u) | (sample.view_slope << 23u) | (u32(sample.coverage_error + 8) << 28u);
    return vec4u(
        pack_color(sample.color),
        pack4x8unorm(sqrt(vec4f(sample.albedo, sample.sharp))),
        pack_color(sample.incoming),
        rest,
    );
}

fn unpack_reflection_sample(texel: vec4u) -> ReflectionSample {
    let roots = unpack4x8unorm(texel.y);
    let fields = vec4f(vec4i((vec4u(texel.w) >> vec4u(0u, 7u, 14u, 17u)) & vec4u(127u, 127u, 7u, 7u)));
    return ReflectionSample(
        unpack_color(texel.x), roots.a * roots.a, roots.rgb * roots.rgb, unpack_color(texel.z),
        (fields.xy - 64.0) / 63.0, fields.z / 7.0, fields.w / 7.0,
        ((texel.w >> 20u) & 1u) == 1u, (texel.w >> 21u) & 3u, (texel.w >> 23u) & 31u, i32(texel.w >> 28u) - 8,
    );
}

// The invocations in a workgroup that empties either queue.
const TRACING_GROUP = 64u;
