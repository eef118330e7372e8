//! Supplies the camera, light and exposure that a scene does not give.

use glam::{DVec3, Vec3};

use super::{Camera, Light, Scene};

/// What the scene file settles.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Wishes {
    pub fov_y: Option<f64>,
    pub exposure: Option<f64>,
    /// It has lights or a sky, even if they are dark.
    pub lit: bool,
}

pub(super) fn complete(scene: &mut Scene, has_camera: bool, wishes: Wishes) {
    if !has_camera {
        let [min, max] = scene.bounds.map(|corner| corner.as_dvec3() + scene.origin);
        let (centre, fov_y) = ((min + max) / 2.0, wishes.fov_y.unwrap_or(40.0));
        let distance = min.distance(max) / 2.0 / (fov_y / 2.0).to_radians().sin();
        let position = centre + DVec3::new(0.4, 0.3, 1.0).normalize() * distance;
        scene.camera = Camera::new(position.into(), centre.into(), fov_y).into();
    }
    let glows = scene.materials.iter().any(|material| material.emission != Vec3::ZERO);
    if !wishes.lit && !glows && scene.rig.lamps.is_empty() {
        let direction = Vec3::new(0.4, -0.8, -0.45).normalize();
        scene.rig.add_light(Light::Directional { direction, irradiance: Vec3::splat(2.0) });
        scene.sky.radiance = Vec3::splat(0.5);
    }
    scene.exposure = wishes.exposure.unwrap_or(1.0) as f32;
}
