// Interpolates the irradiance cache at the main fragments.
// One invocation per 2x2 pixels, which read each record once between them.

#import render/cache_gather
#import render/fragments

fn receiver_at(pixel: vec2u) -> Receiver {
    return receiver_from(textureLoad(fragment_places, pixel, 0), pixel);
}

@compute @workgroup_size(4, 16)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let low = 2u * id.xy;
    if any(low >= camera.size) {
        return;
    }
    let high = min(low + 1u, camera.size - 1u);
    let pixels = array(low, vec2u(high.x, low.y), vec2u(low.x, high.y), high);
    let receivers = array(receiver_at(pixels[0]), receiver_at(pixels[1]), receiver_at(pixels[2]), receiver_at(pixels[3]));
    var sums: array<Blend, 4>;
    let tile = tile_of(low);
    var entry = tile_entry(tile, 0u);
    for (var index = 1u; entry != 0u; index++) {
        let splat = splat_of(~entry);
        let light = light_of(~entry);
        sums[0] = blended(sums[0], light, record_weight(splat, receivers[0]));
        sums[1] = blended(sums[1], light, record_weight(splat, receivers[1]));
        sums[2] = blended(sums[2], light, record_weight(splat, receivers[2]));
        sums[3] = blended(sums[3], light, record_weight(splat, receivers[3]));
        entry = tile_entry(tile, index);
    }
    store_blend(pixels[0], sums[0]);
    store_blend(pixels[1], sums[1]);
    store_blend(pixels[2], sums[2]);
    store_blend(pixels[3], sums[3]);
}
