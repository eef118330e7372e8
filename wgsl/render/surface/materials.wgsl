// The material table; see `src/render/surface/materials.rs`.

#import display
#import render/surface/lobes
#import render/features
#import render/surface/textures
#import render/geometry/triangles

const MATERIAL_TEXELS = 44u;
// Whether the material is measured, its BTF, and how often that repeats per unit of UV. The last
// number is `Material::grazing`.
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
    // A bit for each slot that has a map.
    maps: u32,
    transmission: f32,
    ior: f32,
    coat: f32,
    coat_roughness: f32,
    // Per unit of length.
    absorption: vec3f,
    coat_normal_scale: f32,
    sheen: vec3f,
    sheen_roughness: f32,
    // What a dielectric reflects at grazing incidence.
    grazing: f32,
}

fn material_texel(material: u32, texel: u32) -> vec4f {
    return textureLoad(material_table, table_texel(MATERIAL_TEXELS * material + texel), 0);
}

fn material_at(index: u32) -> Material {
    let glossy = material_texel(index, 1u);
    let glowing = material_texel(index, 2u);
    let rest = material_texel(index, 3u);
    let clear = material_texel(index, 4u);
    let inner = material_texel(index, 5u);
    let cloth = material_texel(index, 6u);
    return Material(
        material_texel(index, 0u),
        glossy.rgb,
        glossy.a,
        glowing.rgb,
        glowing.a,
        rest.x,
        rest.y,
        u32(rest.z),
        u32(rest.w),
        select(0.0, clear.x, HAS_TRANSLUCENCY),
        clear.y,
        select(0.0, clear.z, HAS_COAT),
        clear.w,
        inner.rgb,
        inner.a,
        cloth.rgb,
        cloth.a,
        material_texel(index, MEASURED_TEXEL).w,
    );
}

// Only its colour, its cutoff, its normals' scale, its flags and its maps.
fn material_basics(index: u32) -> Material {
    let rest = material_texel(index, 3u);
    var material: Material;
    material.base_color = material_texel(index, 0u);
    material.cutoff = rest.x;
    material.normal_scale = rest.y;
    material.flags = u32(rest.z);
    material.maps = u32(rest.w);
    return material;
}

fn material_has(material: Material, flag: u32) -> bool {
    return (material.flags & flag) != 0u;
}

fn has_map(material: Material, slot: u32) -> bool {
    return ((material.maps >> slot) & 1u) == 1u;
}

// Those from `TRANSMISSION_MAP` on.
fn extension_maps(material: Material) -> u32 {
    return material.maps & ~((1u << TRANSMISSION_MAP) - 1u);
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
    return TextureMap(
        u32(image.x), f32(bits & 31u), image.zw, wrap, (bits & 512u) != 0u, (bits & 1024u) != 0u, transform,
    );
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
    if HAS_COLOR_MAPS && has_map(material, COLOR_MAP) {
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

// What a material's maps multiply its factors by, but for colour and emission. They are packed, and
// the material is loaded after them, because filtering needs the registers.
struct MapFactors {
    // In pairs: roughness and metalness; transmission and specular strength; the coat and its roughness;
    // the roughness of sheen, twice.
    scalars: vec4u,
    // As the images code them.
    specular_color: u32,
    sheen_color: u32,
    coat_normal: u32,
}

fn map_factors(index: u32, maps: u32, footprint: Footprint) -> MapFactors {
    var found = MapFactors(vec4u(0xffffffffu), 0xffffffffu, 0xffffffffu, 0xff8080u);
    let wanted = select(0u, 1u << ROUGHNESS_MAP, HAS_ROUGHNESS_MAPS)
        | select(0u, ~((1u << TRANSMISSION_MAP) - 1u), HAS_EXTENSION_MAPS);
    for (var slots = maps & wanted; (HAS_ROUGHNESS_MAPS || HAS_EXTENSION_MAPS) && slots != 0u; slots &= slots - 1u) {
        let slot = firstTrailingBit(slots);
        let texel = sample_map(material_map(index, slot), footprint);
        let words = vec4u(
            pack2x16unorm(texel.gb), pack2x16unorm(texel.ra), pack2x16unorm(texel.rg), pack2x16unorm(texel.aa),
        );
        let is_low = vec4u(slot) == vec4u(ROUGHNESS_MAP, TRANSMISSION_MAP, COAT_MAP, SHEEN_ROUGHNESS_MAP);
        let is_high = vec4u(slot) == vec4u(ROUGHNESS_MAP, SPECULAR_MAP, COAT_ROUGHNESS_MAP, SHEEN_ROUGHNESS_MAP);
        let taken = vec4u(is_low) * 0xffffu + vec4u(is_high) * 0xffff0000u;
        found.scalars = (found.scalars & ~taken) | (words & taken);
        found.specular_color = select(found.specular_color, pack4x8unorm(texel), slot == SPECULAR_COLOR_MAP);
        found.sheen_color = select(found.sheen_color, pack4x8unorm(texel), slot == SHEEN_COLOR_MAP);
        found.coat_normal = select(found.coat_normal, pack4x8unorm(texel), slot == COAT_NORMAL_MAP);
    }
    return found;
}

fn mapped_material(plain: Material, found: MapFactors) -> Material {
    var material = plain;
    material.roughness *= unpack2x16unorm(found.scalars.x).x;
    material.metallic *= unpack2x16unorm(found.scalars.x).y;
    if HAS_EXTENSION_MAPS {
        let strength = unpack2x16unorm(found.scalars.y).y;
        material.transmission *= unpack2x16unorm(found.scalars.y).x;
        material.specular *= strength * srgb_decode(unpack4x8unorm(found.specular_color).rgb);
        material.grazing *= strength;
        material.coat *= unpack2x16unorm(found.scalars.z).x;
        material.coat_roughness *= unpack2x16unorm(found.scalars.z).y;
        material.sheen *= srgb_decode(unpack4x8unorm(found.sheen_color).rgb);
        material.sheen_roughness *= unpack2x16unorm(found.scalars.w).x;
    }
    return material;
}

// `normal` bent by a texel of the normal map in `slot`.
fn bent_normal(
    index: u32,
    slot: u32,
    texel: vec3f,
    scale: f32,
    triangle: Triangle,
    point: SurfacePoint,
    uv: mat3x4f,
    normal: vec3f,
) -> vec3f {
    let map = material_map(index, slot);
    var frame = texture_frame(
        triangle, map_coordinates(map, uv[1] - uv[0], 0.0), map_coordinates(map, uv[2] - uv[0], 0.0), normal,
    );
    if HAS_TANGENTS {
        frame = tangent_frame(triangle, point, frame);
    }
    let bend = (texel * 255.0 - 128.0) / 127.0;
    let tilt = (frame[0] * bend.x + frame[1] * bend.y) * scale;
    return normalize(tilt * select(1.0, -1.0, point.on_back) + normal * max(bend.z, 0.05));
}

// Base colour and alpha as a ray sees them, from a level about `side` texels across.
fn coarse_base_color(index: u32, material: Material, triangle: Triangle, barycentric: vec2f, side: f32) -> vec4f {
    let attributes = triangle_attributes(triangle);
    let weights = corner_weights(barycentric);
    var color = material.base_color * (attributes.color * weights);
    if HAS_COLOR_MAPS && has_map(material, COLOR_MAP) {
        color *= decode_color(sample_coarsely(material_map(index, COLOR_MAP), attributes.uv * weights, side));
    }
    return color;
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
fn coarse_scattering(triangle: Triangle, barycentric: vec2f, side: f32, reads_patterns: bool) -> Scattering {
    let index = triangle.instance.material;
    var material = material_at(index);
    let color = select(
        material.base_color, coarse_base_color(index, material, triangle, barycentric, side), reads_patterns,
    );
    let uv = triangle_attributes(triangle).uv * corner_weights(barycentric);
    if HAS_PATTERNED_TRANSLUCENCY && HAS_EXTENSION_MAPS && has_map(material, TRANSMISSION_MAP) {
        material.transmission *= sample_coarsely(material_map(index, TRANSMISSION_MAP), uv, side).r;
    }
    if HAS_PATTERNED_TRANSLUCENCY && HAS_ROUGHNESS_MAPS && material.transmission > 0.0
        && has_map(material, ROUGHNESS_MAP) {
        material.metallic *= sample_coarsely(material_map(index, ROUGHNESS_MAP), uv, side).b;
    }
    let lobes = lobes_from(color.rgb, material.specular, material.metallic, 1.0);
    let passing = material.transmission * lobes_from(
        glass_tint(material, color.rgb), material.specular, material.metallic, 1.0,
    ).diffuse;
    let opacity = opacity_of(material, color.a);
    return Scattering(
        opacity * (lobes.diffuse * (1.0 - material.transmission) + lobes.specular), mix(vec3f(1.0), passing, opacity),
    );
}

// The albedo that bounced light meets: a coarse texel's, which adds less noise. Anchor lights are
// diffuse, so a highlight's share bounces diffusely too.
fn bounced_color(triangle: Triangle, barycentric: vec2f) -> vec3f {
    return min(coarse_scattering(triangle, barycentric, ALBEDO_TEXELS, true).reflected, vec3f(0.98));
}

fn is_unlit(index: u32) -> bool {
    return material_has(material_basics(index), MATERIAL_UNLIT);
}
