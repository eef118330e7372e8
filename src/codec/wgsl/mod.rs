//! Lightwire's own encoder. Kernels decide and reconstruct; the host writes the bits.

mod cuts;
mod deblock;
mod inter;
mod intra;
mod pipeline;
mod results;
mod search;
mod storage;
mod tiles;

use std::collections::VecDeque;
use std::time::Instant;

use super::h264::{self, MOST_REFERENCES, Macroblock, PictureHeader, Sequence};
use super::rate::{FramePlan, RateControl};
use super::schedule::{GopPosition, GopSchedule};
use super::yuv::to_i420;
use super::{
    CodecError, EncodedFrame, Encoder, EncoderInputs, EncoderSettings, MotionSource, Packet, Rate,
};
use crate::gpu::{Commands, Gpu, GpuError};
use cuts::Census;
use pipeline::Pipeline;
use results::{RecentLevels, Results};
use storage::Snapshot;

/// The most frames in flight.
const SLOTS: usize = 2;

struct FrameInFlight {
    place: GopPosition,
    plan: FramePlan,
    motion: MotionSource,
    /// How many earlier frames it may be predicted from.
    references: u32,
    /// Set if the frame had to be coded again, which makes its slot's results stale.
    replacement: Option<Attempt>,
}

impl FrameInFlight {
    fn slot(&self) -> usize {
        self.place.frame as usize % SLOTS
    }
}

/// A coded frame that rate control has yet to accept.
struct Attempt {
    data: Vec<u8>,
    has_motion: bool,
    census: Census,
    cost: Option<f32>,
    source: Option<Vec<u8>>,
    recon: Option<Vec<u8>>,
}

pub(super) struct WgslEncoder {
    gpu: Gpu,
    name: String,
    size: [u32; 2],
    sequence: Sequence,
    schedule: GopSchedule,
    rate: RateControl,
    pipeline: Pipeline,
    motion: MotionSource,
    results: [Results; SLOTS],
    recent_levels: RecentLevels,
    /// One for each slot, once a frame might have had to be coded again.
    snapshots: Vec<Snapshot>,
    in_flight: VecDeque<FrameInFlight>,
    /// Whether a cut may become a key frame, and the last frame's census.
    has_key_frames: bool,
    last_census: Census,
}

impl WgslEncoder {
    pub fn new(
        gpu: &Gpu,
        settings: &EncoderSettings,
        inputs: &EncoderInputs,
        name: String,
    ) -> Result<Self, CodecError> {
        let sequence = Sequence::new(settings)?;
        let pipeline = Pipeline::new(gpu, settings, &sequence, inputs)?;
        let results = || Results::new(gpu, settings, &pipeline.storage);
        let mut encoder = Self {
            gpu: gpu.clone(),
            name,
            size: settings.size,
            results: [results()?, results()?],
            recent_levels: RecentLevels::default(),
            motion: settings.motion,
            snapshots: Vec::new(),
            sequence,
            schedule: GopSchedule::new(settings),
            rate: RateControl::new(settings),
            pipeline,
            has_key_frames: !settings.intra_refresh,
            last_census: Census::default(),
            in_flight: VecDeque::with_capacity(SLOTS),
        };
        encoder.set_rate(settings.rate)?;
        encoder.set_motion(settings.motion)?;
        Ok(encoder)
    }

    fn make_room_for_snapshots(&mut self) -> Result<(), GpuError> {
        while self.snapshots.len() < SLOTS {
            self.snapshots.push(Snapshot::new(&self.gpu, self.size, self.pipeline.storage.grid)?);
        }
        Ok(())
    }

    /// A renderer that gives vectors knows its cuts.
    fn may_be_cut(&self, frame: &FrameInFlight) -> bool {
        self.has_key_frames && frame.motion == MotionSource::Search && !frame.place.is_key()
    }

    fn references_at(&self, place: &GopPosition) -> u32 {
        place.since_key.min(self.sequence.references.into()) as u32
    }

    fn next_plan(&self) -> FramePlan {
        self.rate.plan(self.schedule.is_key_next(), self.in_flight.back().map(|frame| &frame.plan))
    }

    /// Records the coding of the captured frame, with its results in `slot`.
    fn code(&mut self, commands: &mut Commands, frame: &FrameInFlight, slot: usize) {
        self.results[slot].record_source(commands, &self.pipeline.storage);
        self.pipeline.code(commands, frame);
        let recent =
            if frame.place.is_key() { RecentLevels::default() } else { self.recent_levels };
        self.results[slot].record(commands, &self.pipeline.storage, recent);
    }

    /// Entropy-codes what the kernels left in `slot`.
    fn read(&mut self, frame: &FrameInFlight, slot: usize) -> Result<Attempt, GpuError> {
        let picture = PictureHeader {
            qp: frame.plan.qp(),
            references: frame.references,
            frames_since_key: frame.place.since_key,
            key_parity: frame.place.earlier_keys % 2 == 1,
            weight: self.results[slot].weight()?,
            recovers_after: frame.place.sweep_ends_after,
        };
        let results = &mut self.results[slot];
        let (data, has_motion, census) = results.view(&self.gpu, |macroblocks, levels| {
            if !picture.is_key() {
                self.recent_levels.note(size_of_val(levels) as u64);
            }
            let data = h264::write_access_unit(&self.sequence, &picture, macroblocks, levels);
            (data, macroblocks.iter().any(Macroblock::moves), Census::of(macroblocks))
        })?;
        let i420 =
            |planes: &Option<_>| planes.as_ref().map(|it| to_i420(it, self.size)).transpose();
        Ok(Attempt {
            data,
            has_motion,
            census,
            cost: results.cost()?.filter(|_| !picture.is_key()),
            source: i420(&results.source)?,
            recon: i420(&results.recon)?,
        })
    }

    /// Codes `frame` from its snapshot and waits for it. `slot` must not be in flight.
    fn code_again(
        &mut self,
        mut commands: Commands,
        frame: &FrameInFlight,
        slot: usize,
    ) -> Result<Attempt, GpuError> {
        self.snapshots[frame.slot()].restore(&mut commands, &self.pipeline.storage);
        self.code(&mut commands, frame, slot);
        commands.submit()?.wait()?;
        self.read(frame, slot)
    }

    /// Codes the next frame again if it is in flight, since its reference has changed.
    fn replace_next_frame(&mut self, finished: &FrameInFlight) -> Result<(), GpuError> {
        let Some(mut next) = self.in_flight.pop_front() else {
            return Ok(());
        };
        next.plan = self.rate.revise(&next.plan, next.place.is_key());
        next.references = self.references_at(&next.place);
        let mut commands = self.gpu.commands()?;
        self.snapshots[next.slot()].save_reference(&mut commands, &self.pipeline.storage);
        next.replacement = Some(self.code_again(commands, &next, finished.slot())?);
        self.in_flight.push_front(next);
        Ok(())
    }
}

impl Encoder for WgslEncoder {
    fn name(&self) -> &str {
        &self.name
    }

    fn set_rate(&mut self, rate: Rate) -> Result<(), CodecError> {
        rate.check()?;
        if rate.bits_per_second().is_some() {
            self.make_room_for_snapshots()?;
        }
        self.rate.set_rate(rate);
        Ok(())
    }

    fn set_motion(&mut self, motion: MotionSource) -> Result<(), CodecError> {
        if motion == MotionSource::Search {
            self.pipeline.prepare_search(&self.gpu)?;
            self.make_room_for_snapshots()?;
        }
        self.motion = motion;
        Ok(())
    }

    fn request_key_frame(&mut self) {
        self.schedule.request_key_frame();
    }

    fn next_qp(&self) -> u8 {
        self.next_plan().qp()
    }

    fn record(&mut self, commands: &mut Commands) -> Result<(), CodecError> {
        if self.in_flight.len() == SLOTS {
            return Err(CodecError::TOO_MANY_FRAMES);
        }
        let plan = self.next_plan();
        let place = self.schedule.advance();
        let references = self.references_at(&place);
        let frame =
            FrameInFlight { place, plan, motion: self.motion, references, replacement: None };
        self.pipeline.capture(commands, &frame);
        // Only a frame with a limit or a possible cut, or the one after it, can be coded again.
        let is_doubtful = |it: &FrameInFlight| it.plan.has_limit() || self.may_be_cut(it);
        if self.in_flight.iter().chain([&frame]).any(is_doubtful) {
            self.snapshots[frame.slot()].save(commands, &self.pipeline.storage);
        }
        self.code(commands, &frame, frame.slot());
        self.in_flight.push_back(frame);
        Ok(())
    }

    fn finish(&mut self) -> Result<EncodedFrame, CodecError> {
        let start = Instant::now();
        let mut frame = self.in_flight.pop_front().ok_or(CodecError::NO_FRAME)?;
        let mut attempt =
            frame.replacement.take().map_or_else(|| self.read(&frame, frame.slot()), Ok)?;

        let census = attempt.census;
        let is_cut = census.is_cut_after(std::mem::replace(&mut self.last_census, census));
        let mut was_retried = is_cut && self.may_be_cut(&frame);
        if was_retried {
            let next = self.in_flight.front_mut().map(|it| &mut it.place);
            self.schedule.cut_at(&mut frame.place, next);
            (frame.plan, frame.references) = (self.rate.revise(&frame.plan, true), 0);
            attempt = self.code_again(self.gpu.commands()?, &frame, frame.slot())?;
        }
        // No model foresees every frame's size, so one that would overflow the buffer is coded again.
        while let Some(coarser) = self.rate.retry(&frame.plan, attempt.data.len() * 8) {
            frame.plan = coarser;
            // If the next frame is in flight, it has overwritten the oldest reference.
            frame.references = frame.references.min(MOST_REFERENCES - 1);
            attempt = self.code_again(self.gpu.commands()?, &frame, frame.slot())?;
            was_retried = true;
        }
        let Attempt { data, has_motion, cost, source, recon, .. } = attempt;
        self.rate.finish(&frame.plan, data.len() * 8, has_motion);
        if was_retried {
            self.replace_next_frame(&frame)?;
        }

        let FrameInFlight { place, plan, .. } = frame;
        let packet = Packet { data, is_key: place.is_key(), qp: plan.qp(), frame: place.frame };
        Ok(EncodedFrame { packet, cost, source, recon, host_time: start.elapsed() })
    }
}
