// Interpolates between a tile's records at the lattice points.
// One invocation per 2x2 points, which lie in one tile and so read its records once between them.

#import render/fragments
#import render/lattice
#import render/tile_lists

var lattice_out: texture_storage_2d<rgba32uint, write>;

fn receiver_at(point: vec2u) -> Receiver {
    let pixel = lattice_pixel(point);
    return receiver_from(textureLoad(fragment_places, pixel, 0), pixel);
}

@compute @workgroup_size(8, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let corner = 2u * id.xy;
    if any(corner >= textureDimensions(lattice_out)) {
        return;
    }
    let points = array(corner, corner + vec2u(1u, 0u), corner + vec2u(0u, 1u), corner + 1u);
    let receivers = array(receiver_at(points[0]), receiver_at(points[1]), receiver_at(points[2]), receiver_at(points[3]));

    var sums: array<Blend, 4>;
    let first = first_entry(tile_of(lattice_pixel(corner)));
    var entry = tile_entry(first, 0u);
    for (var index = 1u; entry != 0u; index++) {
        let light = light_of(~entry);
        let splat = splat_of(~entry);
        sums[0] = blended(sums[0], light, record_weight(splat, receivers[0]));
        sums[1] = blended(sums[1], light, record_weight(splat, receivers[1]));
        sums[2] = blended(sums[2], light, record_weight(splat, receivers[2]));
        sums[3] = blended(sums[3], light, record_weight(splat, receivers[3]));
        entry = tile_entry(first, index);
    }
    textureStore(lattice_out, points[0], pack_blend(sums[0]));
    textureStore(lattice_out, points[1], pack_blend(sums[1]));
    textureStore(lattice_out, points[2], pack_blend(sums[2]));
    textureStore(lattice_out, points[3], pack_blend(sums[3]));
}
