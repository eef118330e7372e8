//! Settles on real hardware what no stand-in can: whether hints help, and with which sign.

use std::path::Path;

use glam::Vec2;

use super::{NvencEncoder, unavailable};
use crate::codec::{CodecError, Encoder, EncoderInputs, EncoderSettings, MotionSource, Rate};
use crate::coupling::MotionField;
use crate::gpu::Gpu;

const SIZE: [u32; 2] = [1280, 720];
const FRAMES: u32 = 12;
/// In pixels a frame: beyond the reach of an encoder's own search.
const SPEED: [u32; 2] = [152, 24];

/// The bytes of a fast pan's inter frames, at a fixed QP.
pub(crate) struct HintTest {
    pub hints_off: usize,
    pub hints_right: usize,
    pub hints_negated: usize,
}

/// Tiles of unrelated greys, so that only the true vector matches.
fn picture(frame: u32) -> Vec<[u8; 4]> {
    let pixel = |index: u32| {
        let (x, y) = (index % SIZE[0] + frame * SPEED[0], index / SIZE[0] + frame * SPEED[1]);
        let mix = |word: u32| (word ^ word >> 15).wrapping_mul(0x2c1b_3c6d);
        [(mix(mix(mix(x / 6) ^ (y / 6))) >> 24) as u8; 4]
    };
    (0..SIZE[0] * SIZE[1]).map(pixel).collect()
}

impl HintTest {
    pub fn run(gpu: &Gpu) -> Result<Self, CodecError> {
        let inputs = EncoderInputs::new(gpu, SIZE)?;
        let bytes = |motion, sign: f32| {
            let settings =
                EncoderSettings { rate: Rate::Qp(28), motion, ..EncoderSettings::new(SIZE, 30.0) };
            let mut encoder = NvencEncoder::new(gpu, &settings, &inputs, Path::new(""))?;
            let vector =
                MotionField::pack(Vec2::from(SPEED.map(|pixels| pixels as f32)) * sign, false);
            gpu.write_texture(&inputs.motion.vectors, &vec![vector; (SIZE[0] * SIZE[1]) as usize]);
            let mut bytes = 0;
            for frame in 0..FRAMES {
                gpu.write_texture(&inputs.picture, &picture(frame));
                let mut commands = gpu.commands()?;
                encoder.record(&mut commands)?;
                commands.submit()?.wait()?;
                let packet = encoder.finish()?.packet;
                bytes += if packet.is_key { 0 } else { packet.data.len() };
            }
            match motion == MotionSource::Renderer && !encoder.session.has_hints {
                true => Err(unavailable(format!("it runs only as {}", encoder.name))),
                false => Ok(bytes),
            }
        };
        Ok(Self {
            hints_off: bytes(MotionSource::Search, 1.0)?,
            hints_right: bytes(MotionSource::Renderer, 1.0)?,
            hints_negated: bytes(MotionSource::Renderer, -1.0)?,
        })
    }

    /// What the three sizes mean.
    pub fn verdict(&self) -> &'static str {
        let clearly_below = |a: usize, others: [usize; 2]| others.iter().all(|&b| a * 10 < b * 9);
        if clearly_below(self.hints_right, [self.hints_off, self.hints_negated]) {
            "hints help, and their sign is right"
        } else if clearly_below(self.hints_negated, [self.hints_off, self.hints_right]) {
            "hints have the wrong sign; use --motion search, and please report this"
        } else {
            "hints make no clear difference on this driver"
        }
    }
}
