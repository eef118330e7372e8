//! A model's own tangents, as `tangent_frame` in `wgsl/render/triangles.wgsl` reads them.
//!
//! Each is stored as a sum of its triangle's two edges, so it follows whatever moves the triangle.

use glam::{Vec2, Vec3};

use crate::scene::{Triangle, Vertex};

/// A word for each corner, or zero where it has no tangent. Its lowest bit marks a mirrored frame.
pub(super) fn texel(triangle: &Triangle, vertices: &[Vertex]) -> [u32; 4] {
    let corners = triangle.vertices.map(|vertex| &vertices[vertex as usize]);
    let [u, v] = [1, 2].map(|at| (corners[at].position - corners[0].position).normalize_or_zero());
    let [a, b, c] = corners.map(|Vertex { normal, tangent, .. }| {
        // The tangent is moved along the vertex's normal into the triangle's plane, by Cramer's rule.
        let across = normal.cross(Vec3::from_slice(tangent));
        let sum = Vec2::new(across.dot(v), -across.dot(u)) * normal.dot(u.cross(v)).signum();
        let Some(sum) = sum.try_normalize().filter(|_| tangent[3] != 0.0) else { return 0 };
        let [low, high] =
            sum.to_array().map(|it| u32::from(((it * 32767.0) as i16).cast_unsigned()));
        low & !1 | u32::from(tangent[3] < 0.0) | high << 16
    });
    [a, b, c, 0]
}
