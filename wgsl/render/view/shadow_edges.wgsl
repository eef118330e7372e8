// Spends a fragment's shadow rays. One tells whether it is lit. Where a shadow's edge may cross it, and
// the lamp is bright enough for a jagged edge to outlast the quantiser, its other samples get one too.

#import render/lights/shadow_rays
#import render/view/fragments
#import render/view/known_shadows
#import render/view/shading_settings

// A lamp gets one ray if it adds less than this many thresholds. At an edge, that is wrong by about a
// quarter of the lamp's light, and in single pixels the quantiser drops several thresholds.
const JAGGED_THRESHOLDS = 15.0; // Empirical: bench buildings.
// Across an edge through a pixel, its neighbours differ by half of the lamp's light or more. With less
// than this share between them there is none. Light beyond this luminance hardly shows.
const LEAST_EDGE_CONTRAST = 0.4;
const BRIGHTEST_SHOWN = 0.6;
// In pixels. Rays start this far towards the camera, and so on its side of a wall that meets the surface.
const STAND_OFF = 0.05; // Empirical: bench buildings.
// Rays whose shares of the light differ by less agree.
const AGREEMENT = 0.1; // Empirical: bench buildings.
// Below this cosine of the triangle to the light, rays start ever nearer to the curved surface that the
// normals stand for. From the triangle itself, its neighbours would cast a faceted shadow.
const TERMINATOR_COSINE = 0.2;
// The rays in the penumbra of a sun that has a size.
const PENUMBRA_RAYS = 12u;
// Where two surfaces meet, a shadow may be too thin for neighbours to know of, so a lamp that adds more than this
// many thresholds gets its ray anyway.
const CREASE_THRESHOLDS = 30.0; // Empirical: bench coupling savings.
// This bounds an invocation's work. Further lamps get one ray each.
const MOST_EDGE_RAYS = 128u;

// What is known of the fragment that is being shaded.
struct ShadowContext {
    pixel: vec2u,
    samples: u32,
    threshold: f32,
    // The range of luminances around it in earlier frames, or a vast one; and whether that lies more
    // from side to side than from top to bottom.
    contrast: f32,
    is_across: bool,
    edge_rays: u32,
    // From earlier frames, and then from this one's rays too.
    known: u32,
}

var<private> shadow_context: ShadowContext;

// Point `ray` of a sun's disc. The first four lie around its rim, and the rest fill it evenly.
fn disc_point(ray: u32) -> vec2f {
    let turn = pixel_noise(shadow_context.pixel) + select(0.381966 * f32(ray), 0.25 * f32(ray), ray < 4u);
    let area = select((f32(ray) - 3.5) / f32(PENUMBRA_RAYS), 1.0 - 2.0 / f32(PENUMBRA_RAYS), ray < 4u);
    return sqrt(area) * vec2f(cos(2.0 * PI * turn), sin(2.0 * PI * turn));
}

// It forgets a lamp that needs a ray, and notes one that gives no `light`.
fn known_visibility(number: u32, light: f32) -> f32 {
    let both = bits_of_lamp(number);
    let known = shadow_context.known & both;
    let is_sure = known != 0u && known != both
        && (shadow_context.samples == ALL_SAMPLES || light < CREASE_THRESHOLDS * shadow_context.threshold);
    shadow_context.known ^= known ^ select(select(0u, known, is_sure), both, light == 0.0);
    return select(-1.0, f32((known & IN_SIGHT) != 0u), is_sure);
}

fn lamp_visibility(number: u32, surface: Surface, light: f32) -> vec3f {
    let lamp = lamp_at(number);
    let context = shadow_context;
    let triangle = surface.triangle;
    let cosine = dot(surface.face_normal, incidence(lamp, surface.position).to_light);
    let bulge = surface.bulge * saturate(1.0 - cosine / TERMINATOR_COSINE);
    let pixel_size = pixel_size_around(surface.position);
    let lift = surface.face_normal * (triangle.instance.lift + bulge)
        + surface.to_viewer * (STAND_OFF * pixel_size * saturate(cosine / TERMINATOR_COSINE));
    let slopes = mat2x2f(surface.crossing[1], surface.crossing[2]);

    let is_soft = HAS_SOFT_LAMPS && lamp.spread > 0.0;
    let matters = light > JAGGED_THRESHOLDS * context.threshold && context.edge_rays < MOST_EDGE_RAYS;
    // A penumbra may be too wide to show as contrast.
    let may_be_edge = matters && (is_soft || context.contrast > LEAST_EDGE_CONTRAST * min(light, BRIGHTEST_SHOWN));
    let most = select(1u, select(countOneBits(context.samples), PENUMBRA_RAYS, is_soft), may_be_edge);
    // If the two samples that lie furthest apart across the edge agree, so will the others.
    let outer = select(9u, 6u, context.is_across);
    var left = context.samples;
    var sum = vec3f(0.0);
    var rays = 0u;
    loop {
        let bit = 1u << firstTrailingBit(select(left, left & outer, (left & outer) != 0u));
        left = select(left ^ bit, context.samples, left == bit);
        let offset = select(centroid(bit) - centroid(context.samples), vec2f(0.0), most == 1u);
        let start = position_on(triangle, nearest_inside(triangle, surface.crossing[0] + slopes * offset)) + lift;
        let share = transmittance(ray_to_lamp(lamp, start, select(disc_point(rays), vec2f(0.0), most == 1u)));
        let agrees = rays == select(1u, 3u, is_soft) && max_component(abs(share * f32(rays) - sum)) < AGREEMENT;
        sum += share;
        rays++;
        if agrees || rays == most {
            break;
        }
    }
    shadow_context.edge_rays += rays - 1u;
    shadow_context.known |= shown_by_rays(number, sum / f32(rays));
    return sum / f32(rays);
}
