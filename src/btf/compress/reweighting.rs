//! Weights that differ from sample to sample, which a plain PCA cannot have.
//!
//! The metric filters logarithms, so it magnifies an error on a texel that is brighter than its
//! surroundings and shrinks one in a crevice. Moving each sample away from a first estimate, by its
//! error times its weight, and then analysing that, is one step towards the weighted optimum.

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::weighting::{Basis, Weighting, lightness_sensitivity};

/// L* plus this is proportional to the cube root of the luminance.
const LIGHTNESS_OFFSET: f32 = 16.0;
/// An error of this many times the mean has half the weight, so outliers do not take over.
const OUTLIER: f32 = 4.0; // Empirical: bench btf objectives.
/// Beyond this the step would overshoot.
const LARGEST_STEP: f32 = 2.5; // Empirical: bench btf objectives.

/// A first estimate of the lightness channel.
pub(super) struct Reweighting<'a> {
    weighting: &'a Weighting,
    spatial: DMatrix<f32>,
    angular: DMatrix<f32>,
}

fn mean(values: &[f32]) -> f32 {
    (values.iter().sum::<f32>() / values.len() as f32).max(f32::MIN_POSITIVE)
}

impl<'a> Reweighting<'a> {
    /// The estimate is the sum of these `columns` of `bases`.
    pub fn new(weighting: &'a Weighting, bases: &[Basis; 2], columns: &[usize]) -> Self {
        let [spatial, angular] = bases.each_ref().map(|basis| basis.plain.select_columns(columns));
        Self { weighting, spatial, angular: angular.transpose() }
    }

    /// Rewrites the lightness of consecutive images, of which the first has the index `first`.
    pub fn apply(&self, first: usize, images: &mut [f32]) {
        let texels = self.spatial.nrows();
        let estimates = &self.spatial * self.angular.columns(first, images.len() / texels);
        let pairs = images.par_chunks_mut(texels).zip(estimates.as_slice().par_chunks(texels));
        pairs.for_each(|(image, estimate)| self.apply_to_image(image, estimate));
    }

    fn apply_to_image(&self, image: &mut [f32], estimate: &[f32]) {
        let logarithms: Vec<f32> = image.iter().map(|l| (l + LIGHTNESS_OFFSET).ln()).collect();
        let gain = |(filtered, lightness): (&f32, &f32)| {
            let perceived = filtered.exp();
            perceived / (lightness + LIGHTNESS_OFFSET)
                * lightness_sensitivity(perceived - LIGHTNESS_OFFSET)
        };
        let filtered = self.weighting.filter(&logarithms);
        let gains: Vec<f32> = filtered.as_slice().iter().zip(&*image).map(gain).collect();
        let errors: Vec<f32> = (image.iter().zip(estimate).zip(&gains))
            .map(|((value, estimate), gain)| gain * (value - estimate).abs())
            .collect();
        let outlier = OUTLIER * mean(&errors);
        let weights: Vec<f32> = (gains.iter().zip(&errors))
            .map(|(gain, error)| gain * gain / (1.0 + error / outlier))
            .collect();
        let scale = 1.0 / mean(&weights);
        for ((value, estimate), weight) in image.iter_mut().zip(estimate).zip(weights) {
            *value = estimate + (*value - estimate) * (weight * scale).min(LARGEST_STEP);
        }
    }
}
