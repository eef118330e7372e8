// The material table; see `src/render/materials.rs`.

#import display
#import render/blinn_phong
#import render/features
#import render/textures
#import render/triangles

// The table begins with the two corners of a box around all that is translucent.
const FIRST_MATERIAL_TEXEL = 2u;
const MATERIAL_TEXELS = 44u;
// Whether the material is measured, its BTF, and how often that repeats per unit of UV.
const MEASURED_TEXEL = 7u;
const FIRST_MAP_TEXEL = 8u;
const COLOR_MAP = 0u;
const ROUGHNESS_MAP = 1u;
const NORMAL_MAP = 2u;
const EMISSION_MAP = 3u;
const TRANSMISSION_MAP = 4u;
const SPECULAR_MAP = 5u;
const SPECULAR_COLOR_MAP = 6u;
const COAT_MAP = 7u;
const COAT_ROUGHNESS_MAP = 8u;
const COAT_NORMAL_MAP = 9u;
const SHEEN_COLOR_MAP = 10u;
const SHEEN_ROUGHNESS_MAP = 11u;

const MATERIAL_BLENDS = 1u;
const MATERIAL_UNLIT = 2u;
const MATERIAL_EMITS_BOTH_SIDES = 4u;
const MATERIAL_HIDDEN_FROM_BEHIND = 8u;
const MATERIAL_CASTS_NO_SHADOW = 16u;
const MATERIAL_TRANSMITS = 32u;
const MATERIAL_HAS_VOLUME = 64u;
const MATERIAL_MASKS = 128u;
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
    // A bit for each slot from `TRANSMISSION_MAP` on that has a map.
    extension_maps: u32,
    transmission: f32,
    ior: f32,
    coat: f32,
    coat_roughness: f32,
    // Per unit of length.
    absorption: vec3f,
    coat_normal_scale: f32,
    sheen: vec3f,
    sheen_roughness: f32,
}

fn material_texel(material: u32, texel: u32) -> vec4f {
    return textureLoad(material_table, table_texel(FIRST_MATERIAL_TEXEL + MATERIAL_TEXELS * material + texel), 0);
}

fn material_at(index: u32) -> Material {
    let glossy = material_texel(index, 1u);
    let glowing = material_texel(index, 2u);
    let rest = material_texel(index, 3u);
    let clear = material_texel(index, 4u);
    let inner = material_texel(index, 5u);
    let cloth = material_texel(index, 6u);
    return Material(
        material_texel(index, 0u), glossy.rgb, glossy.a, glowing.rgb, glowing.a, rest.x, rest.y, u32(rest.z), u32(rest.w),
        select(0.0, clear.x, HAS_TRANSLUCENCY), clear.y, select(0.0, clear.z, HAS_COAT), clear.w, inner.rgb, inner.a, cloth.rgb, cloth.a,
    );
}

fn material_has(material: Material, flag: u32) -> bool {
    return (material.flags & flag) != 0u;
}

// An absent map is a single neutral texel.
fn material_map(material: u32, slot: u32) -> TextureMap {
    let image = material_texel(material, FIRST_MAP_TEXEL + 3u * slot);
    let bits = u32(image.y);
    var transform = mat3x2f(1.0, 0.0, 0.0, 1.0, 0.0, 0.0);
    if HAS_UV_TRANSFORMS {
        let linear = material_texel(material, FIRST_MAP_TEXEL + 3u * slot + 1u);
        transform = mat3x2f(linear.xy, linear.zw, material_texel(material, FIRST_MAP_TEXEL + 3u * slot + 2u).xy);
    }
    let wrap = vec2u(bits >> 5u, bits >> 7u) & vec2u(3u);
    return TextureMap(u32(image.x), f32(bits & 31u), image.zw, wrap, (bits & 512u) != 0u, (bits & 1024u) != 0u, transform);
}

// Between these, a lobe grows so wide that the gathered light stands for it.
const MATTE_ROUGHNESS = vec2f(0.55, 0.8); // Empirical: bench reflections.

// Whether rays find all of its specular reflection that matters. A map may make it smoother still.
fn is_polished(material: Material) -> bool {
    let has_highlight = max_component(material.specular) + material.metallic > 0.0;
    return HAS_REFLECTIONS && TRACES_MIRRORS && has_highlight && material.roughness < MATTE_ROUGHNESS.x;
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

// How far a mask's alpha has become the share of the pixel that it covers, which is what its mip
// levels hold. Alpha from the vertices is not in them.
fn coverage_weight(index: u32, material: Material, vertex_alpha: f32, footprint: Footprint) -> f32 {
    let applies = HAS_COLOR_MAPS && material_has(material, MATERIAL_MASKS) && vertex_alpha > 0.99;
    return select(0.0, minification(material_map(index, COLOR_MAP), footprint), applies);
}

// A material whose factors have been multiplied by their maps, but for colour and emission.
struct Filtered {
    material: Material,
    coat_normal_texel: vec3f,
}

fn filtered_factors(index: u32, plain: Material, footprint: Footprint) -> Filtered {
    var material = plain;
    var coat_normal_texel = vec3f(128.0, 128.0, 255.0) / 255.0;
    if HAS_ROUGHNESS_MAPS {
        let texel = sample_map(material_map(index, ROUGHNESS_MAP), footprint);
        material.roughness *= texel.g;
        material.metallic *= texel.b;
    }
    if HAS_EXTENSION_MAPS {
        for (var slots = material.extension_maps; slots != 0u; slots &= slots - 1u) {
            let slot = firstTrailingBit(slots);
            let texel = sample_map(material_map(index, slot), footprint);
            let color = srgb_decode(texel.rgb);
            material.transmission *= select(1.0, texel.r, slot == TRANSMISSION_MAP);
            material.specular *= select(1.0, texel.a, slot == SPECULAR_MAP) * select(vec3f(1.0), color, slot == SPECULAR_COLOR_MAP);
            material.coat *= select(1.0, texel.r, slot == COAT_MAP);
            material.coat_roughness *= select(1.0, texel.g, slot == COAT_ROUGHNESS_MAP);
            material.sheen *= select(vec3f(1.0), color, slot == SHEEN_COLOR_MAP);
            material.sheen_roughness *= select(1.0, texel.a, slot == SHEEN_ROUGHNESS_MAP);
            coat_normal_texel = select(coat_normal_texel, texel.rgb, slot == COAT_NORMAL_MAP);
        }
    }
    return Filtered(material, coat_normal_texel);
}

// `normal` bent by a texel of the normal map in `slot`.
fn bent_normal(index: u32, slot: u32, texel: vec3f, scale: f32, triangle: Triangle, point: SurfacePoint, uv: mat3x4f, normal: vec3f) -> vec3f {
    let map = material_map(index, slot);
    var frame = texture_frame(triangle, map_coordinates(map, uv[1] - uv[0], 0.0), map_coordinates(map, uv[2] - uv[0], 0.0), normal);
    if HAS_TANGENTS {
        frame = tangent_frame(triangle, point, frame);
    }
    let bend = (texel * 255.0 - 128.0) / 127.0;
    let tilt = (frame[0] * bend.x + frame[1] * bend.y) * scale;
    return normalize(tilt * select(1.0, -1.0, point.on_back) + normal * max(bend.z, 0.05));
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

// A mask is read at its finest level, the only one that holds its alpha.
fn hit_alpha(triangle: u32, barycentric: vec2f) -> f32 {
    let index = triangle_material(triangle);
    return coarse_base_color(index, material_at(index), triangle, barycentric, 65536.0).a;
}

fn opacity_of(material: Material, alpha: f32) -> f32 {
    return select(1.0, alpha, HAS_TRANSLUCENCY && material_has(material, MATERIAL_BLENDS) && alpha < OPAQUE_ENOUGH);
}

// The base colour tints what passes a body once, so each of its two surfaces has the root.
fn glass_tint(material: Material, color: vec3f) -> vec3f {
    return select(color, sqrt(color), HAS_VOLUMES && material_has(material, MATERIAL_HAS_VOLUME));
}

// The shares of light that a surface sends back and lets through.
struct Scattering {
    reflected: vec3f,
    transmitted: vec3f,
}

// As rays for lighting see it, in levels about `side` texels across. Without `reads_patterns` it
// goes by the material's factors alone.
fn coarse_scattering(triangle: u32, barycentric: vec2f, side: f32, reads_patterns: bool) -> Scattering {
    let index = triangle_material(triangle);
    var material = material_at(index);
    let color = select(material.base_color, coarse_base_color(index, material, triangle, barycentric, side), reads_patterns);
    let uv = triangle_attributes(triangle).uv * corner_weights(barycentric);
    if HAS_PATTERNED_TRANSLUCENCY && HAS_EXTENSION_MAPS {
        material.transmission *= sample_coarsely(material_map(index, TRANSMISSION_MAP), uv, side).r;
    }
    if HAS_PATTERNED_TRANSLUCENCY && HAS_ROUGHNESS_MAPS {
        material.metallic *= sample_coarsely(material_map(index, ROUGHNESS_MAP), uv, side).b;
    }
    let lobes = lobes_from(color.rgb, material.specular, material.metallic, 1.0);
    let passing = material.transmission * lobes_from(glass_tint(material, color.rgb), material.specular, material.metallic, 1.0).diffuse;
    let opacity = opacity_of(material, color.a);
    return Scattering(opacity * (lobes.diffuse * (1.0 - material.transmission) + lobes.specular), mix(vec3f(1.0), passing, opacity));
}

// The albedo that bounced light meets: a coarse texel's, which adds less noise. Anchor lights are
// diffuse, so a highlight's share bounces diffusely too.
fn bounced_color(triangle: u32, barycentric: vec2f) -> vec3f {
    return min(coarse_scattering(triangle, barycentric, ALBEDO_TEXELS, true).reflected, vec3f(0.98));
}

// Whether the way from `origin` to `origin + offset` may pass through anything translucent.
fn may_cross_translucency(origin: vec3f, offset: vec3f) -> bool {
    if !HAS_TRANSLUCENCY {
        return false;
    }
    let inverse = 1.0 / select(offset, vec3f(1e-12), abs(offset) < vec3f(1e-12));
    let low = (textureLoad(material_table, vec2u(0u, 0u), 0).xyz - origin) * inverse;
    let high = (textureLoad(material_table, vec2u(1u, 0u), 0).xyz - origin) * inverse;
    return max(max_component(min(low, high)), 0.0) <= min(-max_component(-max(low, high)), 1.0);
}
