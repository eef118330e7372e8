//! From each texel's differences to the numbers that are reported.

/// A difference, pooled over all texels and images.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Score {
    /// The mean.
    pub mean: f64,
    /// The standard deviation.
    pub std: f64,
    /// The root mean square.
    pub rms: f64,
    /// Half the width of the mean's 95% confidence interval. It is 0 unless texels were sampled.
    pub mean_uncertainty: f64,
    /// The same for the RMS.
    pub rms_uncertainty: f64,
}

/// Each slot's weighted sums of 1, of the differences and of their squares.
#[derive(Clone)]
pub(super) struct Moments(Vec<[f64; 3]>);

impl Moments {
    pub fn zeros(slots: usize) -> Self {
        Self(vec![[0.0; 3]; slots])
    }

    /// Adds images that count for `weight` together. A slot that only pads a tile is ignored.
    pub fn add(&mut self, slot: usize, weight: f64, mean: f32, variance: f32) {
        if let Some([total, first, second]) = self.0.get_mut(slot) {
            *total += weight;
            *first += weight * f64::from(mean);
            *second += weight * (f64::from(mean).powi(2) + f64::from(variance.max(0.0)));
        }
    }

    pub fn rms_per_slot(&self) -> Vec<f32> {
        self.0.iter().map(|[total, _, square]| (square / total).sqrt() as f32).collect()
    }

    /// The slots are a simple random sample of `texels` texels, or all of them.
    pub fn score(&self, texels: usize) -> Score {
        let count = self.0.len() as f64;
        let [(mean, mean_uncertainty), (square, square_uncertainty)] = [1, 2].map(|moment| {
            let values = self.0.iter().map(|moments| moments[moment] / moments[0]);
            let average = values.clone().sum::<f64>() / count;
            let deviations: f64 = values.map(|value| (value - average).powi(2)).sum();
            let unsampled = 1.0 - count / texels as f64;
            (average, 1.96 * (deviations / (count - 1.0).max(1.0) / count * unsampled).sqrt())
        });
        let rms = square.sqrt();
        Score {
            mean,
            std: (square - mean * mean).max(0.0).sqrt(),
            rms,
            mean_uncertainty,
            rms_uncertainty: if rms > 0.0 { square_uncertainty / (2.0 * rms) } else { 0.0 },
        }
    }
}
