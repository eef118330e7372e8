//! Directions above a surface.

use glam::Vec3;

/// The direction towards a camera or a light, to a hundredth of a degree.
///
/// Theta is measured from the normal. Phi starts at the image's right edge and turns towards its
/// top. Directions are ordered by theta, then by phi.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub struct Direction {
    pub(super) theta_hundredths: u16,
    pub(super) phi_hundredths: u16,
}

/// Theta and the number of directions of each ring of the UBO2003 data sets.
const BONN_RINGS: [(u16, u16); 6] = [(0, 1), (15, 6), (30, 12), (45, 18), (60, 20), (75, 24)];

impl Direction {
    /// From angles in degrees. `None` unless theta is from 0 to 90 and phi is finite.
    pub fn new(theta: f32, phi: f32) -> Option<Self> {
        let theta = (theta * 100.0).round();
        ((0.0..=9000.0).contains(&theta) && phi.is_finite()).then(|| Self {
            theta_hundredths: theta as u16,
            phi_hundredths: (phi.rem_euclid(360.0) * 100.0).round() as u16 % 36000,
        })
    }

    /// `count` directions up to 75° from the normal, in whole degrees. 81 gives those of UBO2003,
    /// and any other number an even spiral that starts at the normal.
    pub fn spread(count: usize) -> Vec<Self> {
        let ring = |(theta, count): (u16, u16)| {
            (0..count).map(move |index| (f32::from(theta), f32::from(index * (360 / count))))
        };
        let spiral = |index: usize| {
            let share = index as f32 / (count - 1).max(1) as f32;
            let cosine = 1.0 - share * (1.0 - 75f32.to_radians().cos());
            (cosine.acos().to_degrees().round(), (index as f32 * 137.507_76).round())
        };
        let angles: Vec<_> = match count {
            81 => BONN_RINGS.into_iter().flat_map(ring).collect(),
            _ => (0..count).map(spiral).collect(),
        };
        angles.into_iter().filter_map(|(theta, phi)| Self::new(theta, phi)).collect()
    }

    /// The angle from the normal, in degrees.
    pub fn theta(self) -> f32 {
        f32::from(self.theta_hundredths) / 100.0
    }

    /// The azimuth in degrees, from 0 up to 360.
    pub fn phi(self) -> f32 {
        f32::from(self.phi_hundredths) / 100.0
    }

    /// The unit vector, with x to the right, y up the image and z along the normal.
    pub(crate) fn vector(self) -> Vec3 {
        let (sin_theta, cos_theta) = self.theta().to_radians().sin_cos();
        let (sin_phi, cos_phi) = self.phi().to_radians().sin_cos();
        Vec3::new(sin_theta * cos_phi, sin_theta * sin_phi, cos_theta.max(0.0))
    }

    /// How much this view shrinks the surface. The floor keeps filters finite at the horizon.
    pub(super) fn foreshortening(self) -> f32 {
        self.vector().z.max(0.1)
    }

    pub(super) fn degrees_to(self, other: Self) -> f32 {
        let (from, to) = (self.vector(), other.vector());
        from.cross(to).length().atan2(from.dot(to)).to_degrees()
    }
}

impl std::fmt::Display for Direction {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "(theta {}°, phi {}°)", self.theta(), self.phi())
    }
}
