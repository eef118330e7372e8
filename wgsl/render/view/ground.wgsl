// The ground shows what lies behind it, darkened by the share of its light that the scene takes.
//
// Light passes through it, so it changes nothing else. It is lit like any matte surface, but has no colour:
// its lightcuts put the light that reaches it in red and green, and in blue what would with nothing in the
// way. Both come from the same rays, so their errors cancel, and where there is no shadow they are equal.

#import render/lights/lamp_light
#import render/lights/sky
#import render/view/background

// A shadow fainter than this share is faded out, so that the background around it is exactly its own colour.
const FAINTEST_SHADOW = 0.015;

// `lamps` is what the lamps have given it, past their shadows.
fn ground_lit_share(surface: Surface, seen: Appearance, gathered: vec3f, lamps: vec3f) -> f32 {
    var unhidden = 0.0;
    for (var index = 0u; HAS_LAMPS && index < lamp_count(); index++) {
        unhidden += luminance(unshadowed_light(surface, seen, lamp_at(index)).radiance);
    }
    let sums = gathered.gb * (seen.lobes.diffuse.g / PI) + vec2f(luminance(lamps), unhidden) + 1e-12;
    return min(sums.x / (sums.y * (1.0 - FAINTEST_SHADOW)), 1.0);
}
