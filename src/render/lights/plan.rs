//! Where the work for bounced light goes: the survey, and the anchors that follow from it.
//!
//! A plan changes the noise of a picture and not its mean, so an old one serves a changed scene
//! until the next is ready. It depends only on the scene's state, not on how that came about.

use std::sync::Arc;

use glam::Vec3;

use super::all::Lights;
use super::clustering::NodeSeed;
use super::lamps::Lamp;
use super::sky::SkyLight;
use super::survey::ImportancePass;
use crate::Error;
use crate::gpu::{Commands, Scope};
use crate::render::settings::{Indirect, Lighting};
use crate::render::space::Space;
use crate::scene::sampling::{all_around, quantile};
use crate::scene::{Geometry, Scene, luminance};

/// A plan is for other light once a source is this many times brighter or dimmer.
const STRENGTH_SLACK: f32 = 4.0; // Empirical: bench control.
/// Moving what is smaller than the first number of free paths leaves a plan as good as it was. Under
/// the open sky nothing is the shutter of the only window, so up to the second number will do, for
/// what is also small beside the scene, which is 2 across.
const TRIFLES: [f32; 2] = [0.25, 4.0]; // Empirical: bench patches.
const SMALL_PART: f32 = 0.08; // Empirical: bench patches.
/// A room is starved if less than this share of the anchors can be seen from within it.
const STARVED: f32 = 1.0 / 128.0; // Empirical: test buildings.
/// So many rays find a room's size, and so many test which anchors are in sight.
const RAYS: usize = 32;

/// Runs work on the device and waits for it, with the scene at a moment or as it is. Returns the
/// geometry that it ran on, which may be a later revision's.
pub(crate) type Device<'a> =
    dyn FnMut(Option<f64>, &mut dyn FnMut(&mut Commands)) -> Result<Arc<Geometry>, Error> + 'a;

/// What a scene's light is prepared from.
pub(in crate::render) struct Setting<'a> {
    pub scene: &'a Scene,
    pub space: Space,
    pub sky: &'a SkyLight,
    pub lighting: &'a Lighting,
    pub scope: &'a Scope,
    /// Whether patches may come, and whether something moves in nearly every frame.
    pub is_live: bool,
    pub is_restless: bool,
}

impl Setting<'_> {
    /// Whether any light needs a lightcut, or may come to.
    pub fn needs_transport(&self, lights: &Lights) -> bool {
        self.is_live
            || self.bounces(lights)
            || !lights.emitters.is_empty()
            || !lights.sky.is_empty()
    }

    pub fn bounces(&self, lights: &Lights) -> bool {
        let has_light =
            !lights.emitters.is_empty() || !lights.sky.is_empty() || !lights.lamps.is_empty();
        self.lighting.indirect != Indirect::Off && has_light
    }
}

/// The sources of light at time zero, before exposure.
pub(in crate::render) struct Sources {
    lamps: Vec<Lamp>,
    /// The luminance of the sky, and of all emitters together.
    strengths: [f32; 2],
    sky_rotation: f64,
}

impl Sources {
    pub fn of(scene: &Scene, emitted: f32) -> Self {
        let lamps = scene.pose(0.0).lights.iter().map(Lamp::from).collect();
        let sky_rotation = if scene.sky.map.is_some() { scene.sky.rotation } else { 0.0 };
        Self { lamps, strengths: [luminance(scene.sky.radiance), emitted], sky_rotation }
    }

    /// Whether one plan will do for both.
    pub fn resemble(&self, other: &Self) -> bool {
        let are_close = |a: f32, b: f32| a.max(b) <= STRENGTH_SLACK * a.min(b);
        let are_alike = |(a, b): (&Lamp, &Lamp)| {
            a.placement() == b.placement()
                && are_close(luminance(a.strength), luminance(b.strength))
        };
        self.lamps.len() == other.lamps.len()
            && self.lamps.iter().zip(&other.lamps).all(are_alike)
            && self.strengths.iter().zip(other.strengths).all(|(&a, b)| are_close(a, b))
            && self.sky_rotation == other.sky_rotation
    }
}

pub(in crate::render) struct Plan {
    pub survey: ImportancePass,
    /// The two trees of the anchors that carry bounced light, and where the second begins.
    pub anchors: Vec<NodeSeed>,
    pub moving: u32,
    /// Each one's position and normal.
    pub(super) sites: Vec<(Vec3, Vec3)>,
    /// What it was made for.
    pub geometry: Arc<Geometry>,
    pub sources: Sources,
    pub(super) visited: Vec<Vec3>,
    /// How many paths light the scene, and how many do where that must be quick.
    pub paths: [usize; 2],
}

impl Plan {
    /// The size up to which things may move, come or go without a new plan.
    pub fn trifle(&self) -> f32 {
        let [least, most] = TRIFLES.map(|it| it * self.survey.focus.free_path);
        if self.survey.is_under_the_sky() { SMALL_PART.min(most).max(least) } else { least }
    }

    /// Whether a viewer stands in a room that has too few anchors, and has not been visited. Also
    /// gives how far it can go from there and be in the same room.
    pub fn misses(&self, position: Vec3) -> (bool, f32) {
        let caster = &self.survey.caster;
        let distances: Vec<f32> =
            all_around(RAYS).filter_map(|way| caster.distance(position, way)).collect();
        let size = quantile(distances.iter().copied(), 0.5);
        let freedom = distances.iter().copied().fold(0.25, f32::min).max(0.1 * size);
        let is_beside =
            |&other: &Vec3| other.distance(position) < 2.0 * size && caster.sees(position, other);
        if 4 * distances.len() < 3 * RAYS
            || self.sites.is_empty()
            || self.visited.iter().any(is_beside)
        {
            return (false, freedom);
        }
        let faces = |&&(at, normal): &&(Vec3, Vec3)| {
            normal.dot(position - at) > 0.0 && at.distance(position) < 3.0 * size
        };
        let near: Vec<_> = self.sites.iter().filter(faces).collect();
        let tested = near.iter().step_by(near.len() / RAYS + 1);
        let share = tested.clone().filter(|it| caster.sees(position, it.0)).count() as f32
            / tested.count().max(1) as f32;
        (share * (near.len() as f32) < STARVED * self.sites.len() as f32, freedom)
    }
}
