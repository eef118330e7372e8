// A fragment is one surface's part of a pixel. Each pixel has a main fragment, and a pixel on an
// edge has a second one.
//
// The fragments that a frame shades stand in a queue. Their results go to textures of twice the
// picture's height, with main fragments in the top half and second ones below.

#import table
#import render/queue
#import render/samples
#import render/surface

var fragment_queue: texture_2d<u32>;
var<storage> fragment_count: QueueCount;

const ALL_SAMPLES = 15u;

struct Fragment {
    // Its triangle plus one, or zero for the background.
    number: u32,
    pixel: vec2u,
    // One bit for each sample that it covers.
    samples: u32,
    // The one of them that shows its triangle.
    own_sample: u32,
    is_second: bool,
}

// A picture is at most 8192x4096.
fn pack_pixel(pixel: vec2u) -> u32 {
    return pixel.x | (pixel.y << 13u);
}

fn unpack_pixel(word: u32) -> vec2u {
    return vec2u(word, word >> 13u) & vec2u(0x1fffu, 0xfffu);
}

fn pack_fragment(fragment: Fragment) -> vec4u {
    let rest = fragment.samples | (fragment.own_sample << 4u) | (u32(fragment.is_second) << 6u);
    return vec4u(pack_pixel(fragment.pixel) | (rest << 25u));
}

fn unpack_fragment(word: u32) -> Fragment {
    let pixel = unpack_pixel(word);
    let own_sample = (word >> 29u) & 3u;
    return Fragment(sample_number(pixel, i32(own_sample)), pixel, (word >> 25u) & ALL_SAMPLES, own_sample, (word >> 31u) == 1u);
}

fn queued_fragment(slot: u32) -> Fragment {
    return unpack_fragment(textureLoad(fragment_queue, table_texel(slot), 0).x);
}

// Until shading fills it, the texture of radiances holds other queues: first the pixels to be
// shaded, then the fragments that the lattice left over.
fn borrowed_texel(slot: u32) -> vec2u {
    let row = slot / camera.size.x;
    return vec2u(slot - row * camera.size.x, row);
}

fn fragment_texel(fragment: Fragment) -> vec2u {
    return fragment.pixel + vec2u(0u, select(0u, camera.size.y, fragment.is_second));
}

fn surface_of(fragment: Fragment) -> Surface {
    return surface_at(fragment.number, vec2f(vec2i(fragment.pixel)) + centroid(fragment.samples));
}
