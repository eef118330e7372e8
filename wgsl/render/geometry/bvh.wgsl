// Traces rays through our own two-level hierarchy.
//
// Each turn of one loop loads one entry of any kind, so the lanes of a wavefront never wait for each
// other's loads, and entering an instance costs what a triangle does.

#import render/geometry/bvh_entries
#import render/geometry/rays

var bvh: texture_2d<u32>;

// For each level above: the next child that the ray enters, over a bit for each of the six after it.
// One longer than `MESH_LEVELS` and `TOP_LEVELS` together.
var<private> stack: array<u32, 33>;

// Clearing it for each ray frees a GPU's registers in between, and costs lavapipe a tenth of the ray.
override CLEARS_STACKS = true;

// A ray in the coordinates of the entries that it is among.
struct LocalRay {
    origin: vec3f,
    direction: vec3f,
    inverse: vec3f,
}

fn local_ray(origin: vec3f, direction: vec3f) -> LocalRay {
    return LocalRay(
        origin, direction, select(vec3f(1.0), vec3f(-1.0), direction < vec3f(0.0)) / max(abs(direction), vec3f(1e-12)),
    );
}

// The ray's distances to one side of four boxes. Those that are not negative order as their bits do,
// and integers need no care for NaN, which costs lavapipe more than the comparison.
fn distances(sides: u32, per_step: f32, to_origin: f32) -> vec4i {
    return bitcast<vec4i>(vec4f(vec4i((vec4u(sides) >> vec4u(0u, 8u, 16u, 24u)) & vec4u(255u))) * per_step + to_origin);
}

// A bit for each of four boxes that the ray enters; and the nearest one's distance, with its number in
// the lowest three bits.
fn entered_of_four(near: vec3u, far: vec3u, per_step: vec3f, to_origin: vec3f, stretch: vec2f, first: u32) -> vec2u {
    var entry = max(distances(near.x, per_step.x, to_origin.x), vec4i(bitcast<i32>(stretch.x)));
    entry = max(distances(near.y, per_step.y, to_origin.y), entry);
    entry = max(distances(near.z, per_step.z, to_origin.z), entry);
    // The exit is moved out by its own rounding ("Robust BVH Ray Traversal").
    let beyond = to_origin + 4e-7 * abs(to_origin);
    var exit = min(distances(far.x, per_step.x, beyond.x), vec4i(bitcast<i32>(stretch.y)));
    exit = min(distances(far.y, per_step.y, beyond.y), exit);
    exit = min(distances(far.z, per_step.z, beyond.z), exit);
    let numbers = first + vec4u(0u, 1u, 2u, 3u);
    let missed = bitcast<vec4u>(-vec4i(entry > exit));
    let bits = (vec4u(1u) << numbers) & ~missed;
    let keys = (bitcast<vec4u>(entry) & vec4u(~7u)) | numbers | missed;
    return vec2u(bits.x | bits.y | bits.z | bits.w, min(min(keys.x, keys.y), min(keys.z, keys.w)));
}

// A bit for each child whose box the ray enters, and the number of the nearest.
fn entered_children(header: vec4u, x: vec4u, y: vec4u, z: vec4u, ray: LocalRay, stretch: vec2f) -> vec2u {
    let per_step = grid_step(header) * ray.inverse;
    let to_origin = (grid_origin(header) - ray.origin) * ray.inverse;
    let xs = select(x, x.zwxy, ray.inverse.x < 0.0);
    let ys = select(y, y.zwxy, ray.inverse.y < 0.0);
    let zs = select(z, z.zwxy, ray.inverse.z < 0.0);
    let early = entered_of_four(vec3u(xs.x, ys.x, zs.x), vec3u(xs.z, ys.z, zs.z), per_step, to_origin, stretch, 0u);
    let late = entered_of_four(vec3u(xs.y, ys.y, zs.y), vec3u(xs.w, ys.w, zs.w), per_step, to_origin, stretch, 4u);
    // From far enough, rounding would let a ray into the empty box of a child that is not there.
    return vec2u((early.x | late.x) & ((2u << ((header.x >> 5u) & 7u)) - 1u), min(early.y, late.y) & 7u);
}

// The weights of a triangle's corners where a ray meets its plane, up to a factor. Corners are projected
// along the ray one by one, so triangles agree on the edge that they share, however far off it is
// ("Watertight Ray/Triangle Intersection").
fn corner_areas(way: vec3f, offsets: mat3x3f) -> vec3f {
    let aside = select(vec3f(0.0, -way.z, way.y), vec3f(-way.y, way.x, 0.0), abs(way.x) > abs(way.z));
    return cross(aside * offsets, cross(way, aside) * offsets);
}

// Triangles overlap by a hair, so that no ray slips through a seam between meshes.
fn is_inside(areas: vec3f) -> bool {
    let hair = -1e-5 * (areas.x + areas.y + areas.z);
    return select(all(areas < vec3f(hair)), all(areas > vec3f(hair)), hair < 0.0);
}

// Whether a ray meets a node's children last first. The axis is in the lowest two bits.
fn is_backwards(ray: LocalRay, axis: u32) -> bool {
    return select(select(ray.inverse.x, ray.inverse.y, (axis & 1u) != 0u), ray.inverse.z, (axis & 2u) != 0u) < 0.0;
}

// The child to visit first, and the others in the form of the stack. They go by their axis, last first
// if the ray `turns` that round, but the nearest may lead them.
fn visiting_order(children: u32, entered: vec2u, turns: bool, nearest_leads: bool) -> vec2u {
    let flip = select(0u, 7u, turns);
    let order = select(entered.x, reverseBits(entered.x) >> 24u, turns);
    let nearest = entered.y ^ flip;
    // The stack has no room for the two ends without one in between.
    let leads = nearest_leads && (order & 0x81u) != 0x81u && ((order >> nearest) & 1u) == 1u;
    let first = select(firstTrailingBit(order), nearest, leads);
    let rest = order & ~(1u << first);
    let second = firstTrailingBit(rest);
    return vec2u(
        children + (first ^ flip),
        select(((children + (second ^ flip)) << LINK_SHIFT) | (rest >> (second + 1u)), 0u, rest == 0u),
    );
}

// Hits before `start` do not count.
fn trace_stretch(ray: Ray, start: f32, stops_at_first: bool) -> Hit {
    let outer = local_ray(ray.origin, ray.direction);
    var local = outer;
    // The instance that the ray is in, its flags, and the depth at which it leaves.
    var inside = vec3u(NO_INSTANCE, 0u, 0u);
    var at = 0u;
    // A bit for each entry after this one that the ray enters too.
    var siblings = 0u;
    // Or, if the ray has come straight from their parent, the others in the form of the stack.
    var others = 0u;
    if CLEARS_STACKS {
        stack = array<u32, 33>();
    }
    var depth = 0u;
    var hit = miss(ray);
    var slack = 0.0;
    var is_done = false;
    loop {
        // A hit on a cut-out ends the inner loop, which then has no texture to read.
        var candidate: Hit;
        var candidate_slack = 0.0;
        var is_cutout = false;
        loop {
            let texel = table_texel(4u * at);
            let header = textureLoad(bvh, texel, 0);
            let x = textureLoad(bvh, texel + vec2u(1u, 0u), 0);
            let y = textureLoad(bvh, texel + vec2u(2u, 0u), 0);
            let z = textureLoad(bvh, texel + vec2u(3u, 0u), 0);
            let kind = header.w & 3u;
            let skipped = firstTrailingBit(siblings) + 1u;
            let sibling = select(at + skipped, at - skipped, !stops_at_first && is_backwards(local, header.w >> 2u));
            let next = select((sibling << LINK_SHIFT) | (siblings >> skipped), others, siblings == 0u);
            var entered = vec2u(0u);
            if kind == ENTRY_NODE {
                entered = entered_children(header, x, y, z, local, vec2f(start, hit.distance + slack));
            } else if !HAS_TRANSFORMS || kind == ENTRY_TRIANGLE {
                let offsets = mat3x3f(
                    bitcast<vec3f>(x.xyz) - local.origin,
                    bitcast<vec3f>(y.xyz) - local.origin,
                    bitcast<vec3f>(z.xyz) - local.origin,
                );
                let normal = bitcast<vec3f>(vec3u(x.w, y.w, z.w));
                let per_height = 1.0 / dot(normal, local.direction);
                let areas = corner_areas(local.direction, offsets);
                let owner = select(header.xz, inside.xy, HAS_TRANSFORMS && inside.x != NO_INSTANCE);
                let is_back = (per_height > 0.0) != ((owner.y & INSTANCE_MIRRORED) != 0u);
                candidate = Hit(
                    Primitive(owner.x, header.y),
                    areas.yz / (areas.x + areas.y + areas.z),
                    dot(normal, offsets[0]) * per_height,
                );
                if is_inside(areas) && candidate.distance > start && is_better(candidate, hit, slack)
                    && !passes(candidate, owner.y, is_back) {
                    if sight.is_of_camera {
                        candidate_slack = plane_slack(
                            candidate.distance, max_component(abs(local.direction)) * per_height,
                        );
                    }
                    is_cutout = HAS_CUTOUTS && (owner.y & INSTANCE_CUTOUT) != 0u;
                    if !is_cutout {
                        hit = candidate;
                        slack = candidate_slack;
                        is_done = stops_at_first;
                    }
                }
            } else {
                let rows = mat3x4f(bitcast<vec4f>(x), bitcast<vec4f>(y), bitcast<vec4f>(z));
                local = local_ray(vec4f(ray.origin, 1.0) * rows, vec4f(ray.direction, 0.0) * rows);
                inside = vec3u(header.xz, depth + u32(next != 0u));
                entered = vec2u(1u, 0u);
            }

            // The rest has no branch, because lavapipe's stores are slow where lanes differ.
            let descends = entered.x != 0u;
            let pops = !descends && next == 0u;
            stack[depth] = next;
            if HAS_TRANSFORMS && pops && depth == inside.z {
                local = outer;
                inside = vec3u(NO_INSTANCE, 0u, 0u);
            }
            is_done |= pops && depth == 0u;
            depth = depth + u32(descends && next != 0u) - u32(pops && depth != 0u);
            let onwards = select(next, stack[depth], pops);
            let turns = !stops_at_first && kind == ENTRY_NODE && is_backwards(local, header.w >> 4u);
            let children = visiting_order(header.w >> LINK_SHIFT, entered, turns, !stops_at_first);
            at = select(onwards >> LINK_SHIFT, children.x, descends);
            siblings = select(onwards & ((1u << LINK_SHIFT) - 1u), 0u, descends);
            others = children.y;
            if is_done || is_cutout {
                break;
            }
        }
        if HAS_CUTOUTS && is_cutout && is_solid_at(ray, candidate) {
            hit = candidate;
            slack = candidate_slack;
            is_done |= stops_at_first;
        }
        if !HAS_CUTOUTS || is_done {
            break;
        }
    }
    return hit;
}
