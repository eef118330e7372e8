//! Frustum culling of runs of triangles, for the raster passes.

use std::ops::Range;

use glam::{Vec2, Vec3, Vec4};
use obvhs::aabb::Aabb;

use super::geometry::{RasterKind, TriangleLayout};
use super::movers::box_corners;
use super::space::Eye;
use crate::gpu::{Draw, GpuError, RasterPass};

/// As in `wgsl/render/triangle_lists.wgsl`.
pub(super) const CHUNK_TRIANGLES: usize = 128;

/// The four sides of a pyramid or a prism, as planes that are positive on the inside.
#[derive(Clone, Copy)]
pub(super) struct Frustum([Vec4; 4]);

/// Takes a position to clip space's x, y and w, each as a plane.
#[derive(Clone, Copy)]
pub(super) struct Projection(pub [Vec4; 3]);

impl Projection {
    /// `across` and `up` are scaled so that they measure 1 at the sides, one unit along `forward`.
    pub fn perspective(apex: Vec3, forward: Vec3, across: Vec3, up: Vec3) -> Self {
        Self([across, up, forward].map(|axis| axis.extend(-axis.dot(apex))))
    }

    /// What falls between two corners in normalised device coordinates.
    pub fn frustum(&self, low: Vec2, high: Vec2) -> Frustum {
        let [x, y, w] = self.0;
        Frustum([x - low.x * w, high.x * w - x, y - low.y * w, high.y * w - y])
    }

    /// Two corners around a box's image, or `None` if it has none.
    pub fn image_of(&self, bounds: Aabb) -> Option<[Vec2; 2]> {
        let mut image = [Vec2::ONE, Vec2::NEG_ONE];
        for corner in box_corners(bounds) {
            let [x, y, w] = self.0.map(|plane| plane.dot(corner.extend(1.0)));
            let [low, high] =
                if w > 1e-6 { [Vec2::new(x, y) / w; 2] } else { [Vec2::NEG_ONE, Vec2::ONE] };
            image = [image[0].min(low), image[1].max(high)];
        }
        let is_seen = self.frustum(Vec2::NEG_ONE, Vec2::ONE).touches(&bounds);
        is_seen.then(|| image.map(|corner| corner.clamp(Vec2::NEG_ONE, Vec2::ONE)))
    }
}

impl Frustum {
    pub fn of(eye: &Eye) -> Self {
        // The extra pixel covers a shifted centre.
        let scale = eye.focal_length / (0.5 * eye.size.as_vec2() + 1.0);
        Projection::perspective(eye.position, eye.forward, eye.right * scale.x, eye.down * scale.y)
            .frustum(Vec2::NEG_ONE, Vec2::ONE)
    }

    /// May be true for a box that lies just outside.
    pub fn touches(&self, bounds: &Aabb) -> bool {
        let center = bounds.center().extend(1.0);
        let half_size = (0.5 * bounds.diagonal()).extend(0.0);
        self.0.iter().all(|plane| plane.dot(center) + plane.abs().dot(half_size) >= 0.0)
    }
}

struct Chunk {
    triangles: Range<u32>,
    /// Moving triangles have none, and are always drawn.
    bounds: Option<Aabb>,
}

impl Chunk {
    fn is_within(&self, frustum: &Frustum) -> bool {
        self.bounds.is_none_or(|bounds| frustum.touches(&bounds))
    }
}

/// The triangles of each [`RasterKind`], in chunks.
pub(super) struct Chunks([Vec<Chunk>; 3]);

/// A pipeline for each kind of triangle that the scene has.
pub(super) struct Draws(pub [Option<Draw>; 3]);

impl Chunks {
    pub fn new(layout: &TriangleLayout) -> Self {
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
            let unbounded = moving[kind].clone().step_by(CHUNK_TRIANGLES).map(|first| {
                let triangles = first..moving[kind].end.min(first + CHUNK_TRIANGLES);
                Chunk { triangles: narrow(&triangles), bounds: None }
            });
            bounded.chain(unbounded).collect()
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

    pub fn draws(
        &self,
        load: impl Fn(RasterKind) -> Result<Draw, GpuError>,
    ) -> Result<Draws, GpuError> {
        let [first, second, third] = RasterKind::ALL
            .map(|kind| (!self.0[kind as usize].is_empty()).then(|| load(kind)).transpose());
        Ok(Draws([first?, second?, third?]))
    }

    pub fn count(&self) -> usize {
        self.0.iter().map(Vec::len).sum()
    }

    /// The chunks that `frustum` may see: each one's number, its kind's, and its triangles.
    pub fn within(&self, frustum: Frustum) -> impl Iterator<Item = (u32, u32, Range<u32>)> {
        let all = (0..).zip(&self.0).flat_map(|(kind, all)| all.iter().map(move |it| (kind, it)));
        (0..)
            .zip(all)
            .filter(move |(_, (_, chunk))| chunk.is_within(&frustum))
            .map(|(number, (kind, chunk))| (number, kind, chunk.triangles.clone()))
    }

    /// Draws what `frustum` may see, with neighbouring chunks joined into one call.
    pub fn draw(&self, pass: &mut RasterPass, draws: &Draws, frustum: &Frustum, instance: u32) {
        for (chunks, draw) in self.0.iter().zip(&draws.0) {
            let is_seen = |chunk: &&Chunk| chunk.is_within(frustum);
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
