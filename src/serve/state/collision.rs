//! Keeps a camera that a viewer steers out of the scene's surfaces: it slides along them.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use glam::{DVec3, Vec3};

use crate::gpu::lock;
use crate::scene::Cuts;
use crate::scene::ray_caster::RayCaster;
use crate::serve::devices::stage_slot::StageSlot;
use crate::stream::in_background;
use crate::{Camera, Scene};

/// The eye keeps this share of its distance to the target from a surface.
const CLEARANCE: f64 = 0.04; // Empirical: test collision.
/// An orbit is followed in chords of at most this angle, which stray from it by 0.4% of its radius.
const LONGEST_CHORD: f64 = std::f64::consts::PI / 18.0;
/// As many as meet in a corner.
const MAX_SLIDES: usize = 3;
const MAX_HIDDEN_SURFACES: usize = 16;

/// The surfaces that never move, but for glass and backdrops.
pub(crate) struct Obstacles {
    /// In a space whose zero is `centre`, and whose unit is `scale`.
    caster: RayCaster,
    /// For each material.
    is_hidden_from_behind: Vec<bool>,
    centre: DVec3,
    scale: f64,
}

impl Obstacles {
    pub fn new(scene: &Scene) -> Self {
        let mut caster = RayCaster::new(scene);
        caster.pass_through_movers();
        Self {
            is_hidden_from_behind: scene.materials.iter().map(|it| it.hidden_from_behind).collect(),
            centre: scene.origin + caster.grow(Vec3::ZERO).as_dvec3(),
            scale: caster.scale.into(),
            caster,
        }
    }

    /// A point and the normal of the first surface that shows along a unit direction.
    fn cast(&self, from: DVec3, way: DVec3) -> Option<(DVec3, DVec3)> {
        let (mut from, way) = (((from - self.centre) / self.scale).as_vec3(), way.as_vec3());
        for _ in 0..MAX_HIDDEN_SURFACES {
            let hit = self.caster.cast(from, way)?;
            if hit.front || !self.is_hidden_from_behind[self.caster.material(hit.triangle)] {
                return Some((self.centre + hit.point.as_dvec3() * self.scale, hit.normal.into()));
            }
            from = hit.point - hit.normal * 1e-5;
        }
        None
    }

    /// How far an eye gets on its way to `goal`.
    fn slide(&self, eye: DVec3, mut goal: DVec3, clearance: f64) -> DVec3 {
        for _ in 0..=MAX_SLIDES {
            let (way, length) = (goal - eye).normalize_and_length();
            // Looking further finds a surface that the eye only grazes.
            let near = |(point, _): &(DVec3, _)| point.distance(eye) < length + 4.0 * clearance;
            // A ray can slip through the edge between two triangles, as a symmetric view's does.
            let (across, up) = way.any_orthonormal_pair();
            let starts = [eye, eye + clearance * (0.013 * across + 0.007 * up)];
            let hits = starts.into_iter().filter_map(|start| self.cast(start, way)).filter(near);
            let distance = |(point, _): &(DVec3, _)| point.distance(eye);
            let nearest = hits.min_by(|a, b| distance(a).total_cmp(&distance(b)));
            let Some((point, normal)) = nearest else { return goal };
            let depth = clearance - (goal - point).dot(normal);
            if depth < 0.01 * clearance {
                return goal;
            }
            goal += normal * depth;
        }
        eye
    }

    /// Where a camera ends up that moves round its target from `from` towards `to`.
    pub fn sweep(&self, from: &Camera, to: &Camera) -> Camera {
        // Parallel rays have no eye that a surface could be too near to.
        if to.height().is_some() {
            return *to;
        }
        let [(first_target, first_arm), (last_target, last_arm)] = [from, to].map(|camera| {
            (DVec3::from(camera.target), DVec3::from(camera.position) - DVec3::from(camera.target))
        });
        let clearance = CLEARANCE * first_arm.length().min(last_arm.length());
        let chords = ((first_arm.angle_between(last_arm) / LONGEST_CHORD).ceil() as u32).max(1);
        let goals = (1..chords).map(|chord| {
            let share = f64::from(chord) / f64::from(chords);
            first_target.lerp(last_target, share) + first_arm.slerp(last_arm, share)
        });
        let eye = (goals.chain([to.position.into()]))
            .fold(from.position.into(), |eye, goal| self.slide(eye, goal, clearance));
        let camera = Camera { position: eye.into(), ..*to };
        if camera.check().is_ok() { camera } else { *from }
    }
}

/// A scene's layout, its number of still instances, and its sections.
type Standing = (u64, usize, Cuts);

/// Builds the obstacles when they are first asked for, and again when what stands still is other.
#[derive(Default)]
pub(crate) struct ObstacleStore {
    /// With what they are of.
    latest: Mutex<(Option<Standing>, Option<Arc<Obstacles>>)>,
    is_building: AtomicBool,
}

impl ObstacleStore {
    /// The latest that are built. This never waits.
    pub fn of(self: &Arc<Self>, slot: &StageSlot) -> Option<Arc<Obstacles>> {
        let scene = Arc::clone(&slot.scene().scene);
        let (still, obstacles) = lock(&self.latest).clone();
        let count = scene.geometry.instances.iter().filter(|it| !it.moves).count();
        let present = Some((scene.layout, count, scene.geometry.cuts.clone()));
        if still != present && !self.is_building.swap(true, Ordering::AcqRel) {
            let store = Arc::clone(self);
            tokio::task::spawn_blocking(move || {
                let obstacles = Arc::new(in_background(|| Obstacles::new(&scene)));
                *lock(&store.latest) = (present, Some(obstacles));
                store.is_building.store(false, Ordering::Release);
            });
        }
        obstacles
    }
}
