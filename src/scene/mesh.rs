//! Triangles of one material in their own coordinates, and simple shapes.

use std::f32::consts::{PI, TAU};

use glam::{Affine3A, Mat3A, Vec2, Vec3};

use super::Vertex;

/// Triangles for a [`Model`](super::Model). Corners run anticlockwise, seen from the front.
#[derive(Clone, Debug, Default)]
pub struct Mesh {
    pub(crate) vertices: Vec<Vertex>,
    pub(crate) triangles: Vec<[u32; 3]>,
    /// Sets of four joints for each vertex, or none without a skin.
    pub(crate) influences: Vec<Vec<Influence>>,
    /// For each morph target, each vertex's change of position and of normal.
    pub(crate) morph_targets: Vec<Vec<[Vec3; 2]>>,
}

/// Indices into a skin's joints. A vertex's weights in all sets sum to one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Influence {
    pub joints: [u32; 4],
    pub weights: [f32; 4],
}

/// Beyond this, squared lengths overflow single precision. Such a vertex is junk, like a NaN.
pub(super) const LARGEST_COORDINATE: f32 = 1e18;

pub(super) fn is_sane(position: Vec3) -> bool {
    position.abs().cmplt(Vec3::splat(LARGEST_COORDINATE)).all()
}

/// What a mesh's triples of indices stand for until it is [solidified](SceneBuilder::solidify_marks):
/// a point at the first, or a line from the first to the second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Marks {
    Points,
    Lines,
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
        vertex.tangent[3] *= if self.mirrors { -1.0 } else { 1.0 };
    }
}

impl Mesh {
    pub(crate) fn new(vertices: Vec<Vertex>, triangles: Vec<[u32; 3]>) -> Self {
        Self { vertices, triangles, ..Self::default() }
    }

    pub(crate) fn is_deformable(&self) -> bool {
        !self.influences.is_empty() || !self.morph_targets.is_empty()
    }

    /// The joints that move a vertex, with their weights. Without a skin, that is the first alone.
    pub(crate) fn joints_of(&self, vertex: usize) -> impl Iterator<Item = (u32, f32)> {
        let sets = self.influences.iter().map(move |set| set[vertex]);
        let weighted = sets.flat_map(|it| it.joints.into_iter().zip(it.weights));
        weighted.filter(|it| it.1 > 0.0).chain(self.influences.is_empty().then_some((0, 1.0)))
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
        self.place(transform.as_daffine3());
        self
    }

    fn join(mut self, other: Self) -> Self {
        let first = self.vertices.len() as u32;
        self.vertices.extend(other.vertices);
        self.triangles.extend(other.triangles.iter().map(|corners| corners.map(|c| c + first)));
        self
    }
}
