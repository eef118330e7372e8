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

/// Each slot's mean and mean square over all images.
#[derive(Clone)]
pub(super) struct Moments(Vec<[f64; 2]>);

impl Moments {
    pub fn zeros(slots: usize) -> Self {
        Self(vec![[0.0; 2]; slots])
    }

    /// Adds images that make up `share` of the whole. A slot that only pads a tile is ignored.
    pub fn add(&mut self, slot: usize, share: f64, mean: f32, variance: f32) {
        if let Some([first, second]) = self.0.get_mut(slot) {
            *first += share * f64::from(mean);
            *second += share * (f64::from(mean).powi(2) + f64::from(variance.max(0.0)));
        }
    }

    pub fn rms_per_slot(&self) -> Vec<f32> {
        self.0.iter().map(|[_, square]| square.sqrt() as f32).collect()
    }

    /// The slots are a simple random sample of `texels` texels, or all of them.
    pub fn score(&self, texels: usize) -> Score {
        let count = self.0.len() as f64;
        let [(mean, mean_uncertainty), (square, square_uncertainty)] = [0, 1].map(|moment| {
            let values = self.0.iter().map(|moments| moments[moment]);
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
