//! Triangles of one material in their own coordinates, and simple shapes.

use std::f32::consts::{PI, TAU};

use glam::{Affine3A, Mat3A, Vec2, Vec3};

use super::Vertex;

/// Triangles for a [`Model`](super::Model). Corners run anticlockwise, seen from the front.
#[derive(Clone, Debug, Default)]
pub struct Mesh {
    pub(crate) vertices: Vec<Vertex>,
    pub(crate) triangles: Vec<[u32; 3]>,
    /// For each vertex, or empty without a skin.
    pub(super) influences: Vec<Influence>,
    /// For each morph target, each vertex's change of position and of normal.
    pub(super) morph_targets: Vec<Vec<[Vec3; 2]>>,
}

/// Indices into a skin's joints, with weights that sum to one.
#[derive(Clone, Copy, Debug)]
pub(super) struct Influence {
    pub joints: [u32; 4],
    pub weights: [f32; 4],
}

impl Influence {
    pub const RIGID: Self = Self { joints: [0; 4], weights: [1.0, 0.0, 0.0, 0.0] };
}

impl Vertex {
    /// White, with the same coordinates in both UV sets.
    pub(crate) fn new(position: Vec3, normal: Vec3, uv: Vec2) -> Self {
        Self { position, normal, tangent: [0.0; 4], uv: [uv; 2], color: [1.0; 4] }
    }
}

/// Turns a vertex's normal and tangent along with its position.
pub(super) struct Orientation {
    tangents: Mat3A,
    normals: Mat3A,
    pub mirrors: bool,
}

impl Orientation {
    pub fn new(linear: glam::DMat3) -> Self {
        // Only directions matter, and at unit size the products below cannot underflow.
        let size = linear.to_cols_array().into_iter().map(f64::abs).fold(0.0, f64::max);
        let linear = Mat3A::from((linear / size).as_mat3());
        let Mat3A { x_axis: x, y_axis: y, z_axis: z } = linear;
        let mirrors = linear.determinant() < 0.0;
        // Unlike the inverse, the cofactors exist for a transform that flattens.
        let cofactors = Mat3A::from_cols(y.cross(z), z.cross(x), x.cross(y));
        Self { tangents: linear, normals: if mirrors { -cofactors } else { cofactors }, mirrors }
    }

    pub fn apply(&self, vertex: &mut Vertex) {
        vertex.normal = (self.normals * vertex.normal).normalize_or_zero();
        let tangent = (self.tangents * Vec3::from_slice(&vertex.tangent)).normalize_or_zero();
        tangent.write_to_slice(&mut vertex.tangent);
    }
}

impl Mesh {
    pub(crate) fn new(vertices: Vec<Vertex>, triangles: Vec<[u32; 3]>) -> Self {
        Self { vertices, triangles, ..Self::default() }
    }

    pub(super) fn is_painted(&self) -> bool {
        self.vertices.iter().any(|vertex| vertex.color != [1.0; 4])
    }

    /// Corners run anticlockwise seen from the front, from the bottom left of the texture.
    pub(crate) fn quad(corners: [Vec3; 4]) -> Self {
        let uvs = [Vec2::Y, Vec2::ONE, Vec2::X, Vec2::ZERO];
        let vertices = corners.into_iter().zip(uvs).map(|(at, uv)| Vertex::new(at, Vec3::ZERO, uv));
        Self::new(vertices.collect(), vec![[0, 1, 2], [0, 2, 3]])
    }

    /// A box between two corners.
    pub fn cuboid(min: Vec3, max: Vec3) -> Self {
        const FACES: [[u32; 4]; 6] =
            [[4, 5, 7, 6], [1, 0, 2, 3], [5, 1, 3, 7], [0, 4, 6, 2], [6, 7, 3, 2], [0, 1, 5, 4]];
        let corner = |bits: u32| {
            Vec3::select(glam::BVec3::new(bits & 1 != 0, bits & 2 != 0, bits & 4 != 0), max, min)
        };
        FACES.into_iter().map(|face| Self::quad(face.map(corner))).fold(Self::default(), Self::join)
    }

    /// A smooth sphere of 2 to 1,024 `rings`, with twice as many segments around.
    pub fn sphere(centre: Vec3, radius: f32, rings: u32) -> Self {
        let rings = rings.clamp(2, 1024);
        Self::surface([2 * rings, rings], |uv| {
            let (around, down) = (Vec2::from_angle(uv.x * TAU), Vec2::from_angle(uv.y * PI));
            let reach = down.y.max(0.0);
            let normal = Vec3::new(around.y * reach, down.x, around.x * reach);
            (centre + radius * normal, normal)
        })
    }

    /// A grid over a function from UV to position and normal. From the front, v runs downwards.
    pub(crate) fn surface([columns, rows]: [u32; 2], point: impl Fn(Vec2) -> (Vec3, Vec3)) -> Self {
        let mut mesh = Self::default();
        for row in 0..=rows {
            for column in 0..=columns {
                let uv = Vec2::new(column as f32 / columns as f32, row as f32 / rows as f32);
                let (position, normal) = point(uv);
                mesh.vertices.push(Vertex::new(position, normal, uv));
                if row < rows && column < columns {
                    let top = row * (columns + 1) + column;
                    let bottom = top + columns + 1;
                    mesh.triangles.extend([[top, bottom, bottom + 1], [top, bottom + 1, top + 1]]);
                }
            }
        }
        mesh
    }

    /// Front and back exchanged, which makes a room of a box.
    pub(crate) fn inside_out(mut self) -> Self {
        self.triangles.iter_mut().for_each(|corners| corners.swap(1, 2));
        self.vertices.iter_mut().for_each(|vertex| vertex.normal = -vertex.normal);
        self
    }

    pub(crate) fn transformed(mut self, transform: Affine3A) -> Self {
        let orientation = Orientation::new(transform.as_daffine3().matrix3);
        for vertex in &mut self.vertices {
            vertex.position = transform.transform_point3(vertex.position);
            orientation.apply(vertex);
        }
        if orientation.mirrors {
            self.triangles.iter_mut().for_each(|corners| corners.swap(1, 2));
        }
        self
    }

    fn join(mut self, other: Self) -> Self {
        let first = self.vertices.len() as u32;
        self.vertices.extend(other.vertices);
        self.triangles.extend(other.triangles.iter().map(|corners| corners.map(|c| c + first)));
        self
    }
}
