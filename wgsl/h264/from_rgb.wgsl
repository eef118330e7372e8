// sRGB-coded RGB to BT.709 limited-range 4:2:0, as block planes. Chroma is sited on the left column and
// between the rows, as decoders assume by default.
//
// A kernel that imports this defines `pixel(at)`, which repeats the picture's edges.

#import h264/planes

var planes: texture_storage_2d<rgba32uint, write>;

const KR = 0.2126;
const KB = 0.0722;
const LUMA = vec3f(KR, 1.0 - KR - KB, KB);
const CB = (vec3f(0.0, 0.0, 1.0) - LUMA) * (112.0 / (1.0 - KB));
const CR = (vec3f(1.0, 0.0, 0.0) - LUMA) * (112.0 / (1.0 - KR));

fn four_pixels(at: vec2i) -> mat4x3f {
    return mat4x3f(pixel(at), pixel(at + vec2i(1, 0)), pixel(at + vec2i(2, 0)), pixel(at + vec2i(3, 0)));
}

fn pack_samples(samples: vec4f) -> u32 {
    let bytes = vec4u(vec4i(samples + 0.5)) << vec4u(0u, 8u, 16u, 24u);
    return bytes.x | bytes.y | bytes.z | bytes.w;
}

struct Row {
    luma: vec2u,
    // The row filtered by 1-2-1 at every second pixel.
    filtered: mat4x3f,
}

fn convert_row(at: vec2i) -> Row {
    let a = four_pixels(at);
    let b = four_pixels(at + vec2i(4, 0));
    let before = mat4x3f(pixel(at - vec2i(1, 0)), a[1], a[3], b[1]);
    return Row(
        vec2u(pack_samples(219.0 * LUMA * a + 16.0), pack_samples(219.0 * LUMA * b + 16.0)),
        before + mat4x3f(a[0], a[2], b[0], b[2]) * 2.0 + mat4x3f(a[1], a[3], b[1], b[3]),
    );
}

// Of 8x8 pixels.
fn convert_block(block: vec2i) {
    let macroblocks = macroblocks_of_planes(textureDimensions(planes));
    if any(block >= macroblocks * 2) {
        return;
    }
    // Each pair of rows is shifted in from the end.
    var left = vec4u();
    var right = vec4u();
    var cb = vec4u();
    var cr = vec4u();
    for (var pair = 0; pair < 4; pair++) {
        let upper = convert_row(block * 8 + vec2i(0, pair * 2));
        let lower = convert_row(block * 8 + vec2i(0, pair * 2 + 1));
        let colours = (upper.filtered + lower.filtered) * 0.125;
        cb = vec4u(cb.yzw, pack_samples(CB * colours + 128.0));
        cr = vec4u(cr.yzw, pack_samples(CR * colours + 128.0));
        left = vec4u(left.zw, upper.luma.x, lower.luma.x);
        right = vec4u(right.zw, upper.luma.y, lower.luma.y);
        if (pair & 1) == 1 {
            textureStore(planes, block * 2 + vec2i(0, pair >> 1u), left);
            textureStore(planes, block * 2 + vec2i(1, pair >> 1u), right);
        }
    }
    textureStore(planes, chroma_texel(block, 0, macroblocks), cb);
    textureStore(planes, chroma_texel(block, 1, macroblocks), cr);
}
