//! Feeds an encoder as the renderer would.

use super::clips::Shot;
use crate::codec::{
    self, Backend, EncodedFrame, Encoder, EncoderInputs, EncoderSettings, FrameRate, Rate,
};
use crate::gpu::testing::gpu;
use crate::gpu::{Gpu, Submission};

/// The WGSL encoder at 30 frames a second, keeping what the tests compare.
pub fn settings(size: [u32; 2], rate: Rate) -> EncoderSettings {
    let defaults = EncoderSettings::new(size, FrameRate::DEFAULT);
    EncoderSettings {
        rate,
        backend: Backend::Wgsl,
        keep_source: true,
        keep_recon: true,
        ..defaults
    }
}

pub struct Rig {
    pub gpu: Gpu,
    pub inputs: EncoderInputs,
    pub encoder: Box<dyn Encoder>,
}

impl Rig {
    pub fn new(settings: &EncoderSettings) -> Self {
        Self::on(gpu(), settings)
    }

    pub fn on(gpu: Gpu, settings: &EncoderSettings) -> Self {
        let inputs = EncoderInputs::new(&gpu, settings.size).unwrap();
        let encoder = codec::open(&gpu, settings, inputs.clone()).unwrap_or_else(|e| panic!("{e}"));
        Self { gpu, inputs, encoder }
    }

    pub fn submit(&mut self, shot: &Shot) -> Submission {
        self.gpu.write_texture(&self.inputs.picture, &shot.pixels);
        self.gpu.write_texture(&self.inputs.motion.vectors, &shot.motion);
        if !shot.offsets.is_empty() {
            self.gpu.write_texture(&self.inputs.quantiser.offsets, &shot.offsets);
        }
        let mut commands = self.gpu.commands().unwrap();
        self.encoder.record(&mut commands).unwrap();
        commands.submit().unwrap()
    }

    pub fn finish(&mut self, submission: Submission) -> EncodedFrame {
        submission.wait().unwrap();
        self.encoder.finish().unwrap_or_else(|error| panic!("{error}"))
    }

    pub fn encode(&mut self, shot: &Shot) -> EncodedFrame {
        let submission = self.submit(shot);
        self.finish(submission)
    }

    /// One frame at a time, as a live stream does.
    pub fn encode_all(&mut self, shots: impl IntoIterator<Item = Shot>) -> Vec<EncodedFrame> {
        shots.into_iter().map(|shot| self.encode(&shot)).collect()
    }

    /// With two frames in flight, as a file does.
    pub fn encode_overlapped(
        &mut self,
        shots: impl IntoIterator<Item = Shot>,
    ) -> Vec<EncodedFrame> {
        let (mut frames, mut pending) = (Vec::new(), None);
        for shot in shots {
            let earlier = pending.replace(self.submit(&shot));
            frames.extend(earlier.map(|submission| self.finish(submission)));
        }
        frames.extend(pending.map(|submission| self.finish(submission)));
        frames
    }
}

pub fn stream_of(frames: &[EncodedFrame]) -> Vec<u8> {
    frames.iter().flat_map(|frame| frame.packet.data.iter().copied()).collect()
}

pub fn luma_psnr(frame: &EncodedFrame) -> f64 {
    let (source, recon) = (frame.source.as_ref().unwrap(), frame.recon.as_ref().unwrap());
    let pixels = source.len() * 2 / 3;
    crate::likeness::psnr(&source[..pixels], &recon[..pixels])
}
