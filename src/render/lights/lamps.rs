//! Point, spot and directional lights as kernels see them; see `wgsl/render/lights/lamps.wgsl`.

use std::f32::consts::TAU;

use glam::{Vec2, Vec3};

use crate::gpu::wgsl;
use crate::render::space::Space;
use crate::scene::{Light, Pose, luminance};

/// One form for all three kinds: `Lamp` in WGSL.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Lamp {
    pub position: Vec3,
    pub is_directional: bool,
    pub strength: Vec3,
    pub direction: Vec3,
    pub cone: Vec2,
    /// The tangent of a directional lamp's angular radius.
    pub spread: f32,
}

impl From<&Light> for Lamp {
    fn from(light: &Light) -> Self {
        let plain = Self {
            position: Vec3::ZERO,
            is_directional: false,
            strength: Vec3::ZERO,
            direction: Vec3::Z,
            cone: Vec2::Y,
            spread: 0.0,
        };
        match *light {
            Light::Point { position, intensity } => Self { position, strength: intensity, ..plain },
            Light::Spot { position, direction, intensity, cos_inner, cos_outer } => {
                let slope = 1.0 / (cos_inner - cos_outer).max(1e-4);
                Self {
                    position,
                    direction,
                    strength: intensity,
                    cone: Vec2::new(slope, -cos_outer * slope),
                    ..plain
                }
            }
            Light::Directional { direction, irradiance } => {
                Self { is_directional: true, direction, strength: irradiance, ..plain }
            }
        }
    }
}

impl Lamp {
    /// The scene's own, and then the suns of its sky.
    pub(in crate::render) fn all(pose: &Pose, space: &Space, suns: &[Self]) -> Vec<Self> {
        let own = pose.lights.iter().map(|&light| Self::from(&space.light(light)));
        own.chain(suns.iter().copied()).collect()
    }

    /// All but its strength, on which shadow maps and photon paths do not depend.
    pub fn placement(&self) -> Self {
        Self { strength: Vec3::ZERO, ..*self }
    }

    /// How much its colour differs from `other`'s, whatever their strengths, from 0 to 1.
    pub fn tint_change(&self, other: &Self) -> f32 {
        let tints = self.strength.try_normalize().zip(other.strength.try_normalize());
        tints.map_or(0.0, |(own, other)| (own - other).abs().max_element())
    }

    /// The cosine of the angle from `direction` beyond which there is no light.
    pub fn widest_cosine(&self) -> f32 {
        if self.cone.x > 0.0 { (-self.cone.y / self.cone.x).max(-1.0) } else { -1.0 }
    }

    /// The luminous flux of its photons, in a scene whose box has the given size.
    pub fn flux(&self, scene_size: Vec3) -> f32 {
        let aperture = match self.is_directional {
            true => projected_area(scene_size, self.direction),
            false => TAU * (1.0 - self.widest_cosine()),
        };
        luminance(self.strength) * aperture
    }

    /// Its row of the lamp table.
    pub(super) fn texels(&self) -> [[f32; 4]; wgsl::LAMP_TEXELS as usize] {
        [
            self.position.extend(if self.is_directional { self.spread } else { -1.0 }).to_array(),
            self.strength.extend(self.cone.x).to_array(),
            self.direction.extend(self.cone.y).to_array(),
        ]
    }
}

/// The area of a box as seen along a unit `direction`.
pub(in crate::render) fn projected_area(size: Vec3, direction: Vec3) -> f32 {
    direction.abs().dot(Vec3::new(size.y * size.z, size.z * size.x, size.x * size.y))
}
