//! Estimates the information that a base layer leaves for the enhancement, without rendering it.
//!
//! Light adds, so the terms at a sparse set of visible points give any base layer there. The
//! points come in rows of three, 1, 2 or 4 pixels apart. A row's second difference stands for a
//! transform coefficient at that scale, and costs the bits of a Gaussian of its size.

use glam::{Vec3, Vec4, Vec4Swizzles};

use super::terms::{Term, TermSet};

const MAX_ROWS: usize = 1536;
/// With many lamps there are fewer rows, so that a survey stays about this many texels.
const MAX_TEXELS: usize = 1 << 17;
const LUMINANCE: Vec3 = Vec3::new(0.2126, 0.7152, 0.0722);
/// The light whose root is the pedestal of `wgsl/layers/enhancement.wgsl`.
const PEDESTAL_LIGHT: f32 = 0.003;
/// Darker points than this do not count for more in fits and rankings.
const DARK: f32 = 0.01;

/// What the client lights.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Split {
    pub terms: TermSet,
    /// Irradiance. Zero without the ambient term.
    pub ambient: Vec3,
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
            survey.full.push(displayed(gathered.w));
            survey.emitted.push(surface.w);
            survey.light[0].push(surface.xyz().dot(LUMINANCE));
            survey.stand_ins[0] += weight * gathered.xyz();
            for (lamp, &texel) in point[2..].iter().enumerate() {
                let (diffuse, specular) = (Vec4::from(texel).xyz(), texel[3]);
                let index = Term::Diffuse(lamp).index();
                survey.stand_ins[index] += weight * diffuse;
                for (index, light) in [(index, diffuse.dot(LUMINANCE)), (index + 1, specular)] {
                    survey.light[index].push(light);
                    survey.prominence[index] += light * light * visibility;
                }
            }
        }
        survey.stand_ins.iter_mut().for_each(|sum| *sum /= reflectance_power);
        survey
    }

    pub fn prominence(&self, term: usize) -> f32 {
        self.prominence[term].sqrt()
    }

    /// `terms`, with the ambient light that best makes up for the rest.
    pub fn split(&self, terms: TermSet) -> Split {
        let is_missing = |index: &usize| terms[0] && (*index == 0 || !terms[*index]);
        let ambient: Vec3 =
            (0..terms.len()).filter(is_missing).map(|index| self.stand_ins[index]).sum();
        Split { terms, ambient: ambient.max(Vec3::ZERO) }
    }

    /// The bits per pixel of a key frame of the enhancement layer.
    pub fn information(&self, split: &Split) -> f32 {
        let mut base = self.emitted.clone();
        for (index, column) in self.light.iter().enumerate().filter(|(at, _)| split.terms[*at]) {
            let weight = if index == 0 { split.ambient.dot(LUMINANCE) } else { 1.0 };
            base.iter_mut().zip(column).for_each(|(sum, light)| *sum += weight * light);
        }
        base.iter_mut().for_each(|light| *light = displayed(*light));
        self.bits(self.full.chunks_exact(3).zip(base.chunks_exact(3)).map(|(full, base)| {
            let (base, sum) =
                (Vec3::from_slice(base), Vec3::from_slice(full) + Vec3::from_slice(base));
            let error_gain = (sum * sum / base).element_sum() / 3.0;
            error_gain * base / sum
        }))
    }

    /// The same for the full picture.
    pub fn plain_information(&self) -> f32 {
        self.bits(self.full.chunks_exact(3).map(Vec3::from_slice))
    }

    fn bits(&self, rows: impl ExactSizeIterator<Item = Vec3>) -> f32 {
        let rows_per_scale = rows.len() as f32 / 3.0;
        let in_half_steps = Vec3::new(1.0, -2.0, 1.0) * (2.0 / (6f32.sqrt() * self.step));
        // A coarser scale has larger coefficients, but fewer.
        let bits = rows.zip([1.0f32, 2.0, 4.0].into_iter().cycle()).map(|(row, spacing)| {
            let coefficient = spacing * row.dot(in_half_steps);
            (1.0 + coefficient * coefficient).log2() / (spacing * spacing)
        });
        0.5 * 0.75 * bits.sum::<f32>() / rows_per_scale
    }
}
