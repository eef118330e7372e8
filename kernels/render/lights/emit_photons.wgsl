// Starts every photon path. One that nothing has disturbed, or whose turn has not come, leaves its
// flux where it did before, and the others are queued to be traced.
// One invocation per path.

#import render/lights/light_tree
#import render/geometry/movers
#import render/lights/photon_paths
#import queue_filling
#import render/lights/portals

struct PathTurns {
    due: vec4u,
    // Whether the paths that are not due leave nothing.
    skips_others: u32,
}

var<uniform> path_turns: PathTurns;
var<storage> emitting_leaves: array<u32>;
var path_vertices: texture_2d<u32>;
var<storage, read_write> photons_out: array<Photon>;

// Covers the rounding of kept positions and of directions.
const MOVER_MARGIN = 5e-4;

struct Emitted {
    position: vec3f,
    direction: vec3f,
    flux: vec3f,
}

// Of the three sides of the scene's box that parallel light enters, as it sees them.
fn entrance_areas(direction: vec3f) -> vec3f {
    let size = photon_settings.scene_high - photon_settings.scene_low;
    return abs(direction) * size.yzx * size.zxy;
}

fn on_box(direction: vec3f, random: vec2f) -> vec3f {
    let areas = entrance_areas(direction);
    let total = areas.x + areas.y + areas.z;
    let ends = vec3f(areas.x, areas.x + areas.y, total);
    let choice = random.x * total;
    let side = vec3f(f32(choice < ends.x), f32(choice >= ends.x && choice < ends.y), f32(choice >= ends.y));
    let along = (dot(side, ends) - choice) / max(dot(side, areas), 1e-20);
    let within = side * vec3f(direction < vec3f(0.0)) + side.zxy * along + side.yzx * random.y;
    return mix(photon_settings.scene_low, photon_settings.scene_high, within);
}

// A photon of parallel light, aimed at one of its source's targets or else at the scene's box.
fn from_outside(source: PhotonSource, unrounded: vec3f, irradiance: vec3f, random: vec2f) -> Emitted {
    // Rounded later, it would miss a distant window.
    let direction = unpack_direction(pack_direction(unrounded));
    let end = source.first_target + source.targets;
    var box_share = 1.0;
    var chosen = end;
    var within = 0.0;
    for (var index = source.first_target; index < end; index++) {
        let share = target_at(portal_count() + index).share;
        let passed = random.x - (1.0 - box_share);
        if passed >= 0.0 && passed < share {
            chosen = index;
            within = passed / share;
        }
        box_share -= share;
    }
    let sphere = target_at(portal_count() + chosen);
    let turn = 2.0 * PI * random.y;
    let on_disc = sphere.center + frame_around(direction)
        * vec3f(sphere.radius * sqrt(within) * vec2f(cos(turn), sin(turn)), 0.0);
    let start = on_disc - direction * (dot(on_disc, direction) + length(photon_settings.scene_high));
    let position = select(
        start, on_box(direction, vec2f(saturate((1.0 - random.x) / box_share), random.y)), chosen == end,
    );

    var density = box_share / dot(entrance_areas(direction), vec3f(1.0));
    for (var index = source.first_target; index < end; index++) {
        let aim = target_at(portal_count() + index);
        let is_crossed = index == chosen || length_squared(cross(aim.center - position, direction))
            < aim.radius * aim.radius;
        density += select(0.0, aim.share / (PI * aim.radius * aim.radius), is_crossed);
    }
    return Emitted(position, direction, irradiance / density);
}

fn from_lamp(lamp: Lamp, random: vec2f) -> Emitted {
    let widest = select(-1.0, max(-lamp.cone.y / lamp.cone.x, -1.0), lamp.cone.x > 0.0);
    let direction = direction_around(lamp.direction, mix(1.0, widest, random.x), random.y);
    return Emitted(
        lamp.position, direction, lamp.strength * (cone_falloff(lamp, direction) * 2.0 * PI * (1.0 - widest)),
    );
}

fn emit(path: u32, source: PhotonSource) -> Emitted {
    let random = halton_pair(path, 0u);
    var lamp = lamp_at(select(0u, source.first, source.kind == SOURCE_LAMP));
    lamp.strength = source.nominal;
    if source.kind != SOURCE_LAMP {
        let progress = (f32(path - source.first_path) + 0.5) / f32(source.paths);
        let leaf = emitting_leaves[source.first + u32(progress * f32(source.leaves))];
        let anchor = representative_of(leaf);
        lamp = Lamp(
            anchor.position,
            source.kind == SOURCE_SKY,
            color_of(leaf) * f32(source.leaves),
            anchor.normal,
            vec2f(0.0),
            0.0,
        );
    }
    if lamp.is_directional {
        return from_outside(source, lamp.direction, lamp.strength, random);
    }
    if source.kind == SOURCE_LAMP {
        return from_lamp(lamp, random);
    }
    return Emitted(lamp.position, diffuse_direction(lamp.direction, random), PI * lamp.strength);
}

fn kept_vertex(path: u32, bounce: u32) -> PathVertex {
    return unpack_path_vertex(textureLoad(path_vertices, path_texel(path, bounce), 0));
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
        let landing = kept_vertex(path, bounce).position;
        crosses = crosses_a_mover(start, landing - start, MOVER_MARGIN, steps);
        start = landing;
    }
    return crosses;
}

@compute @workgroup_size(PHOTON_GROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let path = id.x;
    let steps = due_steps(path_turns.due, path);
    if path >= photon_settings.paths || (steps == 0u && path_turns.skips_others != 0u) {
        return;
    }
    let source = source_of(path);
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
        photons_out[take_slots(1u, PHOTON_GROUP)] = Photon(
            emitted.position, path, pack_direction(emitted.direction), pack_flux(flux), max_component(flux),
        );
    }
}
