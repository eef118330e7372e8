//! Settles on real hardware what no stand-in can: whether hints help, and with which sign.

use std::path::Path;
use std::sync::{Arc, Mutex};

use glam::Vec2;

use super::NvencEncoder;
use super::driver::Driver;
use super::hints::HintMode;
use crate::codec::{
    CodecError, Encoder, EncoderInputs, EncoderSettings, MotionSource, Profile, Rate,
};
use crate::coupling::MotionField;
use crate::gpu::{Gpu, lock};

const SIZE: [u32; 2] = [640, 360];
const FRAMES: u32 = 6;
/// In pixels a frame: beyond the reach of an encoder's own search.
const SPEED: [u32; 2] = [152, 24];
/// Sizes are compared as they would be at this QP.
const COMMON_QP: f64 = 28.0;

/// The settings that may change how a driver treats hints: the profile, and whether there is rate
/// control, a QP map and an intra refresh.
type HintCase = (Profile, [bool; 3]);

/// The tests that one driver has been through.
type TestResults = Mutex<Vec<(HintCase, HintTest)>>;

/// The bytes of a fast pan's inter frames, scaled to one QP.
#[derive(Clone)]
pub(crate) struct HintTest {
    pub hints_off: usize,
    pub hints_right: usize,
    pub hints_negated: usize,
    /// The driver would not take hints, so all three ran without them.
    is_refused: bool,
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

/// The best way to give hints to a stream with these settings, and a remark if it is not the usual.
pub(super) fn best_mode(
    gpu: &Gpu,
    driver: &Arc<Driver>,
    settings: &EncoderSettings,
) -> Result<(HintMode, Option<&'static str>), CodecError> {
    let has_limit = settings.rate.bits_per_second().is_some();
    let kind = (settings.profile, [has_limit, settings.adaptive, settings.intra_refresh]);
    let name = format!("hint tests of the driver at {:p}", *driver);
    let results = gpu.singleton(&name, || Ok::<_, CodecError>(TestResults::default()))?;
    let mut results = lock(&results);
    let known = results.iter().find(|(known, _)| *known == kind).map(|(_, test)| test.clone());
    let test = match known {
        Some(test) => test,
        None => {
            let test = HintTest::with(gpu, driver, settings)?;
            results.push((kind, test.clone()));
            test
        }
    };
    let remark = match test.best() {
        _ if test.is_refused => Some("without motion hints, which the driver refused"),
        HintMode::Right => None,
        HintMode::Negated => Some("with negated motion hints"),
        HintMode::Off => Some("without motion hints, which made a test pan larger"),
    };
    Ok((test.best(), remark))
}

impl HintTest {
    /// Runs with all of `stream`'s settings but its size.
    pub fn run(gpu: &Gpu, stream: &EncoderSettings) -> Result<Self, CodecError> {
        Self::with(gpu, &Driver::of(gpu, Path::new(""))?, stream)
    }

    fn with(gpu: &Gpu, driver: &Arc<Driver>, stream: &EncoderSettings) -> Result<Self, CodecError> {
        let settings = EncoderSettings {
            size: SIZE,
            motion: MotionSource::Renderer,
            // The pan is expensive. At a narrow link's rate every run would end at the coarsest QP.
            rate: match stream.rate {
                Rate::Qp(_) => Rate::Qp(COMMON_QP as u8),
                _ => Rate::Constant((200_000.0 * stream.fps()).max(1e4) as u32),
            },
            key_interval: stream.key_interval.filter(|_| stream.intra_refresh),
            keep_source: false,
            ..stream.clone()
        };
        let inputs = EncoderInputs::new(gpu, SIZE)?;
        let vector = MotionField::pack(Vec2::from(SPEED.map(|pixels| pixels as f32)), false);
        gpu.write_texture(&inputs.motion.vectors, &vec![vector; (SIZE[0] * SIZE[1]) as usize]);
        let mut is_refused = false;
        let mut bytes = |mode| {
            let mut encoder = NvencEncoder::with_hints(gpu, driver, &settings, &inputs, mode)?;
            let mut bytes = 0.0;
            for frame in 0..FRAMES {
                gpu.write_texture(&inputs.picture, &picture(frame));
                let mut commands = gpu.commands()?;
                encoder.record(&mut commands)?;
                commands.submit()?.wait()?;
                let packet = encoder.finish()?.packet;
                // Rate control evens out the sizes, and leaves the difference in the QP.
                let scale = ((f64::from(packet.qp) - COMMON_QP) / 6.0).exp2();
                bytes += if packet.is_key { 0.0 } else { packet.data.len() as f64 * scale };
            }
            is_refused |= mode != HintMode::Off && !encoder.session.has_hints;
            Ok::<_, CodecError>(bytes as usize)
        };
        Ok(Self {
            hints_off: bytes(HintMode::Off)?,
            hints_right: bytes(HintMode::Right)?,
            hints_negated: bytes(HintMode::Negated)?,
            is_refused,
        })
    }

    fn best(&self) -> HintMode {
        match self.hints_right.min(self.hints_negated) {
            least if self.is_refused || self.hints_off < least => HintMode::Off,
            least if least == self.hints_right => HintMode::Right,
            _ => HintMode::Negated,
        }
    }

    /// What the three sizes mean.
    pub fn verdict(&self) -> &'static str {
        let helps = self.hints_right.min(self.hints_negated) * 10 < self.hints_off * 9;
        match self.best() {
            _ if self.is_refused => "the driver refuses hints",
            HintMode::Right if helps => "hints help, and their sign is right",
            HintMode::Negated if helps => {
                "hints help when negated, as --encoder auto gives them; please report this"
            }
            _ => "hints bring no clear gain on this driver",
        }
    }
}
