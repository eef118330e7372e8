//! The kernels of one frame, in order.

use glam::{IVec2, UVec2};

use super::deblock::Deblock;
use super::inter::Inter;
use super::intra::Intra;
use super::storage::{FrameUniform, Storage};
use crate::codec::h264::Sequence;
use crate::codec::rate::Plan;
use crate::codec::schedule::Place;
use crate::codec::yuv::Conversion;
use crate::codec::{EncoderInputs, EncoderSettings, MotionSource, Profile};
use crate::gpu::{Commands, Dispatch, Gpu, GpuError, Texture};

/// The price of a bit at QP 12. It is lower in a key frame, whose errors later frames inherit.
const KEY_LAMBDA: f32 = 0.15;
const INTER_LAMBDA: f32 = 0.7;
/// It is lower still in a frame that is finer than its reference by `FULL_REFINEMENT` steps, so
/// that a still picture comes out as well as in a key frame.
const REFINING_LAMBDA: f32 = 0.1;
const FULL_REFINEMENT: f32 = 8.0;
/// In pixels, at every level.
const HORIZONTAL_VECTOR_LIMIT: i32 = 2048;

pub(super) struct Pipeline {
    pub storage: Storage,
    conversion: Conversion,
    /// Absent if a search makes the proposals.
    reduce_motion: Option<Dispatch>,
    /// The masking model's offsets, if they are to be used.
    offsets: Option<Texture>,
    start: Dispatch,
    inter: Inter,
    intra: Intra,
    deblock: Deblock,
    profile: Profile,
    vector_limit: IVec2,
}

impl Pipeline {
    pub fn new(
        gpu: &Gpu,
        settings: &EncoderSettings,
        sequence: &Sequence,
        inputs: &EncoderInputs,
    ) -> Result<Self, GpuError> {
        let storage = Storage::new(gpu, settings)?;
        let reduce_motion = (settings.motion == MotionSource::Renderer).then(|| {
            storage.dispatch(
                gpu,
                "reduce_motion",
                &[("motion_field", &inputs.motion.vectors), ("kept_pixels", &inputs.motion.kept)],
            )
        });
        Ok(Self {
            conversion: Conversion::new(gpu, &inputs.picture, &storage.working.source)?,
            reduce_motion: reduce_motion.transpose()?,
            offsets: settings.adaptive.then(|| inputs.quantiser.offsets.clone()),
            start: storage.dispatch(
                gpu,
                "start_macroblocks",
                &[("quantiser_map", &inputs.quantiser.qp)],
            )?,
            inter: Inter::new(gpu, &storage, settings.motion)?,
            intra: Intra::new(gpu, &storage)?,
            deblock: Deblock::new(gpu, &storage, settings.adaptive)?,
            profile: settings.profile,
            vector_limit: 4 * IVec2::new(
                HORIZONTAL_VECTOR_LIMIT,
                sequence.level.vertical_vector_limit,
            ),
            storage,
        })
    }

    /// Takes what the encoder needs from the renderer's textures.
    pub fn capture(&self, commands: &mut Commands, place: &Place) {
        let [columns, rows] = self.storage.grid;
        self.conversion.record(commands);
        if let Some(offsets) = &self.offsets {
            commands.copy_texture(offsets, &self.storage.working.offsets);
        }
        if let Some(reduce_motion) = self.reduce_motion.as_ref().filter(|_| !place.is_key()) {
            commands.run(reduce_motion, [columns * 4, rows]);
        }
    }

    /// Codes the captured frame, and leaves it decoded as the next one's reference.
    pub fn code(&self, commands: &mut Commands, place: &Place, plan: &Plan) {
        commands.gpu().write_uniform(&self.storage.frame, &self.frame_uniform(place, plan));
        commands.run(&self.start, self.storage.grid);
        if !place.is_key() {
            self.inter.record(commands, &self.storage);
        }
        self.intra.record(commands, &self.storage);
        self.deblock.record(commands, &self.storage);
    }

    fn frame_uniform(&self, place: &Place, plan: &Plan) -> FrameUniform {
        let refining = (plan.refinement() / FULL_REFINEMENT).min(1.0);
        let inter_lambda = INTER_LAMBDA + refining * (REFINING_LAMBDA - INTER_LAMBDA);
        FrameUniform {
            macroblocks: UVec2::from(self.storage.grid).as_ivec2(),
            intra_columns: UVec2::new(place.intra_columns.start, place.intra_columns.end)
                .as_ivec2(),
            vector_limit: self.vector_limit,
            number: place.since_key as u32,
            qp: plan.qp().into(),
            lambda: plan.price_factor() * if place.is_key() { KEY_LAMBDA } else { inter_lambda },
            refining,
            has_8x8_transform: (self.profile == Profile::High).into(),
        }
    }
}
