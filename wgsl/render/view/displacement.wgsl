// How far surfaces have moved since a view's last frame.

#import render/geometry/triangles

// `instance_table` as it was, and the start of `vertex_table`, which holds the deformed vertices.
var previous_instances: texture_2d<u32>;
var previous_vertices: texture_2d<u32>;

fn may_have_moved(instance: u32) -> bool {
    return HAS_ANIMATION && instance != NO_INSTANCE && instance_has(instance_at(instance), INSTANCE_MOVES);
}

// From a point of an instance to where that was. It is exactly zero if the instance has not moved.
fn rigid_displacement(instance: u32, position: vec3f) -> vec3f {
    let now = transform_of(instance);
    let stored = inverse_of(now) * (position - now[3]);
    return (transform_in(previous_instances, instance) - now) * vec4f(stored, 1.0);
}

fn vertex_displacement(vertex: u32) -> vec3f {
    return bitcast<vec3f>(textureLoad(previous_vertices, table_texel(vertex), 0).xyz)
        - bitcast<vec3f>(vertex_texel(vertex).xyz);
}

// What skinning and morphing add to that.
fn deformed_displacement(triangle: Triangle, barycentric: vec2f) -> vec3f {
    if !HAS_DEFORMATION || !instance_has(triangle.instance, INSTANCE_DEFORMED) {
        return vec3f(0.0);
    }
    let vertices = triangle.vertices;
    return mat3x3f(vertex_displacement(vertices.x), vertex_displacement(vertices.y), vertex_displacement(vertices.z))
        * corner_weights(barycentric);
}
