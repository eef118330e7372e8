//! Brings a world to a moment of its scene's latest revision. Keys and patches take the same way.

use std::sync::Arc;

use glam::Vec4;

use super::World;
use super::activity::Change;
use crate::gpu::{Commands, GpuError, Scope};
use crate::render::cache::hit_cache::HitCache;
use crate::render::geometry::movers::{self, Moment, Motion, MoverTable, REMEMBERED_STEPS};
use crate::render::lights::all::Lights;
use crate::render::lights::illumination::Illumination;
use crate::render::lights::lamps::Lamp;
use crate::render::lights::sky::SkyState;
use crate::render::lights::stagger::{self, Stagger};
use crate::scene::{Cuts, Scene};

/// More objects than this leave most records in view due when they move.
const FEW_MOVERS: usize = 64;

/// What the latest steps have changed, for views to catch up on.
pub(in crate::render) struct Steps {
    /// Counts them. It skips some when nothing that was gathered before can be trusted.
    pub version: u32,
    /// That of the latest which did so, and of the latest which brought a new plan.
    pub relit: u32,
    pub replanned: u32,
    /// Counts those after which no pixel can be kept.
    pub looks: u32,
    /// For each of the latest four, newest first: the most that any lamp's colour changed.
    pub tint_changes: Vec4,
    pub movers: MoverTable,
    /// Whose turn it is: among the records, and among the photons' paths.
    pub records: Stagger,
    paths: Stagger,
    has_put_off_paths: bool,
    /// As they are now. `None` before the first.
    pub lamps: Option<Vec<Lamp>>,
    /// The revision that they have taken in, with its sky and its sections.
    revision: u64,
    surroundings: Option<(SkyState, Cuts)>,
    /// Multiplies the change that a group may miss.
    slack: f32,
    /// Whether the light is under another plan than it was in the last.
    pub(super) has_new_plan: bool,
}

impl Steps {
    pub(super) fn new(scene: &Scene, scope: &mut Scope) -> Result<Self, GpuError> {
        Ok(Self {
            version: 0,
            relit: 0,
            replanned: 0,
            looks: 0,
            tint_changes: Vec4::ZERO,
            movers: MoverTable::new(scope)?,
            records: Stagger::default(),
            paths: Stagger::default(),
            has_put_off_paths: false,
            lamps: None,
            revision: scene.revision,
            surroundings: None,
            slack: 1.0,
            has_new_plan: false,
        })
    }
}

/// What a step is for.
struct Step {
    lamps: Vec<Lamp>,
    motion: Motion,
    /// Whether the scene has changed; and whether all its light has, at a stroke.
    has_changed: bool,
    is_relit: bool,
}

impl World {
    /// Says that the next [`World::advance`] is for a later frame, even if it is of the same moment.
    pub fn note_later_frame(&mut self) {
        self.activity.note_later_frame();
    }

    /// Says how much `bias` the next frame may have, in display codes, or that its threshold is fixed.
    /// Photons and records fall behind the scene in proportion.
    pub fn allow_lag(&mut self, bias: Option<f32>) {
        self.steps.slack = bias.map_or(1.0, |it| (it / stagger::FOR_BIAS).clamp(0.5, 2.0));
    }

    /// Has the next [`World::advance`] finish all that would otherwise take a few frames.
    pub fn hurry(&mut self) {
        self.activity.has_deadline = true;
    }

    /// Whether later frames of the same moment would show more.
    pub fn is_settling(&self) -> bool {
        self.is_refining() || self.steps.has_new_plan || self.planning.is_pending()
    }

    /// Whether the cache has yet to make up for the haste of a change.
    pub(in crate::render) fn is_refining(&self) -> bool {
        self.activity.is_unsettled || self.activity.is_easing()
    }

    /// Records what brings it to a moment of the revision that it last [made room](World::make_room)
    /// for. Nothing is recorded if nothing has changed.
    pub fn advance(
        &mut self,
        commands: &mut Commands,
        scene: &Scene,
        seconds: f64,
    ) -> Result<(), GpuError> {
        let is_later = self.activity.begin(seconds);
        let is_patched = self.steps.revision != scene.revision;
        let is_brightened =
            std::mem::replace(&mut self.space.exposure, scene.exposure) != scene.exposure;
        if is_patched {
            self.materials.update(commands.gpu(), scene, &self.space);
            self.activity.is_animated = scene.is_animated();
        }
        let (pose, sky) = (scene.pose(seconds), self.sky.state(scene));
        let lamps = Lamp::all(&pose, &self.space, &self.sky.suns(sky));
        let motion = self.geometry.record_pose(commands, Moment::new(scene, pose), &self.space);
        let mut step = Step { lamps, motion, has_changed: false, is_relit: is_brightened };
        if is_patched || self.steps.has_new_plan {
            self.follow_patches(commands, scene, &mut step)?;
        }
        (self.steps.revision, self.steps.surroundings) =
            (scene.revision, Some((sky, scene.geometry.cuts.clone())));
        step.has_changed = step.is_relit
            || step.motion.has_moved
            || step.motion.has_new_looks
            || self.steps.lamps.as_ref() != Some(&step.lamps)
            || self.light.needs_a_step();
        if is_patched && step.has_changed {
            self.activity.is_unsettled = true;
            self.activity.begin_easing(match (step.is_relit, step.motion.has_new_looks) {
                (true, _) => Change::AllLight,
                // An emitter's direct light lies in the records too, and cannot wait so long.
                (false, true) if !self.light.has_new_emission() => Change::Colours,
                _ if step.motion.movers.len() > FEW_MOVERS => Change::Wide,
                _ => Change::Local,
            });
        }
        self.planning.count_frame(is_later);

        let rests = self.activity.note(is_later, step.has_changed);
        // Coming to rest is one more step, in which all catch up.
        let catches_up =
            is_later && self.steps.paths.is_behind() || rests && self.steps.records.is_behind();
        if step.has_changed || catches_up || self.steps.has_new_plan {
            self.step(commands, step);
        }
        if self.activity.has_deadline || rests && !catches_up {
            self.activity.rest();
            self.caches.hits.iter_mut().for_each(HitCache::note_rest);
        }
        self.activity.has_deadline = false;
        Ok(())
    }

    /// Takes in what no pose tells of.
    fn follow_patches(
        &mut self,
        commands: &mut Commands,
        scene: &Scene,
        step: &mut Step,
    ) -> Result<(), GpuError> {
        let (sky, cuts) = (self.sky.state(scene), &scene.geometry.cuts);
        let before = self.steps.surroundings.as_ref();
        let is_cut_anew = before.is_some_and(|it| it.1 != *cuts);
        let has_new_source = !self.light.follow(scene, &self.space, sky, &step.lamps);
        if has_new_source {
            let setting = self.setting(scene, false);
            let lights = Lights::new(scene, &setting.space, &self.sky);
            self.light = Illumination::new(&setting, lights, Arc::clone(&self.light.plan), true)?;
            self.light.share();
        }
        if has_new_source || is_cut_anew || self.steps.has_new_plan {
            self.caches.visibility.iter().for_each(|cache| cache.record_forgetting(commands));
        }
        step.is_relit |= has_new_source
            || is_cut_anew
            || self.steps.surroundings.as_ref().is_some_and(|it| it.0 != sky);
        let is_reshaped = step.motion.largest_reshaped > self.light.plan.trifle();
        if has_new_source || is_cut_anew || is_reshaped {
            self.planning.note_outdated();
        }
        let has_new_lamps = self.steps.lamps.as_ref() != Some(&step.lamps);
        if (has_new_lamps || step.is_relit || self.light.needs_a_step())
            && !self.light.is_planned_for(scene)
        {
            self.planning.note_outdated();
        }
        if let Some((dropper, records)) =
            self.caches.dropper.as_ref().zip(self.caches.records.as_ref())
            && (step.motion.has_new_looks || !step.motion.renewed.is_empty())
        {
            dropper.record(commands, records, &step.motion.renewed, scene.geometry.instances.len());
        }
        Ok(())
    }

    fn step(
        &mut self,
        commands: &mut Commands,
        Step { lamps, mut motion, has_changed, is_relit }: Step,
    ) {
        let (steps, activity) = (&mut self.steps, &mut self.activity);
        let before = steps.lamps.take();
        let earlier = before.as_deref().unwrap_or_default();
        let has_new_plan = std::mem::take(&mut steps.has_new_plan);
        steps.version =
            steps.version.wrapping_add(if is_relit { 1 + REMEMBERED_STEPS as u32 } else { 1 });
        steps.relit = if is_relit { steps.version } else { steps.relit };
        steps.replanned = if has_new_plan { steps.version } else { steps.replanned };
        steps.looks = steps.looks.wrapping_add((is_relit || motion.has_new_looks).into());
        activity.is_at_rest = !has_changed && !activity.is_unsettled;
        if has_new_plan {
            activity.begin_easing(Change::Wide);
        }
        let is_sudden = is_relit || has_new_plan || motion.has_new_looks;
        self.caches.hits.iter_mut().for_each(|it| it.note_change([earlier, &lamps], is_sudden));
        let tinting =
            earlier.iter().zip(&lamps).map(|(old, new)| new.tint_change(old)).fold(0.0, f32::max);
        steps.tint_changes = (tinting, steps.tint_changes.truncate()).into();

        let movers = movers::merged(std::mem::take(&mut motion.movers));
        let spacing = self.light.transport.as_ref().map_or(1.0, |it| it.tree.forest.anchor_spacing);
        let is_abrupt =
            before.is_none() || is_relit || activity.has_deadline || self.light.needs_a_step();
        let pace = match has_changed {
            true if is_abrupt => 1.0,
            true => stagger::pace([earlier, &lamps], &movers, spacing) / steps.slack,
            false => 0.0,
        };
        let may_wait = before.is_some() && activity.is_easing();
        let least_period =
            self.light.photons().filter(|_| may_wait).map_or(1, |it| it.least_period());
        // Such a frame shades every pixel, so paths that must all be traced again begin in the next.
        let is_busy = may_wait && is_relit && self.light.has_forgotten_paths();
        steps.has_put_off_paths = is_busy && !steps.has_put_off_paths;
        let needs_photons = (has_changed || steps.paths.is_behind()) && !steps.has_put_off_paths;
        steps.records.step(pace, 1);
        if !steps.has_put_off_paths {
            steps.paths.step(pace, least_period);
        }
        self.light.record_step(commands, &lamps, &motion, needs_photons.then_some(steps.paths.due));
        steps.movers.push(commands.gpu(), movers);
        steps.lamps = Some(lamps);
    }
}
