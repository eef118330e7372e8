// Gives each fragment the light of the lattice points around it that lie on its own surface, and
// queues those that have none.
// In the first step, one invocation per lattice cell, whose main fragments share its corners. In
// the second, one per second fragment.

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

fn within_cell(turn: u32) -> vec2u {
    return vec2u(turn % LATTICE_STEP, turn / LATTICE_STEP);
}

@compute @workgroup_size(32, 8)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let assignment = assigned_fragment(LATTICE_STEP * id.xy, group.x, lane);
    if !assignment.exists {
        return;
    }
    let is_main = dispatch_step.index == STEP_MAIN_FRAGMENTS;
    let first_pixel = pixel_of(assignment.fragment, textureLoad(fragment_coverage, assignment.fragment, 0).xy);
    let cell = first_pixel / LATTICE_STEP;
    let corners = array(corner_at(cell), corner_at(cell + vec2u(1u, 0u)), corner_at(cell + vec2u(0u, 1u)), corner_at(cell + 1u));

    // One bit for each fragment that is left over.
    var missed = 0u;
    for (var turn = 0u; turn < select(1u, LATTICE_STEP * LATTICE_STEP, is_main); turn++) {
        let pixel = first_pixel + within_cell(turn);
        let fragment = assignment.fragment + within_cell(turn);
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
        if all(pixel < camera.size) {
            textureStore(indirect_out, fragment, pack_blend(sum));
            missed |= u32(sum.color.w == 0.0 && place.w != 0u) << turn;
        }
    }

    if missed != 0u {
        var slot = atomicAdd(&leftover_counter.count, countOneBits(missed));
        atomicMax(&leftover_counter.across, (slot + countOneBits(missed) + QUEUE_GROUP - 1u) / QUEUE_GROUP);
        for (; missed != 0u; missed &= missed - 1u) {
            let fragment = assignment.fragment + within_cell(firstTrailingBit(missed));
            leftovers[slot] = fragment.x | (fragment.y << 16u);
            slot++;
        }
    }
}
