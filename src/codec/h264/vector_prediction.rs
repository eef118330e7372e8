//! The vectors that a decoder predicts (8.4.1). The kernels cost vectors by the same rules, but
//! before intra macroblocks are chosen, so only this is final.

use super::macroblock::{Macroblock, MacroblockType, Motion, Vector};

/// A neighbouring 8x8 block.
#[derive(Clone, Copy, PartialEq)]
enum Neighbour {
    Unavailable,
    Intra,
    Inter(Motion),
}

impl Neighbour {
    fn motion(self) -> Option<Motion> {
        match self {
            Self::Inter(motion) => Some(motion),
            _ => None,
        }
    }
}

/// One macroblock's place in its slice.
pub(super) struct Predictor<'a> {
    pub macroblocks: &'a [Macroblock],
    pub columns: usize,
    pub index: usize,
}

impl Predictor<'_> {
    /// The block at `x`, `y` blocks from the macroblock's first.
    fn block(&self, x: isize, y: isize) -> Neighbour {
        let column = (self.index % self.columns) as isize + (x >> 1);
        let index = self.index as isize + (y >> 1) * self.columns as isize + (x >> 1);
        let is_decoded = (0..=self.index as isize).contains(&index);
        if !is_decoded || !(0..self.columns as isize).contains(&column) {
            return Neighbour::Unavailable;
        }
        match &self.macroblocks[index as usize] {
            macroblock if macroblock.kind().is_intra() => Neighbour::Intra,
            macroblock => Neighbour::Inter(macroblock.motion(((y & 1) * 2 + (x & 1)) as usize)),
        }
    }

    /// For the partition of `kind` that starts at `quadrant`.
    pub fn predict(&self, kind: MacroblockType, quadrant: usize, reference: u8) -> Vector {
        let (x, y) = (quadrant as isize & 1, quadrant as isize >> 1);
        let width = if matches!(kind, MacroblockType::Inter16x16 | MacroblockType::Inter16x8) {
            2
        } else {
            1
        };
        let diagonal = match self.block(x + width, y - 1) {
            Neighbour::Unavailable => self.block(x - 1, y - 1),
            above_right => above_right,
        };
        let beside = match [self.block(x - 1, y), self.block(x, y - 1), diagonal] {
            [left, Neighbour::Unavailable, Neighbour::Unavailable] => [left; 3],
            three => three,
        }
        .map(Neighbour::motion);
        let [a, b, c] =
            beside.map(|it| it.filter(|it| it.reference == reference).map(|it| it.vector));
        let preferred = match (kind, quadrant) {
            (MacroblockType::Inter16x8, 0) => b,
            (MacroblockType::Inter16x8, _) | (MacroblockType::Inter8x16, 0) => a,
            (MacroblockType::Inter8x16, _) => c,
            _ => None,
        };
        preferred.unwrap_or_else(|| match (a, b, c) {
            (Some(only), None, None) | (None, Some(only), None) | (None, None, Some(only)) => only,
            _ => {
                let [a, b, c] = beside.map(|it| it.unwrap_or_default().vector);
                [0, 1].map(|axis| c[axis].clamp(a[axis].min(b[axis]), a[axis].max(b[axis])))
            }
        })
    }

    pub fn skip_motion(&self) -> Motion {
        let still = Motion::default();
        let forces_zero =
            |block| block == Neighbour::Unavailable || block == Neighbour::Inter(still);
        if forces_zero(self.block(-1, 0)) || forces_zero(self.block(0, -1)) {
            return still;
        }
        Motion { vector: self.predict(MacroblockType::Inter16x16, 0, 0), reference: 0 }
    }
}
