//! A light as it hangs in the rig.

use glam::{DAffine3, DVec3, Vec3};

use super::Light;
use super::NodeId;
use super::track::Track;

/// A light at a node's origin that shines along its -Z.
#[derive(Clone, Debug)]
pub(super) struct LampNode {
    pub name: String,
    pub node: NodeId,
    pub beam: Beam,
    /// Intensity, or irradiance for a parallel beam.
    pub color: Track<DVec3>,
    /// Multiplies `color`.
    pub strength: Track<f64>,
    /// In the scene's coordinates. They take the place of the node's.
    pub position: Option<DVec3>,
    pub direction: Option<DVec3>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Beam {
    AllRound,
    Cone { cos_inner: f32, cos_outer: f32 },
    Parallel,
}

impl Beam {
    /// From half angles in radians. The fade always has some width to divide by.
    pub fn cone(inner: f64, outer: f64) -> Self {
        let cos_outer = (outer.cos() as f32).min(1.0 - 2e-6);
        Self::Cone { cos_inner: (inner.cos() as f32).max(cos_outer + 1e-6), cos_outer }
    }
}

impl LampNode {
    pub fn new(node: NodeId, beam: Beam, color: Track<DVec3>) -> Self {
        let (name, strength) = (String::new(), 1.0.into());
        Self { name, node, beam, color, strength, position: None, direction: None }
    }

    /// Distances scale with a model, so its lamps must follow for it to look the same.
    pub fn scale_area(&mut self, factor: f64) {
        if !matches!(self.beam, Beam::Parallel) {
            self.strength = self.strength.clone().scaled(factor);
        }
    }

    /// Its position and direction, given its node's `placement`.
    pub fn ray(&self, placement: DAffine3) -> [DVec3; 2] {
        let direction = self.direction.unwrap_or(-placement.matrix3.z_axis);
        [self.position.unwrap_or(placement.translation), direction.normalize_or(DVec3::NEG_Z)]
    }

    pub fn at(&self, seconds: f64, placement: DAffine3, origin: DVec3, is_on: bool) -> Light {
        let finite = |v: DVec3| Some(v.as_vec3()).filter(|v| v.is_finite()).unwrap_or_default();
        let [position, direction] = self.ray(placement);
        let (position, direction) = (finite(position - origin), direction.as_vec3());
        let strength = if is_on { self.strength.at(seconds) } else { 0.0 };
        let intensity = finite(self.color.at(seconds) * strength).max(Vec3::ZERO);
        match self.beam {
            Beam::AllRound => Light::Point { position, intensity },
            Beam::Cone { cos_inner, cos_outer } => {
                Light::Spot { position, direction, intensity, cos_inner, cos_outer }
            }
            Beam::Parallel => Light::Directional { direction, irradiance: intensity },
        }
    }
}
