// The colour spaces of measured materials. RGB is linear with sRGB's primaries, and white is 1.
// Each matrix is written row by row, so the colour stands on its left.

const BTF_RGB_TO_XYZ = mat3x3f(
    0.4124564, 0.3575761, 0.1804375,
    0.2126729, 0.7151522, 0.0721750,
    0.0193339, 0.1191920, 0.9503041,
);
const BTF_XYZ_TO_RGB = mat3x3f(
    3.2404542, -1.5371385, -0.4985314,
    -0.9692660, 1.8760108, 0.0415560,
    0.0556434, -0.2040259, 1.0572252,
);
const BTF_WHITE = vec3f(0.95047, 1.0, 1.08883);
// Where CIELab's cube root gives way to a straight line.
const LAB_KNEE = 6.0 / 29.0;
// The orthonormal grey, red-green and blue-yellow axes.
const OPPONENT_AXES = mat3x3f(
    0.5773503, 0.5773503, 0.5773503,
    0.7071068, -0.7071068, 0.0,
    -0.4082483, -0.4082483, 0.8164966,
);

fn rgb_to_cielab(rgb: vec3f) -> vec3f {
    let t = rgb * BTF_RGB_TO_XYZ / BTF_WHITE;
    let line = t / (3.0 * LAB_KNEE * LAB_KNEE) + 4.0 / 29.0;
    let f = select(line, pow(abs(t), vec3f(1.0 / 3.0)), t > vec3f(LAB_KNEE * LAB_KNEE * LAB_KNEE));
    return vec3f(116.0 * f.y - 16.0, 500.0 * (f.x - f.y), 200.0 * (f.y - f.z));
}

fn cielab_to_rgb(lab: vec3f) -> vec3f {
    let f = (lab.x + 16.0) / 116.0 + vec3f(lab.y / 500.0, 0.0, -lab.z / 200.0);
    let t = select(3.0 * LAB_KNEE * LAB_KNEE * (f - 4.0 / 29.0), f * f * f, f > vec3f(LAB_KNEE));
    return t * BTF_WHITE * BTF_XYZ_TO_RGB;
}

fn rgb_to_srgb_codes(rgb: vec3f) -> vec3f {
    let curve = 1.055 * pow(abs(rgb), vec3f(1.0 / 2.4)) - 0.055;
    return select(12.92 * rgb, curve, rgb > vec3f(0.0031308));
}

fn opponent_to_rgb(opponent: vec3f) -> vec3f {
    let codes = OPPONENT_AXES * opponent;
    let curve = pow(abs(codes + 0.055) / 1.055, vec3f(2.4));
    return select(codes / 12.92, curve, codes > vec3f(0.04045));
}
