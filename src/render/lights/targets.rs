//! Finds spheres to aim daylight's photons at: windows, courtyards, the ground near what is seen.
//!
//! A photon enters through the scene's box or through one of the spheres, and its flux is divided by
//! the density of all those choices together. So any spheres give the right light, and good ones
//! give it with less noise. They are fitted to the escapes of importons by greedy maximum likelihood.

use std::f32::consts::PI;

use glam::Vec3;

use super::focus::RegionOfInterest;
use super::importons::Escape;
use super::lamps::projected_area;
use crate::scene::sampling::{Random, scattered};

const MOST_RAYS: usize = 1536; // Empirical: bench buildings.
const MOST_FITTED: usize = 16;
/// Spheres that are tried at random in each step, and then as many near the best.
const TRIES: usize = 160; // Empirical: bench buildings.
/// A sphere around fewer rays would fit their chance positions.
const FEWEST_RAYS: usize = 6; // Empirical: bench buildings.
/// The least gain in the mean log-likelihood that earns a sphere.
const LEAST_GAIN: f32 = 0.02; // Empirical: bench buildings.
/// For ways that no importon found: the shares of the box, of spheres around the focus, and of a
/// wider sphere around each fitted one.
const BOX_SHARE: f32 = 0.06; // Empirical: bench buildings.
const FOCUS_SHARE: f32 = 0.08; // Empirical: bench buildings.
const WIDER_SHARE: f32 = 0.08; // Empirical: bench buildings.
const WIDER: f32 = 2.5; // Empirical: bench buildings.
/// A sphere is a portal if it looks no larger than this sine from where its rays start, and has
/// this share of them.
const PORTAL_SINE: f32 = 0.3; // Empirical: bench buildings.
const PORTAL_SHARE: f32 = 0.02; // Empirical: bench buildings.
/// A wall surrounds it, so a sphere of this many radii gets fewer than this many times its rays.
const MARGIN: (f32, f32) = (1.8, 1.45); // Empirical: bench buildings.

/// `Target` in `wgsl/render/lights/targets.wgsl`.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(in crate::render) struct Target {
    pub center: Vec3,
    pub radius: f32,
    /// The way out, if it is a portal. Otherwise zero.
    pub outward: Vec3,
    pub share: f32,
}

impl Target {
    fn is_crossed_by(&self, ray: &Escape) -> bool {
        (self.center - ray.origin).cross(ray.direction).length_squared() < self.radius * self.radius
    }

    fn density(&self) -> f32 {
        1.0 / (PI * self.radius * self.radius)
    }

    pub fn is_portal(&self) -> bool {
        self.outward != Vec3::ZERO
    }
}

/// Rays whose weights sum to one, and the density of photons at each.
struct Fit {
    rays: Vec<Escape>,
    densities: Vec<f32>,
}

impl Fit {
    /// The share that suits one more sphere, and what that adds to the mean log-likelihood.
    fn gain(&self, sphere: &Target) -> (f32, f32) {
        let inside =
            self.rays.iter().zip(&self.densities).filter(|(ray, _)| sphere.is_crossed_by(ray));
        let inside: Vec<(f32, f32)> =
            inside.map(|(ray, old)| (ray.weight, sphere.density() / old)).collect();
        if inside.len() < FEWEST_RAYS {
            return (0.0, 0.0);
        }
        let share = inside
            .iter()
            .map(|(weight, ratio)| weight * (1.0 - 1.0 / ratio))
            .sum::<f32>()
            .clamp(0.0, 0.95);
        let gains = inside
            .iter()
            .map(|(weight, ratio)| weight * (1.0 + ratio * share / (1.0 - share)).ln());
        (share, gains.sum::<f32>() + (1.0 - share).ln())
    }

    /// Rays through a window cross each other near it, so half of the spheres go where two come closest.
    fn random_sphere(&self, focus: &RegionOfInterest, random: &mut Random) -> Target {
        let [ray, other] = [(); 2].map(|()| self.rays[random.below(self.rays.len())]);
        let aside = other.direction.cross(ray.direction.cross(other.direction));
        let closest = (other.origin - ray.origin).dot(aside) / ray.direction.dot(aside);
        let along = match (0.0..2.0).contains(&closest) && random.next() < 0.5 {
            true => closest,
            false => focus.free_path * 4.0 * random.next().powi(2),
        };
        let smallest = focus.free_path / 32.0;
        let radius = smallest * (1.0 / smallest).powf(random.next().powi(2));
        Target { center: ray.origin + along * ray.direction, radius, ..Target::default() }
    }

    /// With its share.
    fn best_sphere(&self, focus: &RegionOfInterest, random: &mut Random) -> Option<Target> {
        let mut best = (Target::default(), 0.0);
        for attempt in 0..2 * TRIES {
            let sphere = if attempt < TRIES || best.1 == 0.0 {
                self.random_sphere(focus, random)
            } else {
                let step = random.next().powi(2);
                let center =
                    best.0.center + (2.0 * scattered(attempt) - 1.0) * step * best.0.radius;
                Target {
                    center,
                    radius: best.0.radius * (step * (random.next() - 0.6)).exp(),
                    ..best.0
                }
            };
            let (share, gain) = self.gain(&sphere);
            if gain > best.1 {
                best = (Target { share, ..sphere }, gain);
            }
        }
        (best.1 > LEAST_GAIN).then_some(best.0)
    }

    /// `from_box` is the box's density at each ray.
    fn set_densities(&mut self, targets: &[Target], from_box: &[f32]) {
        let box_share = (1.0 - targets.iter().map(|it| it.share).sum::<f32>()).max(1e-3);
        for ((density, ray), from_box) in self.densities.iter_mut().zip(&self.rays).zip(from_box) {
            let crossed = targets.iter().filter(|it| it.is_crossed_by(ray));
            *density =
                box_share * from_box + crossed.map(|it| it.share * it.density()).sum::<f32>();
        }
    }

    /// Three steps of expectation maximisation.
    fn rebalance(&mut self, targets: &mut [Target], from_box: &[f32]) {
        self.set_densities(targets, from_box);
        for _ in 0..3 {
            for target in targets.iter_mut() {
                let rays = self.rays.iter().zip(&self.densities);
                let inside = rays.filter(|(ray, _)| target.is_crossed_by(ray));
                let weight: f32 = inside.map(|(ray, density)| ray.weight / density).sum();
                target.share *= target.density() * weight;
            }
            self.set_densities(targets, from_box);
        }
    }

    /// Widens a sphere for the rays that were not drawn, and says whether it is a portal.
    fn finished(&self, target: Target) -> Target {
        let inside = || self.rays.iter().filter(|ray| target.is_crossed_by(ray));
        let weight: f32 = inside().map(|ray| ray.weight).sum();
        let is_far = |ray: &&Escape| {
            target.radius < PORTAL_SINE * (target.center - ray.origin).dot(ray.direction)
        };
        let margin = Target { radius: MARGIN.0 * target.radius, ..target };
        let around: f32 =
            self.rays.iter().filter(|ray| margin.is_crossed_by(ray)).map(|ray| ray.weight).sum();
        let is_portal = around < MARGIN.1 * weight
            && target.share > PORTAL_SHARE
            && inside().filter(is_far).map(|ray| ray.weight).sum::<f32>() > 0.5 * weight;
        let outward =
            inside().map(|ray| ray.direction * ray.weight).sum::<Vec3>().normalize_or_zero();
        let radius = target.radius * (1.05 + 1.5 / (inside().count() as f32).sqrt());
        Target { radius, outward: outward * f32::from(is_portal), ..target }
    }
}

/// What the spheres' shares leave of 1 goes to the scene's box, of `scene_size`.
pub(in crate::render) fn fit(
    escapes: &[Escape],
    focus: &RegionOfInterest,
    scene_size: Vec3,
) -> Vec<Target> {
    let mut rays: Vec<Escape> =
        escapes.iter().copied().step_by(escapes.len() / MOST_RAYS + 1).collect();
    let total: f32 = rays.iter().map(|ray| ray.weight).sum();
    if rays.len() < FEWEST_RAYS || !total.is_normal() {
        return Vec::new();
    }
    rays.iter_mut().for_each(|ray| ray.weight /= total);
    let from_box: Vec<f32> =
        rays.iter().map(|ray| 1.0 / projected_area(scene_size, ray.direction)).collect();
    let mut fit = Fit { rays, densities: from_box.clone() };
    let (mut fitted, mut random) = (Vec::<Target>::new(), Random(0));
    while fitted.len() < MOST_FITTED
        && let Some(sphere) = fit.best_sphere(focus, &mut random)
    {
        fitted.iter_mut().for_each(|it| it.share *= 1.0 - sphere.share);
        fitted.push(sphere);
        fit.rebalance(&mut fitted, &from_box);
    }

    let mut targets = Vec::new();
    for target in fitted.into_iter().filter(|it| it.share > 0.002).map(|it| fit.finished(it)) {
        let share = target.share * (1.0 - BOX_SHARE - FOCUS_SHARE);
        targets.push(Target { share: share * (1.0 - WIDER_SHARE), ..target });
        let radius = WIDER * target.radius;
        targets.push(Target { radius, outward: Vec3::ZERO, share: share * WIDER_SHARE, ..target });
    }
    let radii: Vec<f32> = std::iter::successors(Some(2.0 * focus.radius), |it| Some(4.0 * it))
        .take_while(|&it| it < 0.5)
        .collect();
    let share = FOCUS_SHARE / radii.len() as f32;
    targets.extend(radii.into_iter().map(|radius| Target {
        center: focus.center,
        radius,
        outward: Vec3::ZERO,
        share,
    }));
    targets
}
