//! Lights for a scene that has too few.

use glam::Vec3;

use super::room::{Room, step};
use super::studio;
use crate::scene::ray_caster::RayCaster;
use crate::scene::{Light, Scene, Sky};

const DAYLIGHT: Vec3 = Vec3::new(0.9, 1.0, 1.15);
const WARM: Vec3 = Vec3::new(1.04, 1.0, 0.92);

/// Lights and a sky, at a strength of about right for exposure 1.
pub(super) struct Setup {
    lights: Vec<Light>,
    sky: Sky,
}

impl Setup {
    /// A key light from above the camera's left shoulder, in a studio with softboxes.
    pub fn studio(scene: &Scene) -> Self {
        let view = scene.camera(0.0).basis();
        let direction = (view.forward + 0.6 * view.right - 0.75 * view.up).normalize().as_vec3();
        Self {
            lights: vec![Light::Directional { direction, irradiance: 2.0 * WARM }],
            sky: Sky {
                radiance: Vec3::ONE,
                map: Some(studio::map(view.right.as_vec3()).into()),
                rotation: 0.0,
            },
        }
    }

    /// A high sun for a courtyard, or else lamps along the room.
    pub fn indoors(room: &Room, caster: &RayCaster) -> Self {
        if room.roofless {
            let direction =
                (0.25 * room.axis + 0.18 * room.axis.cross(Vec3::Y) - Vec3::Y).normalize();
            return Self {
                lights: vec![Light::Directional { direction, irradiance: 1.1 * WARM }],
                sky: Sky { radiance: 1.2 * DAYLIGHT, ..Sky::default() },
            };
        }
        let lamp = |along: f32| {
            let below = step(caster, room.centre, room.axis * along);
            let headroom = caster.distance(below, Vec3::Y).unwrap_or(0.0);
            let position = caster.grow(below + Vec3::Y * 0.35 * headroom);
            let reach = (room.ahead + room.behind) / 4.0 * caster.scale;
            Light::Point { position, intensity: 0.5 * reach * reach * WARM }
        };
        Self {
            lights: [-0.55 * room.behind, 0.0, 0.55 * room.ahead].map(lamp).into(),
            sky: Sky { radiance: 0.35 * DAYLIGHT, ..Sky::default() },
        }
    }

    pub fn lights(&self, gain: f32) -> impl Iterator<Item = Light> {
        self.lights.iter().map(move |&(mut light)| {
            match &mut light {
                Light::Point { intensity, .. } | Light::Spot { intensity, .. } => {
                    *intensity *= gain
                }
                Light::Directional { irradiance, .. } => *irradiance *= gain,
            }
            light
        })
    }

    pub fn sky(&self, gain: f32) -> Sky {
        Sky { radiance: self.sky.radiance * gain, ..self.sky.clone() }
    }
}
