// Gathered light varies slowly, so the cache is interpolated only at a lattice of every fourth
// pixel, and at the fragments that no neighbour on the lattice can stand for.

#import render/view/camera
#import render/features
#import render/lights/irradiance

pub const LATTICE_STEP: u32 = 4;

// Only the map of cut sizes needs them.
override GATHERS_CUT_SIZES = false;

// Weighted sums: colour and weight; direction and cut size.
struct Blend {
    color: vec4f,
    direction: vec4f,
}

// A lattice point lies in the middle of its pixel, on the main fragment.
fn lattice_pixel(point: vec2u) -> vec2u {
    return min(LATTICE_STEP * point, camera.size - 1u);
}

fn blended(sum: Blend, light: Irradiance, weight: f32) -> Blend {
    var result = Blend(sum.color + weight * vec4f(light.color, 1.0), sum.direction);
    if HAS_GLOSS || HAS_NORMAL_MAPS || GATHERS_CUT_SIZES {
        result.direction += weight * vec4f(light.direction, light.cut_size);
    }
    return result;
}

fn pack_blend(sum: Blend) -> vec2u {
    let scale = 1.0 / max(sum.color.w, 1e-30);
    return pack_irradiance(Irradiance(sum.color.rgb * scale, sum.direction.xyz * scale, sum.direction.w * scale));
}
