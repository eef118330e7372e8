// What each pixel shows, whether rays or the rasteriser found it; see `src/render/view/visibility.rs`.
//
// A pixel has four samples, which are reduced to at most two surfaces. A fragment is one surface's
// part of a pixel. Each pixel has a main fragment, and a pixel on an edge has a second one.

#import render/geometry/instances
#import render/view/camera

// Two words for each fragment.
var visibility: texture_2d<u32>;
var depths: texture_2d<u32>;

const ALL_SAMPLES = 15u;

struct Fragment {
    // Its instance is `NO_INSTANCE` for the background.
    primitive: Primitive,
    pixel: vec2u,
    // One bit for each sample that it covers, and for each that is known to show its very triangle.
    samples: u32,
    own_samples: u32,
    // It fills the pixel, and no crease runs through that.
    is_interior: bool,
    is_second: bool,
}

// The inverse depths of a pixel's fragments, which are zero for the background.
struct Depths {
    nearest: f32,
    furthest: f32,
    // The samples that the nearer one covers.
    near_samples: u32,
}

fn is_background(fragment: Fragment) -> bool {
    return fragment.primitive.instance == NO_INSTANCE;
}

fn pack_fragment(fragment: Fragment) -> vec2u {
    let bits = fragment.samples | (fragment.own_samples << 4u) | (u32(fragment.is_interior) << 8u);
    return vec2u(((fragment.primitive.instance + 1u) << 9u) | bits, fragment.primitive.triangle);
}

fn fragment_at(pixel: vec2u, is_second: bool) -> Fragment {
    let texel = textureLoad(visibility, pixel, 0);
    let words = select(texel.xy, texel.zw, is_second);
    let primitive = Primitive((words.x >> 9u) - 1u, words.y);
    return Fragment(
        primitive, pixel, words.x & ALL_SAMPLES, (words.x >> 4u) & ALL_SAMPLES, (words.x & 256u) != 0u, is_second,
    );
}

// The nearest keeps 14 bits of its mantissa, and the furthest is a byte's share of that, rounded down.
fn pack_depths(range: Depths) -> u32 {
    let share = u32(255.0 * saturate(range.furthest / max(range.nearest, 1e-30) + 1e-6));
    return (((bitcast<u32>(range.nearest) + 256u) >> 9u) << 10u) | (share << 2u) | (range.near_samples & 3u);
}

fn depths_at(pixel: vec2u) -> Depths {
    let word = textureLoad(depths, pixel, 0).x;
    let nearest = bitcast<f32>((word >> 10u) << 9u);
    return Depths(nearest, nearest * (f32(i32((word >> 2u) & 255u)) / 255.0), ((word - 1u) & 3u) + 1u);
}

// The distance along the view that an inverse depth stands for.
fn view_depth(inverse_depth: f32) -> f32 {
    return 1.0 / max(inverse_depth, 1.0 / FAR_AWAY);
}

// A fragment's number is its pixel's, with this bit for a second one. A picture is at most 8192x4096.
const SECOND_FRAGMENT = 1u << 25u;
// A list has the bits from here on to spare.
const FRAGMENT_BITS = 26u;

fn pack_pixel(pixel: vec2u) -> u32 {
    return pixel.x | (pixel.y << 13u);
}

fn unpack_pixel(word: u32) -> vec2u {
    return vec2u(word, word >> 13u) & vec2u(0x1fffu, 0xfffu);
}

fn number_of(fragment: Fragment) -> u32 {
    return pack_pixel(fragment.pixel) | select(0u, SECOND_FRAGMENT, fragment.is_second);
}

fn fragment_from(number: u32) -> Fragment {
    return fragment_at(unpack_pixel(number), (number & SECOND_FRAGMENT) != 0u);
}
