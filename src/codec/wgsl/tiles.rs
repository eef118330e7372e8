//! How macroblocks that depend on their neighbours are dealt to workgroups; see `wgsl/h264/tiles.wgsl`.

#[derive(Clone, Copy)]
pub(super) struct Tiling {
    pub rows: u32,
    /// With more, fewer macroblocks do without a neighbour, and a workgroup takes longer.
    pub diagonals: u32,
    /// Each is a dispatch. With fewer than three, neighbouring tiles would share one.
    pub passes: u32,
}

impl Tiling {
    pub fn constants(self) -> [(&'static str, f64); 3] {
        [("TILE_ROWS", self.rows), ("TILE_DIAGONALS", self.diagonals), ("PASSES", self.passes)]
            .map(|(name, value)| (name, value.into()))
    }
}
