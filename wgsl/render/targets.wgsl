// Spheres that daylight's photons are aimed at; see `src/render/targets.rs`.

struct Target {
    center: vec3f,
    radius: f32,
    // The way out, if it is a portal.
    outward: vec3f,
    share: f32,
}

// Two texels each. The portals come first.
var target_table: texture_2d<f32>;

fn target_at(index: u32) -> Target {
    let sphere = textureLoad(target_table, vec2u(2u * index, 0u), 0);
    let rest = textureLoad(target_table, vec2u(2u * index + 1u, 0u), 0);
    return Target(sphere.xyz, sphere.w, rest.xyz, rest.w);
}
