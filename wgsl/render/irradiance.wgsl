// The result of a lightcut, as the cache and the fragments store it.

#import render/packing

struct Irradiance {
    color: vec3f,
    // The error that each cluster was allowed.
    tolerance: f32,
    // The mean of the unit vectors towards the light, weighted by what each brings. Its length is
    // 1 for one source and 2/3 for even light.
    direction: vec3f,
    clusters: u32,
    // The low 16 bits of the version of the lighting that it was computed in.
    version: u32,
}

fn pack_irradiance(light: Irradiance) -> vec4u {
    let halves = pack_halves(vec4f(light.color, light.tolerance));
    return vec4u(halves, pack4x8snorm(vec4f(light.direction, 0.0)), light.clusters | (light.version << 16u));
}

fn unpack_irradiance(texel: vec4u) -> Irradiance {
    let halves = unpack_halves(texel.xy);
    return Irradiance(halves.rgb, halves.a, unpack4x8snorm(texel.z).xyz, texel.w & 0xffffu, texel.w >> 16u);
}
