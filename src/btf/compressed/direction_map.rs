//! The square on which directions are tabulated. `wgsl/btf/material.wgsl` has the same map.
//!
//! The hemisphere goes to a disc of radius `sqrt(1 - cos(theta))`, which preserves area, and the
//! disc is stretched to a square. The square ends at the most grazing measured direction.

use glam::{Vec2, Vec3};

use crate::btf::Direction;

/// A node of a grid and its share in an interpolated value.
pub(in crate::btf) type Tap = (usize, f32);

#[derive(Clone, Copy)]
pub(in crate::btf) struct DirectionMap {
    /// The cosine of theta on the square's edge.
    pub rim_cosine: f32,
}

impl DirectionMap {
    pub fn covering(directions: &[Direction]) -> Self {
        Self { rim_cosine: directions.iter().map(|d| d.vector().z).fold(1.0, f32::min) }
    }

    /// A point of the unit square. Directions beyond the rim land on it.
    fn position(self, direction: Vec3) -> Vec2 {
        let radius = ((1.0 - direction.z) / (1.0 - self.rim_cosine).max(1e-6)).clamp(0.0, 1.0);
        let across = direction.truncate();
        0.5 + 0.5 * radius.sqrt() * across / across.abs().max_element().max(1e-12)
    }

    /// The four nodes around `direction`, in a grid of `side` by `side` that includes the edges.
    ///
    /// The stretch creases the map along its diagonals. Interpolating bilinearly across a crease
    /// would draw a cross on the material, so each cell is two triangles that meet along the
    /// direction of the nearer diagonal.
    pub fn taps(self, direction: Vec3, side: usize) -> [Tap; 4] {
        let at = self.position(direction) * (side - 1) as f32;
        let (low, Vec2 { x, y }) = (at.floor(), at - at.floor());
        let last = match (2.0 * low + 2.0 - side as f32).element_product() {
            quadrant if quadrant > 0.0 => x.min(y),
            quadrant if quadrant < 0.0 => (x + y - 1.0).max(0.0),
            _ => x * y,
        };
        let shares = [1.0 - x - y + last, x - last, y - last, last];
        let node = |low: f32, step: usize| (low as usize + step).min(side - 1);
        std::array::from_fn(|corner| {
            (node(low.y, corner / 2) * side + node(low.x, corner % 2), shares[corner])
        })
    }
}

pub(super) fn bilinear(columns: [Tap; 2], rows: [Tap; 2], width: usize) -> [Tap; 4] {
    std::array::from_fn(|corner| {
        let ((x, across), (y, down)) = (columns[corner % 2], rows[corner / 2]);
        (y * width + x, across * down)
    })
}

/// The two texels around `at`, where 0 to 1 spans a tiling row of `length`.
pub(in crate::btf) fn tiling_taps(at: f32, length: usize) -> [Tap; 2] {
    let at = at * length as f32 - 0.5;
    let (first, share) = ((at.floor() as i64).rem_euclid(length as i64) as usize, at - at.floor());
    [(first, 1.0 - share), ((first + 1) % length, share)]
}
