//! Makes a plan: traces photons from the sources, and puts the anchors where they land.

use std::sync::Arc;

use glam::Vec3;

use super::all::Lights;
use super::anchors::{self, Surfaces};
use super::clustering::append_tree;
use super::lamp_tree::LampTree;
use super::photons::{Landing, Purpose};
use super::plan::{Device, Plan, Setting, Sources};
use super::survey::{ImportancePass, surveyed_moments};
use super::transport::Transport;
use crate::Error;
use crate::render::geometry::points::SurfacePoint;
use crate::render::settings::Indirect;
use crate::scene::luminance;

/// Anchor lights in a scene at rest, and in one that weighs them again in every frame.
const ANCHORS: [u32; 2] = [32_768, 8192]; // Empirical: bench frame.
/// Photon paths per anchor: to find the anchors' places, then in those two kinds of scene.
const PATHS: [f32; 3] = [1.5, 5.0, 4.0]; // Empirical: bench buildings.
/// The same in open daylight, where nearly every photon that is aimed arrives.
const OPEN_AIR_PATHS: [f32; 3] = [1.0, 2.0, 2.0]; // Empirical: bench buildings.

/// Where photons land. Runs of paths take turns at the surveyed moments.
fn landings(
    setting: &Setting,
    lights: &Lights,
    plan: &Plan,
    paths: usize,
    device: &mut Device,
) -> Result<Vec<Landing>, Error> {
    let (mut scope, moments) = (setting.scope.clone(), surveyed_moments(setting.scene));
    LampTree::new(&lights.lamps, lights.sky_state, lights.lamps.len(), &mut scope)?;
    let Transport { tree, photons, .. } =
        Transport::new(setting, lights, plan, paths, Purpose::ImportancePass, &mut scope)?;
    let (mut photons, mut all) = (photons.expect("light bounces"), Vec::new());
    for (turn, &seconds) in moments.iter().enumerate() {
        let traced = device((moments.len() > 1).then_some(seconds), &mut |commands| {
            tree.record_first_fit(commands);
            photons.record_survey(commands, &lights.lamps);
        })?;
        let counts = |it: &Landing| {
            it.path as usize / 64 % moments.len() == turn
                && traced.agrees_with(&plan.geometry, it.point.primitive.instance)
        };
        all.extend(photons.landings(&scope.gpu(), &lights.lamps)?.into_iter().filter(counts));
    }
    Ok(all)
}

impl Plan {
    /// Photons start from the emitters' anchors, and the other anchors go where they land.
    pub fn new(
        setting: &Setting,
        lights: &Lights,
        survey: ImportancePass,
        visited: &[Vec3],
        device: &mut Device,
    ) -> Result<Self, Error> {
        let Setting { scene, lighting, .. } = *setting;
        let is_open_air = survey.guide.portals().is_empty() && survey.guide.is_mostly_aimed();
        let per_anchor = if is_open_air { OPEN_AIR_PATHS } else { PATHS };
        let budget = |kind: usize| {
            let anchors = lighting.anchors.unwrap_or(ANCHORS[kind]) as usize;
            [1.0, per_anchor[0], per_anchor[1 + kind]].map(|each| (each * anchors as f32) as usize)
        };
        let [count, surveyed, paths] = budget(setting.is_restless.into());
        let emitted =
            lights.emitters.iter().map(|it| luminance(it.emission)).sum::<f32>() / scene.exposure;
        let mut plan = Self {
            survey,
            anchors: Vec::new(),
            moving: 0,
            sites: Vec::new(),
            geometry: Arc::clone(&scene.geometry),
            sources: Sources::of(scene, emitted),
            visited: visited.to_vec(),
            paths: [paths, budget(1)[2] / 2],
        };
        let may_bounce = setting.is_live && lighting.indirect != Indirect::Off;
        let landings = match setting.bounces(lights) {
            true => landings(setting, lights, &plan, surveyed, device)?,
            false if may_bounce => Vec::new(),
            false => return Ok(plan),
        };
        let surfaces = Surfaces::new(scene, &lights.geometry);
        let ImportancePass { importons, map, .. } = &plan.survey;
        // A dark scene gets some anchors too, for the first frames after a light comes on.
        let needs_spares = scene.is_animated() || landings.is_empty();
        let still =
            anchors::on_still_surfaces(&surfaces, &landings, importons, map, count, needs_spares);
        append_tree(&mut plan.anchors, still.candidates, still.anchors);
        plan.moving = plan.anchors.len() as u32;
        let moving = anchors::on_moving_surfaces(&surfaces, count);
        append_tree(&mut plan.anchors, moving.candidates, moving.anchors);
        let leaves = (1..).zip(&plan.anchors).filter(|(next, it)| it.link == *next);
        plan.sites =
            leaves.map(|(_, it)| SurfacePoint::unpack(it.place).locate(&lights.geometry)).collect();
        Ok(plan)
    }
}
