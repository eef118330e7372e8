// Rasterises one tile of the shadow atlas. The instance plus the step is the lamp times 8 plus the
// cube face: an indirect draw cannot portably start at any instance but zero.
// One vertex invocation per corner. Only triangles with alpha run the fragment stage.
// What is translucent is left to rays.

#import step
#import render/materials
#import render/shadow_projection

struct Corner {
    @builtin(position) position: vec4f,
    @location(0) @interpolate(flat) triangle: u32,
    @location(1) barycentric: vec2f,
}

@vertex
fn vertex(@builtin(vertex_index) corner: u32, @builtin(instance_index) instance: u32) -> Corner {
    let tile = instance + dispatch_step.index;
    let lamp = lamp_at(tile >> 3u);
    let axes = shadow_axes(lamp, shadow_tiles(tile >> 3u), tile & 7u);
    let triangle = corner / 3u;
    let barycentric = vec2f(vec2u(corner - 3u * triangle) == vec2u(1u, 2u));
    var position = shadow_clip_position(lamp, axes, corner_position(corner));
    if HAS_NON_CASTERS || HAS_TRANSLUCENCY {
        let material = material_at(triangle_material(triangle));
        // A patch can blend a triangle that is drawn without the fragment stage.
        let is_faint = material_has(material, MATERIAL_BLENDS) && material.base_color.a < OPAQUE_ENOUGH;
        position = select(position, vec4f(0.0, 0.0, 0.0, 1.0), is_faint || material_has(material, MATERIAL_CASTS_NO_SHADOW | MATERIAL_TRANSMITS));
    }
    return Corner(position, triangle, barycentric);
}

@fragment
fn fragment(corner: Corner) {
    let material = material_at(triangle_material(corner.triangle));
    if hit_alpha(corner.triangle, corner.barycentric) < select(material.cutoff, OPAQUE_ENOUGH, material_has(material, MATERIAL_BLENDS)) {
        discard;
    }
}
