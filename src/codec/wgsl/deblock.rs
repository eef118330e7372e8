//! The deblocking filter, in the four parallel passes that `wgsl/h264/deblock.wgsl` explains.

use super::storage::Storage;
use crate::gpu::{Binding, Commands, Dispatch, Format, Gpu, GpuError};

/// Below this QP nothing is filtered. The tables start here (H.264 Tables 8-16 and 8-17).
const FIRST_FILTERED_QP: usize = 16;
const ALPHA: [u8; 36] = [
    4, 4, 5, 6, 7, 8, 9, 10, 12, 13, 15, 17, 20, 22, 25, 28, 32, 36, 40, 45, 50, 56, 63, 71, 80,
    90, 101, 113, 127, 144, 162, 182, 203, 226, 255, 255,
];
const BETA: [u8; 36] = [
    2, 2, 2, 3, 3, 3, 3, 4, 4, 4, 6, 6, 7, 7, 8, 8, 9, 9, 10, 10, 11, 11, 12, 12, 13, 13, 14, 14,
    15, 15, 16, 16, 17, 17, 18, 18,
];
/// For strengths 1, 2 and 3.
const CLIPPING: [[u8; 36]; 3] = [
    [
        0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 4, 4, 4, 5, 6, 6,
        7, 8, 9, 10, 11, 13,
    ],
    [
        0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 4, 4, 5, 5, 6, 7, 8, 8,
        10, 11, 12, 13, 15, 17,
    ],
    [
        0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 4, 4, 4, 5, 6, 6, 7, 8, 9, 10, 11,
        13, 14, 16, 18, 20, 23, 25,
    ],
];

/// One word per QP, as `filter_edge` in `wgsl/h264/deblock_filter.wgsl` reads it.
fn filter_limits() -> [u32; 52] {
    std::array::from_fn(|qp| {
        qp.checked_sub(FIRST_FILTERED_QP).map_or(0, |index| {
            let fields =
                [(ALPHA, 0), (BETA, 8), (CLIPPING[0], 13), (CLIPPING[1], 18), (CLIPPING[2], 23)];
            fields.iter().map(|(table, shift)| u32::from(table[index]) << shift).sum()
        })
    })
}

pub(super) struct Deblock {
    /// Each with its invocations per macroblock.
    passes: [(Dispatch, u32); 5],
}

impl Deblock {
    pub fn new(gpu: &Gpu, storage: &Storage) -> Result<Self, GpuError> {
        // The first pass's output is used up before the third writes its own.
        let scratch = &storage.scratch;
        let edges =
            gpu.texture("edges", storage.grid.map(|count| count * 2), Format::Rgba32Uint)?;
        let limits = gpu.buffer_with("filter limits", &filter_limits())?;
        let own: [Binding; 5] = [
            ("edges", &edges),
            ("filter_limits", &limits),
            ("ends", scratch),
            ("last_columns", &storage.working.source),
            ("rows", scratch),
        ];
        let dispatch = |name| storage.dispatch(gpu, name, &own);
        Ok(Self {
            passes: [
                (dispatch("edge_strengths")?, 2),
                (dispatch("deblock_ends")?, 8),
                (dispatch("deblock_last_column")?, 3),
                (dispatch("deblock_rows")?, 8),
                (dispatch("deblock_columns")?, 5),
            ],
        })
    }

    pub fn record(&self, commands: &mut Commands, storage: &Storage) {
        let [columns, rows] = storage.grid;
        for (dispatch, per_macroblock) in &self.passes {
            commands.run(dispatch, [columns, rows, *per_macroblock]);
        }
    }
}
