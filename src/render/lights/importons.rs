//! Traces paths from the viewpoints on the host, to learn which surfaces matter, and by which ways
//! light reaches them ("Importance Driven Construction of Photon Maps" calls them importons).
//! They only guide where work goes, so they are grey and know no textures.

use std::f32::consts::PI;

use glam::Vec3;
use rayon::prelude::*;

use super::all::{Lights, SECTORS};
use super::clustering::Candidate;
use super::viewpoints::Viewpoint;
use crate::render::geometry::points::SurfacePoint;
use crate::scene::ray_caster::{Hit, RayCaster};
use crate::scene::sampling::{Random, diffuse_direction, spread_point};
use crate::scene::{Scene, luminance};

/// For all viewpoints together.
const PATHS: f32 = 6144.0; // Empirical: bench buildings.
/// A viewpoint that daylight hardly reaches traces more, for its share of this many ways out.
const ESCAPES: f32 = 768.0; // Empirical: bench buildings.
const MOST_ROUNDS: usize = 24;
/// One that has found no way out by then is taken to be sealed.
const SEALED_AFTER_ROUNDS: usize = 3; // Empirical: bench buildings.
const BOUNCES: usize = 8;
/// In exposed luminance. A view counts by its own brightness, unless it is darker than this.
const DARKEST_VIEW: f32 = 0.02; // Empirical: bench buildings.

/// A place whose reflected light reaches a surface in view.
pub(in crate::render) struct Importon {
    pub point: SurfacePoint,
    pub position: Vec3,
    pub normal: Vec3,
    pub weight: f32,
}

/// A free line from a surface out of the scene.
#[derive(Clone, Copy)]
pub(in crate::render) struct Escape {
    pub origin: Vec3,
    pub direction: Vec3,
    pub weight: f32,
}

/// Weights are shares of a view's brightness, times the view's own share.
#[derive(Default)]
pub(in crate::render) struct Importance {
    pub importons: Vec<Importon>,
    /// In random directions.
    pub escapes: Vec<Escape>,
    /// Towards a directional lamp, with its number.
    pub sun_rays: Vec<(usize, Escape)>,
    /// The bounced light of each lamp, then of each sector of the emitters and of the sky.
    pub sources: Vec<f32>,
    /// The surfaces in view, and how far it is from each to another.
    pub seen: Vec<Vec3>,
    pub free_paths: Vec<f32>,
}

struct ImportonTracer<'a> {
    caster: &'a RayCaster,
    lights: &'a Lights,
    albedo: &'a (dyn Fn(usize) -> f32 + Sync),
    is_animated: bool,
    random: Random,
    found: Importance,
    brightness: f32,
}

impl ImportonTracer<'_> {
    /// One lamp's number, and an estimate of all lamps' irradiance.
    fn sample_lamp(&mut self, hit: Hit) -> Option<(usize, f32)> {
        let index = self.random.below(self.lights.lamps.len());
        let lamp = self.lights.lamps.get(index)?;
        let (way, distance) = (lamp.position - hit.point).normalize_and_length();
        let arriving = match lamp.is_directional {
            true => self.caster.lit_cosine(hit, -lamp.direction, f32::MAX),
            false if -way.dot(lamp.direction) < lamp.widest_cosine() => 0.0,
            false => self.caster.lit_cosine(hit, way, distance) / distance.powi(2),
        };
        Some((index, arriving * luminance(lamp.strength) * self.lights.lamps.len() as f32))
    }

    /// The same for a sector of the emitters or of the sky.
    fn sample_anchor(
        &mut self,
        hit: Hit,
        anchors: &[Candidate],
        is_sky: bool,
    ) -> Option<(usize, f32)> {
        let anchor = anchors.get(self.random.below(anchors.len()))?;
        let (way, distance) = (anchor.position - hit.point).normalize_and_length();
        let arriving = match (is_sky, -way.dot(anchor.normal)) {
            (true, _) => self.caster.lit_cosine(hit, anchor.position, f32::MAX),
            (false, ..=0.0) => 0.0,
            (false, facing) => {
                self.caster.lit_cosine(hit, way, distance) * facing
                    / (distance.powi(2) + anchor.area.unwrap_or(0.0))
            }
        };
        Some((
            self.lights.source_of(anchor.place, is_sky),
            arriving * luminance(anchor.emission) * anchors.len() as f32,
        ))
    }

    fn trace(&mut self, origin: Vec3, direction: Vec3) {
        let Some(mut hit) = self.caster.cast(origin, direction) else { return };
        self.found.seen.push(hit.point);
        for bounce in 0..BOUNCES {
            let albedo = (self.albedo)(self.caster.material(hit.triangle));
            let lights = self.lights;
            let samples = [
                self.sample_lamp(hit),
                self.sample_anchor(hit, &lights.emitters, false),
                self.sample_anchor(hit, &lights.sky, true),
            ];
            for (source, irradiance) in
                samples.into_iter().flatten().filter(|(_, it)| it.is_normal())
            {
                let weight = irradiance * albedo / PI;
                self.brightness += weight;
                // Light that comes straight to a surface in view needs no photons.
                if bounce > 0 {
                    self.found.sources[source] += weight;
                    let sun = lights.lamps.get(source).filter(|lamp| lamp.is_directional);
                    let ray = sun.map(|sun| Escape {
                        origin: hit.point,
                        direction: -sun.direction,
                        weight,
                    });
                    self.found.sun_rays.extend(ray.map(|ray| (source, ray)));
                }
            }
            if bounce > 0 {
                let barycentric = self.caster.barycentric(hit).max(glam::Vec2::ZERO);
                let point =
                    SurfacePoint { primitive: hit.triangle, barycentric, on_back: !hit.front };
                self.found.importons.push(Importon {
                    point,
                    position: hit.point,
                    normal: hit.normal,
                    weight: 1.0,
                });
            }
            if bounce > 0 && self.random.next() > albedo {
                return;
            }
            let direction = diffuse_direction(hit.normal, self.random.pair());
            let Some(next) = self.caster.cast(hit.point, direction) else {
                self.found.escapes.push(Escape { origin: hit.point, direction, weight: 1.0 });
                return;
            };
            if bounce == 0 {
                self.found.free_paths.push(next.distance);
            }
            hit = next;
        }
    }

    fn survey(mut self, viewpoint: &Viewpoint) -> Importance {
        let (per_round, mut paths) = ((PATHS * viewpoint.share) as usize, 0);
        let mut first_round = [0; 3];
        for round in 1..=MOST_ROUNDS {
            for path in paths..paths + per_round {
                let [origin, direction] = viewpoint.ray(spread_point(path));
                self.trace(origin, direction);
            }
            paths += per_round;
            let found = &self.found;
            if round == 1 {
                first_round = [found.seen.len(), found.free_paths.len(), found.importons.len()];
            }
            let has_enough = found.escapes.len() as f32 >= ESCAPES * viewpoint.share;
            let is_sealed = found.escapes.is_empty() && round >= SEALED_AFTER_ROUNDS;
            if has_enough || is_sealed || !self.lights.has_daylight() {
                break;
            }
        }

        let mut found = self.found;
        let weight = viewpoint.share / self.brightness.max(DARKEST_VIEW * paths as f32);
        // A view that no light reaches is most likely inside a solid. If it is not, light may come.
        let is_dark = self.brightness == 0.0;
        found.seen.truncate(if is_dark { 0 } else { first_round[0] });
        found.free_paths.truncate(if is_dark { 0 } else { first_round[1] });
        let is_dark = is_dark && !self.is_animated;
        found.importons.truncate(if is_dark { 0 } else { 4 * first_round[2] });
        let importons = found.importons.len() as f32 / first_round[2].max(1) as f32;
        found
            .importons
            .iter_mut()
            .for_each(|it| it.weight = weight * paths as f32 / (per_round as f32 * importons));
        found.escapes.iter_mut().for_each(|it| it.weight = weight);
        found.sun_rays.iter_mut().for_each(|(_, it)| it.weight *= weight);
        found.sources.iter_mut().for_each(|it| *it *= weight);
        found
    }
}

impl Importance {
    /// The share of their hemisphere in which the surfaces in view see the sky, in the mean.
    pub fn openness(&self) -> f32 {
        (self.seen.len() - self.free_paths.len()) as f32 / self.seen.len().max(1) as f32
    }

    /// The viewpoints take turns at the `casters`, which show the scene at several moments.
    pub fn new(
        scene: &Scene,
        casters: &[RayCaster],
        lights: &Lights,
        viewpoints: &[Viewpoint],
    ) -> Self {
        let albedo = |material: usize| {
            let material = &scene.materials[material];
            let texture = if material.base_color_map.is_some() { 0.5 } else { 1.0 };
            (texture * luminance(material.base_color.truncate())).clamp(0.1, 0.8)
        };
        let is_animated = scene.is_animated();
        let empty =
            || Self { sources: vec![0.0; lights.lamps.len() + 2 * SECTORS], ..Self::default() };
        let survey = |(seed, viewpoint): (usize, &Viewpoint)| {
            let random = Random((seed as u64) << 40);
            ImportonTracer {
                caster: &casters[seed % casters.len()],
                lights,
                albedo: &albedo,
                is_animated,
                random,
                found: empty(),
                brightness: 0.0,
            }
            .survey(viewpoint)
        };
        let views: Vec<Self> = viewpoints.par_iter().enumerate().map(survey).collect();
        views.into_iter().fold(empty(), |mut all, view| {
            all.importons.extend(view.importons);
            all.escapes.extend(view.escapes);
            all.sun_rays.extend(view.sun_rays);
            all.seen.extend(view.seen);
            all.free_paths.extend(view.free_paths);
            all.sources.iter_mut().zip(view.sources).for_each(|(sum, light)| *sum += light);
            all
        })
    }
}
