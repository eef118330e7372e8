//! Takes the irradiance cache to the fragments; see `wgsl/render/lattice.wgsl`.

use crate::gpu::{Buffer, Commands, Dispatch, Format, GpuError, Scope, Texture};

/// As in WGSL.
const LATTICE_STEP: u32 = 4;

pub(super) struct Gather {
    scope: Scope,
    lattice: Texture,
    quads: [u32; 2],
    results: Texture,
    leftover_count: Buffer,
    no_leftovers: Buffer,
    /// At the lattice, from there to the fragments, and at those left over.
    kernels: [Dispatch; 3],
}

fn kernels(scope: &Scope, lattice: &Texture, results: &Texture) -> Result<[Dispatch; 3], GpuError> {
    Ok([
        scope.dispatch("render/gather_records", &[("irradiance_out", lattice)])?,
        scope.dispatch(
            "render/spread_irradiance",
            &[("lattice_light", lattice), ("indirect_out", results)],
        )?,
        scope.dispatch("render/gather_records", &[("irradiance_out", results)])?,
    ])
}

impl Gather {
    /// `results` has a texel for every fragment of a picture of `size`.
    pub fn new(scope: &Scope, size: [u32; 2], results: &Texture) -> Result<Self, GpuError> {
        let mut scope = scope.clone();
        let gpu = scope.gpu();
        let quads = size.map(|pixels| pixels.div_ceil(2));
        let points = size.map(|pixels| pixels.div_ceil(LATTICE_STEP) + 1);
        let lattice = gpu.texture("the lattice's light", points, Format::Rgba32Uint)?;
        let counter = || gpu.buffer_with("leftover count", &[0u32, 1, 1, 0]);
        let leftover_count = scope.add("leftover_count", counter()?);
        scope.add("leftover_counter", leftover_count.clone());
        scope.add(
            "leftovers",
            gpu.buffer::<[u32; 8]>("leftover fragments", quads[0] as usize * quads[1] as usize)?,
        );
        scope.define("GATHERS_CUT_SIZES", false);
        let kernels = kernels(&scope, &lattice, results)?;
        Ok(Self {
            scope,
            lattice,
            quads,
            results: results.clone(),
            leftover_count,
            no_leftovers: counter()?,
            kernels,
        })
    }

    /// Whether fragments also get the size of their records' cuts, which costs time.
    pub fn keep_cut_sizes(&mut self, is_wanted: bool) -> Result<(), GpuError> {
        self.scope.define("GATHERS_CUT_SIZES", is_wanted);
        self.kernels = kernels(&self.scope, &self.lattice, &self.results)?;
        Ok(())
    }

    pub fn record(&self, commands: &mut Commands) {
        let [at_lattice, spread, at_leftovers] = &self.kernels;
        commands.copy_buffer(&self.no_leftovers, &self.leftover_count);
        commands.run(at_lattice, self.lattice.size());
        commands.run(spread, self.quads);
        commands.run_indirect(at_leftovers, 1, &self.leftover_count);
    }
}
