// A plain colour that the camera sees in place of the sky, and the alpha that goes with it.
//
// A fragment has light of its own, and a clearness: the share of the background that shows in it. The
// background is a displayed colour, so it is added after tone mapping. Browsers and image editors blend
// sRGB codes and not light, so each fragment gets the alpha with which such a blend is right on white and
// on black. An opaque picture is that same blend over its background.

#import display
#import render/features

// Its sRGB codes, with red in the low byte. A transparent one is white.
override BACKGROUND = 0u;

fn background_codes() -> vec3f {
    return unpack4x8unorm(BACKGROUND).rgb;
}

fn background_light() -> vec3f {
    return srgb_decode(background_codes());
}

// Displayed light times its alpha, and that alpha.
fn matted(light: vec3f, clearness: f32, tone_map: u32) -> vec4f {
    let own = tone_mapped(light, tone_map);
    if !HAS_BACKGROUND {
        return vec4f(own, 1.0);
    }
    let on_white = srgb_encode(min(own + clearness, vec3f(1.0)));
    let alpha = saturate(1.0 - max_component(on_white - srgb_encode(own)));
    return vec4f(srgb_decode(saturate((on_white - (1.0 - alpha)) / max(alpha, 1e-4))) * alpha, alpha);
}

// The sRGB codes of that on the background.
fn over_background(displayed: vec4f) -> vec3f {
    if !HAS_BACKGROUND {
        return srgb_encode(displayed.rgb);
    }
    return mix(background_codes(), srgb_encode(displayed.rgb / max(displayed.a, 1e-6)), displayed.a);
}
