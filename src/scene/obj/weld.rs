//! Makes one vertex of the corners that agree in every index.

use std::collections::HashMap;
use std::hash::{Hash, Hasher};

use glam::{DVec3, Vec3};

use super::parse::{Corner, FaceGroup, Normal, Obj};
use crate::scene::texels::linear_from_srgb;
use crate::scene::{Mesh, Vertex};

impl Hash for Corner {
    /// One write instead of five: this is the inner loop of loading.
    fn hash<H: Hasher>(&self, state: &mut H) {
        let normal = if let Normal::Given(index) = self.normal { index } else { 0 };
        let others = self.uv.unwrap_or(0) ^ normal.rotate_left(16);
        state.write_u64(u64::from(self.position) << 32 | u64::from(others));
    }
}

pub(super) fn mesh(obj: &Obj, group: &FaceGroup, origin: DVec3) -> Mesh {
    let mut vertices = Vec::new();
    let mut known = HashMap::with_capacity(group.triangles.len());
    let mut weld = |corner: Corner| {
        *known.entry(corner).or_insert_with(|| {
            vertices.push(vertex(obj, corner, origin));
            vertices.len() as u32 - 1
        })
    };
    let triangles = group.triangles.iter().map(|corners| corners.map(&mut weld)).collect();
    Mesh::new(vertices, triangles)
}

fn vertex(obj: &Obj, corner: Corner, origin: DVec3) -> Vertex {
    let mut vertex = Vertex::new(
        (obj.positions[corner.position as usize] - origin).as_vec3(),
        if let Normal::Given(index) = corner.normal {
            obj.normals[index as usize]
        } else {
            Vec3::ZERO
        },
        corner.uv.map(|uv| obj.uvs[uv as usize]).unwrap_or_default(),
    );
    if let Some(&Some(color)) = obj.colors.get(corner.position as usize) {
        // Blender and scanning software write display colours.
        let coded = if obj.colors_are_bytes { color / 255.0 } else { color };
        vertex.color = coded.map(linear_from_srgb).extend(1.0).into();
    }
    vertex
}
