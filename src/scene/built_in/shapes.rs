//! The shapes that the loggia is furnished with.

use std::f32::consts::{PI, TAU};

use glam::{Vec2, Vec3, Vec3Swizzles, vec2, vec3};

use crate::scene::Mesh;

/// Maps a texture along the axes, so that it repeats every `size` units on any flat face.
pub(super) fn tiled(mut mesh: Mesh, size: f32) -> Mesh {
    for corners in mesh.triangles.clone() {
        let [a, b, c] = corners.map(|corner| mesh.vertices[corner as usize].position);
        let facing = (b - a).cross(c - a).abs().max_position();
        for corner in corners {
            let vertex = &mut mesh.vertices[corner as usize];
            let flat = [vertex.position.zy(), vertex.position.xz(), vertex.position.xy()][facing];
            vertex.uv = [flat * vec2(1.0, -1.0) / size; 2];
        }
    }
    mesh
}

pub(super) fn block(min: [f32; 3], max: [f32; 3], texture_size: f32) -> Mesh {
    tiled(Mesh::cuboid(min.into(), max.into()), texture_size)
}

/// Turns a smooth outline about the vertical through `foot`. It runs downwards, as radius and height.
pub(super) fn turned(foot: Vec3, size: f32, outline: &[[f32; 2]]) -> Mesh {
    let last = outline.len() as i32 - 1;
    // A quadratic B-spline, which rounds each corner and reaches both ends.
    let curve = |v: f32| {
        let along = v * (last + 1) as f32;
        let point = |step: i32| Vec2::from(outline[(along as i32 + step).clamp(0, last) as usize]);
        let [before, corner, after] = [-1, 0, 1].map(point);
        let t = along.fract();
        before.midpoint(corner).lerp(corner, t).lerp(corner.lerp(corner.midpoint(after), t), t)
    };
    Mesh::surface([32, 3 * outline.len() as u32], |uv| {
        let around = Vec2::from_angle(uv.x * TAU);
        let spin = |flat: Vec2| vec3(around.y * flat.x, flat.y, around.x * flat.x);
        let tangent = curve((uv.y + 0.01).min(1.0)) - curve((uv.y - 0.01).max(0.0));
        (foot + size * spin(curve(uv.y)), spin(tangent.perp().normalize()))
    })
}

/// Around the z axis.
pub(super) fn ring(radius: f32, thickness: f32) -> Mesh {
    Mesh::surface([56, 10], |uv| {
        let outward = Vec2::from_angle(uv.x * TAU).extend(0.0);
        let across = Vec2::from_angle(uv.y * TAU);
        let normal = outward * across.x - Vec3::Z * across.y;
        (outward * radius + normal * thickness, normal)
    })
}

/// The wall above a round arch, between two planes of x. The arch springs from `y` around `z`.
pub(super) fn arch([near, far]: [f32; 2], [y, z]: [f32; 2], radius: f32, top: f32) -> [Mesh; 3] {
    const SEGMENTS: u32 = 20;
    let outward = |u: f32| vec3(0.0, (u * PI).sin(), -(u * PI).cos());
    let edge = |x: f32, u: f32| vec3(x, y, z) + radius * outward(u);
    let face = |x: f32| {
        Mesh::surface([SEGMENTS, 1], |uv| {
            let below = edge(x, uv.x);
            (below.with_y(top).lerp(below, uv.y), Vec3::ZERO)
        })
    };
    let underside =
        Mesh::surface([SEGMENTS, 1], |uv| (edge(near + (far - near) * uv.y, uv.x), -outward(uv.x)));
    [face(near), face(far).inside_out(), underside]
}
