//! The linear maps under which a squared difference approximates the metric (the paper's
//! section 5). One acts on a component's image and one on its table, so neither is ever applied
//! to the whole BTF, and neither is ever inverted.

use nalgebra::{DMatrix, DMatrixView, DVector};
use rayon::prelude::*;

use super::SPATIAL;
use crate::btf::dataset::BtfLayout;
use crate::btf::gaussians::{REACH, SEPARATED_ACHROMATIC, SEPARATED_CHROMATIC, angular_weights};
use crate::btf::{Condition, Direction};

/// Components as columns, before and after weighting.
pub(super) struct Basis {
    pub plain: DMatrix<f32>,
    pub weighted: DMatrix<f32>,
}

/// One Gaussian of the spatial filter, as the taps `(shift, weight)` along x and along y.
struct SpatialTerm {
    weight: f32,
    taps: [Vec<(usize, f32)>; 2],
}

/// One Gaussian of the angular filter, which takes a table to `lights * table * views`.
struct AngularTerm {
    lights: DMatrix<f32>,
    views: DMatrix<f32>,
}

struct SeparatedFilters {
    width: usize,
    spatial: Vec<SpatialTerm>,
    /// How much a unit of this channel counts in CIEDE2000, at each texel's mean colour.
    sensitivity: DVector<f32>,
    angular: Vec<AngularTerm>,
}

/// The weighting of one colour channel. The default one changes nothing.
#[derive(Default)]
pub(super) struct Weighting(Option<SeparatedFilters>);

/// CIEDE2000's difference per unit of L*.
pub(super) fn lightness_sensitivity(lightness: f32) -> f32 {
    let from_middle = (lightness.min(100.0) - 50.0).powi(2);
    1.0 / (1.0 + 0.015 * from_middle / (20.0 + from_middle).sqrt())
}

/// The same for L*, a* and b* at a colour. The terms that depend on hue are left out.
fn sensitivities([lightness, a, b]: [f32; 3]) -> [f32; 3] {
    let stretch = 1.5 - 0.5 / (1.0 + (25.0 / a.hypot(b)).powi(7)).sqrt();
    let (chroma, (sine, cosine)) = ((a * stretch).hypot(b), b.atan2(a * stretch).sin_cos());
    let per_unit = |radial: f32, tangential: f32| {
        (radial / (1.0 + 0.045 * chroma)).hypot(tangential / (1.0 + 0.015 * chroma))
    };
    [lightness_sensitivity(lightness), stretch * per_unit(cosine, sine), per_unit(sine, cosine)]
}

/// A Gaussian `width` texels wide, wrapped around a tiling row.
fn wrapped_taps(width: f32, length: usize) -> Vec<(usize, f32)> {
    let mut weights = vec![0.0; length];
    let radius = (REACH * width) as isize;
    for shift in -radius..=radius {
        weights[shift.rem_euclid(length as isize) as usize] +=
            (-(shift as f32 / width).powi(2)).exp();
    }
    let total: f32 = weights.iter().sum();
    weights.iter().map(|weight| weight / total).enumerate().filter(|tap| tap.1 > 0.0).collect()
}

/// Adds `weight` times `source`, rotated left by `shift`, to `sum`.
fn add_rotated(sum: &mut [f32], source: &[f32], shift: usize, weight: f32) {
    let (front, back) = sum.split_at_mut(source.len() - shift);
    for (sums, values) in [(front, &source[shift..]), (back, &source[..shift])] {
        sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
    }
}

impl SeparatedFilters {
    fn blur(&self, image: &[f32]) -> DVector<f32> {
        let mut result = vec![0.0; image.len()];
        for SpatialTerm { weight, taps: [across, down] } in &self.spatial {
            let mut rows = vec![0.0; image.len()];
            for (sum, row) in rows.chunks_mut(self.width).zip(image.chunks(self.width)) {
                across.iter().for_each(|&(shift, tap)| add_rotated(sum, row, shift, tap));
            }
            for &(shift, tap) in down {
                add_rotated(&mut result, &rows, shift * self.width, weight * tap);
            }
        }
        result.into()
    }

    fn weigh_table(&self, table: &[f32]) -> DVector<f32> {
        let (lights, views) = (self.angular[0].lights.nrows(), self.angular[0].views.nrows());
        let table = DMatrixView::from_slice(table, lights, views);
        let terms = self.angular.iter().map(|term| &term.lights * table * &term.views);
        DVector::from_column_slice(terms.sum::<DMatrix<f32>>().as_slice())
    }
}

/// `matrix` with `map` applied to each column.
pub(super) fn map_columns(
    matrix: &DMatrix<f32>,
    map: impl Fn(&[f32]) -> DVector<f32> + Sync,
) -> DMatrix<f32> {
    let mut result = matrix.clone();
    let columns = result.as_mut_slice().par_chunks_mut(matrix.nrows());
    columns.for_each(|column| column.copy_from_slice(map(column).as_slice()));
    result
}

impl Weighting {
    /// For `channel` of CIELab, given each texel's mean colour.
    pub fn perceptual(
        layout: &BtfLayout,
        condition: Condition,
        channel: usize,
        mean_colors: &[[f32; 3]],
    ) -> Self {
        let filter = if channel == 0 { SEPARATED_ACHROMATIC } else { SEPARATED_CHROMATIC };
        let spatial_term = |&(weight, degrees): &(f32, f32)| {
            let width = degrees * condition.pixels_per_degree;
            SpatialTerm { weight, taps: layout.size.map(|side| wrapped_taps(width, side as usize)) }
        };
        let angular_term = |&(weight, seconds): &(f32, f32)| {
            // Column `c` holds the weights around direction `c`.
            let gather = |directions: &[Direction]| {
                let (count, width) = (directions.len(), seconds * condition.degrees_per_second);
                let weights = (0..count).flat_map(|c| angular_weights(directions, c, width));
                DMatrix::from_iterator(count, count, weights)
            };
            let mut views = gather(&layout.views);
            for (mut column, view) in views.column_iter_mut().zip(&layout.views) {
                column *= view.foreshortening().sqrt();
            }
            AngularTerm { lights: gather(&layout.lights).transpose() * weight, views }
        };
        let sensitivity = mean_colors.iter().map(|&lab| sensitivities(lab)[channel]);
        let mut sensitivity = DVector::from_iterator(mean_colors.len(), sensitivity);
        if channel == 0 {
            // `Reweighting` weighs lightness sample by sample.
            sensitivity.fill(sensitivity.mean());
        }
        Self(Some(SeparatedFilters {
            width: layout.size[0] as usize,
            spatial: filter.degrees.iter().map(spatial_term).collect(),
            sensitivity,
            angular: filter.seconds.iter().map(angular_term).collect(),
        }))
    }

    /// The spatial filter alone.
    pub fn filter(&self, image: &[f32]) -> DVector<f32> {
        self.0.as_ref().map_or_else(|| DVector::from_column_slice(image), |all| all.blur(image))
    }

    /// Weighs a component's image or its table, as `side` says.
    pub fn apply(&self, side: usize, factor: &[f32]) -> DVector<f32> {
        match &self.0 {
            None => DVector::from_column_slice(factor),
            Some(filters) if side == SPATIAL => {
                filters.blur(factor).component_mul(&filters.sensitivity)
            }
            Some(filters) => filters.weigh_table(factor),
        }
    }

    /// The transpose of the spatial map. The blur is symmetric, so only the order changes.
    pub fn apply_spatial_transpose(&self, image: &[f32]) -> DVector<f32> {
        let image = DVector::from_column_slice(image);
        match &self.0 {
            None => image,
            Some(filters) => filters.blur(image.component_mul(&filters.sensitivity).as_slice()),
        }
    }
}
