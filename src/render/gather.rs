//! Takes the irradiance cache to the fragments; see `wgsl/render/lattice.wgsl`.

use super::fragments::Fragments;
use crate::gpu::{Commands, Dispatch, Format, GpuError, QueueCounter, Scope, Texture};

/// As in WGSL.
const LATTICE_STEP: u32 = 4;

/// Adds the lattice's textures for a picture of `size` to `scope`, and returns their size. A view
/// without a cache passes an empty size.
pub(super) fn add_lattice(scope: &mut Scope, size: [u32; 2]) -> Result<[u32; 2], GpuError> {
    let gpu = scope.gpu();
    let points = size.map(|pixels| (pixels.div_ceil(LATTICE_STEP) + 1).next_multiple_of(2));
    for (names, format) in [
        (["lattice_light", "lattice_out"], Format::Rgba32Uint),
        (["lattice_changes", "lattice_changes_out"], Format::R32Float),
    ] {
        let texture = gpu.texture(names[0], points, format)?;
        names.into_iter().for_each(|name| _ = scope.add(name, texture.clone()));
    }
    Ok(points)
}

pub(super) struct Gather {
    scope: Scope,
    points: [u32; 2],
    fragments: QueueCounter,
    remaining: QueueCounter,
    /// At the lattice, from there to the fragments, and at those left over.
    kernels: [Dispatch; 3],
    /// The fragments in contact shadows, and their lightcuts if the scene has any.
    contacts: QueueCounter,
    solve_contacts: Option<Dispatch>,
}

fn kernels(scope: &Scope, contacts: &QueueCounter) -> Result<[Dispatch; 3], GpuError> {
    Ok([
        scope.dispatch("render/gather_lattice", &[])?,
        scope.dispatch("render/spread_irradiance", &[])?,
        scope.dispatch("render/gather_remaining", &[("filled_queue", contacts)])?,
    ])
}

impl Gather {
    /// `points` is the lattice's size, and `results` has a texel for every one of the `fragments`.
    pub fn new(
        scope: &Scope,
        points: [u32; 2],
        fragments: &Fragments,
        results: &Texture,
        has_contact_shadows: bool,
    ) -> Result<Self, GpuError> {
        let mut scope = scope.clone();
        let gpu = scope.gpu();
        scope.add("irradiance_out", results.clone());
        let remaining =
            scope.add("remaining_count", gpu.queue_counter("remaining_fragment fragments")?);
        scope.add("filled_queue", remaining.clone());
        scope.define("GATHERS_CUT_SIZES", false);
        let contacts = scope.add("contact_count", gpu.queue_counter("contact shadows")?);
        let kernels = kernels(&scope, &contacts)?;
        let solve_contacts = has_contact_shadows
            .then(|| scope.dispatch("render/solve_contact_cuts", &[]))
            .transpose()?;
        Ok(Self {
            scope,
            points,
            fragments: fragments.count.clone(),
            remaining,
            kernels,
            contacts,
            solve_contacts,
        })
    }

    /// Whether fragments also get the size of their records' cuts, which costs time.
    pub fn keep_cut_sizes(&mut self, is_wanted: bool) -> Result<(), GpuError> {
        self.scope.define("GATHERS_CUT_SIZES", is_wanted);
        self.kernels = kernels(&self.scope, &self.contacts)?;
        Ok(())
    }

    pub fn record_lattice(&self, commands: &mut Commands) {
        commands.run(&self.kernels[0], self.points.map(|points| points / 2));
    }

    pub fn record_fragments(&self, commands: &mut Commands, is_draft: bool) {
        let [_, spread, at_remaining] = &self.kernels;
        commands.empty_queue(&self.remaining);
        commands.run_over(spread, &self.fragments);
        commands.empty_queue(&self.contacts);
        commands.run_over(at_remaining, &self.remaining);
        if let Some(solve) = self.solve_contacts.as_ref().filter(|_| !is_draft) {
            commands.run_over(solve, &self.contacts);
        }
    }
}
