// The windows and doors that much of the daylight comes through; see `src/render/lights/targets.rs`.

#import packing
#import render/lights/photons
#import render/lights/targets

// Of the photons that could fly in through a portal, this share is aimed at one.
const AIMED_SHARE = 0.6; // Empirical: bench buildings.

// A portal as a surface outside sees it.
struct PortalCone {
    axis: vec3f,
    // 1 less the cosine of its half angle.
    height: f32,
    // How much the surface should aim at it; zero from inside.
    weight: f32,
}

fn cone_towards(portal: Target, position: vec3f, normal: vec3f) -> PortalCone {
    let offset = portal.center - position;
    let sine_squared = min(portal.radius * portal.radius / max(length_squared(offset), 1e-14), 1.0);
    let axis = unit_or_zero(offset);
    let cosines = max(vec2f(-dot(axis, portal.outward), dot(axis, normal)), vec2f(0.0));
    let weight = select(
        0.0, portal.share * cosines.x * cosines.y / max(length_squared(offset), 1e-14), sine_squared < 0.5,
    );
    return PortalCone(axis, sine_squared / (1.0 + sqrt(1.0 - sine_squared)), weight);
}

// A diffuse bounce that favours the portals: its direction, and the factor on its flux.
fn bounce_towards_portals(position: vec3f, normal: vec3f, random: vec2f) -> vec4f {
    let portals = portal_count();
    var total = 0.0;
    for (var index = 0u; index < portals; index++) {
        total += cone_towards(target_at(index), position, normal).weight;
    }
    let aimed = select(0.0, AIMED_SHARE, total > 0.0);
    var direction = diffuse_direction(normal, vec2f(saturate((random.x - aimed) / (1.0 - aimed)), random.y));
    var choice = random.x / AIMED_SHARE * total;
    for (var index = 0u; index < portals; index++) {
        let cone = cone_towards(target_at(index), position, normal);
        if choice >= 0.0 && choice < cone.weight {
            let drop = cone.height * choice / cone.weight;
            let turn = 2.0 * PI * random.y;
            direction = frame_around(cone.axis) * vec3f(
                sqrt(drop * (2.0 - drop)) * vec2f(cos(turn), sin(turn)), 1.0 - drop,
            );
        }
        choice -= cone.weight;
    }
    let diffuse = max(dot(direction, normal), 0.0) / PI;
    var density = (1.0 - aimed) * diffuse;
    for (var index = 0u; index < portals; index++) {
        let cone = cone_towards(target_at(index), position, normal);
        let is_inside = length_squared(direction - cone.axis) <= 2.001 * cone.height && cone.weight > 0.0;
        density += select(0.0, aimed * cone.weight / (total * 2.0 * PI * cone.height), is_inside);
    }
    return vec4f(direction, diffuse / max(density, 1e-20));
}

// Four portals as a point inside sees them. An absent one has a cosine above 1.
struct PortalCones {
    axes: mat4x3f,
    sines: vec4f,
    cosines: vec4f,
    distances: vec4f,
}

fn largest_portals(position: vec3f, normal: vec3f) -> PortalCones {
    var cones = PortalCones(mat4x3f(), vec4f(0.0), vec4f(1e9), vec4f(0.0));
    let portals = portal_count();
    for (var index = 0u; HAS_PORTALS && index < portals; index++) {
        let portal = target_at(index);
        let offset = portal.center - position;
        let distance = max(length(offset), 1e-9);
        let axis = offset / distance;
        let sine = min(portal.radius / distance, 0.99);
        let is_seen = min(dot(axis, portal.outward), dot(axis, normal)) > -sine;
        let smallest = min(min(cones.sines.x, cones.sines.y), min(cones.sines.z, cones.sines.w));
        let slot = firstTrailingBit(dot(vec4u(cones.sines == vec4f(smallest)), vec4u(1u, 2u, 4u, 8u)));
        let takes = vec4f((vec4u(0u, 1u, 2u, 3u) == vec4u(slot)) & vec4(is_seen && sine > smallest));
        let keeps = 1.0 - takes;
        cones = PortalCones(
            mat4x3f(
                mix(cones.axes[0], axis, takes.x),
                mix(cones.axes[1], axis, takes.y),
                mix(cones.axes[2], axis, takes.z),
                mix(cones.axes[3], axis, takes.w),
            ),
            keeps * cones.sines + takes * sine,
            keeps * cones.cosines + takes * sqrt(1.0 - sine * sine),
            keeps * cones.distances + takes * (distance - portal.radius),
        );
    }
    return cones;
}

// Whether the sphere around a box reaches into a cone, beyond its portal.
fn overlaps(cones: PortalCones, box: Box, position: vec3f, is_sky: bool) -> bool {
    let offset = 0.5 * (box.low + box.high) - position;
    let radius = 0.5 * distance(box.low, box.high);
    let distance = length(offset);
    let tangent = sqrt(max(distance * distance - radius * radius, 0.0));
    let is_in_line = offset * cones.axes > tangent * cones.cosines - radius * cones.sines;
    return any(
        is_in_line & (vec4f(select(distance + radius, 9.0, is_sky)) > cones.distances) & (cones.sines > vec4f(0.0)),
    );
}
