//! Codes a short clip with each encoder.
//!
//! Our own writes the same bytes on every device, so a checksum finds the faults that leave its
//! own picture looking right, such as a race between passes.

use glam::Vec2;

use super::Finding;
use crate::codec::{
    self, EncoderInputs, EncoderSettings, FrameRate, PixelFormat, PlaneImport, RawLayout,
};
use crate::coupling::MotionField;
use crate::{Backend, Error, Gpu, Profile};

const SIZE: [u32; 2] = [208, 144];
const FRAMES: u32 = 6;
/// In pixels a frame. The left half of the picture pans, and the renderer's vectors say so.
const PAN: [u32; 2] = [3, 1];
/// A hardware encoder gives no picture back, but one that got a blank or a scrambled picture is
/// further than this factor from our own in size.
const SIZE_TOLERANCE: f64 = 2.5;

pub(super) struct EncoderCase {
    pub name: &'static str,
    backend: Backend,
    profile: Profile,
    /// The CRC-32 of the packets and the pictures. A change to the encoder's decisions changes it.
    checksum: Option<u32>,
}

pub(super) const CASES: [EncoderCase; 3] = [
    EncoderCase {
        name: "wgsl encoder, High",
        backend: Backend::Wgsl,
        profile: Profile::High,
        checksum: Some(0x4494_3c86),
    },
    EncoderCase {
        name: "wgsl encoder, Baseline",
        backend: Backend::Wgsl,
        profile: Profile::Baseline,
        checksum: Some(0x8c8a_c50b),
    },
    EncoderCase { name: "nvenc", backend: Backend::Nvenc, profile: Profile::High, checksum: None },
];

/// I420, from integers alone: slopes, tiles of unrelated greys, and some that change in each frame.
fn picture(frame: u32) -> Vec<u8> {
    let mix = |word: u32| (word ^ word >> 15).wrapping_mul(0x2c1b_3c6d);
    let plane = |(shrink, seed): (u32, u32)| {
        let [width, height] = SIZE.map(|side| side / shrink);
        (0..width * height).map(move |index| {
            let (x, y) = (index % width * shrink, index / width * shrink);
            let steps = if x < SIZE[0] / 2 { frame } else { 0 };
            let (x, y) = (x + steps * PAN[0], y + steps * PAN[1]);
            let seed = if x / 24 == 7 && y / 24 == 2 { seed + 3 * frame } else { seed };
            let tile = mix(mix(mix(x / 12 + 32 * seed) ^ (y / 10))) >> 26;
            (48 + x / 4 + y / 4 + tile) as u8
        })
    };
    [(1, 0), (2, 1), (2, 2)].into_iter().flat_map(plane).collect()
}

struct CodedClip {
    encoder: String,
    bytes: usize,
    checksum: u32,
}

fn encode(gpu: &Gpu, backend: Backend, profile: Profile) -> Result<CodedClip, Error> {
    let (defaults, keep_recon) =
        (EncoderSettings::new(SIZE, FrameRate::DEFAULT), backend == Backend::Wgsl);
    let settings = EncoderSettings { backend, profile, keep_recon, ..defaults };
    let inputs = EncoderInputs::for_planes(gpu, SIZE)?;
    let vector = |index| {
        let pans = index % SIZE[0] < SIZE[0] / 2;
        MotionField::pack(Vec2::from(PAN.map(|it| it as f32)) * f32::from(pans), false)
    };
    let vectors: Vec<u32> = (0..SIZE[0] * SIZE[1]).map(vector).collect();
    gpu.write_texture(&inputs.motion.vectors, &vectors);
    let mut encoder = codec::open(gpu, &settings, inputs.clone())?;
    let mut import = PlaneImport::new(gpu, &inputs.picture, SIZE)?;
    let (mut bytes, mut hasher) = (0, crc32fast::Hasher::new());
    for frame in 0..FRAMES {
        let bound =
            import.of_bytes(&picture(frame), RawLayout::packed(PixelFormat::I420, SIZE[0]))?;
        let mut commands = gpu.commands()?;
        bound.record(&mut commands);
        encoder.record(&mut commands)?;
        commands.submit()?.wait()?;
        let coded = encoder.finish()?;
        bytes += coded.packet.data.len();
        hasher.update(&coded.packet.data);
        hasher.update(&coded.recon.unwrap_or_default());
    }
    Ok(CodedClip { encoder: encoder.name().to_owned(), bytes, checksum: hasher.finalize() })
}

impl EncoderCase {
    pub fn check(&self, gpu: &Gpu) -> Result<Finding, Error> {
        let encode = |backend| gpu.catching(|| encode(gpu, backend, self.profile))?;
        let CodedClip { encoder, bytes, checksum } = encode(self.backend)?;
        Ok(match self.checksum {
            Some(expected) => Finding {
                is_right: checksum == expected,
                details: format!("{bytes} bytes, CRC {checksum:08x}, expected {expected:08x}"),
            },
            None => {
                let ours = encode(Backend::Wgsl)?.bytes;
                Finding {
                    is_right: (bytes.max(ours) as f64) < SIZE_TOLERANCE * bytes.min(ours) as f64,
                    details: format!(
                        "{encoder}: sound headers, {bytes} bytes against wgsl's {ours}"
                    ),
                }
            }
        })
    }
}
