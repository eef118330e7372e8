// How an enhancement layer turns the base layer into the full picture. All three are sRGB-coded.

override FORM: u32;
// The enhancement is the full picture, and needs no base.
const FORM_PLAIN = 0u;
// Half of full less base, which never clips. Streams use this.
const FORM_DIFFERENCE = 1u;
// The ratio r of full to base, as r / (1 + r), which never clips. A texture scales both pictures
// alike, so it cancels. The benchmark measures it against the difference.
const FORM_RATIO = 2u;

// "No change". It is a whole luma code, so that it survives coding exactly.
const NEUTRAL = 110.0 / 219.0;
// With this added, sRGB codes are a pure power of light, and black has a ratio.
const PEDESTAL = 0.055;

fn enhancement_of(full: vec3f, base: vec3f) -> vec3f {
    if FORM == FORM_PLAIN {
        return full;
    }
    if FORM == FORM_DIFFERENCE {
        return NEUTRAL + 0.5 * (full - base);
    }
    return NEUTRAL + 0.5 * (full - base) / (full + base + 2.0 * PEDESTAL);
}

fn enhanced(base: vec3f, enhancement: vec3f) -> vec3f {
    if FORM == FORM_PLAIN {
        return saturate(enhancement);
    }
    let change = 2.0 * (enhancement - NEUTRAL);
    if FORM == FORM_DIFFERENCE {
        return saturate(base + change);
    }
    return saturate((base + PEDESTAL) * (1.0 + change) / max(1.0 - change, vec3f(0.01)) - PEDESTAL);
}

// The factor by which an error in the enhancement grows in the composed picture.
fn error_gain(full: vec3f, base: vec3f) -> vec3f {
    if FORM != FORM_RATIO {
        return vec3f(select(1.0, 2.0, FORM == FORM_DIFFERENCE));
    }
    let sum = full + base + 2.0 * PEDESTAL;
    return sum * sum / (base + PEDESTAL);
}
