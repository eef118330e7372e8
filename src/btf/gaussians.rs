//! The eye's contrast sensitivity as sums of Gaussians `exp(-d² / width²)`, and the viewing
//! condition that turns their widths into texels and degrees.

use super::error::check_range;
use super::{BtfError, Direction};

/// How a BTF is seen: how small its texels are, and how fast view and light turn.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Condition {
    /// Texels per degree of visual angle, from 0.1 to 300.
    pub pixels_per_degree: f32,
    /// The speed at which view and light turn, from 0 to 10,000.
    pub degrees_per_second: f32,
}

impl Condition {
    /// The condition with these two values.
    pub fn new(pixels_per_degree: f32, degrees_per_second: f32) -> Self {
        Self { pixels_per_degree, degrees_per_second }
    }

    pub(super) fn check(self) -> Result<(), BtfError> {
        check_range("pixels per degree", self.pixels_per_degree, 0.1..=300.0)?;
        check_range("degrees per second", self.degrees_per_second, 0.0..=10_000.0)
    }
}

impl Default for Condition {
    /// The centre of the paper's range: 10 pixels per degree and 100 degrees per second.
    fn default() -> Self {
        Self::new(10.0, 100.0)
    }
}

/// One term of the metric's filter.
pub(super) struct Gaussian {
    pub weight: f32,
    pub degrees: f32,
    pub seconds: f32,
}

/// The paper's table 1: three achromatic terms, then two chromatic ones.
pub(super) const METRIC_GAUSSIANS: [Gaussian; 5] = [
    Gaussian { weight: 2.05962, degrees: 0.058406, seconds: 0.025135 },
    Gaussian { weight: 1.29338, degrees: 0.038015, seconds: 0.054688 },
    Gaussian { weight: -2.353, degrees: 0.140856, seconds: 0.090229 },
    Gaussian { weight: 0.67965, degrees: 0.096652, seconds: 0.069195 },
    Gaussian { weight: 0.32035, degrees: 0.054198, seconds: 0.03183 },
];

/// A filter that is one mixture in space times another in angle. Terms are `(weight, width)`.
pub(super) struct SeparatedFilter {
    pub degrees: &'static [(f32, f32)],
    pub seconds: &'static [(f32, f32)],
}

/// The achromatic half of the paper's table 2.
pub(super) const SEPARATED_ACHROMATIC: SeparatedFilter = SeparatedFilter {
    degrees: &[(1.68025, 0.044888), (1.31962, 0.116833), (-1.99987, 0.159155)],
    seconds: &[(1.43125, 0.028047), (1.46968, 0.137456), (-1.90093, 0.159155)],
};

pub(super) const SEPARATED_CHROMATIC: SeparatedFilter = SeparatedFilter {
    degrees: &[(0.56684, 0.059308), (0.43316, 0.113673)],
    seconds: &[(0.4281, 0.032472), (0.5719, 0.074796)],
};

/// The distance, in widths, at which a Gaussian has fallen to 1/10,000 and is cut off.
pub(super) const REACH: f32 = 3.035;

/// What each of `directions` gives to a Gaussian `width` degrees wide around the one at `centre`.
pub(super) fn angular_weights(directions: &[Direction], centre: usize, width: f32) -> Vec<f32> {
    let weight = |(index, direction): (usize, &Direction)| {
        let distance = direction.degrees_to(directions[centre]) / width;
        match distance {
            _ if index == centre => 1.0,
            ..REACH => (-distance * distance).exp(),
            _ => 0.0,
        }
    };
    let weights: Vec<f32> = directions.iter().enumerate().map(weight).collect();
    let total: f32 = weights.iter().sum();
    weights.iter().map(|weight| weight / total).collect()
}
