//! The ways in which the quantiser becomes an error threshold.

use std::str::FromStr;

/// How much error each pixel's lighting may have.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Threshold {
    /// Lightwire's own model: noise by the quantiser's step, and bias by what the encoder loses anyway.
    #[default]
    Codec,
    /// Render2MPEG's equations, with masking from unquantised coefficients and motion compensation.
    Paper,
    /// Its other strategy: masking from the quantised picture, and no motion compensation.
    PaperQuantised,
    /// This share of each pixel's luminance, whatever the quantiser: 0.02 for 2%.
    Fixed(f32),
}

/// The floor of Render2MPEG's equation 4, which comes from "Lightcuts".
const WEBER_FRACTION: f32 = 0.02;

impl Threshold {
    pub(crate) fn is_valid(self) -> bool {
        !matches!(self, Self::Fixed(share) if !(share > 0.0 && share <= 1.0))
    }

    /// No threshold is below this share of its pixel's luminance. Ours falls to half of the papers'
    /// between QP 22 and QP 16, where the encoder keeps nearly everything.
    pub(crate) fn relative_error(self, qp: u8) -> f32 {
        match self {
            Self::Fixed(share) => share,
            Self::Codec => WEBER_FRACTION * ((f32::from(qp) - 22.0) / 6.0).exp2().clamp(0.5, 1.0),
            Self::Paper | Self::PaperQuantised => WEBER_FRACTION,
        }
    }
}

/// The forms that the command line takes: `codec`, `paper`, `paper-quantised` or a percentage.
impl FromStr for Threshold {
    type Err = ThresholdError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let fixed =
            || Some(Self::Fixed(text.strip_suffix('%')?.trim().parse::<f32>().ok()? / 100.0));
        match text {
            "codec" => Ok(Self::Codec),
            "paper" => Ok(Self::Paper),
            "paper-quantised" => Ok(Self::PaperQuantised),
            _ => fixed().filter(|threshold| threshold.is_valid()).ok_or(ThresholdError(())),
        }
    }
}

/// Text that names no [`Threshold`].
#[derive(Clone, Debug, thiserror::Error)]
#[error(
    "expected codec, paper, paper-quantised, or a percentage above 0% and up to 100%, such as 2%"
)]
pub struct ThresholdError(());
