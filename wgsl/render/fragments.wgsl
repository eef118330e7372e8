// What a view knows about the surfaces that it sees.
//
// A fragment is one surface's part of a pixel. Each pixel has a main fragment, and a pixel on an
// edge has a second one. Fragment textures are twice the picture's height: main fragments fill the
// top half, and second fragments are packed into the bottom half, so that they shade densely.

#import step
#import render/blinn_phong
#import render/camera
#import render/packing
#import render/queue

// Per fragment: its triangle plus one, or zero for the background; and its four sample bits.
// Above those, each links to the other fragment of its pixel, or to itself if it is alone.
var fragment_coverage: texture_2d<u32>;
// Position, and the packed smooth normal or zero for the background.
var fragment_places: texture_2d<u32>;
// A packed `Look`.
var fragment_looks: texture_2d<u32>;
// Radiance from lamps and emission, and opacity, as halves; then a packed `SurfacePoint`.
var fragment_direct: texture_2d<u32>;

// Of the second fragments.
var<storage> edge_count: QueueCount;

// The steps of a kernel that runs once for each half.
const STEP_MAIN_FRAGMENTS = 0u;

struct Look {
    lobes: Lobes,
    // After normal mapping.
    normal: vec3f,
}

fn pack_look(look: Look) -> vec4u {
    let diffuse = pack_halves(vec4f(look.lobes.diffuse, look.lobes.roughness));
    return vec4u(diffuse, pack4x8unorm(vec4f(sqrt(look.lobes.specular), 0.0)), pack_direction(look.normal));
}

fn look_at(fragment: vec2u) -> Look {
    let texel = textureLoad(fragment_looks, fragment, 0);
    let diffuse = unpack_halves(texel.xy);
    let specular = unpack4x8unorm(texel.z).rgb;
    return Look(Lobes(diffuse.rgb, specular * specular, diffuse.a), unpack_direction(texel.w));
}

// The luminance that a fragment shows per unit of irradiance. Black counts as a little grey, so
// that no tolerance is infinite.
fn reflectance_at(fragment: vec2u) -> f32 {
    let lobes = look_at(fragment).lobes;
    return max(luminance(lobes.diffuse + lobes.specular), 0.02) / PI;
}

fn direct_light_at(fragment: vec2u) -> vec4f {
    return unpack_halves(textureLoad(fragment_direct, fragment, 0).xy);
}

fn edge_fragment(slot: u32) -> vec2u {
    let row = slot / camera.size.x;
    return vec2u(slot - row * camera.size.x, camera.size.y + row);
}

fn pack_coverage(samples: u32, other: vec2u) -> u32 {
    return samples | (other.x << 4u) | (other.y << 18u);
}

fn other_fragment(coverage: vec2u) -> vec2u {
    return vec2u((coverage.y >> 4u) & 0x3fffu, coverage.y >> 18u);
}

// The pixel that a fragment belongs to.
fn pixel_of(fragment: vec2u, coverage: vec2u) -> vec2u {
    return select(fragment, other_fragment(coverage), fragment.y >= camera.size.y);
}

// The second fragment of `pixel`, or its main one if it has no other.
fn second_fragment(pixel: vec2u) -> vec2u {
    return other_fragment(textureLoad(fragment_coverage, pixel, 0).xy);
}

struct Assignment {
    fragment: vec2u,
    exists: bool,
}

// The fragment for an invocation of a workgroup of `QUEUE_GROUP` that runs in either step.
fn assigned_fragment(pixel: vec2u, workgroup: u32, lane: u32) -> Assignment {
    let slot = workgroup * QUEUE_GROUP + lane;
    if dispatch_step.index == STEP_MAIN_FRAGMENTS {
        return Assignment(pixel, all(pixel < camera.size));
    }
    return Assignment(edge_fragment(slot), slot < edge_count.count);
}
