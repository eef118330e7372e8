// A fragment is one surface's part of a pixel. Each pixel has a main fragment, and a pixel on an
// edge has a second one.
//
// The fragments that a frame shades stand in a queue. Their results go to textures of twice the
// picture's height, with main fragments in the top half and second ones below.

#import table
#import render/queue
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
    is_second: bool,
}

fn pack_pixel(pixel: vec2u) -> u32 {
    return pixel.x | (pixel.y << 13u);
}

fn unpack_pixel(word: u32) -> vec2u {
    return vec2u(word, word >> 13u) & vec2u(0x1fffu);
}

fn pack_fragment(fragment: Fragment) -> vec4u {
    let place = pack_pixel(fragment.pixel) | (fragment.samples << 26u) | (u32(fragment.is_second) << 30u);
    return vec4u(fragment.number, place, 0u, 0u);
}

fn queued_fragment(slot: u32) -> Fragment {
    let texel = textureLoad(fragment_queue, table_texel(slot), 0);
    return Fragment(texel.x, unpack_pixel(texel.y), (texel.y >> 26u) & ALL_SAMPLES, (texel.y >> 30u) == 1u);
}

fn fragment_texel(fragment: Fragment) -> vec2u {
    return fragment.pixel + vec2u(0u, select(0u, camera.size.y, fragment.is_second));
}

fn surface_of(fragment: Fragment) -> Surface {
    return surface_at(fragment.number, vec2f(vec2i(fragment.pixel)) + centroid(fragment.samples));
}
