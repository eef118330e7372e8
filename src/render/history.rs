//! What a view carries from frame to frame: motion, thresholds, and the shading that may be kept.
//! `wgsl/render/history.wgsl` describes it.

use glam::{DMat3, DVec3, Mat3, Vec3};

use super::probes::{LampChanges, Probes};
use super::space::{Eye, Space};
use super::{FrameRequest, World, WorldResources};
use crate::coupling::MotionField;
use crate::gpu::{
    Commands, Dispatch, Format, Gpu, GpuError, QueueCounter, Scope, Texture, Uniform, table_extent,
    uniform_struct,
};

/// As in WGSL.
const EARLIER_PICTURES: u32 = 4;
/// When all has rested for this many frames, every pixel is shaded once, so that no error stays.
const RESTED: u32 = 2;

uniform_struct! {
    struct Reprojection {
        turn: Mat3,
        baseline: Vec3,
        travel: f32,
        to_previous: Mat3,
        has_history: u32,
        compensates_motion: u32,
        threshold_scale: f32,
        keeps_pixels: u32,
        has_scene_changed: u32,
        has_lamp_changes: u32,
        newest_picture: u32,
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

pub(super) struct History {
    pub motion: MotionField,
    pub thresholds: Thresholds,
    pixels: QueueCounter,
    picture: Texture,
    /// Absent in a view that keeps no pixels.
    earlier_pictures: Option<Texture>,
    histories: [Texture; 2],
    probes: Probes,
    /// That of the world, which `previous_eye` is in.
    space: Space,
    previous_eye: Option<Eye>,
    previous_corners: Texture,
    /// Whether the last frame was of another world.
    has_new_world: bool,
    frame: u32,
    /// Those of the world in the last frame.
    version: u32,
    materials_version: u32,
    /// Of the camera and the scene. It starts as rested, because a first picture has nothing resampled.
    frames_at_rest: u32,
    moving_corners: usize,
    settings: Uniform<Reprojection>,
    previous_camera: Uniform<Eye>,
    /// Even and odd frames swap the two textures of pixel histories.
    reproject: [Dispatch; 2],
    select: [Dispatch; 2],
    carry: Dispatch,
    reflection_motion: Option<Dispatch>,
    keep_corners: Option<Dispatch>,
}

/// Takes a vector in the scene to a pixel position times its depth, and that depth.
fn projection(eye: &Eye) -> DMat3 {
    let [right, down, forward] = [eye.right, eye.down, eye.forward].map(|axis| axis.as_dvec3());
    let (focal_length, center) = (f64::from(eye.focal_length), eye.center.as_dvec2());
    let row = |axis: DVec3, center: f64| axis * focal_length + forward * center;
    DMat3::from_cols(row(right, center.x), row(down, center.y), forward).transpose()
}

impl History {
    /// Adds the motion to `scope`. `pixels` counts those that are to be shaded. It goes on from an
    /// `earlier` one, of the world that this one took over from.
    pub fn new(
        scope: &mut Scope,
        world: &WorldResources,
        (picture, pixels): (&Texture, &QueueCounter),
        thresholds: Thresholds,
        keeps_pixels: bool,
        earlier: Option<&Self>,
    ) -> Result<Self, GpuError> {
        let (gpu, size) = (scope.gpu(), picture.size());
        let motion =
            earlier.map_or_else(|| MotionField::new(&gpu, size), |it| Ok(it.motion.clone()))?;
        scope.add("motion_field", motion.vectors.clone());
        scope.add("tile_decisions", motion.kept.clone());

        let mut scope = scope.clone();
        let moving_corners = 3 * world.moving_triangles;
        // In a live scene, the first object to move must not have to wait for a compiler.
        scope.define("HAS_MOTION", moving_corners > 0 || world.is_live);
        scope.define("KEEPS_PIXELS", keeps_pixels);
        let settings = scope.add("reprojection", gpu.uniform("reprojection")?);
        let previous_camera = scope.add("previous_camera", gpu.uniform("previous camera")?);
        let corners = gpu.table("previous corners", moving_corners, Format::Rgba32Uint)?;
        let corners = scope.add("previous_corners", corners);
        let kept_size = keeps_pixels.then_some(size);
        let [width, height] = kept_size.unwrap_or_default();
        let pictures = gpu.texture_array(
            "earlier pictures",
            [width, height, EARLIER_PICTURES],
            Format::Rgba8Unorm,
        )?;
        let pictures = scope.add("earlier_pictures", pictures);
        scope.add("picture_sampler", gpu.sampler(wgpu::AddressMode::ClampToEdge));
        let probes = Probes::new(&mut scope, world, kept_size)?;

        let history = || gpu.texture("pixel history", size, gpu.pair_format());
        let histories = match earlier {
            Some(earlier) => earlier.histories.clone(),
            None => [history()?, history()?],
        };
        let previous_eye = earlier.and_then(|earlier| {
            let eye = earlier.previous_eye?;
            let position = world.space.inward(earlier.space.outward(eye.position)).as_vec3();
            Some(Eye { position, ..eye })
        });
        let reproject = |this: usize| {
            scope.dispatch(
                "render/reproject",
                &[
                    ("previous_history", &histories[1 - this]),
                    ("history_out", &histories[this]),
                    ("motion_out", &motion.vectors),
                ],
            )
        };
        let select = |this: usize| {
            scope.dispatch(
                "render/select_pixels",
                &[
                    ("pixel_history", &histories[this]),
                    ("decisions_out", &motion.kept),
                    ("filled_queue", pixels),
                ],
            )
        };
        let keep_corners = || scope.dispatch("render/keep_corners", &[("corners_out", &corners)]);
        let reflection_motion = || {
            scope.dispatch(
                "render/reflection_motion",
                &[("reflected_motion_out", &motion.reflected)],
            )
        };
        Ok(Self {
            reflection_motion: world.has_reflections.then(reflection_motion).transpose()?,
            reproject: [reproject(0)?, reproject(1)?],
            select: [select(0)?, select(1)?],
            carry: scope
                .dispatch("render/carry_thresholds", &[("carried_out", &thresholds.carried)])?,
            keep_corners: (moving_corners > 0).then(keep_corners).transpose()?,
            earlier_pictures: keeps_pixels.then_some(pictures),
            picture: picture.clone(),
            space: world.space,
            previous_eye,
            previous_corners: corners,
            has_new_world: earlier.is_some(),
            frame: earlier.map_or(0, |it| it.frame),
            version: 0,
            materials_version: world.materials_version,
            histories,
            frames_at_rest: RESTED,
            motion,
            thresholds,
            pixels: pixels.clone(),
            probes,
            moving_corners,
            settings,
            previous_camera,
        })
    }

    pub fn continuity(&self, eye: &Eye) -> Continuity {
        match self.previous_eye {
            None => Continuity::Cut,
            Some(_) if self.has_new_world => Continuity::Cut,
            Some(previous) if previous == *eye => Continuity::Still,
            Some(_) => Continuity::Moving,
        }
    }

    pub fn has_seen(&self, world: &World) -> bool {
        self.version == world.version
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
        let has_new_world = std::mem::take(&mut self.has_new_world);
        if let Some(live) = world.live.as_ref().filter(|_| has_new_world) {
            commands.copy_texture(&live.first_corners, &self.previous_corners);
        }
        let has_scene_changed = has_new_world || !self.has_seen(world);
        let has_new_look = has_new_world || self.materials_version != world.materials_version;
        (self.version, self.materials_version) = (world.version, world.materials_version);
        let has_changed = has_history && (previous != *eye || has_scene_changed);
        self.frames_at_rest = if has_changed { 0 } else { self.frames_at_rest.saturating_add(1) };
        let newest_picture = self.frame % EARLIER_PICTURES;
        if let Some(earlier) = &self.earlier_pictures {
            commands.copy_to_layer(&self.picture, earlier, newest_picture);
        }
        let lamp_changes = self.probes.record_test(commands, world);
        let keeps_pixels = request.keeps_pixels
            && !has_new_look
            && lamp_changes != LampChanges::Unknown
            && self.frames_at_rest != RESTED;

        let (now, then) = (projection(eye), projection(&previous));
        let travel = eye.position - previous.position;
        let code_error = request.accuracy.code_error;
        let settings = Reprojection {
            turn: ((then - now) * now.inverse()).as_mat3(),
            baseline: (then * travel.as_dvec3()).as_vec3(),
            travel: travel.length(),
            to_previous: then.as_mat3(),
            has_history: has_history.into(),
            compensates_motion: request.compensates_motion.into(),
            threshold_scale: request.threshold_scale,
            keeps_pixels: keeps_pixels.into(),
            has_scene_changed: has_scene_changed.into(),
            has_lamp_changes: (lamp_changes == LampChanges::Measured).into(),
            newest_picture,
            // A fixed threshold has no error in codes, and no masking.
            plain_error: if code_error > 0.0 { code_error } else { f32::from(u8::MAX) },
        };
        commands.gpu().write_uniform(&self.settings, &settings);
        commands.gpu().write_uniform(&self.previous_camera, &previous);
        commands.run(&self.reproject[self.frame as usize % 2], self.picture.size());
        commands.run(&self.carry, self.thresholds.carried.size());
        if let Some(reflection_motion) = &self.reflection_motion {
            commands.run(reflection_motion, self.motion.reflected.size());
        }
        if let Some(keep_corners) = &self.keep_corners {
            commands.run(keep_corners, table_extent(self.moving_corners));
        }
        self.probes.record_placing(commands, request.keeps_pixels);
    }

    /// Queues the pixels that cannot be kept, once the cache has said how its light changed.
    pub fn record_selection(&self, commands: &mut Commands) {
        commands.empty_queue(&self.pixels);
        commands.run(&self.select[self.frame as usize % 2], self.motion.kept.size());
    }
}
