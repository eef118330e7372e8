//! The lowest level that admits a stream (Table A-1).

use crate::codec::{CodecError, EncoderSettings, Profile};

#[derive(Clone, Copy)]
pub(in crate::codec) struct Level {
    /// Ten times the level's number.
    pub idc: u8,
    macroblocks_per_second: u32,
    macroblocks_per_frame: u32,
    /// For Baseline. High allows a quarter more.
    kilobits_per_second: u32,
    /// In pixels.
    pub vertical_vector_limit: i32,
}

const fn level(idc: u8, per_second: u32, per_frame: u32, kilobits: u32, vectors: i32) -> Level {
    Level {
        idc,
        macroblocks_per_second: per_second,
        macroblocks_per_frame: per_frame,
        kilobits_per_second: kilobits,
        vertical_vector_limit: vectors,
    }
}

const LEVELS: [Level; 19] = [
    level(10, 1_485, 99, 64, 64),
    level(11, 3_000, 396, 192, 128),
    level(12, 6_000, 396, 384, 128),
    level(13, 11_880, 396, 768, 128),
    level(20, 11_880, 396, 2_000, 128),
    level(21, 19_800, 792, 4_000, 256),
    level(22, 20_250, 1_620, 4_000, 256),
    level(30, 40_500, 1_620, 10_000, 256),
    level(31, 108_000, 3_600, 14_000, 512),
    level(32, 216_000, 5_120, 20_000, 512),
    level(40, 245_760, 8_192, 20_000, 512),
    level(41, 245_760, 8_192, 50_000, 512),
    level(42, 522_240, 8_704, 50_000, 512),
    level(50, 589_824, 22_080, 135_000, 512),
    level(51, 983_040, 36_864, 240_000, 512),
    level(52, 2_073_600, 36_864, 240_000, 512),
    level(60, 4_177_920, 139_264, 240_000, 512),
    level(61, 8_355_840, 139_264, 480_000, 512),
    level(62, 16_711_680, 139_264, 800_000, 512),
];

impl Level {
    /// At least how many frames of this size a decoder has room for.
    pub fn frames_kept(&self, [columns, rows]: [u32; 2]) -> u32 {
        // Every level but 1.1 holds four of its largest frames.
        let room = if self.idc == 11 { 900 } else { 4 * self.macroblocks_per_frame };
        room / (columns * rows)
    }

    /// At a constant QP the bitrate is unknown, and only size and frame rate count.
    pub fn of(settings: &EncoderSettings) -> Result<Self, CodecError> {
        let [columns, rows] = settings.macroblocks().map(f64::from);
        let bitrate = f64::from(settings.rate.bits_per_second().unwrap_or(0));
        let bits_per_unit = if settings.profile == Profile::High { 1250.0 } else { 1000.0 };
        let admits = |level: &Level| {
            let per_frame = f64::from(level.macroblocks_per_frame);
            columns * rows <= per_frame
                && columns.max(rows).powi(2) <= 8.0 * per_frame
                && columns * rows * settings.fps() <= f64::from(level.macroblocks_per_second)
                && bitrate <= f64::from(level.kilobits_per_second) * bits_per_unit
        };
        LEVELS.into_iter().find(admits).ok_or_else(|| {
            let ([width, height], fps) = (settings.size, settings.fps());
            CodecError::Settings(format!(
                "{width}x{height} at {fps} frames a second is beyond H.264's highest level"
            ))
        })
    }
}
