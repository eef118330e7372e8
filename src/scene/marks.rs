//! Points and lines. They become small solids, so that they are seen, picked and moved like any other mesh.
//!
//! They show their own colours whatever the light, as a scan's colours already hold that of their day.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use glam::{Mat3, Vec3, vec3};
use rayon::prelude::*;

use super::error::Problem;
use super::hierarchy::around;
use super::mesh::{Marks, is_sane};
use super::sampling::{morton_code, quantile};
use super::{Material, Mesh, Role, SceneBuilder, Vertex, limits};

/// In usual distances to a point's nearest neighbour. Scattered points of this size close a surface.
const POINT_SPACINGS: f32 = 4.5;
/// Shares of a mesh's diagonal. The first keeps a few lone points from becoming boulders.
const LARGEST_POINT: f32 = 0.02;
const LINE_WIDTH: f32 = 0.004;
/// Up to so many points are octahedra. More are one triangle each, which lies along its neighbours.
const MOST_SOLID_POINTS: usize = 250_000;
/// A point's neighbours are looked for among so many to each side, along a curve that fills space.
const NEIGHBOURS: usize = 8;
const SAMPLED_POINTS: usize = 4096;

/// In the model's units. One that is left out follows from the mesh.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct MarkSizes {
    pub point: Option<f64>,
    pub line: Option<f64>,
}

impl Mesh {
    /// Each mark becomes a copy of `faces`. `corner` gives a copy's corner as one of the mesh's vertices, and its offset from that.
    fn copies<const CORNERS: usize>(
        &self,
        faces: &[[u32; 3]],
        corners: impl Fn(usize) -> [(u32, Vec3); CORNERS] + Sync + Send,
    ) -> Result<Self, Problem> {
        let count = self.triangles.len();
        limits::TRIANGLES.check(count * faces.len())?;
        limits::VERTICES.check(count * CORNERS)?;
        let corners: Vec<_> = (0..count).into_par_iter().map(corners).collect();
        let corners = corners.as_flattened();
        let mut vertices = limits::reserve(corners.len())?;
        vertices.par_extend(corners.par_iter().map(|&(source, offset)| {
            let vertex = self.vertices[source as usize];
            Vertex { position: vertex.position + offset, normal: Vec3::ZERO, ..vertex }
        }));
        fn chosen<T: Copy>(values: &[T], corners: &[(u32, Vec3)]) -> Vec<T> {
            corners.iter().map(|it| values[it.0 as usize]).collect()
        }
        let copy =
            |mark: usize| faces.iter().map(move |it| it.map(|it| it + (mark * CORNERS) as u32));
        Ok(Self {
            vertices,
            triangles: (0..count).flat_map(copy).collect(),
            influences: self.influences.iter().map(|it| chosen(it, corners)).collect(),
            morph_targets: self.morph_targets.iter().map(|it| chosen(it, corners)).collect(),
        })
    }

    fn position_of(&self, vertex: u32) -> Vec3 {
        self.vertices[vertex as usize].position
    }

    fn mark_bounds(&self) -> obvhs::aabb::Aabb {
        around(self.triangles.iter().flat_map(|it| [it[0], it[1]].map(|it| self.position_of(it))))
    }

    fn solid_lines(&self, width: Option<f32>) -> Result<Self, Problem> {
        const SIDES: [[u32; 3]; 8] = [
            [0, 1, 5],
            [0, 5, 4],
            [1, 2, 6],
            [1, 6, 5],
            [2, 3, 7],
            [2, 7, 6],
            [3, 0, 4],
            [3, 4, 7],
        ];
        let radius = 0.5 * width.unwrap_or(LINE_WIDTH * self.mark_bounds().diagonal().length());
        self.copies::<8>(&SIDES, |line| {
            let [from, to, _] = self.triangles[line];
            let along = (self.position_of(to) - self.position_of(from)).normalize_or(Vec3::X);
            let (a, b) = along.any_orthonormal_pair();
            // The ends reach on a little, which closes the corners of a strip.
            std::array::from_fn(|corner| {
                let (end, onwards) = if corner < 4 { (from, -along) } else { (to, along) };
                (end, radius * ([a, b, -a, -b][corner % 4] + 0.5 * onwards))
            })
        })
    }

    fn solid_points(mut self, size: Option<f32>, is_bare: bool) -> Result<Self, Problem> {
        const OCTAHEDRON: [[u32; 3]; 8] = [
            [0, 1, 2],
            [1, 3, 2],
            [3, 4, 2],
            [4, 0, 2],
            [1, 0, 5],
            [3, 1, 5],
            [4, 3, 5],
            [0, 4, 5],
        ];
        let bounds = self.mark_bounds();
        let (middle, diagonal) = (Vec3::from(bounds.center()), bounds.diagonal().length());
        let mut order = std::mem::take(&mut self.triangles);
        order.par_sort_by_cached_key(|it| {
            morton_code((self.position_of(it[0]) - middle) * (2.0 / diagonal))
        });
        let cloud = Cloud(order.iter().map(|it| self.position_of(it[0])).collect());
        let largest = LARGEST_POINT * if diagonal > 0.0 { diagonal } else { 1.0 };
        let spacing = cloud.spacing().unwrap_or(largest);
        let radius = 0.5 * size.unwrap_or((POINT_SPACINGS * spacing).min(largest));
        // One flat grey would show only an outline.
        for (index, [vertex, ..]) in order.iter().enumerate().filter(|_| is_bare) {
            let facing = cloud.normal(index, spacing).dot(vec3(0.36, 0.8, 0.48)).abs();
            self.vertices[*vertex as usize].color[..3].fill(0.25 + 0.75 * facing);
        }
        self.triangles = order;
        if cloud.0.len() <= MOST_SOLID_POINTS {
            let tips = [Vec3::X, Vec3::Y, Vec3::Z, Vec3::NEG_X, Vec3::NEG_Y, Vec3::NEG_Z];
            // Either shape shows about the area of a disc of that radius.
            return self.copies(&OCTAHEDRON, |point| {
                tips.map(|it| (self.triangles[point][0], 1.3 * radius * it))
            });
        }
        self.copies(&[[0, 1, 2]], |point| {
            let (a, b) = cloud.normal(point, spacing).any_orthonormal_pair();
            let tips = [a, 0.866 * b - 0.5 * a, -0.866 * b - 0.5 * a];
            tips.map(|it| (self.triangles[point][0], 1.55 * radius * it))
        })
    }
}

/// Points in an order that keeps neighbours together.
struct Cloud(Vec<Vec3>);

impl Cloud {
    fn offsets_around(&self, index: usize, reach: usize) -> impl Iterator<Item = Vec3> {
        let near = &self.0[index.saturating_sub(reach)..self.0.len().min(index + reach + 1)];
        near.iter().map(move |&it| it - self.0[index]).filter(|&it| it != Vec3::ZERO)
    }

    /// The usual distance to the nearest neighbour.
    fn spacing(&self) -> Option<f32> {
        let nearest =
            |index| self.offsets_around(index, 16 * NEIGHBOURS).map(Vec3::length).reduce(f32::min);
        let sampled = (0..self.0.len()).step_by(self.0.len() / SAMPLED_POINTS + 1);
        let distances: Vec<f32> = sampled.filter_map(nearest).collect();
        (!distances.is_empty()).then(|| quantile(distances, 0.5)).filter(|it| it.is_normal())
    }

    /// That of the plane which fits a point's neighbours best.
    fn normal(&self, index: usize, spacing: f32) -> Vec3 {
        let moment = |offset: Vec3| {
            let weighted = offset / (offset.length_squared() / spacing + 4.0 * spacing);
            Mat3::from_cols(weighted * weighted.x, weighted * weighted.y, weighted * weighted.z)
        };
        let Mat3 { x_axis: x, y_axis: y, z_axis: z } =
            self.offsets_around(index, NEIGHBOURS).map(moment).sum();
        // The adjugate's largest column is a step of inverse iteration towards the least eigenvector.
        let columns = [y.cross(z), z.cross(x), x.cross(y)].into_iter();
        let largest = columns.max_by(|a, b| a.length_squared().total_cmp(&b.length_squared()));
        largest.unwrap_or_default().normalize_or(Vec3::Y)
    }
}

impl SceneBuilder {
    /// Turns the points and lines that a format has left in `marks` into triangles.
    pub(super) fn solidify_marks(&mut self, sizes: MarkSizes) -> Result<(), Problem> {
        let kinds: HashMap<usize, Marks> = std::mem::take(&mut self.marks).into_iter().collect();
        let (mut materials, mut done) = (HashMap::new(), HashSet::new());
        for used in &mut self.uses {
            let Some(&kind) = kinds.get(&used.mesh) else { continue };
            let own = self.materials[used.material as usize].clone();
            if done.insert(used.mesh) {
                let mut mesh = Arc::unwrap_or_clone(std::mem::take(&mut self.meshes[used.mesh]));
                let Mesh { vertices, triangles, .. } = &mut mesh;
                triangles
                    .retain(|ends| ends.iter().all(|&it| is_sane(vertices[it as usize].position)));
                let scale = self.rig.placement(used.node, 0.0).matrix3.determinant().abs().cbrt();
                let in_mesh = |size: Option<f64>| size.map(|it| (it / scale) as f32);
                let is_bare =
                    !mesh.is_painted() && own.base_color == Material::default().base_color;
                self.meshes[used.mesh] = Arc::new(match kind {
                    Marks::Points => mesh.solid_points(in_mesh(sizes.point), is_bare)?,
                    Marks::Lines => mesh.solid_lines(in_mesh(sizes.line))?,
                });
            }
            let unlit =
                Material { unlit: true, hidden_from_behind: false, role: Role::Marks, ..own };
            used.material = *materials.entry(used.material).or_insert_with(|| {
                self.materials.push(unlit);
                self.materials.len() as u32 - 1
            });
        }
        Ok(())
    }
}
