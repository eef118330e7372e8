// Where a macroblock shows more of a reflection, or of what lies behind glass, than of its own
// surface: how that image has moved. The encoder tries it beside the surface's motion.
// One invocation per macroblock, with one ray from its middle.

#import faults
#import motion
#import render/view/history
#import render/view/displacement
#import render/view/fragments
#import render/view/specular_paths


var reflected_motion_out: texture_storage_2d<r32uint, write>;

// A blurrier image moves too little to matter.
const MOST_ROUGHNESS = 0.4; // Empirical: bench reflections.

// From where a hit is now to where it was.
fn displacement_of(hit: Hit) -> vec3f {
    if !may_have_moved(hit.primitive.instance) {
        return vec3f(0.0);
    }
    let triangle = triangle_at(hit.primitive);
    return rigid_displacement(hit.primitive.instance, position_on(triangle, hit.barycentric))
        + deformed_displacement(triangle, hit.barycentric);
}

@compute @workgroup_size(8, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if any(id.xy >= textureDimensions(reflected_motion_out)) {
        return;
    }
    let pixel = min(16u * id.xy + 8u, camera.size - 1u);
    let center = vec2f(pixel) + 0.5;
    let surface = surface_at(fragment_at(pixel, false).primitive, center);
    let seen = appearance_of(surface);
    let is_smooth = vec2f(vec2f(seen.lobes.roughness, seen.coat.roughness) < vec2f(MOST_ROUGHNESS));
    let mirrored = f32(TRACES_MIRRORS) * dot(vec2f(luminance(seen.albedos.specular), seen.albedos.coat), is_smooth);
    let through = luminance(seen.albedos.transmitted) * is_smooth.x + seen.albedos.passed;
    // The surface's own light matters only by its detail, which is a part of it.
    let dominates = max(mirrored, through) > 0.5 * luminance(seen.albedos.diffuse) && !surface.is_background;

    let arriving = camera_path(surface);
    var path = passing_path(arriving, surface);
    var power = select(surface.curvature * deflection(Glass(seen.eta, seen.is_thin)), 0.0, seen.is_thin);
    if mirrored > through {
        path = reflected_path(arriving, surface, surface.normal, 0.0);
        power = 2.0 * surface.curvature;
    }
    path.origin = select(vec3f(2.0 * ANY_DISTANCE), path.origin, dominates);
    let hit = visible_hit(path);
    // The mirror equation, for a surface that is taken to be convex.
    let reach = select(FAR_AWAY, hit.distance, is_hit(hit));
    let magnification = 1.0 / (1.0 + power * reach);
    let image = surface.position - surface.to_viewer * (reach * magnification);
    let moved = displacement_of(hit) * magnification;
    let displacement = select(moved, reflect(moved, surface.normal), mirrored > through);

    let earlier = earlier_view(center, 1.0 / dot(image - camera.position, camera.forward), displacement);
    textureStore(
        reflected_motion_out,
        id.xy,
        vec4u(select(0u, pack_motion(Motion(earlier.offset, true)), dominates && earlier.was_in_front)),
    );
    check_loop_budget();
}
