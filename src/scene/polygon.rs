//! Splits a face into triangles.

use glam::{DVec2, DVec3};

use crate::scene::error::Problem;
use crate::scene::limits;

/// Calls `emit` with indices into `corners`, keeping the winding. A convex face becomes a fan.
pub(super) fn triangulate(
    corners: &[DVec3],
    mut emit: impl FnMut([usize; 3]),
) -> Result<(), Problem> {
    let count = corners.len();
    let mut remaining: Vec<usize> = Vec::new();
    if count > 3 {
        let flat = project(corners);
        let is_reflex = |i: usize| turn([i, i + 1, i + 2].map(|i| flat[i % count])) < 0.0;
        if (0..count).any(is_reflex) {
            remaining = clip_ears(&flat, &mut emit)?;
        }
    }
    let corner = |i: usize| remaining.get(i).copied().unwrap_or(i);
    let left = if remaining.is_empty() { count } else { remaining.len() };
    (2..left).for_each(|i| emit([corner(0), corner(i - 1), corner(i)]));
    Ok(())
}

/// Onto the face's own plane, anticlockwise.
fn project(corners: &[DVec3]) -> Vec<DVec2> {
    let first = corners[0];
    let normal: DVec3 =
        corners.windows(2).map(|edge| (edge[0] - first).cross(edge[1] - first)).sum();
    // Dropping an axis is exact, so that corners in a line stay in a line.
    let dropped = normal.abs().max_position();
    let (u, v) = ((dropped + 1) % 3, (dropped + 2) % 3);
    corners
        .iter()
        .map(|corner| DVec2::new(corner[u], corner[v] * normal[dropped].signum()))
        .collect()
}

/// Positive for a left turn.
fn turn([a, b, c]: [DVec2; 3]) -> f64 {
    (b - a).perp_dot(c - b)
}

/// Returns the corners that are left: three, or more if the outline crosses itself.
fn clip_ears(points: &[DVec2], emit: &mut impl FnMut([usize; 3])) -> Result<Vec<usize>, Problem> {
    let count = points.len();
    let mut next: Vec<usize> = (0..count).map(|i| (i + 1) % count).collect();
    // Only a corner that is not convex can poke into an ear, and clipping makes no new ones.
    let mut reflex_corners: Vec<usize> = (0..count)
        .filter(|&i| turn([i + count - 1, i, i + 1].map(|i| points[i % count])) <= 0.0)
        .collect();
    let (mut before, mut left, mut misses, mut steps) = (0, count, 0, 0);
    while left > 3 && misses < left {
        steps += reflex_corners.len() + 1;
        limits::POLYGON_STEPS.check(steps)?;
        let ear = [before, next[before], next[next[before]]];
        let [a, b, c] = ear.map(|corner| points[corner]);
        // A hole is joined to the outline by an edge used twice, so positions can repeat.
        let pokes_in = |&dent: &usize| {
            let p = points[dent];
            ![a, b, c].contains(&p)
                && [[a, b, p], [b, c, p], [c, a, p]].iter().all(|&t| turn(t) >= 0.0)
        };
        let bend = turn([a, b, c]);
        if bend == 0.0 || (bend > 0.0 && !reflex_corners.iter().any(pokes_in)) {
            emit(ear);
            next[before] = ear[2];
            if let Ok(at) = reflex_corners.binary_search(&ear[1]) {
                reflex_corners.remove(at);
            }
            (left, misses) = (left - 1, 0);
        } else {
            misses += 1;
        }
        before = next[before];
    }
    Ok(std::iter::successors(Some(before), |&corner| Some(next[corner])).take(left).collect())
}
