// The irradiance cache as one view sees it; see `src/render/view/splats.rs`.
//
// Records live on triangles and are shared by all views. Each frame a view projects them to
// splats, and lists in each tile of the picture those that reach it.

#import render/cache/records
#import render/view/fragments

// A packed `Splat` per record.
var record_splats: texture_2d<u32>;

// Sizes in pixels, before scaling.
pub const TILE_SIDE: u32 = 8;
const SPLAT_MARGIN = 64.0;
// A record's radius, in cells of the grid that it was placed on.
const RADIUS_PER_CELL = 1.5; // Empirical: bench frame.
// A record counts fully while its radius is between the inner two, and not beyond the outer two.
const USEFUL_RADII = vec4f(3.2, 4.6, 15.0, 21.0); // Empirical: bench frame.

// A tile lists `~record` in descending order, so that zero ends the list.
pub const TILE_CAPACITY: u32 = 64;
// In radii: how far a record reaches along a slanted surface, and off its own plane.
const REACH_ALONG = 8.0; // Empirical: bench frame.
const REACH_OFF_PLANE = 0.3; // Empirical: bench frame.
// Normals whose cosine is below minus this face opposite ways.
const OPPOSED = 0.8; // Empirical: bench frame.

// A record in view space.
struct Splat {
    pixel: vec2f,
    radius: f32,
    // Fades a record out as it grows too large or too small on screen.
    presence: f32,
    position: vec3f,
    normal: vec3f,
}

// A fragment in view space.
struct Receiver {
    pixel: vec2f,
    position: vec3f,
    normal: vec3f,
}

fn cache_scale() -> f32 {
    return f32(cache_settings.scale);
}

fn pack_splat(splat: Splat) -> vec4u {
    let steps = vec2u((splat.pixel / cache_scale() + SPLAT_MARGIN) * 8.0 + 0.5);
    let normal = pack4x8snorm(vec4f(splat.normal, 0.0));
    return vec4u(
        steps.x | (steps.y << 16u),
        bitcast<u32>(splat.position.z),
        normal,
        pack2x16float(vec2f(splat.radius, splat.presence)),
    );
}

fn splat_of(record: u32) -> Splat {
    let texel = textureLoad(record_splats, table_texel(record), 0);
    let pixel = (vec2f(vec2i(vec2u(texel.x & 0xffffu, texel.x >> 16u))) / 8.0 - SPLAT_MARGIN) * cache_scale();
    let size = unpack2x16float(texel.w);
    return Splat(pixel, size.x, size.y, view_point(camera, pixel, bitcast<f32>(texel.y)), unpack4x8snorm(texel.z).xyz);
}

fn receiver_from(surface: Surface, pixel: vec2u) -> Receiver {
    return Receiver(
        vec2f(vec2i(pixel)) + 0.5, to_view(camera, surface.position - camera.position), to_view(camera, surface.normal),
    );
}

fn tile_of(pixel: vec2u) -> vec2u {
    return pixel >> vec2u(firstTrailingBit(TILE_SIDE * cache_settings.scale));
}

fn first_entry(tile: vec2u) -> u32 {
    return (tile.y * cache_settings.tiles.x + tile.x) * TILE_CAPACITY;
}

// How well a record stands for a receiver, in 0..1; and a weight for receivers that no record
// stands for, which is zero only on the other side of a wall.
// Neither includes the record's presence.
fn record_fit(splat: Splat, receiver: Receiver) -> vec2f {
    let on_screen = receiver.pixel - splat.pixel;
    let offset = receiver.position - splat.position;
    let per_pixel = 1.0 / splat.radius;
    let per_unit = camera.focal_length * per_pixel / apparent_depth(camera, splat.position.z);
    let agreement = dot(receiver.normal, splat.normal);
    // Against the mean normal, two points of one evenly curved surface are in the same plane.
    let off_plane = dot(offset, receiver.normal + splat.normal) * (per_unit * 0.5 / REACH_OFF_PLANE);

    let falloff = 1.0 - dot(on_screen, on_screen) * (per_pixel * per_pixel);
    let facing = agreement * 4.0 - 3.0;
    let flat = 1.0 - off_plane * off_plane;
    let near = 1.0 - dot(offset, offset) * (per_unit * per_unit / (REACH_ALONG * REACH_ALONG));
    let fits = all(vec4f(falloff, facing, flat, near) > vec4f(0.0));
    let likeness = max(agreement + OPPOSED, 0.0) / ((1.3 - falloff) * (1.02 - near));
    return vec2f(select(0.0, (falloff * facing) * (falloff * facing) * flat * near, fits), likeness * likeness);
}

// Small records were placed where large ones did not do, so they prevail.
fn record_priority(splat: Splat) -> f32 {
    let smallness = 8.0 * cache_scale() / splat.radius;
    return smallness * smallness * smallness;
}

fn record_weight(splat: Splat, receiver: Receiver) -> f32 {
    let fit = record_fit(splat, receiver);
    return fit.x * (record_priority(splat) * splat.presence) + fit.y * (2e-8 * splat.presence);
}
