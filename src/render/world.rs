//! A scene on the GPU with its lighting: all that its viewers share.

use std::ops::Range;

use glam::Vec4;

use super::cache::Records;
use super::chunks::Chunks;
use super::deform::Deformation;
use super::geometry::Layout;
use super::hit_cache::HitCache;
use super::lamps::Lamp;
use super::lightcuts::Sightlines;
use super::movers::{MotionBounds, MoverTable};
use super::shadow_maps::{self, ShadowMaps, Tiles};
use super::sources::Lights;
use super::space::Space;
use super::stagger::{self, Stagger};
use super::survey::Survey;
use super::tracer::Tracer;
use super::transport::Transport;
use super::{Indirect, Lighting, emitters, materials, measured, occlusion, sky};
use crate::Error;
use crate::gpu::{Buffer, Commands, Format, Gpu, GpuError, Scope, Texture};
use crate::scene::{Pose, Scene, luminance};

pub(crate) struct World {
    pub(super) scope: Scope,
    pub(super) space: Space,
    pub(super) chunks: Chunks,
    /// For occlusion culling, if the scene has it.
    pub(super) indices: Option<Buffer>,
    pub(super) moving_triangles: Range<usize>,
    /// `None` if no light needs a lightcut.
    transport: Option<Transport>,
    pub(super) sightlines: Option<Sightlines>,
    /// `None` in the exact mode, too.
    pub(super) records: Option<Records>,
    /// `None` if no ray goes on from what the camera sees.
    pub(super) hit_cache: Option<HitCache>,
    /// Counts the scene's changes.
    pub(super) version: u32,
    /// Whether time has passed since the last of them.
    pub(super) is_at_rest: bool,
    /// For each of the latest four, newest first: the most that any lamp's colour changed.
    pub(super) tint_changes: Vec4,
    pub(super) stagger: Stagger,
    /// Whether any lamp's light can change, at the lamp or on its way.
    pub(super) has_changing_lamps: bool,
    /// The present moment, and the pose at it.
    seconds: f64,
    pub(super) pose: Option<Pose>,
    pub(super) motion: Option<Deformation>,
    tracer: Tracer,
    motion_bounds: MotionBounds,
    mover_table: MoverTable,
    lamp_table: Texture,
    tiles: Vec<Tiles>,
    shadow_maps: Option<ShadowMaps>,
}

pub(super) fn lamps_of(pose: &Pose) -> Vec<Lamp> {
    pose.lights.iter().map(Lamp::from).collect()
}

/// From a few moments: each lamp at its brightest, and whether it moves or turns.
fn survey_lamps(scene: &Scene, space: &Space) -> (Vec<Lamp>, Vec<bool>) {
    let mut brightest = lamps_of(&space.pose(scene, 0.0));
    let mut travels = vec![false; brightest.len()];
    for moment in (1..=32).filter(|_| scene.is_animated()) {
        let later = lamps_of(&space.pose(scene, scene.duration() * f64::from(moment) / 32.0));
        for ((best, travels), lamp) in brightest.iter_mut().zip(&mut travels).zip(later) {
            *travels |= lamp.placement() != best.placement();
            if luminance(lamp.strength) > luminance(best.strength) {
                *best = lamp;
            }
        }
    }
    (brightest, travels)
}

impl World {
    /// Uploads `scene` and places its anchor lights. Lighting it waits for [`World::advance`].
    pub fn new(gpu: &Gpu, scene: &Scene, lighting: &Lighting) -> Result<Self, Error> {
        let space = Space::of(scene);
        let pose = space.pose(scene, 0.0);
        let (lamps, moves) = survey_lamps(scene, &space);
        let travels: Vec<bool> =
            lamps.iter().zip(&moves).map(|(lamp, &moves)| moves && !lamp.is_directional).collect();
        let (needed, limit) =
            (scene.geometry.triangles.len() as u64, gpu.table_capacity() as u64 / 3);
        if needed > limit {
            let what = "the scene".to_owned();
            return Err(GpuError::TooLarge { what, needed, limit, unit: "triangles" }.into());
        }

        let mut scope = Scope::new(gpu);
        let layout = Layout::new(scene, &space);
        let glowing = emitters::surface_anchors(scene, &layout);
        let sky = emitters::sky_anchors(scene, emitters::SKY_ANCHORS[0]);
        let may_change = scene.is_animated();
        let lights =
            Lights { lamps: &lamps, moves: &moves, emitters: &glowing, sky: &sky, may_change };
        scope.define("HAS_ANIMATION", scene.is_animated());
        scope.define("FIRST_MOVING_TRIANGLE", layout.first_moving as u32);
        // Reflections are bounced light.
        let traces_mirrors = lighting.indirect != Indirect::Off;
        let has_reflections = materials::have_reflections(&scene.materials, traces_mirrors);
        scope.define("TRACES_MIRRORS", traces_mirrors);
        scope.define("HAS_REFLECTIONS", has_reflections);
        let hit_cache = has_reflections.then(|| HitCache::new(&mut scope)).transpose()?;
        emitters::upload_samples(&glowing, &mut scope)?;
        let upload = || {
            let corners = layout.upload(scene, &mut scope)?;
            let materials = measured::upload(scene, &mut scope)?;
            materials::upload((scene, &layout, &space), &materials, &mut scope)?;
            sky::upload(scene, has_reflections, &mut scope)?;
            Ok::<_, Error>(Tracer::new(&layout, &corners, has_reflections, &mut scope)?)
        };
        let (tracer, survey) = rayon::join(upload, || Survey::new(scene, &layout, &space, &lights));
        let (tracer, focus) = (tracer?, survey.focus);
        scope.define("SURFACE_OFFSET", focus.surface_offset());
        let motion = (!layout.moving().is_empty())
            .then(|| Deformation::new(&scene.geometry, &layout, &pose, &scope))
            .transpose()?;
        let motion_bounds =
            MotionBounds::new(&scene.geometry, &scene.materials, scene.exposure, pose.joints.len());
        let mover_table = MoverTable::new(&mut scope)?;
        let chunks = Chunks::new(&layout);
        let indices =
            occlusion::index_buffer(&scope, layout.triangles.len(), travels.contains(&true))?;

        scope.define("LAMPS", lamps.len() as u32);
        scope.define("HAS_SHADOWS", lighting.shadows);
        let lamp_table =
            scope.add("lamp_table", gpu.table("the lamps", 4 * lamps.len(), Format::Rgba32Float)?);
        let (tiles, atlas_size) =
            shadow_maps::arrange(&lamps, &travels, scene.is_animated(), space.half_size.length());
        let is_coarse = |(lamp, tiles): (&Lamp, &Tiles)| {
            lamp.is_directional && focus.needs_finer_than(tiles.texel_side())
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

        let moving_triangles = layout.moving();
        let (transport, records, pose) = (None, None, None);
        let mut world = Self {
            scope,
            space,
            chunks,
            moving_triangles,
            transport,
            sightlines: None,
            records,
            hit_cache,
            version: 0,
            is_at_rest: true,
            tint_changes: Vec4::ZERO,
            stagger: Stagger::default(),
            has_changing_lamps: scene.is_animated() && !lamps.is_empty(),
            seconds: 0.0,
            pose,
            motion,
            tracer,
            motion_bounds,
            mover_table,
            indices,
            lamp_table,
            tiles,
            shadow_maps,
        };
        world.write_lamps(&lamps);
        world.transport = Transport::new(
            &mut world.scope,
            (scene, &layout, &space),
            (&lights, &survey),
            lighting,
        )?;
        if world.transport.is_some() {
            world.sightlines = Some(Sightlines::new(&mut world.scope)?);
            world.records = (lighting.indirect != Indirect::Pixel)
                .then(|| Records::new(&mut world.scope, scene.is_animated()))
                .transpose()?;
        }
        Ok(world)
    }

    #[cfg(test)]
    pub(super) fn light_tree(&self) -> Option<&super::light_tree::LightTree> {
        self.transport.as_ref().map(|transport| &transport.tree)
    }

    pub(super) fn has_contact_shadows(&self) -> bool {
        self.transport.as_ref().is_some_and(|transport| transport.has_contact_shadows)
    }

    pub(super) fn lamp_texels(&self, lamps: &[Lamp]) -> Vec<[[f32; 4]; 4]> {
        lamps.iter().zip(&self.tiles).map(|(lamp, tiles)| lamp.texels(tiles.texel())).collect()
    }

    fn write_lamps(&self, lamps: &[Lamp]) {
        self.scope.gpu().write_table(&self.lamp_table, &self.lamp_texels(lamps));
    }

    /// Records what brings the scene to a moment. Nothing is recorded if nothing has changed.
    pub fn advance(&mut self, commands: &mut Commands, scene: &Scene, seconds: f64) {
        let pose = self.space.pose(scene, seconds);
        let before = self.pose.replace(pose.clone());
        let has_time_passed = std::mem::replace(&mut self.seconds, seconds) != seconds;
        let has_changed = before.as_ref() != Some(&pose);
        // Coming to rest is one more step, in which all catch up.
        if !(has_changed || has_time_passed && self.stagger.is_behind()) {
            self.is_at_rest |= has_time_passed;
            self.hit_cache.iter_mut().filter(|_| has_time_passed).for_each(HitCache::note_rest);
            return;
        }
        (self.version, self.is_at_rest) = (self.version.wrapping_add(1), !has_changed);
        let lamps = lamps_of(&pose);
        self.write_lamps(&lamps);
        let earlier = before.as_ref().map_or(Vec::new(), lamps_of);
        self.hit_cache.iter_mut().for_each(|cache| cache.note_change(&earlier, &lamps));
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
        let movers =
            before.as_ref().map_or(Vec::new(), |before| self.motion_bounds.between(before, &pose));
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
