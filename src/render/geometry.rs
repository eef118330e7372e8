//! The scene's triangles, in the order that kernels number them.

use std::collections::HashMap;
use std::ops::Range;

use glam::{Vec2, Vec3};
use obvhs::aabb::Aabb;
use rayon::prelude::*;

use super::decals;
use super::space::Space;
use crate::scene::{Alpha, Geometry, LoadedVertex, Material, Scene, Triangle};

/// All triangles at time zero: still before moving, then by [`RasterKind`], shadow casters first,
/// by rough size, and otherwise along a space-filling curve, so that neighbours in the list are
/// neighbours in the scene.
pub(super) struct TriangleLayout {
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
pub(super) enum RasterKind {
    TwoSided,
    /// The camera sees through its back. Light does not pass.
    OneSided,
    /// It has alpha.
    Cutout,
}

impl RasterKind {
    pub const ALL: [Self; 3] = [Self::TwoSided, Self::OneSided, Self::Cutout];

    fn of(material: &Material) -> Self {
        match (material.alpha, material.hidden_from_behind) {
            (Alpha::Opaque, false) => Self::TwoSided,
            (Alpha::Opaque, true) => Self::OneSided,
            _ => Self::Cutout,
        }
    }

    /// Whether triangles that were sorted into this kind can show another material.
    pub fn can_draw(self, material: &Material) -> bool {
        // Rays find what lies behind a blended surface, so it needs no holes.
        let is_whole = material.alpha == Alpha::Opaque
            || material.alpha == Alpha::Blend && material.base_color.w < 1.0;
        self == Self::Cutout || is_whole && material.hidden_from_behind == (self == Self::OneSided)
    }
}

/// Where one material is.
#[derive(Clone, Copy)]
pub(super) struct Usage {
    /// Around its still triangles.
    pub bounds: Aabb,
    /// That of its still triangles, and of its moving ones, if it has any.
    pub kinds: [Option<RasterKind>; 2],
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

/// Sorts the triangles from `first` on, and returns their groups and the casters in those.
fn sort(
    triangles: &mut [Triangle],
    first: usize,
    positions: &[Vec3],
    materials: &[Material],
) -> [[Range<usize>; 3]; 2] {
    let kind_of = |triangle: &Triangle| RasterKind::of(&materials[triangle.material as usize]);
    let casts = |triangle: &Triangle| materials[triangle.material as usize].casts_shadows();
    triangles[first..].par_sort_by_cached_key(|triangle| {
        let corners = triangle.vertices.map(|vertex| positions[vertex as usize]);
        let place = morton_code(corners.iter().sum::<Vec3>() / 3.0);
        (kind_of(triangle), !casts(triangle), size_class(corners), place)
    });
    let boundary = |is_before: &dyn Fn(RasterKind) -> bool| {
        first + triangles[first..].partition_point(|triangle| is_before(kind_of(triangle)))
    };
    let groups = RasterKind::ALL
        .map(|kind| boundary(&|other| other < kind)..boundary(&|other| other <= kind));
    let casting =
        |group: Range<usize>| group.start..group.start + triangles[group].partition_point(casts);
    [groups.clone(), groups.map(casting)]
}

/// Frames deform on the GPU. This serves the one-off builds. A vacated run shrinks to a point.
fn positions(scene: &Scene, space: &Space) -> Vec<Vec3> {
    let mut positions = scene.geometry.positions(&scene.reference_pose());
    positions.iter_mut().for_each(|position| *position = space.point(*position));
    for run in &scene.geometry.vacated {
        let point = positions[run.start];
        positions[run.clone()].fill(point);
    }
    positions
}

/// Tells a triangle from all others, however it has been copied or mirrored.
fn identity(triangle: &Triangle, geometry: &Geometry) -> (LoadedVertex, [u32; 2]) {
    let [first, second, third] = triangle.vertices.map(|vertex| geometry.loaded_vertex(vertex));
    (first, [second.index.min(third.index), second.index.max(third.index)])
}

impl TriangleLayout {
    pub fn new(scene: &Scene, space: &Space) -> Self {
        let (geometry, positions) = (&scene.geometry, positions(scene, space));
        let (still, moving) = geometry.triangles.split_at(geometry.still_triangles);
        // Kernels read the first triangle where they have none, so one stays.
        let stays = |&(index, it): &(usize, &Triangle)| {
            !geometry.is_vacated(it.vertices[0]) || index == 0 && moving.is_empty()
        };
        let mut triangles = Vec::with_capacity(geometry.triangles.len());
        triangles.extend(still.iter().enumerate().filter(stays).map(|it| *it.1));
        let first_moving = triangles.len();
        let [still_groups, still_casters] = sort(&mut triangles, 0, &positions, &scene.materials);
        triangles.extend(moving);
        let [groups, casters] = sort(&mut triangles, first_moving, &positions, &scene.materials);
        let (groups, casters) = ([still_groups, groups], [still_casters, casters]);
        let ranks = decals::ranks(&triangles, &positions);
        Self { triangles, positions, ranks, first_moving, groups, casters }
    }

    /// The same still triangles, with the moving ones of a later scene. `earlier` is this one's.
    pub fn revised(&self, earlier: &Geometry, scene: &Scene, space: &Space) -> Self {
        let (geometry, positions) = (&scene.geometry, positions(scene, space));
        let first_moving = self.first_moving;
        let moving = &geometry.triangles[geometry.still_triangles..];
        let mut triangles = [&self.triangles[..first_moving], moving].concat();
        let [groups, casters] = sort(&mut triangles, first_moving, &positions, &scene.materials);

        let ranked = self.triangles.iter().zip(&self.ranks).filter(|(_, rank)| **rank > 0);
        let ranked: HashMap<_, u8> =
            ranked.map(|(triangle, &rank)| (identity(triangle, earlier), rank)).collect();
        let moving = &triangles[first_moving..];
        let rank = |(triangle, among_moving): (&Triangle, u8)| {
            let identity = identity(triangle, geometry);
            // An added model is later than all that was there.
            let own = among_moving + u8::from(identity.0.subscene != 0);
            ranked.get(&identity).map_or(own, |&rank| rank.max(own)).min(decals::HIGHEST_RANK)
        };
        let mut ranks = self.ranks[..first_moving].to_vec();
        ranks.extend(moving.iter().zip(decals::ranks(moving, &positions)).map(rank));
        let (groups, casters) =
            ([self.groups[0].clone(), groups], [self.casters[0].clone(), casters]);
        Self { triangles, positions, ranks, first_moving, groups, casters }
    }

    /// One for each of so many materials.
    pub fn usages(&self, materials: usize) -> Vec<Usage> {
        let mut usages = vec![Usage { bounds: Aabb::empty(), kinds: [None; 2] }; materials];
        for (moves, groups) in self.groups.iter().enumerate() {
            for (kind, group) in RasterKind::ALL.into_iter().zip(groups) {
                for triangle in group.clone().filter(|&it| moves == 1 || self.has_area(it)) {
                    let usage = &mut usages[self.triangles[triangle].material as usize];
                    usage.kinds[moves] = Some(kind);
                    for corner in self.corners(triangle).into_iter().filter(|_| moves == 0) {
                        usage.bounds.extend(corner.into());
                    }
                }
            }
        }
        usages
    }

    /// False for one that is vacated.
    pub fn has_area(&self, triangle: usize) -> bool {
        let [a, b, _] = self.corners(triangle);
        a != b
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
}
