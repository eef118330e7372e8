//! The renderer's own units, in which every scene fits the cube from -1 to 1 and is already
//! exposed. No tolerance in a kernel then depends on a scene's unit of length or of light.

use glam::{Affine3A, DVec3, UVec2, Vec2, Vec3};

use crate::gpu::uniform_struct;
use crate::scene::{Camera, Light, Pose, Scene};

/// Leaves room for boxes that are rounded outwards.
const HALF_EXTENT: f32 = 0.98;
/// A camera this far away sees nothing of the scene, and squares of its position stay finite.
const FURTHEST_CAMERA: f64 = 1e7;

#[derive(Clone, Copy, Debug)]
pub(super) struct Space {
    origin: DVec3,
    center: Vec3,
    scale: f32,
    pub exposure: f32,
    /// Half the size of the scene's box, which is centred on zero.
    pub half_size: Vec3,
}

uniform_struct! {
    /// `Camera` in `wgsl/render/camera.wgsl`.
    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    pub(super) struct Eye {
        pub position: Vec3,
        pub focal_length: f32,
        pub right: Vec3,
        pub down: Vec3,
        pub forward: Vec3,
        pub center: Vec2,
        pub size: UVec2,
    }
}

impl Space {
    pub fn of(scene: &Scene) -> Self {
        let [low, high] = scene.bounds;
        let half_size = (0.5 * (high - low)).max(Vec3::ZERO);
        let scale = HALF_EXTENT / half_size.max_element();
        let scale = if scale.is_finite() { scale } else { 1.0 };
        Self {
            origin: scene.origin,
            center: low.midpoint(high),
            scale,
            exposure: scene.exposure,
            half_size: half_size * scale + 0.005,
        }
    }

    pub fn point(&self, position: Vec3) -> Vec3 {
        (position - self.center) * self.scale
    }

    /// A rate per unit of the scene's length, in these units.
    pub fn per_length(&self, rate: f32) -> f32 {
        (rate / self.scale).min(1e20)
    }

    /// The scene's pose at a moment, in these units.
    pub fn pose(&self, scene: &Scene, seconds: f64) -> Pose {
        let mut pose = scene.pose(seconds);
        let inward = Affine3A::from_scale(Vec3::splat(self.scale))
            * Affine3A::from_translation(-self.center);
        for joint in &mut pose.joints {
            *joint = inward * *joint;
        }
        for light in &mut pose.lights {
            match light {
                Light::Point { position, intensity } | Light::Spot { position, intensity, .. } => {
                    *position = self.point(*position);
                    *intensity = *intensity * self.scale * self.scale * self.exposure;
                }
                Light::Directional { irradiance, .. } => *irradiance *= self.exposure,
            }
        }
        pose
    }

    /// `shift` moves the picture by a fraction of a pixel.
    pub fn eye(&self, camera: &Camera, size: [u32; 2], shift: Vec2) -> Eye {
        let basis = camera.basis();
        let offset = DVec3::from(camera.position) - self.origin - self.center.as_dvec3();
        let half_height = (0.5 * camera.fov_y).to_radians().tan();
        Eye {
            position: (offset * f64::from(self.scale)).clamp_length_max(FURTHEST_CAMERA).as_vec3(),
            focal_length: (0.5 * f64::from(size[1]) / half_height) as f32,
            right: basis.right.as_vec3(),
            down: -basis.up.as_vec3(),
            forward: basis.forward.as_vec3(),
            center: 0.5 * UVec2::from(size).as_vec2() + shift,
            size: size.into(),
        }
    }
}
