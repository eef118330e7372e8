//! Normals for faces that have a smoothing group instead.

use std::collections::HashMap;

use glam::DVec3;

use super::parse::{Normal, Obj};

/// Faces that meet at more than about 70 degrees keep their edge: some exporters put a whole model
/// into one group.
const COS_CREASE: f64 = 0.35;
/// A vertex with more faces than this is the hub of a flat fan, and would take quadratic time.
const MOST_FACES: usize = 256;

struct Use {
    group: usize,
    triangle: usize,
    corner: usize,
    normal: DVec3,
    /// Weighting by the angle makes the result the same however a polygon was split.
    angle: f64,
}

pub(super) fn add_normals(obj: &mut Obj) {
    let mut uses: HashMap<(u32, u32), Vec<Use>> = HashMap::new();
    for (group, faces) in obj.groups.iter().enumerate() {
        for (triangle, corners) in faces.triangles.iter().enumerate() {
            for (corner, this) in corners.iter().enumerate() {
                let Normal::Smoothed(smoothing) = this.normal else { continue };
                let point =
                    |step: usize| obj.positions[corners[(corner + step) % 3].position as usize];
                let (first, second) = (point(1) - point(0), point(2) - point(0));
                if let Some(normal) = first.cross(second).try_normalize() {
                    let this_use =
                        Use { group, triangle, corner, normal, angle: first.angle_between(second) };
                    uses.entry((this.position, smoothing)).or_default().push(this_use);
                }
            }
        }
    }
    for around in uses.values().filter(|around| around.len() <= MOST_FACES) {
        let first = obj.normals.len();
        for this in around {
            let alike = around.iter().filter(|other| other.normal.dot(this.normal) > COS_CREASE);
            let sum: DVec3 = alike.map(|other| other.normal * other.angle).sum();
            let normal = sum.normalize_or_zero().as_vec3();
            let known = obj.normals[first..].iter().position(|&known| known == normal);
            let index = known.map_or(obj.normals.len(), |known| first + known);
            if known.is_none() {
                obj.normals.push(normal);
            }
            obj.groups[this.group].triangles[this.triangle][this.corner].normal =
                Normal::Given(index as u32);
        }
    }
}
