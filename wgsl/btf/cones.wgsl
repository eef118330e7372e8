// Ruderman's l-alpha-beta space: logarithms of the cone responses, turned to opponent axes.
// Each matrix is written row by row.

const RGB_TO_CONES = mat3x3f(
    0.3811, 0.5783, 0.0402,
    0.1967, 0.7244, 0.0782,
    0.0241, 0.1288, 0.8444,
);
const CONES_TO_RGB = mat3x3f(
    4.468670, -3.588676, 0.119604,
    -1.219717, 2.383088, -0.162630,
    0.058508, -0.261078, 1.205666,
);
const CONES_TO_LALPHABETA = mat3x3f(
    0.5773503, 0.5773503, 0.5773503,
    0.4082483, 0.4082483, -0.8164966,
    0.7071068, -0.7071068, 0.0,
);
// The black of a display with a contrast of 1000:1. Unlike a floor, adding it can be undone.
const CONE_BLACK = 0.001;
const LOG2_OF_10 = 3.3219281;

fn rgb_to_lalphabeta(rgb: vec3f) -> vec3f {
    return log2(rgb * RGB_TO_CONES + CONE_BLACK) * (1.0 / LOG2_OF_10) * CONES_TO_LALPHABETA;
}

fn lalphabeta_to_rgb(opponent: vec3f) -> vec3f {
    // The filter overshoots at edges; the limit keeps even the largest overshoot finite below.
    let exponents = min(CONES_TO_LALPHABETA * opponent * LOG2_OF_10, vec3f(20.0));
    return (exp2(exponents) - CONE_BLACK) * CONES_TO_RGB;
}
