//! A light meter: a small grey path tracer that estimates what the camera sees.

use std::f32::consts::PI;

use glam::{Vec2, Vec3};
use rayon::prelude::*;

use crate::scene::ray_caster::{Hit, RayCaster};
use crate::scene::sampling::{Random, diffuse_direction, grid, quantile};
use crate::scene::texels::{linear_from_srgb, luminance};
use crate::scene::{Light, Material, Primitive, Scene, Sky, TextureRef};

const PATHS_PER_POINT: usize = 48;
/// Of more glowing triangles, an even choice stands for all.
const MOST_EMITTERS: usize = 1 << 20;
const BOUNCES: usize = 4;

/// One point that the camera sees. Light is measured as luminance.
#[derive(Clone, Copy)]
struct Spot {
    /// What a white matte surface would show here.
    incident: f32,
    albedo: f32,
    metallic: f32,
    emitted: f32,
}

pub(super) struct Reading(Vec<Spot>);

impl Reading {
    /// The light that this share of the visible surface gets less than.
    pub fn incident(&self, share: f32) -> f32 {
        quantile(self.0.iter().map(|spot| spot.incident), share)
    }

    /// The same for what the surface reflects apart from its highlights.
    pub fn diffuse(&self, share: f32) -> f32 {
        let shown = |spot: &Spot| spot.incident * spot.albedo * (1.0 - spot.metallic);
        quantile(self.0.iter().map(shown), share)
    }

    /// The multiplier that gives mid-tones without burning out much. `None` in the dark.
    pub fn exposure(&self) -> Option<f32> {
        const MIDDLE_GREY: f32 = 0.2; // Empirical: test staging.
        // Halfway between metering the light and the picture: coal stays dark, but not black.
        let shown =
            |spot: &Spot| spot.incident * (0.5 * spot.albedo.max(0.02)).sqrt() + spot.emitted;
        let values = || self.0.iter().map(shown).filter(|&value| value > 0.0);
        let bright = quantile(values(), 0.9);
        let mean = values().map(|value| value.min(bright)).sum::<f32>() / values().count() as f32;
        Some((MIDDLE_GREY / mean).min(0.8 / bright)).filter(|_| mean.is_normal())
    }
}

/// The surfaces that the scene's camera sees at a moment, in a square picture.
pub(super) fn visible(scene: &Scene, caster: &RayCaster, seconds: f64) -> Vec<Hit> {
    let camera = scene.camera(seconds);
    let cast = |at: Vec2| {
        let [start, way] = camera.ray(at.as_dvec2() * glam::dvec2(0.5, -0.5));
        caster.cast(caster.shrink((start - scene.origin).as_vec3()), way.as_vec3())
    };
    // A thin or distant object needs a finer grid to be found.
    let mut hits = Vec::new();
    for side in [20, 50, 125] {
        if hits.len() < 100 {
            hits = grid(side).filter_map(cast).collect();
        }
    }
    hits
}

/// Where the camera looks from, in the caster's space.
pub(super) fn eye(scene: &Scene, caster: &RayCaster, seconds: f64) -> Vec3 {
    caster.shrink((scene.camera(seconds).vantage() - scene.origin).as_vec3())
}

/// The scene's lights at their brightest, so that one which fades in is not burnt out.
pub(super) fn brightest_lights(scene: &Scene) -> Vec<Light> {
    let power =
        |lights: &Vec<Light>| lights.iter().map(|light| luminance(light.power())).sum::<f32>();
    let moments =
        (0..16).map(|step| scene.pose(scene.rig.duration() * f64::from(step) / 15.0).lights);
    moments
        .reduce(|best, next| if power(&next) > power(&best) { next } else { best })
        .unwrap_or_default()
}

/// Meters the scene's first picture under these lights and this sky, with its own emitters.
pub(super) fn read(scene: &Scene, caster: &RayCaster, lights: Vec<Light>, sky: &Sky) -> Reading {
    read_at(&LightMeter::new(scene, caster, lights, sky), 0.0)
}

/// Meters the picture at a moment under the scene's emitters alone.
pub(super) fn read_glow(scene: &Scene, caster: &RayCaster, seconds: f64) -> Reading {
    read_at(&LightMeter::new(scene, caster, Vec::new(), &Sky::default()), seconds)
}

fn read_at(meter: &LightMeter, seconds: f64) -> Reading {
    let spot = |(index, hit): (usize, Hit)| {
        let mut random = Random(index as u64);
        let sum: f32 = (0..PATHS_PER_POINT).map(|_| meter.incident(hit, &mut random)).sum();
        let incident = if sum.is_finite() { sum / PATHS_PER_POINT as f32 } else { 0.0 };
        meter.spot(hit, incident)
    };
    let hits = visible(meter.scene, meter.caster, seconds).into_par_iter().enumerate();
    Reading(hits.filter(|(_, hit)| !meter.surface(hit.triangle).material.unlit).map(spot).collect())
}

impl Light {
    fn power(&self) -> Vec3 {
        match *self {
            Self::Point { intensity, .. } | Self::Spot { intensity, .. } => intensity,
            Self::Directional { irradiance, .. } => irradiance,
        }
    }
}

/// A material with its textures averaged.
struct AveragedMaterial<'a> {
    material: &'a Material,
    albedo: f32,
    emission: f32,
}

struct LightMeter<'a> {
    scene: &'a Scene,
    caster: &'a RayCaster,
    lights: Vec<Light>,
    surfaces: Vec<AveragedMaterial<'a>>,
    /// Each glowing triangle, with the power of all up to and including it.
    emitters: Vec<(Primitive, f32)>,
    sky: f32,
}

impl<'a> LightMeter<'a> {
    fn new(scene: &'a Scene, caster: &'a RayCaster, lights: Vec<Light>, sky: &Sky) -> Self {
        let mean = |map: Option<TextureRef>| {
            let Some(map) = map else { return Vec3::ONE };
            let image = &scene.images[map.image as usize];
            let texel = |at: Vec2| {
                let at = ((at + 1.0) / 2.0 * glam::UVec2::from(image.size).as_vec2()).as_uvec2();
                let [r, g, b, _] = image.texel(at.x, at.y);
                Vec3::from([r, g, b].map(|byte| linear_from_srgb(f32::from(byte) / 255.0)))
            };
            grid(24).map(texel).sum::<Vec3>() / (24.0 * 24.0)
        };
        let surface = |material: &'a Material| AveragedMaterial {
            material,
            albedo: luminance(material.base_color.truncate() * mean(material.base_color_map)),

            emission: luminance(material.emission * mean(material.emission_map)),
        };
        let surfaces = scene.materials.iter().map(surface).collect();
        let sky = luminance(sky.radiance * sky.map.as_deref().map_or(Vec3::ONE, mean_over_sphere));
        let mut meter = Self { scene, caster, lights, surfaces, emitters: Vec::new(), sky };
        let mut total = 0.0;
        let glowing =
            caster.geometry.triangles(|it| meter.surfaces[it.material as usize].emission > 0.0);
        let stands_for = (glowing.count() as f32 / MOST_EMITTERS as f32).max(1.0);
        for triangle in glowing.some(MOST_EMITTERS) {
            let area = stands_for * caster.area_vector(triangle).length();
            let power = meter.surface(triangle).emission * area;
            if power > 0.0 {
                total += power;
                meter.emitters.push((triangle, total));
            }
        }
        meter
    }

    fn surface(&self, triangle: Primitive) -> &AveragedMaterial<'a> {
        &self.surfaces[self.caster.material(triangle)]
    }

    /// Looks at the texels in view, since one atlas may hold both white paint and dark metal.
    fn spot(&self, hit: Hit, incident: f32) -> Spot {
        let barycentric = self.caster.barycentric(hit);
        let texel = |map: Option<TextureRef>| {
            let Some(map) = map else { return Vec3::ONE };
            let uv = self.caster.geometry.uv(hit.triangle, barycentric, map.uv_set);
            let uv = map.transform.transform_point2(uv);
            let image = &self.scene.images[map.image as usize];
            let at = (uv.fract_gl() * glam::UVec2::from(image.size).as_vec2()).as_uvec2();
            let [r, g, b, _] = image.texel(at.x, at.y);
            Vec3::from([r, g, b].map(f32::from)) / 255.0
        };
        let color = |map| texel(map).map(linear_from_srgb);
        let material = self.surface(hit.triangle).material;
        let glows = hit.front || material.emits_both_sides;
        Spot {
            incident,
            albedo: luminance(material.base_color.truncate() * color(material.base_color_map)),
            metallic: material.metallic * texel(material.metallic_roughness_map).z,
            emitted: if glows {
                luminance(material.emission * color(material.emission_map))
            } else {
                0.0
            },
        }
    }

    fn emitted(&self, triangle: Primitive, front: bool) -> f32 {
        let surface = self.surface(triangle);
        if front || surface.material.emits_both_sides { surface.emission } else { 0.0 }
    }

    /// One path's estimate of irradiance over pi.
    fn incident(&self, mut hit: Hit, random: &mut Random) -> f32 {
        let (mut sum, mut carried) = (0.0, 1.0);
        for _ in 0..BOUNCES {
            sum +=
                carried * (self.sample_light(hit, random) + self.sample_emitter(hit, random)) / PI;
            let way = diffuse_direction(hit.normal, random.pair());
            let Some(next) = self.caster.cast(hit.point, way) else {
                return sum + carried * self.sky;
            };
            hit = next;
            carried *= self.surface(hit.triangle).albedo;
        }
        sum
    }

    fn sample_light(&self, hit: Hit, random: &mut Random) -> f32 {
        let count = self.lights.len() as f32;
        let Some(&light) = self.lights.get((random.next() * count) as usize) else { return 0.0 };
        let (way, distance) = match light {
            Light::Point { position, .. } | Light::Spot { position, .. } => {
                (self.caster.shrink(position) - hit.point).normalize_and_length()
            }
            Light::Directional { direction, .. } => (-direction, f32::MAX),
        };
        let falloff = match light {
            Light::Directional { .. } => 1.0,
            Light::Spot { direction, cos_outer, .. } if -way.dot(direction) < cos_outer => 0.0,
            _ => (distance * self.caster.scale).powi(-2),
        };
        count * luminance(light.power()) * falloff * self.caster.lit_cosine(hit, way, distance)
    }

    fn sample_emitter(&self, hit: Hit, random: &mut Random) -> f32 {
        let Some(&(_, total)) = self.emitters.last() else { return 0.0 };
        let pick = random.next() * total;
        let chosen =
            self.emitters.partition_point(|&(_, sum)| sum < pick).min(self.emitters.len() - 1);
        let triangle = self.emitters[chosen].0;
        let [a, b, c] = self.caster.corners(triangle);
        let point = a.lerp(b.lerp(c, random.next()), random.next().sqrt());
        let (way, distance) = (point - hit.point).normalize_and_length();
        let facing = -way.dot(self.caster.area_vector(triangle).normalize_or_zero());
        if self.emitted(triangle, facing > 0.0) == 0.0 {
            return 0.0;
        }
        total * facing.abs() / distance.powi(2) * self.caster.lit_cosine(hit, way, distance)
    }
}

fn mean_over_sphere(map: &crate::scene::Image<[f32; 3]>) -> Vec3 {
    let [width, height] = map.size.map(|side| side as usize);
    let (mut sum, mut weights) = (Vec3::ZERO, 0.0);
    for (y, row) in map.texels.chunks(width).enumerate() {
        let weight = ((y as f32 + 0.5) / height as f32 * PI).sin();
        sum += weight * row.iter().copied().map(Vec3::from).sum::<Vec3>() / width as f32;
        weights += weight;
    }
    sum / weights
}
