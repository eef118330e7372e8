//! What a view carries from frame to frame: motion, thresholds, and the shading that may be kept.
//! `wgsl/render/view/history.wgsl` describes it.

use glam::{Mat3, Vec3, Vec4};

use super::FrameRequest;
use super::camera_change::CameraChange;
use super::fragments::Workspace;
use super::lamp_changes::LampChanges;
use crate::coupling::MotionField;
use crate::gpu::{
    Buffer, Commands, Dispatch, Format, Gpu, GpuError, QueueCounter, Scope, Texture, Uniform,
    uniform_struct, wgsl,
};
use crate::render::geometry::Snapshot;
use crate::render::geometry::movers::REMEMBERED_STEPS;
use crate::render::space::Eye;
use crate::render::world::{World, WorldResources};

/// When all has rested for this many frames, every pixel is shaded once, so that no error stays.
const RESTED: u32 = 2;

uniform_struct! {
    struct Reprojection {
        turn: Mat3,
        baseline: Vec3,
        travel: f32,
        to_previous: Mat3,
        deepening: Vec4,
        has_history: u32,
        compensates_motion: u32,
        threshold_scale: f32,
        keeps_pixels: u32,
        has_scene_changed: u32,
        lamp_steps: u32,
        has_tested_lamps: u32,
        frame: u32,
        plain_error: f32,
    }
}

/// How a frame's camera follows from the last one's.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Continuity {
    Cut,
    Moving,
    Still,
}

/// What the caller fills in after each frame, and what this frame made of the last one's.
#[derive(Clone)]
pub(crate) struct Thresholds {
    /// In exposed luminance. Each stands for a square of pixels whose side has `shift` bits.
    pub next: Texture,
    pub carried: Texture,
    pub shift: u32,
    /// In display codes, per 8x8 block.
    pub block_errors: Texture,
}

impl Thresholds {
    pub(super) fn new(gpu: &Gpu, size: [u32; 2], shift: u32) -> Result<Self, GpuError> {
        let plane =
            |name, side: u32| gpu.texture(name, size.map(|it| it.div_ceil(side)), Format::R32Float);
        Ok(Self {
            next: plane("previous_thresholds", 1 << shift)?,
            carried: plane("carried_thresholds", 1 << shift)?,
            block_errors: plane("block_errors", 8)?,
            shift,
        })
    }

    pub(super) fn add_to(&self, scope: &mut Scope) {
        scope.define("THRESHOLD_SHIFT", self.shift);
        scope.add("previous_thresholds", self.next.clone());
        scope.add("carried_thresholds", self.carried.clone());
        scope.add("block_errors", self.block_errors.clone());
    }
}

/// How much of a frame was shaded. A tile is 4x4 pixels.
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Shaded {
    pub pixels: u32,
    pub thinned_tiles: u32,
    pub full_tiles: u32,
}

/// Adds the textures of `wgsl/render/view/known_shadows.wgsl` to `scope`: the main fragments', and the second ones'.
/// A view that keeps no pixels passes no size.
fn add_known_shadows(
    scope: &mut Scope,
    size: Option<[u32; 2]>,
) -> Result<Option<[Texture; 2]>, GpuError> {
    let size =
        size.filter(|_| scope.needs("HAS_LAMPS") && scope.constant("HAS_SHADOWS") != Some(0.0));
    scope.define("KNOWS_SHADOWS", size.is_some());
    let [known, second] = ["known_shadows", "second_shadows"].map(|name| {
        let texture = scope.gpu().texture(name, size.unwrap_or_default(), Format::R32Uint);
        texture.map(|it| scope.add(name, it))
    });
    Ok(size.and(Some([known?, second?])))
}

pub(super) struct History {
    pub motion: MotionField,
    pub thresholds: Thresholds,
    /// A [`Shaded`] for the latest frame.
    pub shaded: Buffer,
    fragments: QueueCounter,
    picture: Texture,
    /// Absent in a view that keeps no pixels.
    earlier_pictures: Option<Texture>,
    /// Each pixel's. A frame writes the next one to the other texture, which it borrows.
    history: [Texture; 2],
    /// What main and second fragments know of shadows.
    shadows: Option<[Texture; 2]>,
    lamp_changes: LampChanges,
    has_tested_lamps: bool,
    previous_eye: Option<Eye>,
    /// With the generation of the world's tables that it is for, and whether it has been filled.
    previous_geometry: (Snapshot, u32, bool),
    /// Whether the next frame must keep none of its pixels.
    pub is_doubtful: bool,
    frame: u32,
    /// Those of the world in the last frame.
    version: u32,
    looks: u32,
    /// Of the camera and the scene. It starts as rested, because a first picture has nothing resampled.
    frames_at_rest: u32,
    settings: Uniform<Reprojection>,
    scope: Scope,
    reproject: Dispatch,
    select: Dispatch,
    reflection_motion: Option<Dispatch>,
}

/// Adds a snapshot to `scope`, and binds the two kernels that read it.
fn follow_motion(
    scope: &mut Scope,
    world: &WorldResources,
    motion: &MotionField,
) -> Result<(Snapshot, Dispatch, Option<Dispatch>), GpuError> {
    let snapshot = Snapshot::new(&scope.gpu(), world.snapshot_size.0)?;
    scope.add("previous_instances", snapshot.instances.clone());
    scope.add("previous_vertices", snapshot.vertices.clone());
    let reflected = || {
        scope.dispatch(
            "render/view/reflection_motion",
            &[("reflected_motion_out", &motion.reflected)],
        )
    };
    let reflected = world.has_reflections.then(reflected).transpose()?;
    Ok((
        snapshot,
        scope.dispatch("render/view/reproject", &[("motion_out", &motion.vectors)])?,
        reflected,
    ))
}

impl History {
    /// Adds the motion to `scope`. It lists the fragments that are to be shaded. It writes to the
    /// motion field of an `earlier` one.
    pub fn new(
        scope: &mut Scope,
        world: &WorldResources,
        picture: &Texture,
        workspace: &Workspace,
        thresholds: Thresholds,
        keeps_pixels: bool,
        earlier: Option<&Self>,
    ) -> Result<Self, GpuError> {
        let (gpu, size) = (scope.gpu(), picture.size());
        let motion =
            earlier.map_or_else(|| MotionField::new(&gpu, size), |it| Ok(it.motion.clone()))?;
        scope.add("motion_field", motion.vectors.clone());
        scope.add("tile_decisions", motion.kept.clone());

        let settings = scope.add("reprojection", gpu.uniform("reprojection")?);
        let shaded = scope.add("shaded_counts", gpu.buffer::<Shaded>("shaded pixels", 1)?);
        let kept_size = keeps_pixels.then_some(size);
        let shadows = add_known_shadows(scope, kept_size)?;
        let mut scope = scope.clone();
        scope.define("KEEPS_PIXELS", keeps_pixels);
        scope.add("carried_out", thresholds.carried.clone());
        let [width, height] = kept_size.unwrap_or_default();
        let pictures = gpu.texture_array(
            "earlier pictures",
            [width, height, wgsl::EARLIER_PICTURES],
            Format::Rgba8Unorm,
        )?;
        let pictures = scope.add("earlier_pictures", pictures);
        scope.add("picture_sampler", gpu.sampler(wgpu::AddressMode::ClampToEdge));
        let lamp_changes = LampChanges::new(&mut scope, world, kept_size)?;

        let history = gpu.texture("pixel history", size, gpu.pair_format())?;
        scope.add("previous_history", history.clone());
        scope.add("pixel_history", history.clone());
        scope.add("history_out", workspace.radiance.clone());
        scope.add("decisions_out", motion.kept.clone());
        let (snapshot, reproject, reflection_motion) = follow_motion(&mut scope, world, &motion)?;
        Ok(Self {
            reflection_motion,
            reproject,
            select: scope.dispatch("render/view/select_pixels", &workspace.shaded.filled())?,
            earlier_pictures: keeps_pixels.then_some(pictures),
            picture: picture.clone(),
            previous_eye: None,
            previous_geometry: (snapshot, world.snapshot_size.1, false),
            is_doubtful: false,
            has_tested_lamps: false,
            frame: 0,
            version: 0,
            looks: 0,
            history: [history, workspace.radiance.clone()],
            frames_at_rest: RESTED,
            motion,
            thresholds,
            fragments: workspace.shaded.count.clone(),
            shaded,
            shadows,
            lamp_changes,
            settings,
            scope,
        })
    }

    /// If the world's tables have been made again, so is its copy of them.
    pub fn follow(&mut self, world: &WorldResources) -> Result<(), GpuError> {
        if self.previous_geometry.1 != world.snapshot_size.1 {
            let snapshot;
            (snapshot, self.reproject, self.reflection_motion) =
                follow_motion(&mut self.scope, world, &self.motion)?;
            (self.previous_geometry, self.is_doubtful) =
                ((snapshot, world.snapshot_size.1, false), true);
        }
        Ok(())
    }

    /// A switch of projection is a cut.
    pub fn continuity(&mut self, eye: &Eye) -> Continuity {
        if self.previous_eye.is_some_and(|it| it.is_parallel() != eye.is_parallel()) {
            self.forget();
        }
        match self.previous_eye {
            None => Continuity::Cut,
            Some(previous) if previous == *eye => Continuity::Still,
            Some(_) => Continuity::Moving,
        }
    }

    pub fn has_seen(&self, world: &World) -> bool {
        self.version == world.steps.version
    }

    pub fn forget(&mut self) {
        (self.previous_eye, self.frames_at_rest) = (None, RESTED);
    }

    /// Fills the picture from earlier ones, and writes the motion and the carried thresholds.
    pub fn record_reprojection(
        &mut self,
        commands: &mut Commands,
        world: &World,
        eye: &Eye,
        request: &FrameRequest,
    ) {
        self.frame = self.frame.wrapping_add(1);
        let has_history = self.previous_eye.is_some();
        let previous = self.previous_eye.replace(*eye).unwrap_or(*eye);
        let present = self.scope.needs("HAS_ANIMATION").then(|| world.geometry.present());
        let was_filled = std::mem::replace(&mut self.previous_geometry.2, true);
        if let Some(first) = present.as_ref().filter(|_| !has_history || !was_filled) {
            self.previous_geometry.0.record_copy(commands, first);
        }
        let steps = world.steps.version.wrapping_sub(self.version);
        let (has_scene_changed, has_new_look) =
            (!self.has_seen(world), self.looks != world.steps.looks);
        (self.version, self.looks) = (world.steps.version, world.steps.looks);
        // A first frame may leave out contact shadows, as a moving one may.
        let has_changed = match has_history {
            true => previous != *eye || has_scene_changed || world.is_refining(),
            false => world.has_contact_shadows().contains(&true),
        };
        self.frames_at_rest = if has_changed { 0 } else { self.frames_at_rest.saturating_add(1) };
        if let Some(earlier) = &self.earlier_pictures {
            commands.copy_to_layer(&self.picture, earlier, self.frame % wgsl::EARLIER_PICTURES);
        }
        let lamp_steps = if self.lamp_changes.are_possible() { steps } else { 0 };
        let keeps_pixels = !std::mem::take(&mut self.is_doubtful)
            && request.keeps_pixels
            && has_history
            && !has_new_look
            && lamp_steps as usize <= REMEMBERED_STEPS
            && self.frames_at_rest != RESTED;
        let lamp_steps = if keeps_pixels { lamp_steps } else { 0 };
        let CameraChange { turn, baseline, travel, to_previous, deepening } =
            CameraChange::between(&previous, eye);
        let code_error = request.accuracy.code_error;
        let settings = Reprojection {
            turn,
            baseline,
            travel,
            to_previous,
            deepening,
            has_history: has_history.into(),
            compensates_motion: request.compensates_motion.into(),
            threshold_scale: request.threshold_scale,
            keeps_pixels: keeps_pixels.into(),
            has_scene_changed: has_scene_changed.into(),
            lamp_steps,
            has_tested_lamps: std::mem::replace(&mut self.has_tested_lamps, lamp_steps > 0).into(),
            frame: self.frame,
            // A fixed threshold has no error in codes.
            plain_error: if code_error > 0.0 { code_error } else { f32::from(u8::MAX) },
        };
        commands.gpu().write_uniform(&self.settings, &settings);
        commands.run(&self.reproject, self.picture.size());
        commands.copy_rows(&self.history[1], &self.history[0], 0, self.picture.size()[1]);
        if let Some(reflection_motion) = &self.reflection_motion {
            commands.run(reflection_motion, self.motion.reflected.size());
        }
        if let Some(present) = present.filter(|_| has_scene_changed) {
            self.previous_geometry.0.record_copy(commands, &present);
            self.lamp_changes.record(commands, world, lamp_steps > 0);
        }
    }

    /// Lists the fragments of the pixels that cannot be kept, once the cache has said how its light changed.
    pub fn record_selection(&self, commands: &mut Commands) {
        commands.empty_queue(&self.fragments);
        commands.clear_buffer(&self.shaded);
        commands.run(&self.select, self.motion.kept.size());
        self.shadows.iter().for_each(|[known, second]| commands.copy_texture(second, known));
    }
}
