//! Between a factor's samples and the grid on which it is stored.
//!
//! Reading a grid is linear interpolation, so writing one is its least-squares inverse. Both
//! kinds of factor are separable: an image in x and y, a table in light and view.

use nalgebra::{DMatrix, DMatrixView};

use crate::btf::Direction;
use crate::btf::compressed::direction_map::{DirectionMap, tiling_taps};
use crate::btf::compressed::{MAX_MAP_SIDE, Resolution};
use crate::btf::dataset::BtfLayout;

const SPATIAL_SCALES: [f32; 6] = [1.0, 0.75, 0.5, 0.375, 0.25, 0.125];
const ANGULAR_SCALES: [f32; 5] = [1.0, 0.8, 0.65, 0.5, 0.35];
/// Nodes along a direction map's side per square root of the number of directions. With this
/// many, the map can pass through every sample.
const FINEST_MAP: f32 = 1.4; // Empirical: bench btf objectives.
/// Small enough to leave the samples alone; it only decides what lies between them.
const STIFFNESS: f64 = 1e-3; // Empirical: bench btf objectives.
/// The share of that which is left on the diagonals, where even a smooth function has a crease.
const CREASE_STIFFNESS: f64 = 0.04; // Empirical: bench btf objectives.

/// One axis of a factor.
struct Axis {
    to_grid: DMatrix<f32>,
    to_samples: DMatrix<f32>,
}

impl Axis {
    fn fitting(to_samples: DMatrix<f64>, penalty: DMatrix<f64>) -> Self {
        let normal = to_samples.transpose() * &to_samples + penalty;
        let solver = normal.cholesky().expect("the penalty makes it positive definite");
        Self {
            to_grid: solver.solve(&to_samples.transpose()).cast(),
            to_samples: to_samples.cast(),
        }
    }

    fn tiling(samples: usize, nodes: usize) -> Self {
        let mut to_samples = DMatrix::zeros(samples, nodes);
        for sample in 0..samples {
            for (node, share) in tiling_taps((sample as f32 + 0.5) / samples as f32, nodes) {
                to_samples[(sample, node)] += f64::from(share);
            }
        }
        Self::fitting(to_samples, DMatrix::identity(nodes, nodes) * 1e-9)
    }

    /// Where nodes outnumber directions, the map bends as little as a thin plate would.
    fn directions(directions: &[Direction], side: usize) -> Self {
        let map = DirectionMap::covering(directions);
        let mut to_samples = DMatrix::zeros(directions.len(), side * side);
        for (sample, direction) in directions.iter().enumerate() {
            for (node, share) in map.taps(direction.vector(), side) {
                to_samples[(sample, node)] += f64::from(share);
            }
        }
        // Differences as `(x, y, coefficient)`: three of second order, and two weak slopes.
        let stencils: [&[(usize, usize, f64)]; 5] = [
            &[(0, 0, 1.0), (1, 0, -2.0), (2, 0, 1.0)],
            &[(0, 0, 1.0), (0, 1, -2.0), (0, 2, 1.0)],
            &[(0, 0, 1.4), (1, 0, -1.4), (0, 1, -1.4), (1, 1, 1.4)],
            &[(0, 0, 0.2), (1, 0, -0.2)],
            &[(0, 0, 0.2), (0, 1, -0.2)],
        ];
        let mut penalty = DMatrix::zeros(side * side, side * side);
        for (node, stencil) in (0..side * side).flat_map(|node| stencils.map(|s| (node, s))) {
            if stencil.iter().all(|(x, y, _)| node % side + x < side && node / side + y < side) {
                let terms = stencil.iter().map(|(x, y, value)| (node + y * side + x, value));
                // Twice the distance from the map's centre to the stencil's, along each axis.
                let (right, down, _) = stencil[stencil.len() - 1];
                let [x, y] = [2 * (node % side) + right, 2 * (node / side) + down]
                    .map(|twice| twice.abs_diff(side - 1));
                let weight = if stencil.len() > 2 && x == y { CREASE_STIFFNESS } else { 1.0 };
                for (row, a) in terms.clone() {
                    terms.clone().for_each(|(column, b)| penalty[(row, column)] += weight * a * b);
                }
            }
        }
        Self::fitting(to_samples, penalty * STIFFNESS)
    }
}

/// One resolution of one kind of factor.
pub(super) struct Resampler {
    /// An image's width and height, or the sides of a table's light and view maps.
    sides: [usize; 2],
    /// The axis that counts fastest comes first. `None` if the grid is the samples.
    axes: Option<[Axis; 2]>,
}

impl Resampler {
    fn transform(&self, values: &[f32], matrix: fn(&Axis) -> &DMatrix<f32>) -> Vec<f32> {
        let Some([fast, slow]) = self.axes.as_ref().map(|axes| axes.each_ref().map(matrix)) else {
            return values.to_vec();
        };
        let values = DMatrixView::from_slice(values, fast.ncols(), slow.ncols());
        (fast * values * slow.transpose()).data.into()
    }

    /// The length of the grid's rows, and their number.
    pub fn grid(&self) -> [usize; 2] {
        let nodes = |axes: &[Axis; 2]| axes.each_ref().map(|axis| axis.to_grid.nrows());
        self.axes.as_ref().map_or(self.sides, nodes)
    }

    pub fn to_grid(&self, samples: &[f32]) -> Vec<f32> {
        self.transform(samples, |axis| &axis.to_grid)
    }

    pub fn to_samples(&self, grid: &[f32]) -> Vec<f32> {
        self.transform(grid, |axis| &axis.to_samples)
    }
}

/// An index into the spatial resamplers and one into the angular ones. `[0, 0]` is the finest.
pub(super) type ResolutionIndex = [usize; 2];

/// The resolutions on offer, for images and for tables.
pub(super) struct Resamplers(pub [Vec<Resampler>; 2]);

impl Resamplers {
    pub fn new(layout: &BtfLayout) -> Self {
        let size = layout.size.map(|side| side as usize);
        let spatial = |scale: f32| {
            let sides = size.map(|side| (side as f32 * scale).ceil() as usize);
            let axes = (sides != size).then(|| [0, 1].map(|i| Axis::tiling(size[i], sides[i])));
            Resampler { sides, axes }
        };
        let lists = [&layout.lights, &layout.views];
        let angular = |scale: f32| {
            let sides = lists.map(|list| {
                let finest = (FINEST_MAP * (list.len() as f32).sqrt()).min(MAX_MAP_SIDE as f32);
                if list.len() == 1 { 1 } else { ((finest * scale).ceil() as usize).max(2) }
            });
            Resampler { sides, axes: Some([0, 1].map(|i| Axis::directions(lists[i], sides[i]))) }
        };
        Self([SPATIAL_SCALES.map(spatial).into(), ANGULAR_SCALES.map(angular).into()])
    }

    pub fn choices(&self) -> impl Iterator<Item = ResolutionIndex> {
        let [spatial, angular] = self.0.each_ref().map(Vec::len);
        (0..spatial).flat_map(move |s| (0..angular).map(move |a| [s, a]))
    }

    pub fn resolution(&self, [spatial, angular]: ResolutionIndex) -> Resolution {
        let [light_side, view_side] = self.0[1][angular].sides;
        Resolution { size: self.0[0][spatial].sides, view_side, light_side }
    }
}
