//! Frustum culling of runs of triangles, for the raster passes.

use std::ops::Range;

use glam::Vec3;
use obvhs::aabb::Aabb;

use super::geometry::{Kind, Layout};
use super::space::Eye;
use crate::gpu::{Draw, GpuError, RasterPass};

const CHUNK_TRIANGLES: usize = 128;

/// A pyramid without a far side.
#[derive(Clone, Copy)]
pub(super) struct Frustum {
    apex: Vec3,
    inward_normals: [Vec3; 4],
}

impl Frustum {
    pub const EVERYTHING: Self = Self { apex: Vec3::ZERO, inward_normals: [Vec3::ZERO; 4] };

    /// `across` and `down` are scaled so that they measure 1 at the sides, one unit along `forward`.
    pub fn new(apex: Vec3, forward: Vec3, across: Vec3, down: Vec3) -> Self {
        Self { apex, inward_normals: [across, -across, down, -down].map(|side| forward + side) }
    }

    pub fn of(eye: &Eye) -> Self {
        // The extra pixel covers a shifted centre.
        let scale = eye.focal_length / (0.5 * eye.size.as_vec2() + 1.0);
        Self::new(eye.position, eye.forward, eye.right * scale.x, eye.down * scale.y)
    }

    /// May be true for a box that lies just outside.
    pub fn touches(&self, bounds: &Aabb) -> bool {
        let center = Vec3::from(bounds.center()) - self.apex;
        let half_size = 0.5 * Vec3::from(bounds.diagonal());
        self.inward_normals
            .iter()
            .all(|normal| normal.dot(center) + normal.abs().dot(half_size) >= 0.0)
    }
}

struct Chunk {
    triangles: Range<u32>,
    /// Moving triangles have none, and are always drawn.
    bounds: Option<Aabb>,
}

/// The triangles of each [`Kind`], in chunks.
pub(super) struct Chunks([Vec<Chunk>; 3]);

/// A pipeline for each kind of triangle that the scene has.
pub(super) struct Draws([Option<Draw>; 3]);

impl Chunks {
    pub fn new(layout: &Layout) -> Self {
        let narrow = |range: &Range<usize>| range.start as u32..range.end as u32;
        let [still, moving] = &layout.groups;
        Self([0, 1, 2].map(|kind| {
            let bounded = still[kind].clone().step_by(CHUNK_TRIANGLES).map(|first| {
                let triangles = first..still[kind].end.min(first + CHUNK_TRIANGLES);
                let corners = triangles.clone().flat_map(|triangle| layout.corners(triangle));
                let bounds =
                    corners.fold(Aabb::empty(), |mut bounds, corner| *bounds.extend(corner.into()));
                Chunk { triangles: narrow(&triangles), bounds: Some(bounds) }
            });
            let unbounded = Chunk { triangles: narrow(&moving[kind]), bounds: None };
            bounded.chain([unbounded]).filter(|chunk| !chunk.triangles.is_empty()).collect()
        }))
    }

    /// Each chunk's range, then the centre and half size of its box if it has one.
    pub fn as_numbers(&self) -> [Vec<Vec<f64>>; 3] {
        let numbers = |Chunk { triangles, bounds }: &Chunk| {
            let vectors = bounds.iter().flat_map(|it| [it.center(), 0.5 * it.diagonal()]);
            let parts = vectors.flat_map(|vector| vector.to_array().map(f64::from));
            [triangles.start, triangles.end].map(f64::from).into_iter().chain(parts).collect()
        };
        self.0.each_ref().map(|chunks| chunks.iter().map(numbers).collect())
    }

    pub fn draws(&self, load: impl Fn(Kind) -> Result<Draw, GpuError>) -> Result<Draws, GpuError> {
        let [first, second, third] = Kind::ALL
            .map(|kind| (!self.0[kind as usize].is_empty()).then(|| load(kind)).transpose());
        Ok(Draws([first?, second?, third?]))
    }

    /// Draws what `frustum` may see, with neighbouring chunks joined into one call.
    pub fn draw(&self, pass: &mut RasterPass, draws: &Draws, frustum: &Frustum, instance: u32) {
        for (chunks, draw) in self.0.iter().zip(&draws.0) {
            let is_seen =
                |chunk: &&Chunk| chunk.bounds.is_none_or(|bounds| frustum.touches(&bounds));
            let mut seen =
                chunks.iter().filter(is_seen).map(|chunk| chunk.triangles.clone()).peekable();
            let runs = std::iter::from_fn(|| {
                let mut run = seen.next()?;
                while let Some(next) = seen.next_if(|next| next.start == run.end) {
                    run.end = next.end;
                }
                Some(run)
            });
            if let Some(draw) = draw {
                pass.draw(draw, runs, instance);
            }
        }
    }
}
