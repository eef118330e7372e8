// Rasterises one tile of the shadow atlas. The instance is the lamp times 8 plus the cube face.
// One vertex invocation per corner. Only triangles with alpha run the fragment stage.
// What is translucent is left out.

#import render/geometry/chunks
#import render/surface/coverage
#import layers/shadow_projection

struct Corner {
    @builtin(position) position: vec4f,
    @location(0) @interpolate(flat) triangle: u32,
    @location(1) barycentric: vec2f,
}

@vertex
fn vertex(@builtin(vertex_index) corner: u32, @builtin(instance_index) tile: u32) -> Corner {
    let lamp = lamp_at(tile >> 3u);
    let axes = shadow_axes(lamp, shadow_tiles[tile >> 3u], tile & 7u);
    let triangle = corner / 3u;
    let instance = instance_at(drawn_triangle(triangle).primitive.instance);
    let barycentric = vec2f(
        vec2u(corner % 3u) == select(vec2u(1u, 2u), vec2u(2u, 1u), instance_has(instance, INSTANCE_MIRRORED)),
    );
    var position = shadow_clip_position(lamp, axes, corner_position(corner));
    if HAS_NON_CASTERS || HAS_TRANSLUCENCY {
        let material = material_at(instance.material);
        position = select(
            position, vec4f(0.0, 0.0, 0.0, 1.0), material_has(material, MATERIAL_CASTS_NO_SHADOW | MATERIAL_TRANSMITS),
        );
    }
    return Corner(position, triangle, barycentric);
}

@fragment
fn fragment(corner: Corner) {
    let triangle = triangle_at(drawn_triangle(corner.triangle).primitive);
    let material = material_at(triangle.instance.material);
    if alpha_at(triangle, corner.barycentric)
        < select(material.cutoff, OPAQUE_ENOUGH, material_has(material, MATERIAL_BLENDS)) {
        discard;
    }
}
