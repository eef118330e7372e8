//! Finds out whether a model is meant to be seen from inside, and measures the room.

use std::collections::HashSet;
use std::f32::consts::PI;

use glam::{Quat, Vec2, Vec3};

use crate::scene::ray_caster::{GAP, Hit, RayCaster, bulk};
use crate::scene::sampling::{all_around, diffuse_direction, grid, quantile, scattered};

/// A point is indoors if at least this share of all directions ends on a surface.
const INDOORS: f32 = 0.85; // Empirical: test staging.

/// What surrounds a point.
struct Surroundings {
    point: Vec3,
    /// The share of directions that end on a surface.
    enclosed: f32,
    /// The share of those surfaces that show their front.
    fronts: f32,
    /// Of the space in view.
    volume: f32,
}

impl Surroundings {
    fn of(caster: &RayCaster, point: Vec3, rays: usize) -> Self {
        let hits: Vec<_> = all_around(rays).filter_map(|way| caster.cast(point, way)).collect();
        // A few rays that escape down a corridor would outweigh the room itself.
        let reach = quantile(hits.iter().map(|hit| hit.distance), 0.9);
        let cubes: f32 = hits.iter().map(|hit| hit.distance.min(reach).powi(3)).sum();
        Self {
            point,
            enclosed: hits.len() as f32 / rays as f32,
            fronts: hits.iter().filter(|hit| hit.front).count() as f32 / hits.len().max(1) as f32,
            volume: 4.0 / 3.0 * PI * cubes / rays as f32,
        }
    }
}

pub(super) struct Room {
    /// In the middle of the room, at eye level.
    pub centre: Vec3,
    /// Level, along the room's length, towards its more detailed end.
    pub axis: Vec3,
    /// The free distances from the centre along the axis.
    pub ahead: f32,
    pub behind: f32,
    /// It is a courtyard, and daylight comes in from above.
    pub roofless: bool,
}

impl Room {
    /// The model's main room, unless the model is a thing to look at from outside.
    /// `lamps` are the places of its own lights.
    pub fn find(caster: &RayCaster, lamps: &[Vec3]) -> Option<Self> {
        let [min, max] = bulk(caster);
        // Furniture may hold nearly all triangles, so the whole box is searched too.
        let corners = caster.subject().flat_map(|triangle| caster.corners(triangle));
        let half = corners.fold(Vec3::ZERO, |half, corner| half.max(corner.abs()));
        let places =
            (0..96).map(scattered).flat_map(|at| [min + (max - min) * at, half * (2.0 * at - 1.0)]);
        let has_floor =
            |point| caster.cast(point, Vec3::NEG_Y).is_some_and(|hit| hit.normal.y > 0.98);
        let landmarks: Vec<Vec3> =
            caster.some_triangles(256).map(|triangle| caster.centre(triangle)).collect();
        // Gaps between walls can be roomy too, but there is little to see in them.
        let worth = |place: &Surroundings| {
            let seen = landmarks.iter().filter(|&&landmark| caster.sees(place.point, landmark));
            seen.count() as f32 * place.volume.cbrt()
        };
        let (best, _) = (places.filter(|&point| has_floor(point)))
            .map(|point| Surroundings::of(caster, point, 96))
            .filter(|place| place.enclosed >= INDOORS)
            .map(|place| (place.point, worth(&place)))
            .max_by(|a, b| a.1.total_cmp(&b.1))?;
        let room = Surroundings::of(caster, best, 1024);
        if room.volume < 0.04 * (max - min).element_product() {
            return None;
        }
        // A solid's inside is a void too. A room's walls face it, or it holds the model's detail or
        // light. A cup's inside faces inwards as well, but is no more than half of the cup.
        let [fronts_hidden, wholly_hidden] = hidden_shares(caster);
        let sealed = room.enclosed > 0.99;
        let majority = if sealed { 0.45 } else { 0.6 };
        let faces_inwards = room.fronts > 0.75 && fronts_hidden > majority;
        let in_view = |&lamp: &Vec3| caster.sees(room.point, lamp);
        let lit_inside = sealed && !lamps.is_empty() && lamps.iter().all(in_view);
        let is_room = faces_inwards || wholly_hidden > majority || lit_inside;
        is_room.then(|| Self::measure(caster, room.point)).filter(|room| !room.lacks_a_wall(caster))
    }

    /// Like a stage, it is then best seen through the opening.
    fn lacks_a_wall(&self, caster: &RayCaster) -> bool {
        let across = self.axis.cross(Vec3::Y);
        let is_inside = |hit: &&Hit| {
            hit.normal.dot(self.centre - hit.point) > 0.0 && caster.sees(self.centre, hit.point)
        };
        [self.axis, -self.axis, across, -across].into_iter().any(|way| {
            let from_afar = |at: Vec2| (way.cross(Vec3::Y) * at.x + Vec3::Y * at.y) / 2.0 - way;
            let hits: Vec<Hit> =
                grid(48).filter_map(|at| caster.cast(from_afar(at), way)).collect();
            3 * hits.iter().filter(is_inside).count() > hits.len()
        })
    }

    /// The room that a camera stands in, if it is indoors.
    pub fn around(caster: &RayCaster, eye: Vec3) -> Option<Self> {
        (Surroundings::of(caster, eye, 256).enclosed >= INDOORS).then(|| Self::measure(caster, eye))
    }

    fn measure(caster: &RayCaster, mut centre: Vec3) -> Self {
        let mut axis = wall_direction(caster, centre);
        for _ in 0..3 {
            let span = |way: Vec3| depth(caster, centre, way) + depth(caster, centre, -way);
            let length =
                |way: Vec3| free(caster, centre, way, 0.5) + free(caster, centre, -way, 0.5);
            if length(axis.cross(Vec3::Y)) > 1.05 * length(axis) {
                axis = axis.cross(Vec3::Y);
            }
            let across = axis.cross(Vec3::Y);
            let width = span(across);
            for way in [across, axis] {
                let offset = (depth(caster, centre, way) - depth(caster, centre, -way)) / 2.0;
                centre = step(caster, centre, way * offset);
            }
            let [floor, ceiling] = [Vec3::NEG_Y, Vec3::Y].map(|way| depth(caster, centre, way));
            let eye_level = (0.55 * (floor + ceiling)).min(0.45 * width);
            centre = step(caster, centre, Vec3::Y * (eye_level - floor));
        }
        let detail = |way: Vec3| {
            let hits = fan(way, 0.6, 16).filter_map(|way| caster.cast(centre, way));
            hits.map(|hit| hit.triangle).collect::<HashSet<_>>().len()
        };
        if detail(-axis) > detail(axis) {
            axis = -axis;
        }
        let [ahead, behind] = [axis, -axis].map(|way| free(caster, centre, way, 0.0));
        let escapes =
            fan(Vec3::Y, 0.5, 8).filter(|&way| caster.cast(centre, way).is_none()).count();
        Self { centre, axis, ahead, behind, roofless: escapes >= 8 }
    }
}

/// The level direction nearest to -Z that the walls in view run along or across.
fn wall_direction(caster: &RayCaster, from: Vec3) -> Vec3 {
    // Four times the angle is the same for all walls of a rectangle.
    let vote =
        |normal: Vec3| Vec2::from_angle(4.0 * normal.x.atan2(normal.z)) * (1.0 - normal.y.abs());
    let votes: Vec2 =
        all_around(1024).filter_map(|way| caster.cast(from, way)).map(|hit| vote(hit.normal)).sum();
    Quat::from_rotation_y(votes.to_angle() / 4.0) * Vec3::NEG_Z
}

/// A quantile of the distances within a narrow beam.
fn free(caster: &RayCaster, from: Vec3, way: Vec3, share: f32) -> f32 {
    quantile(fan(way, 0.05, 3).filter_map(|ray| caster.distance(from, ray)), share)
}

/// Directions through a square grid around `way`, out to a slope of `spread`.
fn fan(way: Vec3, spread: f32, side: usize) -> impl Iterator<Item = Vec3> {
    let right = way.cross(Vec3::Y).normalize_or(Vec3::X);
    let up = right.cross(way);
    grid(side).map(move |at| (way + spread * (right * at.x + up * at.y)).normalize())
}

/// How far the wall is in a direction, whatever furniture or doorways are in the way.
fn depth(caster: &RayCaster, from: Vec3, way: Vec3) -> f32 {
    let depths =
        fan(way, 0.7, 7).filter_map(|ray| Some(caster.distance(from, ray)? * ray.dot(way)));
    quantile(depths, 0.5)
}

/// Moves by `offset`, but stops well short of any surface.
pub(super) fn step(caster: &RayCaster, from: Vec3, offset: Vec3) -> Vec3 {
    let (way, length) = offset.normalize_and_length();
    from + way * caster.distance(from, way).map_or(length, |free| length.min(0.7 * free))
}

/// The shares of triangles that hardly see the outside: with their front, and with either side.
fn hidden_shares(caster: &RayCaster) -> [f32; 2] {
    const RAYS: usize = 24;
    let (mut hidden, mut total) = ([0.0; 2], 0.0);
    for triangle in caster.some_triangles(256) {
        let centre = caster.centre(triangle);
        let Some(normal) = caster.area_vector(triangle).try_normalize() else { continue };
        let is_hidden = |normal: Vec3| {
            let ways = (0..RAYS).map(|ray| diffuse_direction(normal, scattered(ray).truncate()));
            ways.filter(|&way| caster.cast(centre + normal * GAP, way).is_none()).count() <= 1
        };
        if is_hidden(normal) {
            hidden[0] += 1.0;
            hidden[1] += f32::from(is_hidden(-normal));
        }
        total += 1.0;
    }
    hidden.map(|count| count / total)
}
