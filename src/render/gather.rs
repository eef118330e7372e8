//! Takes the irradiance cache to the fragments; see `wgsl/render/lattice.wgsl`.

use super::fragments::Fragments;
use crate::gpu::{Buffer, Commands, Dispatch, Format, GpuError, Scope, Texture};

/// As in WGSL.
const LATTICE_STEP: u32 = 4;

pub(super) struct Gather {
    scope: Scope,
    lattice: Texture,
    cells: [u32; 2],
    edge_count: Buffer,
    leftover_count: Buffer,
    no_leftovers: Buffer,
    /// At the lattice, from there to the fragments, and at those left over.
    kernels: [Dispatch; 3],
}

fn kernels(scope: &Scope) -> Result<[Dispatch; 3], GpuError> {
    Ok([
        scope.dispatch("render/gather_lattice", &[])?,
        scope.dispatch("render/spread_irradiance", &[])?,
        scope.dispatch("render/gather_leftovers", &[])?,
    ])
}

impl Gather {
    /// `results` has a texel for every one of the `fragments`.
    pub fn new(scope: &Scope, fragments: &Fragments, results: &Texture) -> Result<Self, GpuError> {
        let mut scope = scope.clone();
        let gpu = scope.gpu();
        let cells = fragments.size.map(|pixels| pixels.div_ceil(LATTICE_STEP));
        let points = cells.map(|cells| (cells + 1).next_multiple_of(2));
        let lattice = gpu.texture("the lattice's light", points, Format::Rgba32Uint)?;
        scope.add("lattice_light", lattice.clone());
        scope.add("lattice_out", lattice.clone());
        scope.add("indirect_out", results.clone());
        let counter = || gpu.buffer_with("leftover count", &[0u32, 1, 1, 0]);
        let leftover_count = scope.add("leftover_count", counter()?);
        scope.add("leftover_counter", leftover_count.clone());
        let most = results.size().map(|side| side as usize).iter().product();
        scope.add("leftovers", gpu.buffer::<u32>("leftover fragments", most)?);
        scope.define("GATHERS_CUT_SIZES", false);
        let kernels = kernels(&scope)?;
        Ok(Self {
            scope,
            lattice,
            cells,
            edge_count: fragments.edge_count.clone(),
            leftover_count,
            no_leftovers: counter()?,
            kernels,
        })
    }

    /// Whether fragments also get the size of their records' cuts, which costs time.
    pub fn keep_cut_sizes(&mut self, is_wanted: bool) -> Result<(), GpuError> {
        self.scope.define("GATHERS_CUT_SIZES", is_wanted);
        self.kernels = kernels(&self.scope)?;
        Ok(())
    }

    pub fn record(&self, commands: &mut Commands) {
        let [at_lattice, spread, at_leftovers] = &self.kernels;
        commands.copy_buffer(&self.no_leftovers, &self.leftover_count);
        commands.run(at_lattice, self.lattice.size().map(|points| points / 2));
        commands.run(spread, self.cells);
        commands.run_indirect(spread, 1, &self.edge_count);
        commands.run_indirect(at_leftovers, 0, &self.leftover_count);
    }
}
