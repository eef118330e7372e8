//! Estimates the information that a base layer leaves for the enhancement, without rendering it.
//!
//! Light adds, so the terms at a sparse set of visible points give any base layer there. The
//! points come in rows of three, 1, 2 or 4 pixels apart. A row's second difference stands for a
//! transform coefficient at that scale, and costs the bits of a Gaussian of its size.

use glam::{Vec3, Vec4, Vec4Swizzles};

use super::terms::{Term, TermSet};

const MAX_ROWS: usize = 1536; // Empirical: bench layers.
/// With many lamps there are fewer rows, so that a survey stays about this many texels.
const MAX_TEXELS: usize = 1 << 17;
/// Of a row's points, in pixels. Rows take them in turn.
const SPACINGS: [f32; 3] = [1.0, 2.0, 4.0]; // Empirical: bench layers.
const FITTING_SWEEPS: usize = 4; // Empirical: bench layers.
const GAINS: [f32; 2] = [0.25, 4.0]; // Empirical: bench layers.
/// Holds a gain near 1 if few points depend on it, since the next view may show more of its term.
const REGULARISATION: f32 = 8.0; // Empirical: bench layers.
const LUMINANCE: Vec3 = Vec3::new(0.2126, 0.7152, 0.0722);
/// Limits the slope of the display curve at black, as sRGB does.
const PEDESTAL_LIGHT: f32 = 0.003;
/// Darker points than this do not count for more in fits and rankings.
const DARK: f32 = 0.01; // Empirical: bench layers.

/// What the client lights.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Split {
    pub terms: TermSet,
    /// Irradiance. Zero without the ambient term.
    pub ambient: Vec3,
    /// By term, the factor on its light.
    pub gains: Vec<f32>,
}

impl Split {
    pub fn new(terms: TermSet, ambient: Vec3) -> Self {
        Self { gains: vec![1.0; terms.len()], terms, ambient }
    }
}

/// Luminances, one for each point.
type Column = Vec<f32>;

pub(super) struct Survey {
    /// Display codes, from 0 to 1.
    full: Column,
    emitted: Column,
    /// By term. The ambient term's is for unit irradiance.
    light: Vec<Column>,
    /// By term, the even irradiance that best replaces it. The first is for gathered light.
    stand_ins: Vec<Vec3>,
    /// By term, its part in the points' displayed brightness.
    prominence: Vec<f32>,
    /// The quantiser's step, in display codes.
    step: f32,
}

/// A square root is near enough to the sRGB curve, and far cheaper.
fn displayed(light: f32) -> f32 {
    (light.clamp(0.0, 1.0) + PEDESTAL_LIGHT).sqrt()
}

impl Survey {
    pub fn points(lamps: usize) -> usize {
        3 * (MAX_TEXELS / (3 * (2 + lamps))).min(MAX_ROWS)
    }

    /// `texels` are as `kernels/layers/survey.wgsl` writes them.
    pub fn new(texels: &[[f32; 4]], lamps: usize, qp: u8) -> Self {
        let points = texels.len() / (2 + lamps);
        let column = || Vec::with_capacity(points);
        let mut survey = Self {
            full: column(),
            emitted: column(),
            light: (0..=2 * lamps).map(|_| column()).collect(),
            stand_ins: vec![Vec3::ZERO; 1 + 2 * lamps],
            prominence: vec![0.0; 1 + 2 * lamps],
            step: 0.625 * (f32::from(qp) / 6.0).exp2() / 219.0,
        };
        let mut reflectance_power = Vec3::splat(1e-12);
        for point in texels.chunks_exact(2 + lamps) {
            let [gathered, surface] = [point[0], point[1]].map(Vec4::from);
            // Least squares, with errors weighted as the display curve shows them.
            let visibility = 1.0 / (gathered.w + DARK);
            let weight = surface.xyz() * visibility;
            reflectance_power += weight * surface.xyz();
            // The sum of the parts, so that a client with all of them is seen to lack nothing.
            let mut full = surface.w + gathered.xyz().dot(LUMINANCE);
            survey.emitted.push(surface.w);
            survey.light[0].push(surface.xyz().dot(LUMINANCE));
            survey.stand_ins[0] += weight * gathered.xyz();
            for (lamp, &texel) in point[2..].iter().enumerate() {
                let (diffuse, specular) = (Vec4::from(texel).xyz(), texel[3]);
                let index = Term::Diffuse(lamp).index();
                survey.stand_ins[index] += weight * diffuse;
                for (index, light) in [(index, diffuse.dot(LUMINANCE)), (index + 1, specular)] {
                    full += light;
                    survey.light[index].push(light);
                    survey.prominence[index] += light * light * visibility;
                }
            }
            survey.full.push(displayed(full));
        }
        survey.stand_ins.iter_mut().for_each(|sum| *sum /= reflectance_power);
        survey
    }

    pub fn prominence(&self, term: usize) -> f32 {
        self.prominence[term].sqrt()
    }

    /// `terms` at their own strength, with the ambient light that best makes up for the rest.
    pub fn split(&self, terms: TermSet) -> Split {
        let is_missing = |index: &usize| terms[0] && (*index == 0 || !terms[*index]);
        let ambient: Vec3 =
            (0..terms.len()).filter(is_missing).map(|index| self.stand_ins[index]).sum();
        Split::new(terms, ambient.max(Vec3::ZERO))
    }

    /// Each term of `split`, with the factor on its column at a gain of 1.
    fn columns<'a>(&'a self, split: &'a Split) -> impl Iterator<Item = (usize, f32, &'a Column)> {
        let scale = |term| if term == 0 { split.ambient.dot(LUMINANCE) } else { 1.0 };
        let lit = self.light.iter().enumerate().filter(|(term, _)| split.terms[*term]);
        lit.map(move |(term, column)| (term, scale(term), column))
    }

    fn displayed_base(&self, split: &Split) -> Column {
        let mut base = self.emitted.clone();
        for (term, scale, column) in self.columns(split) {
            let weight = scale * split.gains[term];
            base.iter_mut().zip(column).for_each(|(sum, light)| *sum += weight * light);
        }
        base.iter_mut().for_each(|light| *light = displayed(*light));
        base
    }

    /// One for each row of points, in half steps of the quantiser. A coarser scale has larger ones.
    fn coefficients(&self, values: impl Fn(usize) -> f32) -> Vec<f32> {
        let scale = 2.0 / (6f32.sqrt() * self.step);
        let curvature = |at: usize| values(at) - 2.0 * values(at + 1) + values(at + 2);
        (0..self.full.len() / 3).map(|row| scale * SPACINGS[row % 3] * curvature(3 * row)).collect()
    }

    /// The bits per pixel of a key frame of the enhancement layer.
    pub fn information(&self, split: &Split) -> f32 {
        let base = self.displayed_base(split);
        bits(&self.coefficients(|at| self.full[at] - base[at]))
    }

    /// The same for the full picture.
    pub fn plain_information(&self) -> f32 {
        bits(&self.coefficients(|at| self.full[at]))
    }

    /// Lets the client's terms stand in for those like them that it lacks, by fitting their gains.
    /// This is coordinate descent on reweighted least squares, whose minimum is that of the bits.
    pub fn fitted(&self, mut split: Split) -> Split {
        let mut gains = split.gains.clone();
        for _ in 0..FITTING_SWEEPS {
            let base = self.displayed_base(&split);
            let slopes: Column =
                base.iter().map(|&code| f32::from(code < 1.0) * 0.5 / code).collect();
            let mut errors = self.coefficients(|at| self.full[at] - base[at]);
            let weights: Vec<_> = (errors.iter().enumerate())
                .map(|(row, error)| density(row) / (1.0 + error * error))
                .collect();
            for (term, scale, column) in self.columns(&split) {
                let effects = self.coefficients(|at| scale * column[at] * slopes[at]);
                let (mut pull, mut stiffness) =
                    (REGULARISATION * (1.0 - gains[term]), REGULARISATION);
                for ((effect, error), weight) in effects.iter().zip(&errors).zip(&weights) {
                    pull += weight * effect * error;
                    stiffness += weight * effect * effect;
                }
                let gain = (gains[term] + pull / stiffness).clamp(GAINS[0], GAINS[1]);
                let change = gain - std::mem::replace(&mut gains[term], gain);
                errors
                    .iter_mut()
                    .zip(effects)
                    .for_each(|(error, effect)| *error -= change * effect);
            }
            split.gains.clone_from(&gains);
        }
        split
    }
}

/// Coefficients per pixel at a row's scale.
fn density(row: usize) -> f32 {
    0.75 / SPACINGS[row % 3].powi(2)
}

fn bits(coefficients: &[f32]) -> f32 {
    let of_row = |(row, value): (usize, &f32)| density(row) * 0.5 * (1.0 + value * value).log2();
    let rows_per_scale = coefficients.len() as f32 / 3.0;
    coefficients.iter().enumerate().map(of_row).sum::<f32>() / rows_per_scale
}
