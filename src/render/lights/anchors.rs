//! Chooses the fixed places of the anchor lights that carry bounced light.
//!
//! Render2MPEG spreads them evenly over all surfaces. Here they go where photons land and matter to
//! the viewpoints, and a share goes wherever light would matter if it changed.

use glam::Vec3;
use rayon::prelude::*;

use super::clustering::AnchorCandidates;
use super::clustering::Candidate;
use super::importance_map::ImportanceMap;
use super::importons::Importon;
use super::photons::Landing;
use crate::render::geometry::points::{SurfacePoint, has_moving_anchors, spread_triangles};
use crate::scene::sampling::{Distribution, triangle_point};
use crate::scene::{PosedGeometry, Primitive, Scene};

/// Each anchor is the most central of about this many candidates.
const CANDIDATES_PER_ANCHOR: usize = 3; // Empirical: bench buildings.
/// A landing is always a candidate if it matters this share of a typical one, and is one at least
/// this often if it does not matter at all.
const WORTH_AN_ANCHOR: f32 = 0.3; // Empirical: bench buildings.
const LEAST_CHANCE: f32 = 0.03; // Empirical: bench buildings.
const MIN_MOVING_ANCHORS: usize = 512; // Empirical: bench coupling moving.

/// The surfaces of the first light tree, and those of the second.
pub(super) struct Surfaces<'a> {
    geometry: &'a PosedGeometry,
    /// Of the instances. Each is zero in one of the two.
    areas: [Distribution; 2],
    are_moving: Vec<bool>,
}

impl<'a> Surfaces<'a> {
    pub fn new(scene: &Scene, geometry: &'a PosedGeometry) -> Self {
        let are_moving: Vec<bool> =
            scene.geometry.instances.iter().map(has_moving_anchors).collect();
        let all: Vec<f32> = geometry.instances.par_iter().map(|instance| instance.area()).collect();
        let areas = [false, true].map(|moves| {
            Distribution::new(
                all.iter().zip(&are_moving).map(|(area, &it)| area * f32::from(it == moves)),
            )
        });
        Self { geometry, areas, are_moving }
    }
}

fn candidate_at(surfaces: &Surfaces, point: SurfacePoint) -> Candidate {
    let (position, normal) = point.locate(surfaces.geometry);
    Candidate {
        position,
        normal,
        place: point.pack(),
        emission: Vec3::ZERO,
        area: None,
        flux: 0.0,
        intensity: 0.0,
    }
}

/// `count` candidates spread evenly over both sides of the still or of the moving surfaces.
fn by_area(surfaces: &Surfaces, moves: bool, count: usize) -> Vec<Candidate> {
    let candidate = |(index, (primitive, _)): (usize, (Primitive, f32))| {
        let point = SurfacePoint {
            primitive,
            barycentric: triangle_point(index / 2),
            on_back: index % 2 == 1,
        };
        candidate_at(surfaces, point)
    };
    let triangles = spread_triangles(surfaces.geometry, &surfaces.areas[usize::from(moves)], count);
    triangles.enumerate().map(candidate).collect()
}

/// The chance that each landing deserves: by the light that it gives the viewpoints.
fn chances(landed: &[(Candidate, &Landing)], importance: &ImportanceMap) -> Vec<f32> {
    let worth = |(at, landing): &(Candidate, &Landing)| {
        landing.flux * importance.density(at.position, at.normal)
    };
    let worths: Vec<f32> = landed.par_iter().map(worth).collect();
    // Half of the summed roots lie below the typical worth. Plain sums would follow a few heavy photons.
    let mut sorted = worths.clone();
    sorted.par_sort_unstable_by(f32::total_cmp);
    let typical = Distribution::new(sorted.iter().map(|it| it.sqrt())).spread(1).next();
    let enough = typical.map_or(0.0, |(index, _)| WORTH_AN_ANCHOR * sorted[index]);
    worths
        .into_iter()
        .map(|it| if it >= enough { 1.0 } else { (it / enough).max(LEAST_CHANCE) })
        .collect()
}

pub(in crate::render) fn on_still_surfaces(
    surfaces: &Surfaces,
    landings: &[Landing],
    importons: &[Importon],
    importance: &ImportanceMap,
    anchors: usize,
    light_changes: bool,
) -> AnchorCandidates {
    let wanted = anchors * CANDIDATES_PER_ANCHOR;
    let is_still = |it: SurfacePoint| !surfaces.are_moving[it.primitive.instance as usize];
    let spare = if light_changes { wanted / 8 } else { 0 };
    let mut candidates = by_area(surfaces, false, spare);
    let watched = importons.iter().step_by(importons.len() / spare.max(1) + 1).take(spare);
    candidates
        .extend(watched.filter(|it| is_still(it.point)).map(|it| candidate_at(surfaces, it.point)));

    let landed = landings.iter().filter(|landing| is_still(landing.point));
    let landed: Vec<_> = landed
        .map(|landing| {
            (Candidate { flux: landing.flux, ..candidate_at(surfaces, landing.point) }, landing)
        })
        .collect();
    let chances = chances(&landed, importance);
    let thinning = ((wanted - candidates.len()) as f32 / chances.iter().sum::<f32>()).min(1.0);
    // Whole paths are dropped, by a hash, because paths are grouped by the light that they leave.
    let is_kept = |landing: &Landing, chance: f32| {
        (landing.path.wrapping_mul(2_654_435_769) as f32) < chance * thinning * 4_294_967_296.0
    };
    let kept =
        landed.iter().zip(chances).filter(|((_, landing), chance)| is_kept(landing, *chance));
    candidates
        .extend(kept.map(|((at, _), chance)| Candidate { intensity: at.flux / chance, ..*at }));
    AnchorCandidates { anchors: candidates.len().div_ceil(CANDIDATES_PER_ANCHOR), candidates }
}

/// Moving surfaces get anchors in proportion to their area, within limits.
pub(in crate::render) fn on_moving_surfaces(
    surfaces: &Surfaces,
    still_anchors: usize,
) -> AnchorCandidates {
    let [still, moving] = surfaces.areas.each_ref().map(Distribution::total);
    let share = moving / (moving + still);
    let anchors =
        ((share * still_anchors as f32) as usize).max(MIN_MOVING_ANCHORS.min(still_anchors));
    AnchorCandidates {
        candidates: by_area(surfaces, true, anchors * CANDIDATES_PER_ANCHOR),
        anchors,
    }
}
