// Notes which pixels show an outlined object, and how much of each does.
// One invocation per pixel.

#import render/view/visibility

// For each instance: its outline's colour in sRGB codes under a bit, or zero.
var outline_table: texture_2d<u32>;
var marks_out: texture_storage_2d<r32uint, write>;

fn outline_of(fragment: Fragment) -> u32 {
    let is_there = fragment.samples != 0u && !is_background(fragment);
    return select(
        0u, textureLoad(outline_table, table_texel(select(0u, fragment.primitive.instance, is_there)), 0).x, is_there,
    );
}

@compute @workgroup_size(128, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if any(id.xy >= camera.size) {
        return;
    }
    let main = fragment_at(id.xy, false);
    let second = fragment_at(id.xy, true);
    let outlines = vec2u(outline_of(main), outline_of(second));
    let chosen = select(outlines.x, outlines.y, outlines.x == 0u);
    let samples = select(vec2u(0u), vec2u(main.samples, second.samples), outlines == vec2u(chosen));
    textureStore(
        marks_out,
        id.xy,
        vec4u(select((chosen & 0xffffffu) | (countOneBits(samples.x | samples.y) << 24u), 0u, chosen == 0u)),
    );
}
