//! All of a scene's light under one plan, and how that follows the scene's changes in place.

use std::sync::Arc;

use glam::{UVec4, Vec3};

use super::all::Lights;
use super::emitters;
use super::lamp_tree::LampTree;
use super::lamps::Lamp;
use super::live_emitters::LiveEmitters;
use super::photons::{Photons, Purpose};
use super::plan::{Device, Plan, Setting, Sources};
use super::sky::SkyState;
use super::transport::Transport;
use crate::Error;
use crate::gpu::{Commands, Gpu, GpuError, Scope};
use crate::render::geometry::movers::{Moment, Motion};
use crate::render::space::Space;
use crate::scene::{MAX_LAMPS, Scene};

/// The suns of a sky come on top of a scene's own lamps.
const MOST_LAMPS: usize = MAX_LAMPS + super::suns::MOST_SUNS;

pub(in crate::render) struct Illumination {
    pub plan: Arc<Plan>,
    /// Each at its brightest, and whether keys move it.
    pub lamps: Vec<Lamp>,
    pub moves: Vec<bool>,
    pub lamp_tree: LampTree,
    pub lamp_room: usize,
    /// `None` if no light needs a lightcut.
    pub transport: Option<Transport>,
    emitters: LiveEmitters,
    /// What it has taken in: the scene at time zero, its sky and its exposure.
    followed: Moment,
    sky: SkyState,
    exposure: f32,
    /// Whether the next step must fit all trees, and weigh the emitters and the sky.
    must_fit: bool,
    must_weigh: bool,
    /// Whether the trees have been weighed, before which no anchor takes a photon.
    is_lit: bool,
    /// With its tables.
    scope: Scope,
}

impl Illumination {
    /// A `quick` one has few photons, for a frame that cannot wait for more.
    pub fn new(
        setting: &Setting,
        lights: Lights,
        plan: Arc<Plan>,
        is_quick: bool,
    ) -> Result<Self, GpuError> {
        let (scene, mut scope) = (setting.scene, setting.scope.clone());
        let lamp_room = if setting.is_live { MOST_LAMPS } else { lights.lamps.len() };
        let lamp_tree = LampTree::new(&lights.lamps, lights.sky_state, lamp_room, &mut scope)?;
        let samples = emitters::upload_samples(&lights.emitters, &mut scope)?;
        let purpose = if setting.is_live || scene.is_animated() {
            Purpose::ChangingScene
        } else {
            Purpose::StillScene
        };
        let paths = plan.paths[usize::from(is_quick)];
        let transport = || Transport::new(setting, &lights, &plan, paths, purpose, &mut scope);
        let mut illumination = Self {
            transport: setting.needs_transport(&lights).then(transport).transpose()?,
            emitters: LiveEmitters::new(&lights.emitters, scene, &lights.geometry, samples),
            followed: Moment::new(scene, scene.reference_pose()),
            sky: lights.sky_state,
            exposure: scene.exposure,
            must_fit: true,
            must_weigh: true,
            is_lit: false,
            lamps: lights.lamps,
            moves: lights.moves,
            lamp_tree,
            lamp_room,
            plan,
            scope,
        };
        let (gpu, planned) = (setting.scope.gpu(), Arc::clone(&illumination.plan.geometry));
        if !Arc::ptr_eq(&planned, &scene.geometry) {
            // The emitters' anchors are new, and stay.
            illumination.transport.iter_mut().for_each(|it| {
                it.retire(&gpu, false, |at| !planned.agrees_with(&scene.geometry, at))
            });
        }
        // Their anchors are placed as if there were no sections.
        if !scene.geometry.cuts.0.is_empty() {
            illumination.update_emitters(&gpu, &setting.space);
        }
        Ok(illumination)
    }

    /// Puts its tables in the place of those that kernels read.
    pub fn share(&mut self) {
        self.scope.share();
    }

    /// Traces its photons in a few parts, between which frames can go on.
    pub fn kindle(&mut self, lamps: &[Lamp], device: &mut Device) -> Result<(), Error> {
        self.lamp_tree.write(&self.scope.gpu(), lamps, self.sky);
        let Some(Transport { tree, photons, .. }) = &mut self.transport else { return Ok(()) };
        device(None, &mut |commands| tree.record_first_fit(commands))?;
        for group in 0..UVec4::AXES.len() {
            device(None, &mut |commands| {
                photons.iter_mut().for_each(|it| it.record_group(commands, lamps, group))
            })?;
        }
        (self.must_fit, self.must_weigh, self.is_lit) = (false, false, true);
        let finish = &mut |commands: &mut Commands| {
            tree.record_weighing(commands);
            tree.record_forgetting(commands);
        };
        device(None, finish).map(drop)
    }

    pub fn photons(&mut self) -> Option<&mut Photons> {
        self.transport.as_mut()?.photons.as_mut()
    }

    /// Has all be fitted and traced again, for a scene that has moved on while this was made.
    pub fn distrust(&mut self) {
        self.must_fit = true;
        self.photons().into_iter().for_each(Photons::forget_paths);
    }

    fn update_emitters(&mut self, gpu: &Gpu, space: &Space) -> bool {
        let has_changed = self.emitters.update(gpu, &self.followed, space);
        if let Some(Transport { tree, .. }) = self.transport.as_mut().filter(|_| has_changed) {
            let bounds = tree.forest.bounds;
            tree.rewrite(gpu, bounds.emitters..bounds.sky, |_, leaf| {
                leaf.emission = self.emitters.intensity(leaf.place)
            });
        }
        has_changed
    }

    /// Takes in a later revision, which has these `lamps`. If that has a source of light for which
    /// this has no place, it returns false, and is of no more use.
    pub fn follow(&mut self, scene: &Scene, space: &Space, sky: SkyState, lamps: &[Lamp]) -> bool {
        let gpu = self.scope.gpu();
        let before =
            std::mem::replace(&mut self.followed, Moment::new(scene, scene.reference_pose()));
        let patched = self.followed.patched_since(&before);
        let kinds = |lamps: &[Lamp]| lamps.iter().map(|it| it.is_directional).collect::<Vec<_>>();
        let has_place = kinds(lamps) == kinds(&self.lamps)
            && (sky.gain == Vec3::ZERO || self.transport.as_ref().is_some_and(Transport::has_sky))
            && patched.iter().all(|&number| self.emitters.serves(&self.followed, number));
        let Some(transport) = self.transport.as_mut().filter(|_| has_place) else {
            return has_place;
        };

        let is_gone = |number: u32| !before.geometry.agrees_with(&scene.geometry, number);
        if patched
            .iter()
            .any(|&number| is_gone(number) && (number as usize) < before.geometry.instances.len())
        {
            transport.retire(&gpu, true, is_gone);
            self.must_fit = true;
        }
        let (old_sky, brightening) =
            (std::mem::replace(&mut self.sky, sky), scene.exposure / self.exposure);
        let is_cut_anew = before.geometry.cuts != scene.geometry.cuts;
        let has_new_sky = old_sky.turns != sky.turns
            || !(old_sky.gain * brightening).abs_diff_eq(sky.gain, 1e-4 * sky.gain.max_element());
        if sky != old_sky {
            transport.set_sky(&gpu, sky);
        }
        self.exposure = scene.exposure;
        let has_new_emission = self.update_emitters(&gpu, space);
        self.must_fit |= is_cut_anew || old_sky.turns != sky.turns;
        self.must_weigh |= has_new_emission || sky != old_sky;
        if let Some(photons) = self.photons() {
            photons.brighten(&gpu, brightening);
            if is_cut_anew
                || has_new_sky
                || has_new_emission && (brightening == 1.0 || !patched.is_empty())
            {
                photons.forget_paths();
            }
        }
        true
    }

    /// Whether its plan was made for about the sources that it now follows.
    pub fn is_planned_for(&self, scene: &Scene) -> bool {
        self.plan.sources.resemble(&Sources::of(scene, self.emitters.power(self.exposure)))
    }

    /// Whether it has taken in something that only a step can show.
    pub fn needs_a_step(&self) -> bool {
        self.transport.is_some() && (self.must_fit || self.must_weigh || self.has_forgotten_paths())
    }

    /// Whether the emitters or the sky have changed since its last step.
    pub fn has_new_emission(&self) -> bool {
        self.must_weigh
    }

    /// Whether its photons have been traced, and must all be again.
    pub fn has_forgotten_paths(&self) -> bool {
        let photons = self.transport.as_ref().and_then(|it| it.photons.as_ref());
        self.is_lit && photons.is_some_and(|it| it.is_forgotten)
    }

    /// Lights the scene after a `motion`. Without paths that are `due`, photons stay as they are.
    pub fn record_step(
        &mut self,
        commands: &mut Commands,
        lamps: &[Lamp],
        motion: &Motion,
        due: Option<UVec4>,
    ) {
        self.lamp_tree.write(commands.gpu(), lamps, self.sky);
        let Some(Transport { tree, photons, .. }) = &mut self.transport else { return };
        let (must_fit, must_weigh) =
            (std::mem::take(&mut self.must_fit), std::mem::take(&mut self.must_weigh));
        if !std::mem::replace(&mut self.is_lit, true) {
            tree.record_first_fit(commands);
        } else {
            if must_fit || motion.has_moved {
                tree.record_refit(commands, must_fit || motion.moves_still_anchors);
            }
            if must_weigh {
                tree.record_sources(commands);
            }
        }
        if let Some((photons, due)) = photons.as_mut().zip(due) {
            commands.clear_buffer(&tree.deposits);
            photons.record(commands, lamps, due);
        }
        tree.record_weighing(commands);
    }
}
