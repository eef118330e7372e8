// Gives each fragment the light of the lattice points around it that lie on its own surface, and
// queues those that have none.
// One invocation per 2x2 pixels, which read the four lattice points once between them.

#import render/fragments
#import render/lattice

var lattice_light: texture_2d<u32>;
var<storage, read_write> leftover_counter: QueueCounter;
var<storage, read_write> leftovers: array<u32>;
var indirect_out: texture_storage_2d<rgba32uint, write>;

struct Corner {
    position: vec3f,
    // Zero for the background.
    normal: vec3f,
    light: Irradiance,
}

fn corner_at(point: vec2u) -> Corner {
    let place = textureLoad(fragment_places, lattice_pixel(point), 0);
    return Corner(bitcast<vec3f>(place.xyz), unpack_direction(place.w) * f32(place.w != 0u), unpack_irradiance(textureLoad(lattice_light, point, 0)));
}

// `slack` is the size of a pixel at the fragment.
fn with_corner(sum: Blend, corner: Corner, nearness: f32, position: vec3f, normal: vec3f, slack: f32) -> Blend {
    let offset = corner.position - position;
    let is_alike = all(vec3(dot(corner.normal, normal) > 0.93, abs(dot(offset, normal)) < slack, dot(offset, offset) < 1600.0 * slack * slack));
    return blended(sum, corner.light, select(0.0, nearness + 0.01, is_alike));
}

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if any(2u * id.xy >= camera.size) {
        return;
    }
    let cell = 2u * id.xy / LATTICE_STEP;
    let corners = array(corner_at(cell), corner_at(cell + vec2u(1u, 0u)), corner_at(cell + vec2u(0u, 1u)), corner_at(cell + 1u));
    // Each pixel's main fragment, then its second if it has one.
    for (var turn = 0u; turn < 8u;) {
        let within = vec2u(turn >> 1u, turn >> 2u) & vec2u(1u);
        let pixel = min(2u * id.xy + within, camera.size - 1u);
        let second = second_fragment(pixel);
        let fragment = select(pixel, second, (turn & 1u) == 1u);
        turn += select(1u, 2u, all(second == pixel));

        let place = textureLoad(fragment_places, fragment, 0);
        let position = bitcast<vec3f>(place.xyz);
        let normal = unpack_direction(place.w);
        let slack = dot(position - camera.position, camera.forward) / camera.focal_length;
        let far = vec2f(pixel - LATTICE_STEP * cell) / f32(LATTICE_STEP);
        let near = 1.0 - far;
        var sum = with_corner(Blend(), corners[0], near.x * near.y, position, normal, slack);
        sum = with_corner(sum, corners[1], far.x * near.y, position, normal, slack);
        sum = with_corner(sum, corners[2], near.x * far.y, position, normal, slack);
        sum = with_corner(sum, corners[3], far.x * far.y, position, normal, slack);
        textureStore(indirect_out, fragment, pack_blend(sum));

        if sum.color.w == 0.0 && place.w != 0u {
            let slot = atomicAdd(&leftover_counter.count, 1u);
            if (slot & (QUEUE_GROUP - 1u)) == 0u {
                atomicAdd(&leftover_counter.workgroups, 1u);
            }
            leftovers[slot] = fragment.x | (fragment.y << 16u);
        }
    }
}
