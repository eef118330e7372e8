//! The terms of the lighting, and what each costs a client.

use std::fmt;
use std::str::FromStr;

// Arithmetic operations per fragment, counted from `kernels/layers/shade.wgsl`. A division, root
// or exponential counts as 4, and so does a texel.
const AMBIENT_COST: u32 = 9;
/// A lamp's direction, falloff and cosine, which its two terms share.
const INCIDENCE_COST: u32 = 50;
/// The projection and the taps of a shadow look-up, which they share too.
const SHADOW_COST: u32 = 150;
const DIFFUSE_COST: u32 = 9;
const SPECULAR_COST: u32 = 40;

/// One summand of a fragment's light. Lamps are numbered from zero, in the scene's order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Term {
    /// Even light, in place of all that the base layer lacks.
    Ambient,
    Diffuse(usize),
    Specular(usize),
}

/// For each term in the order of [`Term::index`], whether a base layer has it.
pub(super) type TermSet = Vec<bool>;

impl Term {
    pub(super) fn index(self) -> usize {
        match self {
            Self::Ambient => 0,
            Self::Diffuse(lamp) => 1 + 2 * lamp,
            Self::Specular(lamp) => 2 + 2 * lamp,
        }
    }

    pub(super) fn at(index: usize) -> Self {
        match index {
            0 => Self::Ambient,
            _ if index % 2 == 1 => Self::Diffuse(index / 2),
            _ => Self::Specular(index / 2 - 1),
        }
    }
}

impl fmt::Display for Term {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ambient => write!(out, "a"),
            Self::Diffuse(lamp) => write!(out, "d{lamp}"),
            Self::Specular(lamp) => write!(out, "s{lamp}"),
        }
    }
}

impl FromStr for Term {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let lamp = |kind| text.strip_prefix(kind)?.parse::<u16>().ok().map(usize::from);
        let term = lamp('d').map(Self::Diffuse).or(lamp('s').map(Self::Specular));
        term.or((text == "a").then_some(Self::Ambient))
            .ok_or("expected a for ambient, or d or s and a light's number, such as d0")
    }
}

/// The lighting work of one scene.
#[derive(Clone, Copy, Debug)]
pub(super) struct CostModel {
    pub lamps: usize,
    pub has_shadows: bool,
    /// Without it there are no specular terms.
    pub has_gloss: bool,
}

impl CostModel {
    pub fn all_terms(&self) -> TermSet {
        let exists = |index| self.has_gloss || !matches!(Term::at(index), Term::Specular(_));
        (0..=2 * self.lamps).map(exists).collect()
    }

    /// What a term adds, given that a lamp's diffuse term comes before its specular one.
    pub fn extra_cost(&self, term: Term) -> u32 {
        match term {
            Term::Ambient => AMBIENT_COST,
            Term::Diffuse(_) => self.shared_cost() + DIFFUSE_COST,
            Term::Specular(_) => SPECULAR_COST,
        }
    }

    fn shared_cost(&self) -> u32 {
        INCIDENCE_COST + u32::from(self.has_shadows) * SHADOW_COST
    }

    fn cost(&self, terms: &[bool]) -> u32 {
        let lamp = |pair: &[bool]| {
            u32::from(pair[0] || pair[1]) * self.shared_cost()
                + u32::from(pair[0]) * DIFFUSE_COST
                + u32::from(pair[1]) * SPECULAR_COST
        };
        u32::from(terms[0]) * AMBIENT_COST + terms[1..].chunks(2).map(lamp).sum::<u32>()
    }

    /// The work of `terms` as a share of that of all terms.
    pub fn share(&self, terms: &[bool]) -> f32 {
        let lamp = self.shared_cost() + DIFFUSE_COST + u32::from(self.has_gloss) * SPECULAR_COST;
        self.cost(terms) as f32 / (AMBIENT_COST + self.lamps as u32 * lamp) as f32
    }
}
