//! Divides the photon paths among the lights, by what each gives the viewpoints.

use std::f32::consts::PI;

use glam::Vec3;
use rayon::prelude::*;

use super::all::{Lights, SECTORS};
use super::focus::RegionOfInterest;
use super::importons::{Escape, Importance};
use super::lamps::{Lamp, projected_area};
use super::light_tree::Forest;
use super::targets::{self, Target};
use crate::gpu::wgsl;
use crate::render::geometry::points::unpack_direction;
use crate::scene::luminance;

pub(in crate::render) const SOURCE_LAMP: u32 = wgsl::SOURCE_LAMP;
/// The shares of the paths that go by importance, by flux, and evenly. The last keeps some for a
/// lamp that was off whenever it was looked at.
const SHARES: [f32; 3] = [0.75, 0.15, 0.1]; // Empirical: bench buildings.
/// This many directional lamps get targets of their own. The others take the sky's.
const AIMED_SUNS: usize = 4;

/// `PhotonSource` in `wgsl/render/lights/photon_paths.wgsl`.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(in crate::render) struct PhotonSource {
    pub nominal: Vec3,
    pub steps_at_rest: u32,
    pub first_path: u32,
    pub paths: u32,
    pub kind: u32,
    pub first: u32,
    pub leaves: u32,
    pub first_target: u32,
    pub targets: u32,
    pub padding: u32,
}

/// How to spend photons.
pub(in crate::render) struct Guide {
    importance: Vec<f32>,
    pub targets: Vec<Target>,
    /// Runs of `targets`: the sky's, and each lamp's.
    sky_targets: [u32; 2],
    lamp_targets: Vec<[u32; 2]>,
    /// Those that it was made for.
    lamps: Vec<Lamp>,
}

impl Guide {
    pub fn new(
        lights: &Lights,
        importance: &Importance,
        focus: &RegionOfInterest,
        scene_size: Vec3,
    ) -> Self {
        let is_still_sun = |&lamp: &usize| lights.lamps[lamp].is_directional && !lights.moves[lamp];
        let suns: Vec<usize> =
            (0..lights.lamps.len()).filter(is_still_sun).take(AIMED_SUNS).collect();
        let rays_of = |sun: &usize| -> Vec<Escape> {
            importance
                .sun_rays
                .iter()
                .filter(|(lamp, _)| lamp == sun)
                .map(|(_, ray)| *ray)
                .collect()
        };
        let escapes = if lights.has_daylight() { importance.escapes.clone() } else { Vec::new() };
        let rays: Vec<Vec<Escape>> =
            std::iter::once(escapes).chain(suns.iter().map(rays_of)).collect();
        let fitted: Vec<_> =
            rays.par_iter().map(|rays| targets::fit(rays, focus, scene_size)).collect();

        let mut targets = fitted[0].clone();
        let sky_targets = [0, targets.len() as u32];
        let by_default = |lamp: &Lamp| if lamp.is_directional { sky_targets } else { [0; 2] };
        let mut lamp_targets: Vec<_> = lights.lamps.iter().map(by_default).collect();
        for (&sun, own) in suns.iter().zip(&fitted[1..]).filter(|(_, own)| !own.is_empty()) {
            lamp_targets[sun] = [targets.len(), own.len()].map(|count| count as u32);
            targets.extend(own);
        }
        Self {
            importance: importance.sources.clone(),
            targets,
            sky_targets,
            lamp_targets,
            lamps: lights.lamps.clone(),
        }
    }

    /// The importance and the targets of a lamp, if it is still where one of its number was.
    fn of_lamp(&self, number: usize, lamp: &Lamp) -> Option<(f32, [u32; 2])> {
        let is_known = self.lamps.get(number).is_some_and(|it| it.placement() == lamp.placement());
        is_known.then(|| (self.importance[number], self.lamp_targets[number]))
    }

    /// The emitters' share of the bounced light that matters.
    pub fn emitters_share(&self) -> f32 {
        let emitters: f32 = self.importance[self.lamp_targets.len()..][..SECTORS].iter().sum();
        emitters / self.importance.iter().sum::<f32>().max(f32::MIN_POSITIVE)
    }

    /// Whether most of the bounced light that matters is daylight with targets.
    pub fn is_mostly_aimed(&self) -> bool {
        let others = [[0; 2]; SECTORS].into_iter().chain([self.sky_targets; SECTORS]);
        let runs = self.lamp_targets.iter().copied().chain(others);
        let aimed = self.importance.iter().zip(runs).filter(|(_, [_, count])| *count > 0);
        2.0 * aimed.map(|(light, _)| light).sum::<f32>() > self.importance.iter().sum()
    }

    /// The windows and doors that much of the daylight comes through, the greatest first.
    pub fn portals(&self) -> Vec<Target> {
        let sky = &self.targets[..self.sky_targets[1] as usize];
        let mut spheres: Vec<Target> = sky.iter().copied().filter(Target::is_portal).collect();
        // One window may have several spheres, of which the largest stands for all.
        spheres.sort_by(|a, b| b.radius.total_cmp(&a.radius));
        let mut portals: Vec<Target> = Vec::new();
        for sphere in spheres {
            match portals
                .iter_mut()
                .find(|it| it.center.distance(sphere.center) + 0.5 * sphere.radius < it.radius)
            {
                Some(portal) => portal.share += sphere.share,
                None => portals.push(sphere),
            }
        }
        portals.sort_by(|a, b| b.share.total_cmp(&a.share));
        portals
    }
}

/// The strength that a lamp's paths are traced for. No channel is zero, so that they serve for any
/// colour. A lamp that was never seen on gets the strength at which it would have `flux`.
fn nominal_strength(lamp: &Lamp, scene_size: Vec3, flux: f32) -> Vec3 {
    let white = Lamp { strength: Vec3::ONE, ..*lamp };
    match lamp.strength.max_element() {
        0.0 => Vec3::splat(flux / white.flux(scene_size).max(1e-9)),
        most => lamp.strength.max(Vec3::splat(0.1 * most)),
    }
}

/// The sources with their paths. Lamps come first, in their order.
pub(in crate::render) struct Emission {
    pub sources: Vec<PhotonSource>,
    /// The light tree's leaves that sources refer to.
    pub leaves: Vec<u32>,
    pub paths: u32,
    /// The flux of an average photon, were none aimed.
    pub unit: f32,
    /// The run of targets that serves a sun from any side.
    pub sky_targets: [u32; 2],
}

impl Emission {
    /// There will be about `paths` paths.
    pub fn new(
        lights: &Lights,
        guide: &Guide,
        forest: &Forest,
        scene_size: Vec3,
        paths: usize,
    ) -> Self {
        // Each source with its importance and its greatest flux.
        let mut sources: Vec<(PhotonSource, f32, f32)> = Vec::new();
        let mean_importance =
            guide.importance.iter().sum::<f32>() / lights.lamps.len().max(2) as f32;
        for (index, lamp) in lights.lamps.iter().enumerate() {
            let unknown =
                (mean_importance, if lamp.is_directional { guide.sky_targets } else { [0; 2] });
            let (importance, [first_target, targets]) =
                guide.of_lamp(index, lamp).unwrap_or(unknown);
            let source = PhotonSource {
                first: index as u32,
                first_target,
                targets,
                ..PhotonSource::default()
            };
            sources.push((source, importance, lamp.flux(scene_size)));
        }
        let (bounds, seed) = (forest.bounds, |leaf: u32| forest.nodes[leaf as usize]);
        let sector = |&leaf: &u32| lights.source_of(seed(leaf).place, leaf >= bounds.sky);
        let mut leaves: Vec<u32> = forest.leaves(bounds.emitters..bounds.end).collect();
        leaves.sort_by_cached_key(sector);
        let mut first = 0;
        for run in leaves.chunk_by(|a, b| sector(a) == sector(b)) {
            let is_sky = run[0] >= bounds.sky;
            let aperture = |leaf: u32| {
                if is_sky {
                    projected_area(scene_size, unpack_direction(seed(leaf).place[0]))
                } else {
                    PI
                }
            };
            let flux =
                run.iter().map(|&leaf| luminance(seed(leaf).emission) * aperture(leaf)).sum();
            let kind = if is_sky { wgsl::SOURCE_SKY } else { wgsl::SOURCE_EMITTERS };
            let [first_target, targets] = if is_sky { guide.sky_targets } else { [0; 2] };
            let source = PhotonSource {
                kind,
                first,
                leaves: run.len() as u32,
                first_target,
                targets,
                ..PhotonSource::default()
            };
            sources.push((
                source,
                guide.importance[guide.lamps.len() + sector(&run[0]) - lights.lamps.len()],
                flux,
            ));
            first += run.len() as u32;
        }

        let total_importance: f32 = sources.iter().map(|it| it.1).sum();
        let total_flux = sources.iter().map(|it| it.2).sum::<f32>().max(1e-20);
        let (count, mut first_path) = (sources.len() as f32, 0);
        let with_paths = |(source, importance, flux): (PhotonSource, f32, f32)| {
            let by_importance = if total_importance.is_normal() {
                importance / total_importance
            } else {
                flux / total_flux
            };
            let share =
                Vec3::from(SHARES).dot(Vec3::new(by_importance, flux / total_flux, 1.0 / count));
            let paths = ((share * paths as f32).round() as u32).max(1);
            first_path += paths;
            PhotonSource { first_path: first_path - paths, paths, ..source }
        };
        let mut sources: Vec<PhotonSource> = sources.into_iter().map(with_paths).collect();
        let unit = total_flux / first_path.max(1) as f32;
        for (source, lamp) in sources.iter_mut().zip(&lights.lamps) {
            source.nominal = nominal_strength(lamp, scene_size, unit * source.paths as f32);
        }
        Self { sources, leaves, paths: first_path, unit, sky_targets: guide.sky_targets }
    }
}
