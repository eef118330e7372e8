//! The part of a scene that is looked at, and the size of things there. A room keeps its own scale
//! on any amount of ground.

use glam::Vec3;

use super::importons::Importance;
use crate::render::geometry::SURFACE_OFFSETS;
use crate::scene::sampling::{quantile, quantile_point};

/// In free paths: the side of a visibility cache's cell, and the thinnest thing whose shadow must show.
const VISIBILITY_CELL: f32 = 0.4; // Empirical: bench buildings.
const THINNEST_CASTER: f32 = 1.0 / 40.0; // Empirical: bench buildings.
/// The near field reaches this many anchor spacings, and at most this many free paths.
const NEAR_FIELD: [f32; 2] = [3.0, 0.12]; // Empirical: bench buildings.
const LARGEST_VISIBILITY_CELL: f32 = 0.1; // Empirical: bench buildings.

#[derive(Clone, Copy, Debug)]
pub(in crate::render) struct RegionOfInterest {
    /// A sphere around most of what the viewpoints see.
    pub center: Vec3,
    pub radius: f32,
    /// The median distance from there to the next surface.
    pub free_path: f32,
}

impl RegionOfInterest {
    pub fn of(importance: &Importance) -> Self {
        let Importance { seen, free_paths, .. } = importance;
        if free_paths.is_empty() {
            return Self { center: Vec3::ZERO, radius: 1.0, free_path: 1.0 };
        }
        let center = quantile_point(seen, 0.5);
        let free_path = quantile(free_paths.iter().copied(), 0.5).max(10.0 * SURFACE_OFFSETS[1]);
        let radius = quantile(seen.iter().map(|at| at.distance(center)), 0.8).max(free_path);
        Self { center, radius, free_path }
    }

    /// Whether a shadow map with texels of this size would miss things that matter.
    pub fn needs_finer_than(&self, texel: f32) -> bool {
        texel > THINNEST_CASTER * self.free_path.max(0.25 * self.radius)
    }

    /// How far rays start above a surface.
    pub fn surface_offset(&self) -> f32 {
        let [most, least] = SURFACE_OFFSETS;
        (most * 8.0 * self.radius).clamp(least, most)
    }

    pub fn near_field(&self, anchor_spacing: f32) -> f32 {
        (NEAR_FIELD[0] * anchor_spacing).min(NEAR_FIELD[1] * self.free_path)
    }

    pub fn visibility_cell(&self) -> f32 {
        (VISIBILITY_CELL * self.free_path).min(LARGEST_VISIBILITY_CELL)
    }
}
