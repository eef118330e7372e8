// Starts every photon path. One that nothing has disturbed, or whose turn has not come, leaves its
// flux where it did before, and the others are queued to be traced.
// One invocation per path.

#import render/light_tree
#import render/movers
#import render/photon_paths
#import render/queue_filling
#import render/triangles

struct PathTurns {
    due: vec4u,
}

var<uniform> path_turns: PathTurns;
var<storage> emitting_leaves: array<u32>;
var path_vertices: texture_2d<u32>;
var<storage, read_write> photons_out: array<Photon>;

// Covers the rounding of kept places and directions.
const MOVER_MARGIN = 5e-4;
// Further than across the scene.
const ESCAPE_DISTANCE = 4.0;

struct Emitted {
    position: vec3f,
    direction: vec3f,
    flux: vec3f,
}

// A photon of parallel light, entering through a side of the scene's box.
fn from_outside(direction: vec3f, irradiance: vec3f, random: vec2f) -> Emitted {
    let size = photon_settings.scene_high - photon_settings.scene_low;
    let areas = abs(direction) * size.yzx * size.zxy;
    let total = areas.x + areas.y + areas.z;
    let ends = vec3f(areas.x, areas.x + areas.y, total);
    let choice = random.x * total;
    let side = vec3f(f32(choice < ends.x), f32(choice >= ends.x && choice < ends.y), f32(choice >= ends.y));
    let along = (dot(side, ends) - choice) / max(dot(side, areas), 1e-20);
    let within = side * vec3f(direction < vec3f(0.0)) + side.zxy * along + side.yzx * random.y;
    return Emitted(photon_settings.scene_low + within * size, direction, irradiance * total);
}

fn from_lamp(lamp: Lamp, random: vec2f) -> Emitted {
    if lamp.is_directional {
        return from_outside(lamp.direction, lamp.strength, random);
    }
    let widest = select(-1.0, max(-lamp.cone.y / lamp.cone.x, -1.0), lamp.cone.x > 0.0);
    let direction = direction_around(lamp.direction, mix(1.0, widest, random.x), random.y);
    return Emitted(lamp.position, direction, lamp.strength * (cone_falloff(lamp, direction) * 2.0 * PI * (1.0 - widest)));
}

fn emit(path: u32, source: PhotonSource) -> Emitted {
    let random = halton_pair(path, 0u);
    if source.kind == SOURCE_LAMP {
        var lamp = lamp_at(source.first);
        lamp.strength = source.nominal;
        return from_lamp(lamp, random);
    }
    let progress = (f32(path - source.first_path) + 0.5) / f32(source.paths);
    let leaf = emitting_leaves[source.first + u32(progress * f32(source.leaves))];
    let anchor = representative_of(leaf);
    let strength = color_of(leaf) * f32(source.leaves);
    if source.kind == SOURCE_SKY {
        return from_outside(anchor.normal, strength, random);
    }
    return Emitted(anchor.position, diffuse_direction(anchor.normal, random), PI * strength);
}

fn crosses_a_mover(start: vec3f, offset: vec3f, steps: u32) -> bool {
    let inverse = select(vec3f(1.0), vec3f(-1.0), offset < vec3f(0.0)) / max(abs(offset), vec3f(1e-12));
    var crosses = false;
    let movers = mover_count(steps);
    for (var index = 0u; index < movers; index++) {
        let box = mover_at(index).box;
        let low = (box.low - MOVER_MARGIN - start) * inverse;
        let high = (box.high + MOVER_MARGIN - start) * inverse;
        crosses |= max(max_component(min(low, high)), 0.0) <= min(-max_component(-max(low, high)), 1.0);
    }
    return crosses;
}

fn kept_vertex(path: u32, bounce: u32) -> PathVertex {
    return unpack_path_vertex(textureLoad(path_vertices, vertex_texel(path, bounce), 0));
}

// The number of a path's vertices if all were kept, and otherwise zero.
fn kept_length(path: u32) -> u32 {
    // A loop whose bound is a uniform would make lavapipe compile the kernel again in every frame.
    let entries = photon_settings.kept_vertices * photon_settings.paths;
    for (var bounce = 0u; bounce * photon_settings.paths + path < entries; bounce++) {
        if kept_vertex(path, bounce).is_last {
            return bounce + 1u;
        }
    }
    return 0u;
}

fn is_disturbed(path: u32, origin: vec3f, vertices: u32, steps: u32) -> bool {
    var start = origin;
    var crosses = false;
    for (var bounce = 0u; bounce < vertices && !crosses; bounce++) {
        let vertex = kept_vertex(path, bounce);
        let has_escaped = vertex.place.x == ESCAPED;
        let point = unpack_surface_point(select(vertex.place, vec2u(0u), has_escaped));
        let landing = position_on(triangle_at(point.triangle), point.barycentric);
        crosses = crosses_a_mover(start, select(landing - start, ESCAPE_DISTANCE * unpack_direction(vertex.place.y), has_escaped), steps);
        start = landing;
    }
    return crosses;
}

@compute @workgroup_size(PHOTON_GROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let path = id.x;
    if path >= photon_settings.paths {
        return;
    }
    let source = source_of(path);
    let steps = due_steps(path_turns.due, path);
    var vertices = select(kept_length(path), 0u, source.steps_at_rest < steps);
    var emitted: Emitted;
    if steps != 0u || vertices == 0u {
        emitted = emit(path, source);
        vertices = select(vertices, 0u, is_disturbed(path, emitted.position, vertices, steps));
    }
    let ratio = strength_ratio(source);
    for (var bounce = 0u; bounce < vertices; bounce++) {
        deposit(kept_vertex(path, bounce), path, ratio);
    }
    if vertices == 0u {
        let flux = emitted.flux / (f32(source.paths) * photon_settings.unit);
        photons_out[take_slots(1u, PHOTON_GROUP)] = Photon(emitted.position, path, emitted.direction, pack_color(flux));
    }
}
