//! The scene's triangles, in the order and the layout that kernels read; see
//! `wgsl/render/triangles.wgsl`.

use std::ops::Range;

use glam::{Vec2, Vec3};
use half::f16;
use rayon::prelude::*;

use super::space::Space;
use super::{decals, tangents};
use crate::gpu::{Format, GpuError, Scope, Texture};
use crate::scene::{Alpha, Material, Scene, Triangle, Vertex};

/// All triangles at time zero: still before moving, then by [`Kind`], shadow casters first,
/// by rough size, and otherwise along a space-filling curve, so that neighbours in the list are
/// neighbours in the scene.
pub(super) struct Layout {
    pub triangles: Vec<Triangle>,
    /// One per vertex of the scene.
    pub positions: Vec<Vec3>,
    /// One per triangle; see [`decals`].
    pub ranks: Vec<u8>,
    pub first_moving: usize,
    /// The triangles of each kind, among the still and then the moving ones.
    pub groups: [[Range<usize>; 3]; 2],
    /// The start of each group, which casts shadows.
    pub casters: [[Range<usize>; 3]; 2],
}

/// How a triangle is rasterised.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    TwoSided,
    /// The camera sees through its back. Light does not pass.
    OneSided,
    /// It has alpha.
    Cutout,
}

impl Kind {
    pub const ALL: [Self; 3] = [Self::TwoSided, Self::OneSided, Self::Cutout];

    fn of(material: &Material) -> Self {
        match (material.alpha, material.hidden_from_behind) {
            (Alpha::Opaque, false) => Self::TwoSided,
            (Alpha::Opaque, true) => Self::OneSided,
            _ => Self::Cutout,
        }
    }
}

/// A place on a triangle: `SurfacePoint` in WGSL.
#[derive(Clone, Copy, Debug)]
pub(super) struct SurfacePoint {
    pub triangle: usize,
    pub barycentric: Vec2,
    pub on_back: bool,
}

impl SurfacePoint {
    pub fn unpack([first, second]: [u32; 2]) -> Self {
        Self {
            triangle: (first & !(1 << 31)) as usize,
            barycentric: Vec2::new((second & 0xffff) as f32, (second >> 16) as f32) / 65535.0,
            on_back: first >> 31 == 1,
        }
    }

    pub fn pack(self) -> [u32; 2] {
        let [u, v] = self.barycentric.to_array().map(|weight| (weight * 65535.0).round() as u32);
        [self.triangle as u32 | u32::from(self.on_back) << 31, u | v << 16]
    }
}

/// `pack_direction` in WGSL, except that a zero vector gives zero.
pub(super) fn pack_direction(direction: Vec3) -> u32 {
    let size = direction.abs().element_sum();
    if size == 0.0 || !size.is_finite() {
        return 0;
    }
    let Vec3 { x, y, z } = direction / size;
    let folded =
        if z < 0.0 { [(1.0 - y.abs()).copysign(x), (1.0 - x.abs()).copysign(y)] } else { [x, y] };
    let [low, high] = folded.map(|value| ((value * 32767.0).round() + 32768.0) as u32);
    low | high << 16
}

pub(super) fn unpack_direction(word: u32) -> Vec3 {
    let [x, y] = [word & 0xffff, word >> 16].map(|steps| (steps as f32 - 32768.0) / 32767.0);
    let z = 1.0 - x.abs() - y.abs();
    let overhang = (-z).max(0.0);
    Vec3::new(x - overhang.copysign(x), y - overhang.copysign(y), z).normalize()
}

/// A texel of three floats and a word.
pub(super) fn with_word(vector: Vec3, word: u32) -> [u32; 4] {
    [vector.x.to_bits(), vector.y.to_bits(), vector.z.to_bits(), word]
}

pub(super) fn morton_code(position: Vec3) -> u64 {
    let cells = ((position + 1.0) * 2048.0).as_uvec3();
    let spread =
        |cell: u32| (0..12).map(|bit| u64::from(cell >> bit & 1) << (3 * bit)).sum::<u64>();
    spread(cells.x) | spread(cells.y) << 1 | spread(cells.z) << 2
}

/// One large triangle would make the box of a whole chunk of small ones useless for culling.
fn size_class([a, b, c]: [Vec3; 3]) -> usize {
    let size = (a.max(b).max(c) - a.min(b).min(c)).max_element();
    [1.0 / 16.0, 1.0 / 4.0].partition_point(|&limit| limit < size)
}

fn attribute_texel(vertex: &Vertex) -> [u32; 4] {
    let [u, v] = vertex.uv[1].to_array().map(|value| u32::from(f16::from_f32(value).to_bits()));
    let color = vertex.color.map(|value| (value.sqrt() * 255.0).round() as u8);
    [vertex.uv[0].x.to_bits(), vertex.uv[0].y.to_bits(), u | v << 16, u32::from_le_bytes(color)]
}

impl Layout {
    pub fn new(scene: &Scene, space: &Space) -> Self {
        let geometry = &scene.geometry;
        // Frames deform on the GPU. This serves the one-off builds.
        let positions: Vec<Vec3> = geometry
            .positions(&scene.pose(0.0))
            .into_iter()
            .map(|position| space.point(position))
            .collect();
        let kind_of = |triangle: &Triangle| Kind::of(&scene.materials[triangle.material as usize]);
        let casts =
            |triangle: &Triangle| scene.materials[triangle.material as usize].casts_shadows();
        let mut triangles = geometry.triangles.clone();
        let first_moving = geometry.still_triangles;
        let groups = [0..first_moving, first_moving..triangles.len()].map(|range| {
            let part = &mut triangles[range.clone()];
            part.par_sort_by_cached_key(|triangle| {
                let corners = triangle.vertices.map(|vertex| positions[vertex as usize]);
                (
                    kind_of(triangle),
                    !casts(triangle),
                    size_class(corners),
                    morton_code(corners.iter().sum::<Vec3>() / 3.0),
                )
            });
            let boundary = |is_before: &dyn Fn(Kind) -> bool| {
                range.start + part.partition_point(|triangle| is_before(kind_of(triangle)))
            };
            Kind::ALL.map(|kind| boundary(&|other| other < kind)..boundary(&|other| other <= kind))
        });
        let casting = |group: Range<usize>| {
            group.start..group.start + triangles[group].partition_point(casts)
        };
        let casters = groups.clone().map(|kinds| kinds.map(casting));
        let ranks = decals::ranks(&triangles, &positions);
        Self { triangles, positions, ranks, first_moving, groups, casters }
    }

    pub fn moving(&self) -> Range<usize> {
        self.first_moving..self.triangles.len()
    }

    pub fn corners(&self, triangle: usize) -> [Vec3; 3] {
        self.triangles[triangle].vertices.map(|vertex| self.positions[vertex as usize])
    }

    /// The front side's normal, with the triangle's area as its length.
    pub fn area_normal(&self, triangle: usize) -> Vec3 {
        let [a, b, c] = self.corners(triangle);
        0.5 * (b - a).cross(c - a)
    }

    /// Position and unit normal.
    pub fn locate(&self, point: SurfacePoint) -> (Vec3, Vec3) {
        let [a, b, c] = self.corners(point.triangle);
        let normal = self.area_normal(point.triangle).normalize_or(Vec3::Y);
        let position = a + point.barycentric.x * (b - a) + point.barycentric.y * (c - a);
        (position, if point.on_back { -normal } else { normal })
    }

    /// Adds the three triangle tables to `scope`. Each is built and sent in turn, to save memory.
    /// Returns the table of corners.
    pub fn upload(&self, scene: &Scene, scope: &mut Scope) -> Result<Texture, GpuError> {
        let gpu = scope.gpu();
        let vertices = &scene.geometry.vertices;
        let has_decals = self.ranks.iter().any(|&rank| rank > 0);
        scope.define("HAS_DECALS", has_decals);
        let free_bits = if has_decals { u32::from(decals::HIGHEST_RANK) } else { 0 };
        let places = |(index, &rank): (usize, &u8)| {
            self.triangles[index].vertices.map(|vertex| {
                let own = vertices[vertex as usize].normal;
                let normal =
                    if own == Vec3::ZERO && rank > 0 { self.area_normal(index) } else { own };
                let word = pack_direction(normal) & !free_bits | u32::from(rank);
                with_word(self.positions[vertex as usize], word)
            })
        };
        let places: Vec<_> = self.ranks.par_iter().enumerate().map(places).collect();
        let corners = gpu.table_with("the triangles' corners", &places, Format::Rgba32Uint)?;
        let corners = scope.add("corner_places", corners);
        drop(places);

        let attributes = |triangle: &Triangle| {
            triangle.vertices.map(|vertex| attribute_texel(&vertices[vertex as usize]))
        };
        let mut attributes =
            self.triangles.par_iter().map(attributes).collect::<Vec<_>>().into_flattened();
        // They share a table, since shading has no texture to spare.
        let has_tangents =
            tangents::are_needed(scene) && 4 * self.triangles.len() <= gpu.table_capacity();
        scope.define("HAS_TANGENTS", has_tangents);
        if has_tangents {
            scope.define("FIRST_TANGENT", attributes.len() as u32);
            attributes
                .par_extend(self.triangles.par_iter().map(|it| tangents::texel(it, vertices)));
        }
        let table = gpu.table_with("the triangles' attributes", &attributes, Format::Rgba32Uint)?;
        scope.add("corner_attributes", table);
        drop(attributes);

        let plane = |(index, triangle): (usize, &Triangle)| {
            let normal = pack_direction(self.area_normal(index));
            let distance = unpack_direction(normal).dot(self.corners(index)[0]);
            [normal, distance.to_bits(), triangle.material, 0]
        };
        let planes: Vec<_> = self.triangles.par_iter().enumerate().map(plane).collect();
        scope.add(
            "triangle_planes",
            gpu.table_with("the triangles' planes", &planes, Format::Rgba32Uint)?,
        );
        Ok(corners)
    }
}
