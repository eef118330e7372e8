//! The leading principal components of each channel, by randomised subspace iteration.
//!
//! A channel is a matrix `A` with a column per image. Each pass reads every image once and
//! computes both `Pᵀ A` and `A Aᵀ P` for a thin matrix `P`, the sketch.

use nalgebra::{DMatrix, DMatrixView};
use rayon::prelude::*;

use super::reweighting::Reweighting;
use super::weighting::{Basis, Weighting, map_columns};
use super::{ANGULAR, CompressSettings, Objective, SPATIAL, ranked};
use crate::btf::color::{Rgb, rgb_to_lab, rgb_to_opponent};
use crate::btf::progress::ProgressTracker;
use crate::btf::{Btf, BtfError, random};

/// Three passes to find the images' subspace, and one to project on it. The last two use the
/// estimate that the second gives.
pub(super) const PASSES: usize = 4;
const TEXELS_PER_BATCH: usize = 6 << 20;

/// One channel, approximated by `spatial.plain * angular.plainᵀ`.
pub(super) struct Subspace {
    pub weighting: Weighting,
    /// The weighted columns are orthogonal, and on the spatial side of unit length.
    pub bases: [Basis; 2],
    /// The squared singular values.
    pub energies: Vec<f64>,
}

/// What a pass adds up for one channel.
struct Sums {
    /// `Pᵀ`.
    sketch: DMatrix<f32>,
    /// `Pᵀ A`.
    projections: DMatrix<f32>,
    /// `A Aᵀ P`, with each image weighted by its view. The last pass does without.
    range: Option<DMatrix<f32>>,
    /// The sum of the images.
    total: Vec<f32>,
    /// The images of the current batch, one after another.
    batch: Vec<f32>,
}

impl Sums {
    fn add_batch(&mut self, first: usize, count: usize, weight: f32) {
        let texels = self.total.len();
        let images = DMatrixView::from_slice(&self.batch, texels, count);
        let projections = &self.sketch * images;
        if let Some(range) = &mut self.range {
            range.gemm(weight, &images, &projections.transpose(), 1.0);
        }
        self.projections.columns_mut(first, count).copy_from(&projections);
        for image in self.batch.chunks(texels).take(count) {
            self.total.iter_mut().zip(image).for_each(|(total, value)| *total += value);
        }
    }
}

fn split_channels(images: &[Vec<Rgb>], sums: &mut [Sums; 3], convert: impl Fn(Rgb) -> Rgb + Sync) {
    let texels = images[0].len();
    let [first, second, third] = sums.each_mut().map(|sums| {
        sums.batch.resize(sums.batch.len().max(images.len() * texels), 0.0);
        sums.batch.par_chunks_mut(texels)
    });
    (images, first, second, third).into_par_iter().for_each(|(image, first, second, third)| {
        for (((&rgb, a), b), c) in image.iter().zip(first).zip(second).zip(third) {
            [*a, *b, *c] = convert(rgb);
        }
    });
}

fn pass(
    btf: &Btf,
    objective: Objective,
    sketches: [DMatrix<f32>; 3],
    reweighting: Option<&Reweighting>,
    is_last: bool,
    job: &mut ProgressTracker,
) -> Result<[Sums; 3], BtfError> {
    let layout = &btf.layout;
    let mut sums = sketches.map(|sketch| Sums {
        projections: DMatrix::zeros(sketch.ncols(), layout.images()),
        range: (!is_last).then(|| DMatrix::zeros(layout.texels(), sketch.ncols())),
        sketch: sketch.transpose(),
        total: vec![0.0; layout.texels()],
        batch: Vec::new(),
    });
    for (view, lights) in layout.batches(TEXELS_PER_BATCH / layout.texels()) {
        let images = btf.images(view, lights.clone())?;
        let weight = match objective {
            Objective::Perceptual => {
                split_channels(&images, &mut sums, rgb_to_lab);
                layout.views[view].foreshortening()
            }
            Objective::Rgb => {
                split_channels(&images, &mut sums, rgb_to_opponent);
                1.0
            }
        };
        // A mean rather than a sum keeps the numbers far from overflow.
        let weight = weight / (layout.images() * layout.texels()) as f32;
        let first = view * layout.lights.len() + lights.start;
        if let Some(reweighting) = reweighting {
            reweighting.apply(first, &mut sums[0].batch[..lights.len() * layout.texels()]);
        }
        sums.par_iter_mut().for_each(|sums| sums.add_batch(first, lights.len(), weight));
        job.advance(lights.len() as f64 / layout.images() as f64)?;
    }
    Ok(sums)
}

/// The eigenvectors and eigenvalues of `matrixᵀ matrix`. Squaring needs double precision.
fn principal_axes(matrix: &DMatrix<f32>) -> (DMatrix<f32>, Vec<f64>) {
    const ROWS: usize = 4096;
    let mut gram = DMatrix::<f64>::zeros(matrix.ncols(), matrix.ncols());
    for first in (0..matrix.nrows()).step_by(ROWS) {
        let rows = matrix.rows(first, ROWS.min(matrix.nrows() - first)).map(f64::from);
        gram.gemm(1.0, &rows.transpose(), &rows, 1.0);
    }
    let eigen = gram.symmetric_eigen();
    (eigen.eigenvectors.cast(), eigen.eigenvalues.iter().map(|value| value.max(0.0)).collect())
}

/// A basis for the columns of `range` that is orthonormal once weighted.
fn orthonormalise(range: DMatrix<f32>, weighting: &Weighting) -> Basis {
    // Householder reflections cope with a range that is all but singular, as it is here.
    let plain = range.qr().q();
    let weighted = map_columns(&plain, |image| weighting.apply(SPATIAL, image));
    let (mut axes, energies) = principal_axes(&weighted);
    // What the weighting all but erases cannot be seen, and would only be amplified noise.
    let visible = 1e-6 * energies.iter().copied().fold(0.0, f64::max);
    for (mut axis, energy) in axes.column_iter_mut().zip(energies) {
        axis *= if energy > visible { energy.powf(-0.5) as f32 } else { 0.0 };
    }
    Basis { plain: plain * &axes, weighted: weighted * &axes }
}

/// Turns both bases to the principal axes of the weighted channel.
fn diagonalise(
    weighting: &Weighting,
    spatial: Basis,
    projections: &DMatrix<f32>,
) -> ([Basis; 2], Vec<f64>) {
    let plain = projections.transpose();
    let weighted = map_columns(&plain, |table| weighting.apply(ANGULAR, table));
    let (axes, energies) = principal_axes(&weighted);
    let bases = [spatial, Basis { plain, weighted }]
        .map(|basis| Basis { plain: basis.plain * &axes, weighted: basis.weighted * &axes });
    (bases, energies)
}

/// `map` on the three channels at once.
fn per_channel<T: Send, R: Send>(items: [T; 3], map: impl Fn(usize, T) -> R + Sync) -> [R; 3] {
    let [a, b, c] = items;
    let (a, (b, c)) = rayon::join(|| map(0, a), || rayon::join(|| map(1, b), || map(2, c)));
    [a, b, c]
}

pub(super) fn find(
    btf: &Btf,
    settings: &CompressSettings,
    job: &mut ProgressTracker,
) -> Result<[Subspace; 3], BtfError> {
    let (layout, objective) = (&btf.layout, settings.objective);
    let (texels, images) = (layout.texels(), layout.images());
    // One channel may win every component, and the last ones converge only with room to spare.
    let rank = (settings.components * 3 / 2 + 16).min(texels).min(images);
    let noise = DMatrix::from_fn(texels, rank, |texel, column| {
        random::unit((column * texels + texel) as u64) - 0.5
    });
    let first = pass(btf, objective, [noise.clone(), noise.clone(), noise], None, false, job)?;

    let mean = |texel: usize| first.each_ref().map(|sums| sums.total[texel] / images as f32);
    let means: Vec<_> = (0..texels).map(mean).collect();
    let weightings = [0, 1, 2].map(|channel| match objective {
        Objective::Perceptual => Weighting::perceptual(layout, settings.condition, channel, &means),
        Objective::Rgb => Weighting::default(),
    });
    let bases_of = |sums: [Sums; 3]| {
        per_channel(sums.map(|sums| sums.range), |channel, range| {
            orthonormalise(range.expect("only the last pass has no range"), &weightings[channel])
        })
    };
    let sketches_of = |bases: &[Basis; 3]| {
        [0, 1, 2].map(|channel| {
            let transpose = |image: &[f32]| weightings[channel].apply_spatial_transpose(image);
            map_columns(&bases[channel].weighted, transpose)
        })
    };
    let components_of = |bases: [Basis; 3], sums: &[Sums; 3]| {
        per_channel(bases, |channel, basis| {
            diagonalise(&weightings[channel], basis, &sums[channel].projections)
        })
    };

    let bases = bases_of(first);
    let second = pass(btf, objective, sketches_of(&bases), None, false, job)?;
    let reweighting = (objective == Objective::Perceptual).then(|| {
        let channels = components_of(bases, &second);
        let kept = ranked(channels.each_ref().map(|(_, energies)| &energies[..]));
        let lightness = kept.iter().take(settings.components).filter(|kept| kept.channel == 0);
        let columns: Vec<usize> = lightness.map(|component| component.column).collect();
        Reweighting::new(&weightings[0], &channels[0].0, &columns)
    });
    let sketches = sketches_of(&bases_of(second));
    let bases = bases_of(pass(btf, objective, sketches, reweighting.as_ref(), false, job)?);
    let last = pass(btf, objective, sketches_of(&bases), reweighting.as_ref(), true, job)?;

    let ([a, b, c], [first, second, third]) = (components_of(bases, &last), weightings);
    let channels = [(first, a), (second, b), (third, c)];
    Ok(channels.map(|(weighting, (bases, energies))| Subspace { weighting, bases, energies }))
}
