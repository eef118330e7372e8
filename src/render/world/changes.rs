//! How a live world follows a scene that changes, or hands over to one that can.

use std::sync::Arc;

use obvhs::aabb::Aabb;

use super::World;
use crate::Error;
use crate::gpu::{Commands, Dispatch, Format, Gpu, GpuError, Texture, table_extent};
use crate::render::Lighting;
use crate::render::clustering::NodeSeed;
use crate::render::gpu_scene::{GpuScene, Update};
use crate::render::hit_cache::HitCache;
use crate::render::movers::{self, Mover, REMEMBERED_STEPS};
use crate::render::photons::Photons;
use crate::render::records::{RecordDropper, Records};
use crate::scene::{Material, Pose, Scene, Swapped, luminance};

/// A record's tolerance is for the reflectance that it was made with. Beyond this factor, its error
/// would show.
const REFLECTANCE_SLACK: f32 = 1.5; // Empirical: bench control.
/// A typical mean of a colour map.
const MAP_REFLECTANCE: f32 = 0.25; // Empirical: bench control.

pub(in crate::render) struct Live {
    gpu_scene: Arc<GpuScene>,
    dropper: Option<RecordDropper>,
    /// For each material, the least reflectance that any of its records was made with.
    reflectances: Vec<f32>,
    /// The moving triangles as the world before this one last had them, for views to measure their
    /// first motion against.
    pub first_corners: Texture,
    keep_corners: Dispatch,
}

/// What a revision of a world shares with it. It is taken quickly, so that frames can go on.
pub(crate) struct Reusable {
    gpu_scene: Arc<GpuScene>,
    pub(super) still_anchors: Option<Arc<[NodeSeed]>>,
    pub(super) records: Option<Records>,
    pub(super) hit_cache: Option<HitCache>,
}

impl Reusable {
    pub fn update_for(&self, scene: &Scene) -> Update {
        self.gpu_scene.update_for(scene)
    }
}

/// A rough share of the gathered light that shows.
fn reflectance(material: &Material) -> f32 {
    let map = if material.base_color_map.is_some() { MAP_REFLECTANCE } else { 1.0 };
    let polish = material.metallic * (1.0 - material.roughness);
    let diffuse = map * (1.0 - polish) * (1.0 - material.transmission);
    luminance(material.base_color.truncate() * diffuse + material.specular)
}

impl Live {
    pub(super) fn new(world: &World, gpu_scene: GpuScene, scene: &Scene) -> Result<Self, GpuError> {
        let (scope, corners) = (&world.scope, 3 * world.moving_triangles.len());
        let first_corners = scope.gpu().table("previous corners", corners, Format::Rgba32Uint)?;
        let dropper = || RecordDropper::new(scope, scene.materials.len());
        Ok(Self {
            gpu_scene: Arc::new(gpu_scene),
            dropper: world.records.is_some().then(dropper).transpose()?,
            reflectances: scene.materials.iter().map(reflectance).collect(),
            keep_corners: scope
                .dispatch("render/keep_corners", &[("corners_out", &first_corners)])?,
            first_corners,
        })
    }
}

impl World {
    /// One that can follow changes. It shares what the `update` leaves of an `earlier` one.
    pub fn live(
        gpu: &Gpu,
        inputs @ (scene, _): (&Scene, &Lighting),
        earlier: Option<(&Reusable, Update)>,
    ) -> Result<Self, Error> {
        match earlier {
            Some((kept, Update::Revision)) => {
                Self::on(kept.gpu_scene.revised(scene)?, inputs, Some(kept))
            }
            _ => {
                let earlier = earlier.map(|(kept, _)| &*kept.gpu_scene);
                Self::on(GpuScene::new(gpu, inputs, true, earlier)?, inputs, None)
            }
        }
    }

    /// `None` if it is not live.
    pub fn reusable(&self) -> Option<Reusable> {
        self.live.as_ref().map(|live| Reusable {
            gpu_scene: Arc::clone(&live.gpu_scene),
            still_anchors: self.transport.as_ref().map(|it| Arc::clone(&it.still_anchors)),
            records: self.records.clone(),
            hit_cache: self.hit_cache.clone(),
        })
    }

    /// Takes in what a new revision of the scene has changed, beside its pose.
    pub(super) fn follow(&mut self, commands: &mut Commands, scene: &Scene, pose: &Pose) {
        if self.revision.replace(scene.revision) == Some(scene.revision) {
            return;
        }
        if self.materials.materials != scene.materials {
            let earlier = self.materials.materials.clone();
            self.materials.update(commands.gpu(), scene, &self.space);
            self.motion_bounds.set_emission(&scene.materials, scene.exposure);
            self.note_new_materials(commands, &earlier, pose, false);
        }
        if let Some((emitters, transport)) = self.emitters.as_mut().zip(self.transport.as_mut())
            && emitters.update(commands.gpu(), scene, &self.space)
        {
            transport.tree.record_emission(commands, |place| emitters.intensity(place));
            transport.photons.iter_mut().for_each(Photons::forget_paths);
        }
    }

    /// Disturbs the surroundings of each material that is not as it was `earlier`, and drops the
    /// records that no longer serve. If triangles are `renumbered`, so are those on moving ones.
    fn note_new_materials(
        &mut self,
        commands: &mut Commands,
        earlier: &[Material],
        pose: &Pose,
        renumbered: bool,
    ) {
        let Some(live) = &mut self.live else { return };
        self.materials_version = self.materials_version.wrapping_add(1);
        let mut dropped = vec![0; self.materials.materials.len()];
        for (index, (new, old)) in self.materials.materials.iter().zip(earlier).enumerate() {
            if new == old {
                continue;
            }
            let emission = self.space.exposure * luminance(new.emission.max(old.emission));
            let still = Some(self.materials.encoder.usages[index].bounds).filter(Aabb::valid);
            let boxes = still.into_iter().chain(self.motion_bounds.around(index as u32, pose));
            self.disturbances.extend(boxes.map(|bounds| Mover::filling(bounds, emission)));
            let (least, now) = (&mut live.reflectances[index], reflectance(new));
            dropped[index] = u32::from(now > REFLECTANCE_SLACK * *least);
            *least = if dropped[index] == 1 { now } else { least.min(now) };
        }
        let dropping = live.dropper.as_ref().zip(self.records.as_ref());
        if let Some((dropper, records)) = dropping.filter(|_| renumbered || dropped.contains(&1)) {
            dropper.record(commands, records, &dropped, renumbered);
        }
    }

    /// Does all that can be done before it takes over: lights it in a pose of the scene.
    pub fn warm_up(&mut self, scene: &Scene, pose: Pose) -> Result<(), GpuError> {
        let mut commands = self.scope.gpu().commands()?;
        commands.take_no_times();
        let pose = self.space.pose(pose);
        self.follow(&mut commands, scene, &pose);
        self.step(&mut commands, pose, true);
        self.transport.iter().for_each(|it| it.tree.record_forgetting(&mut commands));
        commands.submit()?.wait().map(drop)
    }

    /// Goes on where `old` is. That one last showed `pose`, and `swapped` is what only one of the
    /// two has. The next [`World::advance`] then treats all differences as one step.
    pub fn take_over(
        &mut self,
        old: &Self,
        pose: Pose,
        swapped: &[Swapped],
    ) -> Result<(), GpuError> {
        let mut commands = self.scope.gpu().commands()?;
        commands.take_no_times();
        let pose = self.space.pose(pose);
        if self.pose.as_ref() != Some(&pose) {
            self.step(&mut commands, pose.clone(), true);
        }
        (self.version, self.seconds, self.is_at_rest) = (old.version, old.seconds, old.is_at_rest);
        self.hit_cache.iter_mut().for_each(|cache| cache.note_change([&[]; 2], true));
        let shares_records = self.records.as_ref().zip(old.records.as_ref());
        let shares_records = shares_records.is_some_and(|(new, old)| new.is_same(old));
        if shares_records {
            self.tint_changes = old.tint_changes;
            self.mover_table.continue_from(&old.mover_table);
            self.disturbances.clone_from(&old.disturbances);
        }
        if let Some((new, old)) = self.live.as_mut().zip(old.live.as_ref()) {
            new.reflectances.iter_mut().zip(&old.reflectances).for_each(|(new, old)| *new = *old);
        }
        self.disturbances.extend(swapped.iter().map(|Swapped { bounds, emission }| {
            let [low, high] = bounds.map(|corner| self.space.point(corner).into());
            Mover::filling(Aabb::new(low, high), self.space.exposure * emission)
        }));
        self.note_new_materials(&mut commands, &old.materials.materials, &pose, true);
        self.disturbances = movers::merged(std::mem::take(&mut self.disturbances));

        // Records learn of changes from the anchors. New anchors know only of those of the pose.
        match self.transport.as_ref().zip(old.transport.as_ref()) {
            Some((new, old))
                if shares_records && Arc::ptr_eq(&new.still_anchors, &old.still_anchors) =>
            {
                new.tree.record_adopting(&mut commands, &old.tree, new.still_anchors.len());
            }
            _ if self.disturbances.is_empty() => {}
            _ => self.version = self.version.wrapping_add(REMEMBERED_STEPS as u32),
        }
        if let Some(live) = &self.live {
            commands.run(&live.keep_corners, table_extent(3 * self.moving_triangles.len()));
        }
        // The queue keeps the order, so nothing need wait for it.
        commands.submit().map(drop)
    }
}
