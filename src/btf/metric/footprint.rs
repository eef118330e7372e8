//! The spatial Gaussians as they fall on the texels of one view.

use glam::{IVec2, UVec2, Vec2, Vec3};

use crate::btf::Direction;
use crate::btf::gaussians::{METRIC_GAUSSIANS, REACH};

/// A view shrinks the surface along its azimuth, so there the Gaussian covers more texels (the
/// paper's section 3.2).
pub(super) struct Footprint {
    /// The azimuth in the image, where y runs down.
    along: Vec2,
    /// In texels, along the azimuth and across it.
    pub widths: Vec2,
}

impl Footprint {
    pub fn all(view: Direction, pixels_per_degree: f32) -> [Self; 5] {
        let along = Vec2::from_angle(-view.phi().to_radians());
        let scale = Vec2::new(1.0 / view.foreshortening(), 1.0) * pixels_per_degree;
        METRIC_GAUSSIANS.map(|gaussian| Self { along, widths: scale * gaussian.degrees })
    }

    /// `(a, b, c)` of the Gaussian `exp(-(a x² + 2 b x y + c y²))`.
    pub fn form(&self) -> Vec3 {
        let squared = |axis: Vec2| Vec3::new(axis.x * axis.x, axis.x * axis.y, axis.y * axis.y);
        squared(self.along / self.widths.x) + squared(self.along.perp() / self.widths.y)
    }

    /// How far it reaches along x and y.
    pub fn radius(&self) -> UVec2 {
        let (long, short) = (self.along * self.widths.x, self.along.perp() * self.widths.y);
        (REACH * (long * long + short * short).map(f32::sqrt)).as_uvec2()
    }

    /// Offsets and weights that sum to 1. The images tile, so offsets fold into one of `size`.
    pub fn folded_taps(&self, size: UVec2) -> impl Iterator<Item = (IVec2, f32)> {
        let (radius, form) = (self.radius().as_ivec2(), self.form());
        let folded = (2 * radius + 1).min(size.as_ivec2());
        let mut weights = vec![0.0f64; folded.element_product() as usize];
        for y in -radius.y..=radius.y {
            for x in -radius.x..=radius.x {
                let exponent =
                    form.dot(Vec3::new((x * x) as f32, (2 * x * y) as f32, (y * y) as f32));
                if exponent < REACH * REACH {
                    let cell = (IVec2::new(x, y) + folded / 2).rem_euclid(folded);
                    weights[(cell.y * folded.x + cell.x) as usize] += f64::from((-exponent).exp());
                }
            }
        }
        let total: f64 = weights.iter().sum();
        (0..).zip(weights).map(move |(cell, weight)| {
            (IVec2::new(cell % folded.x, cell / folded.x) - folded / 2, (weight / total) as f32)
        })
    }
}
