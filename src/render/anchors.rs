//! Chooses the fixed places of the anchor lights that carry bounced light.
//!
//! Render2MPEG spreads them evenly over all surfaces. Placing them where photons land wastes none
//! on the outside of a building, and an even share remains wherever the light may change.

use std::ops::Range;

use glam::Vec3;

use super::clustering::Candidate;
use super::geometry::{Layout, SurfacePoint};
use super::photons::Landing;
use super::sampling::{Distribution, triangle_point};

/// Each anchor is the most central of about this many candidates.
pub(super) const CANDIDATES_PER_ANCHOR: usize = 3;
const MIN_MOVING_ANCHORS: usize = 512;

/// Candidates for a tree, and the number of leaves that it should have.
#[derive(Default)]
pub(super) struct Sites {
    pub candidates: Vec<Candidate>,
    pub anchors: usize,
}

fn areas(layout: &Layout, triangles: Range<usize>) -> Distribution {
    Distribution::new(triangles.map(|triangle| layout.area_normal(triangle).length()))
}

fn candidate_at(layout: &Layout, point: SurfacePoint) -> Candidate {
    let (position, normal) = layout.locate(point);
    Candidate { position, normal, place: point.pack(), emission: Vec3::ZERO, area: None }
}

/// `count` candidates spread evenly over both sides of `triangles`.
fn by_area(layout: &Layout, triangles: Range<usize>, count: usize) -> Vec<Candidate> {
    let candidate = |(index, (triangle, _)): (usize, (usize, f32))| {
        let point = SurfacePoint {
            triangle: triangles.start + triangle,
            barycentric: triangle_point(index / 2),
            on_back: index % 2 == 1,
        };
        candidate_at(layout, point)
    };
    areas(layout, triangles.clone()).spread(count).enumerate().map(candidate).collect()
}

/// Still surfaces get anchors where photons landed, and also evenly if the light will change.
pub(super) fn on_still_surfaces(
    layout: &Layout,
    landings: &[Landing],
    anchors: usize,
    light_changes: bool,
) -> Sites {
    let wanted = anchors * CANDIDATES_PER_ANCHOR;
    let even_share = if light_changes { wanted / 4 } else { 0 };
    let landed: Vec<_> =
        landings.iter().filter(|landing| landing.point.triangle < layout.first_moving).collect();
    // Whole paths are dropped, by a hash, because paths are grouped by the light that they leave.
    let kept_share = (wanted - even_share) as f64 / landed.len() as f64;
    let is_kept = |landing: &&&Landing| {
        f64::from(landing.path.wrapping_mul(2_654_435_769)) < kept_share * 4_294_967_296.0
    };
    let mut candidates = by_area(layout, 0..layout.first_moving, even_share);
    candidates
        .extend(landed.iter().filter(is_kept).map(|landing| candidate_at(layout, landing.point)));
    Sites { anchors: candidates.len().div_ceil(CANDIDATES_PER_ANCHOR), candidates }
}

/// Moving surfaces get anchors in proportion to their area, within limits.
pub(super) fn on_moving_surfaces(layout: &Layout, still_anchors: usize) -> Sites {
    let moving = areas(layout, layout.moving()).total();
    let share = moving / (moving + areas(layout, 0..layout.first_moving).total());
    let anchors =
        ((share * still_anchors as f32) as usize).max(MIN_MOVING_ANCHORS.min(still_anchors));
    Sites { candidates: by_area(layout, layout.moving(), anchors * CANDIDATES_PER_ANCHOR), anchors }
}
