//! Small scenes whose pictures follow from formulas, so that no stored picture can go stale.

use std::f32::consts::PI;

use glam::{BVec3, Vec2, Vec3};

use super::Finding;
use crate::scene::{Image, Light, Material, Mesh, SceneBuilder, srgb_from_linear};
use crate::{Camera, Error, Gpu, Lighting, Stage, StreamSettings, ToneMap};

const SIZE: [u32; 2] = [96, 72];
/// The formulas are averaged over this many points across a pixel, and as many down.
const SAMPLES: u32 = 4;
/// In 8-bit codes. Lavapipe's largest is 2.6, along the mirror's edges, which get four samples.
const MAX_RMS_ERROR: f32 = 4.0;

const FLOOR_HALF_SIDE: f32 = 4.0;
const BALL_CENTRE: Vec3 = Vec3::new(0.0, 0.8, 0.0);
const BALL_RADIUS: f32 = 0.6;
const RINGS: u32 = 48;
const LAMP: Vec3 = Vec3::new(1.0, 3.0, 0.5);
const SKY: Vec3 = Vec3::new(0.3, 0.4, 0.6);

pub(super) struct RenderCase {
    pub name: &'static str,
    build: fn(&mut SceneBuilder),
    eye: Vec3,
    /// What the eye sees along a unit direction.
    radiance: fn(eye: Vec3, direction: Vec3) -> Vec3,
}

pub(super) const CASES: [RenderCase; 3] = [
    RenderCase {
        name: "lamp, sky and texture",
        build: shadows::build,
        eye: Vec3::new(0.5, 4.0, 2.5),
        radiance: shadows::radiance,
    },
    RenderCase {
        name: "bounced light",
        build: integrating_sphere::build,
        eye: Vec3::new(-1.0, 0.0, 2.0),
        radiance: integrating_sphere::radiance,
    },
    RenderCase {
        name: "mirror",
        build: mirror::build,
        eye: Vec3::new(0.3, 1.5, 3.5),
        radiance: mirror::radiance,
    },
];

fn add(builder: &mut SceneBuilder, mesh: Mesh, material: Material) {
    let material = builder.material(material);
    builder.mesh(mesh, material);
}

fn matte(albedo: Vec3) -> Material {
    Material { base_color: albedo.extend(1.0), ..Material::default() }
}

/// A floor at y = 0 and a black ball above it, under the sky. Neither lights the other.
fn add_floor_and_ball(builder: &mut SceneBuilder, floor: Material) {
    let point = |uv: Vec2| (FLOOR_HALF_SIDE * (2.0 * uv - 1.0)).extend(0.0);
    let on_floor = |uv| (glam::Vec3Swizzles::xzy(point(uv)), Vec3::Y);
    add(builder, Mesh::surface([8, 8], on_floor), floor);
    add(builder, Mesh::sphere(BALL_CENTRE, BALL_RADIUS, RINGS), matte(Vec3::ZERO));
    builder.set_sky(SKY);
}

fn hits_ball(from: Vec3, direction: Vec3) -> bool {
    let to_centre = BALL_CENTRE - from;
    to_centre.dot(direction) > 0.0 && to_centre.cross(direction).length() < BALL_RADIUS
}

/// What a ray shows of the ball and the sky, or else what `floor` gives for its point there.
fn floor_and_ball(eye: Vec3, direction: Vec3, floor: impl Fn(Vec3) -> Vec3) -> Vec3 {
    let point = eye - direction * eye.y / direction.y;
    match direction.y < 0.0 && point.abs().max_element() < FLOOR_HALF_SIDE {
        _ if hits_ball(eye, direction) => Vec3::ZERO,
        true => floor(point),
        false => SKY,
    }
}

fn lamp_irradiance(intensity: f32, point: Vec3, normal: Vec3) -> f32 {
    intensity * (LAMP - point).normalize().dot(normal) / LAMP.distance_squared(point)
}

mod shadows {
    use super::*;

    const INTENSITY: f32 = 12.0;
    const TEXELS: u32 = 64;

    /// In sRGB codes. Red rises across the floor, and green along it.
    fn texel(uv: Vec2) -> Vec3 {
        (80.0 + 150.0 * uv).extend(180.0)
    }

    pub fn build(builder: &mut SceneBuilder) {
        let codes = |x, y| {
            let uv = (Vec2::new(x as f32, y as f32) + 0.5) / TEXELS as f32;
            texel(uv).round().extend(255.0).to_array().map(|code| code as u8)
        };
        let base_color_map = Some(builder.texture(Image::from_fn([TEXELS; 2], codes)));
        add_floor_and_ball(builder, Material { base_color_map, ..matte(Vec3::ONE) });
        builder.light(Light::Point { position: LAMP, intensity: Vec3::splat(INTENSITY) });
    }

    pub fn radiance(eye: Vec3, direction: Vec3) -> Vec3 {
        floor_and_ball(eye, direction, |point| {
            let uv = 0.5 + 0.5 * Vec2::new(point.x, point.z) / FLOOR_HALF_SIDE;
            let albedo = (texel(uv) / 255.0).map(crate::scene::linear_from_srgb);
            let is_lit = !hits_ball(point, (LAMP - point).normalize());
            let lamp = f32::from(is_lit) * lamp_irradiance(INTENSITY, point, Vec3::Y) / PI;
            // The form factor of a sphere that is wholly above the horizon.
            let (way, distance) = (BALL_CENTRE - point).normalize_and_length();
            albedo * (lamp + SKY * (1.0 - way.y * (BALL_RADIUS / distance).powi(2)))
        })
    }
}

/// Inside a matte sphere, light that has bounced once is the same everywhere.
mod integrating_sphere {
    use super::*;

    const RADIUS: f32 = 5.0;
    const ALBEDO: Vec3 = Vec3::new(0.6, 0.5, 0.3);
    const INTENSITY: f32 = 30.0;

    pub fn build(builder: &mut SceneBuilder) {
        add(builder, Mesh::sphere(Vec3::ZERO, RADIUS, RINGS).inside_out(), matte(ALBEDO));
        builder.light(Light::Point { position: LAMP, intensity: Vec3::splat(INTENSITY) });
    }

    pub fn radiance(eye: Vec3, direction: Vec3) -> Vec3 {
        let nearest = eye.reject_from_normalized(direction);
        let point = nearest + direction * (RADIUS.powi(2) - nearest.length_squared()).sqrt();
        let bounced = INTENSITY / RADIUS.powi(2) * ALBEDO / (1.0 - ALBEDO);
        ALBEDO / PI * (lamp_irradiance(INTENSITY, point, -point / RADIUS) + bounced)
    }
}

mod mirror {
    use super::*;

    pub fn build(builder: &mut SceneBuilder) {
        add_floor_and_ball(builder, Material { metallic: 1.0, roughness: 0.0, ..matte(Vec3::ONE) });
    }

    pub fn radiance(eye: Vec3, direction: Vec3) -> Vec3 {
        let reflected = Vec3::select(BVec3::new(false, true, false), -direction, direction);
        floor_and_ball(eye, direction, |point| SKY * f32::from(!hits_ball(point, reflected)))
    }
}

impl RenderCase {
    fn camera(&self) -> Camera {
        Camera::new(self.eye.as_dvec3().into(), [0.0; 3], 50.0)
    }

    /// In sRGB codes.
    fn expected(&self, pixel: u32) -> Vec3 {
        let (camera, [width, height]) = (self.camera(), SIZE);
        let (basis, reach) = (camera.basis(), (camera.fov_y / 2.0).to_radians().tan());
        let sample = |index: u32| {
            let [x, y] = [(pixel % width, index % SAMPLES), (pixel / width, index / SAMPLES)].map(
                |(whole, part)| f64::from(whole) + (f64::from(part) + 0.5) / f64::from(SAMPLES),
            );
            let across = basis.right * (2.0 * x - f64::from(width))
                + basis.up * (f64::from(height) - 2.0 * y);
            let direction = basis.forward + across * reach / f64::from(height);
            (self.radiance)(self.eye, direction.normalize().as_vec3()).min(Vec3::ONE)
        };
        let mean = (0..SAMPLES.pow(2)).map(sample).sum::<Vec3>() / SAMPLES.pow(2) as f32;
        255.0 * mean.map(srgb_from_linear)
    }

    pub fn check(&self, gpu: &Gpu) -> Result<Finding, Error> {
        let mut builder = SceneBuilder::default();
        (self.build)(&mut builder);
        builder.set_camera(self.camera());
        let lighting = Lighting { anchors: Some(4096), ..Lighting::default() };
        let stage = Stage::new(gpu, builder.build()?, &lighting)?;
        let [width, height] = SIZE;
        let settings =
            StreamSettings { tone_map: ToneMap::Clip, ..StreamSettings::new(width, height) };
        let pixels = stage.still(&self.camera(), 0.0, &settings)?.pixels;
        let squares = (0..).zip(&pixels).map(|(pixel, &[r, g, b, _])| {
            self.expected(pixel).distance_squared([r, g, b].map(f32::from).into())
        });
        let error = (squares.sum::<f32>() / (3 * pixels.len()) as f32).sqrt();
        Ok(Finding {
            is_right: error <= MAX_RMS_ERROR,
            details: format!("RMS error {error:.2} of 255, limit {MAX_RMS_ERROR}"),
        })
    }
}
