//! The kernels of one frame, in order.

use glam::{IVec2, UVec2};

use super::FrameInFlight;
use super::deblock::Deblock;
use super::inter::Inter;
use super::intra::Intra;
use super::storage::{FrameUniform, Storage};
use crate::codec::h264::Sequence;
use crate::codec::settings::SliceRows;
use crate::codec::tuning::Tuning;
use crate::codec::yuv::{PlaneConverter, holds_planes};
use crate::codec::{EncoderInputs, EncoderSettings, MotionSource, Profile};
use crate::gpu::{Commands, Dispatch, Gpu, GpuError, Texture};

/// Lambda at QP 12. It is lower in a key frame, whose errors later frames inherit.
const KEY_LAMBDA: f32 = 0.17; // Empirical: bench encoder.
const INTER_LAMBDA: f32 = 1.0; // Empirical: bench encoder.
/// It is lower still in a frame that is finer than its reference by `FULL_REFINEMENT` steps, so
/// that a still picture comes out as well as in a key frame.
const REFINING_LAMBDA: f32 = 0.1; // Empirical: bench encoder.
const FULL_REFINEMENT: f32 = 8.0; // Empirical: bench encoder.
/// In pixels, at every level.
const HORIZONTAL_VECTOR_LIMIT: i32 = 2048;

pub(super) struct Pipeline {
    pub storage: Storage,
    /// Absent if the picture comes as block planes, which then are the source.
    conversion: Option<PlaneConverter>,
    reduce_motion: Dispatch,
    /// The masking model's offsets, if they are to be used.
    offsets: Option<Texture>,
    start: Dispatch,
    inter: Inter,
    intra: Intra,
    deblock: Deblock,
    profile: Profile,
    tuning: Tuning,
    even_quality: bool,
    vector_limit: IVec2,
    slices: SliceRows,
}

impl Pipeline {
    pub fn new(
        gpu: &Gpu,
        settings: &EncoderSettings,
        sequence: &Sequence,
        inputs: &EncoderInputs,
    ) -> Result<Self, GpuError> {
        let planes = Some(&inputs.picture).filter(|it| holds_planes(it));
        let storage = Storage::new(gpu, settings, planes)?;
        let convert = || PlaneConverter::new(gpu, &inputs.picture, &storage.working.source);
        let reduce_motion = storage.dispatch(
            gpu,
            "reduce_motion",
            &[
                ("motion_field", &inputs.motion.vectors),
                ("kept_pixels", &inputs.motion.kept),
                ("reflected_motion", &inputs.motion.reflected),
            ],
        )?;
        Ok(Self {
            conversion: planes.is_none().then(convert).transpose()?,
            reduce_motion,
            offsets: settings.adaptive.then(|| inputs.quantiser.offsets.clone()),
            start: storage.dispatch(
                gpu,
                "start_macroblocks",
                &[("quantiser_map", &inputs.quantiser.qp)],
            )?,
            inter: Inter::new(gpu, &storage, sequence.may_weigh)?,
            intra: Intra::new(gpu, &storage)?,
            deblock: Deblock::new(gpu, &storage)?,
            profile: settings.profile,
            tuning: settings.content.tuning(),
            even_quality: settings.even_quality,
            slices: sequence.slices,
            vector_limit: 4 * IVec2::new(
                HORIZONTAL_VECTOR_LIMIT,
                sequence.level.vertical_vector_limit,
            ),
            storage,
        })
    }

    pub fn prepare_search(&mut self, gpu: &Gpu) -> Result<(), GpuError> {
        self.inter.prepare_search(gpu, &self.storage)
    }

    /// Takes what the encoder needs from the renderer's textures.
    pub fn capture(&self, commands: &mut Commands, frame: &FrameInFlight) {
        let [columns, rows] = self.storage.grid;
        self.conversion.iter().for_each(|it| it.record(commands));
        if let Some(offsets) = &self.offsets {
            commands.copy_texture(offsets, &self.storage.working.offsets);
        }
        if frame.motion == MotionSource::Renderer && !frame.place.is_key() {
            commands.run(&self.reduce_motion, [columns * 4, rows]);
        }
    }

    /// Codes the captured frame, and leaves it decoded as the next one's reference.
    pub fn code(&self, commands: &mut Commands, frame: &FrameInFlight) {
        commands.gpu().write_uniform(&self.storage.frame, &self.frame_uniform(frame));
        commands.clear_buffer(&self.storage.fade_sums);
        let slice_rows = self.slices.of(frame.place.is_key());
        if !frame.place.is_key() {
            self.inter.record_reference(commands, self.storage.grid, frame.motion);
        }
        commands.clear_buffer(&self.storage.moving_macroblocks);
        commands.run(&self.start, self.storage.grid);
        if !frame.place.is_key() {
            self.inter.record(commands, self.storage.grid, slice_rows);
        }
        self.intra.record(commands, self.storage.grid, slice_rows, &frame.place);
        self.deblock.record(commands, &self.storage);
    }

    fn frame_uniform(&self, frame: &FrameInFlight) -> FrameUniform {
        let FrameInFlight { place, plan, .. } = frame;
        let refining = (plan.refinement() / FULL_REFINEMENT).min(1.0);
        let towards_refining = |steady: f32| steady + refining * (REFINING_LAMBDA - steady);
        let still = towards_refining(INTER_LAMBDA);
        let is_even = plan.has_limit() || self.even_quality;
        let turn = if is_even { 2 } else { place.since_key as usize % 2 };
        FrameUniform {
            macroblocks: UVec2::from(self.storage.grid).as_ivec2(),
            intra_columns: UVec2::new(place.intra_columns.start, place.intra_columns.end)
                .as_ivec2(),
            vector_limit: self.vector_limit,
            number: place.since_key as u32,
            qp: plan.qp().into(),
            lambda: plan.price_factor() * if place.is_key() { KEY_LAMBDA } else { still },
            moving_price: towards_refining(self.tuning.moving_lambdas[turn]) / still,
            refining,
            has_8x8_transform: (self.profile == Profile::High).into(),
            slice_rows: self.slices.of(place.is_key()) as i32,
            references: frame.references as i32,
            chroma_qp_offset: self.tuning.chroma_qp_offset,
            chroma_weight: self.tuning.chroma_weight,
            motion_price: self.tuning.motion_price,
            intra_gate: self.tuning.intra_gate,
            is_searching: (frame.motion == MotionSource::Search).into(),
            is_adaptive: self.offsets.is_some().into(),
        }
    }
}
