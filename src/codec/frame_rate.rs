//! Frames per second as a fraction, the form that headers and containers need.

use super::CodecError;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FrameRate {
    pub numerator: u32,
    pub denominator: u32,
}

/// The same ratio in its lowest terms. Neither term may be zero.
pub(super) fn reduced(terms: [u32; 2]) -> [u32; 2] {
    let [mut divisor, mut rest] = terms;
    while rest != 0 {
        (divisor, rest) = (rest, divisor % rest);
    }
    terms.map(|term| term / divisor)
}

fn check(fps: f64) -> Result<(), CodecError> {
    if (0.01..=1000.0).contains(&fps) {
        return Ok(());
    }
    Err(CodecError::Settings(format!("the frame rate must be 0.01 to 1000, not {fps}")))
}

impl FrameRate {
    pub const DEFAULT: Self = Self { numerator: 30, denominator: 1 };

    /// The fraction for `fps`, to a thousandth. Broadcast rates such as 29.97 become n/1001.
    pub fn new(fps: f64) -> Result<Self, CodecError> {
        check(fps)?;
        let is_whole = |rate: f64| (rate - rate.round()).abs() < 0.005;
        if fps > 10.0 && !is_whole(fps) && is_whole(fps * 1.001) {
            return Ok(Self { numerator: (fps * 1.001).round() as u32 * 1000, denominator: 1001 });
        }
        Self::exactly((fps * 1000.0).round() as u32, 1000)
    }

    /// So many frames in so many seconds.
    pub fn exactly(frames: u32, seconds: u32) -> Result<Self, CodecError> {
        let fps = f64::from(frames) / f64::from(seconds);
        check(fps)?;
        match reduced([frames, seconds]) {
            // H.264 counts two ticks a frame, in 32 bits.
            [numerator, _] if numerator > u32::MAX / 2 => Self::new(fps),
            [numerator, denominator] => Ok(Self { numerator, denominator }),
        }
    }

    pub fn per_second(self) -> f64 {
        f64::from(self.numerator) / f64::from(self.denominator)
    }
}
