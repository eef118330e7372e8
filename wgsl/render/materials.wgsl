// The material table; see `src/render/materials.rs`.

#import display
#import render/blinn_phong
#import render/features
#import render/textures
#import render/triangles

const MATERIAL_TEXELS = 17u;
// Whether the material is measured, its BTF, and how often that repeats per unit of UV.
const MEASURED_TEXEL = 16u;
const COLOR_MAP = 0u;
const ROUGHNESS_MAP = 1u;
const NORMAL_MAP = 2u;
const EMISSION_MAP = 3u;

const MATERIAL_BLENDS = 1u;
const MATERIAL_UNLIT = 2u;
const MATERIAL_EMITS_BOTH_SIDES = 4u;
const MATERIAL_HIDDEN_FROM_BEHIND = 8u;
const MATERIAL_CASTS_NO_SHADOW = 16u;
// From this alpha on, a blended surface hides what is behind it.
const OPAQUE_ENOUGH = 0.98;
const ALBEDO_TEXELS = 8.0;

var material_table: texture_2d<f32>;

struct Material {
    base_color: vec4f,
    specular: vec3f,
    metallic: f32,
    emission: vec3f,
    roughness: f32,
    // The alpha at which the surface stops a ray. Negative if it is opaque.
    cutoff: f32,
    normal_scale: f32,
    flags: u32,
}

fn material_texel(material: u32, texel: u32) -> vec4f {
    return textureLoad(material_table, table_texel(MATERIAL_TEXELS * material + texel), 0);
}

fn material_at(index: u32) -> Material {
    let glossy = material_texel(index, 1u);
    let glowing = material_texel(index, 2u);
    let rest = material_texel(index, 3u);
    return Material(material_texel(index, 0u), glossy.rgb, glossy.a, glowing.rgb, glowing.a, rest.x, rest.y, u32(rest.z));
}

fn material_has(material: Material, flag: u32) -> bool {
    return (material.flags & flag) != 0u;
}

// An absent map is a single neutral texel.
fn material_map(material: u32, slot: u32) -> TextureMap {
    let image = material_texel(material, 4u + 3u * slot);
    let bits = u32(image.y);
    var transform = mat3x2f(1.0, 0.0, 0.0, 1.0, 0.0, 0.0);
    if HAS_UV_TRANSFORMS {
        let linear = material_texel(material, 5u + 3u * slot);
        transform = mat3x2f(linear.xy, linear.zw, material_texel(material, 6u + 3u * slot).xy);
    }
    let wrap = vec2u(bits >> 5u, bits >> 7u) & vec2u(3u);
    return TextureMap(u32(image.x), f32(bits & 31u), image.zw, wrap, (bits & 512u) != 0u, (bits & 1024u) != 0u, transform);
}

fn has_texture(material: u32) -> bool {
    return HAS_COLOR_MAPS && material_map(material, COLOR_MAP).last_level > 0.0;
}

fn decode_color(texel: vec4f) -> vec4f {
    return vec4f(srgb_decode(texel.rgb), texel.a);
}

// Base colour and alpha as a pixel sees them.
fn filtered_base_color(index: u32, material: Material, vertex_color: vec4f, footprint: Footprint) -> vec4f {
    var color = material.base_color * vertex_color;
    if HAS_COLOR_MAPS {
        color *= decode_color(sample_map(material_map(index, COLOR_MAP), footprint));
    }
    return color;
}

// Both lobes of a surface of base colour `color`, as a pixel sees them.
fn filtered_lobes(index: u32, material: Material, color: vec3f, footprint: Footprint) -> Lobes {
    var factors = vec2f(material.roughness, material.metallic);
    if HAS_ROUGHNESS_MAPS {
        factors *= sample_map(material_map(index, ROUGHNESS_MAP), footprint).gb;
    }
    return lobes_from(color, material.specular, factors.y, factors.x);
}

// `normal` bent by the normal map. The tangents come from the triangle's UV layout.
fn mapped_normal(index: u32, material: Material, triangle: Triangle, uv: mat3x4f, footprint: Footprint, normal: vec3f, on_back: bool) -> vec3f {
    if !HAS_NORMAL_MAPS {
        return normal;
    }
    let map = material_map(index, NORMAL_MAP);
    let frame = texture_frame(triangle, map_coordinates(map, uv[1] - uv[0], 0.0), map_coordinates(map, uv[2] - uv[0], 0.0), normal);
    let bend = (sample_map(map, footprint).xyz * 255.0 - 128.0) / 127.0;
    let tilt = (frame[0] * bend.x + frame[1] * bend.y) * material.normal_scale;
    return normalize(tilt * select(1.0, -1.0, on_back) + normal * max(bend.z, 0.05));
}

// Base colour and alpha as a ray sees them, from a level about `side` texels across.
fn coarse_base_color(index: u32, material: Material, triangle: u32, barycentric: vec2f, side: f32) -> vec4f {
    let attributes = triangle_attributes(triangle);
    let weights = corner_weights(barycentric);
    var color = material.base_color * (attributes.color * weights);
    if HAS_COLOR_MAPS {
        color *= decode_color(sample_coarsely(material_map(index, COLOR_MAP), attributes.uv * weights, side));
    }
    return color;
}

// Whether there is anything at this place of a triangle to stop light.
fn stops_light(triangle: u32, barycentric: vec2f) -> bool {
    if !HAS_CUTOUTS {
        return true;
    }
    let index = triangle_material(triangle);
    let material = material_at(index);
    return coarse_base_color(index, material, triangle, barycentric, 256.0).a >= material.cutoff;
}

// The albedo that bounced light meets: a coarse texel's, which adds less noise. Anchor lights are
// diffuse, so a highlight's share bounces diffusely too.
fn bounced_color(triangle: u32, barycentric: vec2f) -> vec3f {
    let index = triangle_material(triangle);
    let material = material_at(index);
    let color = coarse_base_color(index, material, triangle, barycentric, ALBEDO_TEXELS).rgb;
    let lobes = lobes_from(color, material.specular, material.metallic, 1.0);
    return min(lobes.diffuse + lobes.specular, vec3f(0.98));
}
