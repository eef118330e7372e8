//! A scene on the GPU with its lighting: all that its viewers share.

mod changes;
mod resources;

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use glam::Vec4;

use super::chunks::Chunks;
use super::deform::Deformation;
use super::gpu_scene::GpuScene;
use super::hit_cache::HitCache;
use super::lamps::Lamp;
use super::lightcuts::VisibilityCache;
use super::live_emitters::LiveEmitters;
use super::materials::MaterialTable;
use super::movers::{self, MotionBounds, Mover, MoverTable};
use super::records::Records;
use super::shadow_maps::{self, ShadowMaps, Tiles};
use super::space::Space;
use super::stagger::{self, Stagger};
use super::tracer::Tracer;
use super::transport::Transport;
use super::{Indirect, Lighting, occlusion};
use crate::Error;
use crate::gpu::{Buffer, Commands, Format, Gpu, Scope, Texture};
use crate::scene::{Pose, Scene};
use changes::Live;
pub(crate) use changes::Reusable;
pub(crate) use resources::WorldResources;

/// Patches do not come in step with frames, so a live scene rests only after this many without one.
const QUIET_FRAMES: u32 = 3; // Empirical: bench control.

pub(crate) struct World {
    /// No other world has the same. A view that was made for another must be made again.
    pub id: u64,
    pub(super) scope: Scope,
    pub(super) space: Space,
    pub(super) chunks: Arc<Chunks>,
    /// For occlusion culling, if the scene has it.
    pub(super) indices: Option<Buffer>,
    pub(super) moving_triangles: Range<usize>,
    /// Each triangle's first, which tells whose it is.
    pub(super) first_vertices: Arc<[u32]>,
    pub(super) materials: MaterialTable,
    /// The revision of the scene that materials and emitters are at.
    revision: Option<u64>,
    /// `None` if they are as they were placed, and stay so.
    emitters: Option<LiveEmitters>,
    /// `None` if it cannot follow changes.
    pub(super) live: Option<Live>,
    /// `None` if no light needs a lightcut.
    transport: Option<Transport>,
    pub(super) visibility_cache: Option<VisibilityCache>,
    /// `None` in the exact mode, too.
    pub(super) records: Option<Records>,
    /// `None` if no ray goes on from what the camera sees.
    pub(super) hit_cache: Option<HitCache>,
    /// Counts the scene's changes.
    pub(super) version: u32,
    /// Counts those of its materials.
    pub(super) materials_version: u32,
    /// Whether time has passed since the last of them.
    pub(super) is_at_rest: bool,
    /// For each of the latest four, newest first: the most that any lamp's colour changed.
    pub(super) tint_changes: Vec4,
    pub(super) stagger: Stagger,
    /// Whether any lamp's light can change, at the lamp or on its way.
    pub(super) has_changing_lamps: bool,
    /// The present moment, and the pose at it.
    seconds: Option<f64>,
    quiet_frames: u32,
    /// Changes that no pose tells of, for the next step to take in.
    disturbances: Vec<Mover>,
    pub(super) pose: Option<Pose>,
    pub(super) motion: Option<Deformation>,
    tracer: Arc<Tracer>,
    motion_bounds: MotionBounds,
    mover_table: MoverTable,
    lamp_table: Texture,
    tiles: Vec<Tiles>,
    shadow_maps: Option<ShadowMaps>,
}

impl World {
    /// Uploads `scene` and places its anchor lights. Lighting it waits for [`World::advance`].
    pub fn new(gpu: &Gpu, scene: &Scene, lighting: &Lighting) -> Result<Self, Error> {
        Self::on(GpuScene::new(gpu, (scene, lighting), false, None)?, (scene, lighting), None)
    }

    fn on(
        (gpu_scene, materials): (GpuScene, MaterialTable),
        (scene, lighting): (&Scene, &Lighting),
        kept: Option<&Reusable>,
    ) -> Result<Self, Error> {
        static WORLDS: AtomicU64 = AtomicU64::new(0);
        let GpuScene { space, layout, lights, survey, .. } = &gpu_scene;
        let (mut scope, gpu) = (gpu_scene.scope.clone(), gpu_scene.scope.gpu());
        let (lamps, pose) = (&lights.lamps, scene.reference_pose());
        let travels: Vec<bool> = lamps
            .iter()
            .zip(&lights.moves)
            .map(|(it, &moves)| moves && !it.is_directional)
            .collect();
        let hit_cache = (gpu_scene.features.has("HAS_REFLECTIONS"))
            .then(|| {
                kept.and_then(|it| it.hit_cache.clone()).map_or_else(|| HitCache::new(&gpu), Ok)
            })
            .transpose()?;
        hit_cache.iter().for_each(|cache| cache.add_to(&mut scope));
        let motion = (!layout.moving().is_empty())
            .then(|| Deformation::new(&scene.geometry, layout, &pose, &scope))
            .transpose()?;
        let motion_bounds =
            MotionBounds::new(&scene.geometry, &scene.materials, scene.exposure, pose.joints.len());
        let mover_table = MoverTable::new(&mut scope)?;
        let chunks = Arc::new(Chunks::new(layout));
        let indices =
            occlusion::index_buffer(&scope, layout.triangles.len(), travels.contains(&true))?;

        scope.define("LAMPS", lamps.len() as u32);
        scope.define("HAS_SHADOWS", lighting.shadows);
        let lamp_table =
            scope.add("lamp_table", gpu.table("the lamps", 4 * lamps.len(), Format::Rgba32Float)?);
        let (tiles, atlas_size) =
            shadow_maps::arrange(lamps, &travels, lights.may_change, space.half_size.length());
        let is_coarse = |(lamp, tiles): (&Lamp, &Tiles)| {
            lamp.is_directional && survey.focus.needs_finer_than(tiles.texel_side())
        };
        scope.define("HAS_COARSE_MAPS", lamps.iter().zip(&tiles).any(is_coarse));
        let has_shadow_maps = lighting.shadows && !lamps.is_empty();
        let atlas =
            shadow_maps::add_atlas(&mut scope, if has_shadow_maps { atlas_size } else { [1, 1] })?;
        let mut shadow_maps =
            has_shadow_maps.then(|| ShadowMaps::new(&scope, atlas, &chunks)).transpose()?;
        if let (Some(shadow_maps), Some(indices)) = (&mut shadow_maps, &indices) {
            let travelling =
                (0..).zip(tiles.iter().copied()).filter(|(it, _)| travels[*it as usize]);
            shadow_maps.cull_for(&scope, (&chunks, indices), travelling)?;
        }

        let samples = gpu_scene.emitter_samples.clone();
        let emitters = ((gpu_scene.is_live || scene.revision > 0) && !lights.emitters.is_empty())
            .then(|| LiveEmitters::new(&lights.emitters, (scene, layout), samples));
        let mut world = Self {
            id: WORLDS.fetch_add(1, Ordering::Relaxed),
            scope,
            space: *space,
            chunks,
            moving_triangles: layout.moving(),
            first_vertices: layout.triangles.iter().map(|it| it.vertices[0]).collect(),
            materials,
            revision: None,
            emitters,
            live: None,
            transport: None,
            visibility_cache: None,
            records: None,
            hit_cache,
            version: 0,
            materials_version: 0,
            is_at_rest: true,
            tint_changes: Vec4::ZERO,
            stagger: Stagger::default(),
            has_changing_lamps: lights.may_change && !lamps.is_empty(),
            seconds: Some(0.0),
            quiet_frames: 0,
            disturbances: Vec::new(),
            pose: None,
            motion,
            tracer: Arc::clone(&gpu_scene.tracer),
            motion_bounds,
            mover_table,
            indices,
            lamp_table,
            tiles,
            shadow_maps,
        };
        world.write_lamps(lamps);
        let (scope, anchors) = (&mut world.scope, kept.and_then(|it| it.still_anchors.as_ref()));
        world.transport =
            Transport::new(scope, (scene, layout, space), (lights, survey), lighting, anchors)?;
        if world.transport.is_some() {
            world.visibility_cache = Some(VisibilityCache::new(scope)?);
            let new = || Records::new(&gpu, lights.may_change);
            world.records = (lighting.indirect != Indirect::Pixel)
                .then(|| kept.and_then(|it| it.records.clone()).map_or_else(new, Ok))
                .transpose()?;
            world.records.iter().for_each(|records| records.add_to(scope));
        }
        if gpu_scene.is_live {
            world.live = Some(Live::new(&world, gpu_scene, scene)?);
        }
        Ok(world)
    }

    #[cfg(test)]
    pub(super) fn light_tree(&self) -> Option<&super::light_tree::LightTree> {
        self.transport.as_ref().map(|transport| &transport.tree)
    }

    pub(super) fn lamp_texels(&self, lamps: &[Lamp]) -> Vec<[[f32; 4]; 4]> {
        lamps.iter().zip(&self.tiles).map(|(lamp, tiles)| lamp.texels(tiles.texel())).collect()
    }

    fn write_lamps(&self, lamps: &[Lamp]) {
        self.scope.gpu().write_table(&self.lamp_table, &self.lamp_texels(lamps));
    }

    /// Makes the next [`World::advance`] take a step, whatever has changed.
    pub fn disturb(&mut self) {
        self.pose = None;
    }

    /// Says that the next [`World::advance`] is for a later frame, even if it is of the same moment.
    pub fn note_later_frame(&mut self) {
        self.seconds = self.seconds.filter(|_| self.live.is_none());
    }

    /// Records what brings the scene to a moment. Nothing is recorded if nothing has changed.
    /// `scene` may have had changes that fit [in place](super::Update::InPlace).
    pub fn advance(&mut self, commands: &mut Commands, scene: &Scene, seconds: f64) {
        let pose = self.space.pose(scene.pose(seconds));
        self.follow(commands, scene, &pose);
        let has_changed = self.pose.as_ref() != Some(&pose) || !self.disturbances.is_empty();
        let has_time_passed = self.seconds.replace(seconds) != Some(seconds);
        let quiet_frames = self.quiet_frames.saturating_add(has_time_passed.into());
        self.quiet_frames = if has_changed { 0 } else { quiet_frames };
        let rests = has_time_passed && (self.live.is_none() || self.quiet_frames >= QUIET_FRAMES);
        // Coming to rest is one more step, in which all catch up.
        if has_changed || rests && self.stagger.is_behind() {
            self.step(commands, pose, has_changed);
        } else if rests {
            self.is_at_rest = true;
            self.hit_cache.iter_mut().for_each(HitCache::note_rest);
        }
    }

    fn step(&mut self, commands: &mut Commands, pose: Pose, has_changed: bool) {
        let before = self.pose.replace(pose.clone());
        let mut movers = std::mem::take(&mut self.disturbances);
        (self.version, self.is_at_rest) = (self.version.wrapping_add(1), !has_changed);
        let lamps = Lamp::all(&pose);
        self.write_lamps(&lamps);
        let earlier = before.as_ref().map_or(Vec::new(), Lamp::all);
        let is_sudden = !movers.is_empty();
        self.hit_cache.iter_mut().for_each(|it| it.note_change([&earlier, &lamps], is_sudden));
        let tinting =
            earlier.iter().zip(&lamps).map(|(old, new)| new.tint_change(old)).fold(0.0, f32::max);
        self.tint_changes = (tinting, self.tint_changes.truncate()).into();

        let has_same_shape = |before: &Pose| {
            before.joints == pose.joints && before.morph_weights == pose.morph_weights
        };
        let deformation =
            self.motion.as_ref().filter(|_| !before.as_ref().is_some_and(has_same_shape));
        if let Some(deformation) = deformation {
            deformation.record(commands, &pose);
            self.tracer.record_update(commands);
        }
        movers.extend(before.iter().flat_map(|before| self.motion_bounds.between(before, &pose)));
        let movers = movers::merged(movers);
        if let Some(shadow_maps) = &mut self.shadow_maps {
            let lamps: Vec<_> = lamps.iter().copied().zip(self.tiles.iter().copied()).collect();
            shadow_maps.record(commands, &self.chunks, &lamps, &movers);
        }
        if let Some(Transport { tree, photons, anchor_spacing, .. }) = &mut self.transport {
            let is_gradual = has_changed && before.is_some();
            let pace = || stagger::pace([&earlier, &lamps], &movers, *anchor_spacing);
            self.stagger.step(if is_gradual { pace() } else { 1.0 });
            if deformation.is_some() {
                tree.record_refit(commands);
            }
            if let Some(photons) = photons {
                commands.clear_buffer(&tree.deposits);
                photons.record(commands, &lamps, self.stagger.due);
            }
            tree.record_weighing(commands);
        }
        self.mover_table.push(&self.scope, movers);
    }
}
