//! Takes the irradiance cache to the fragments; see `wgsl/render/view/lattice.wgsl`.

use super::fragments::Workspace;
use super::lists::List;
use crate::gpu::{Commands, Dispatch, Format, GpuError, Scope, Texture, wgsl};

/// Adds the lattice's textures for a picture of `size` to `scope`, and returns their size. A view
/// without a cache passes an empty size.
pub(super) fn add_lattice(scope: &mut Scope, size: [u32; 2]) -> Result<[u32; 2], GpuError> {
    let gpu = scope.gpu();
    let points = size.map(|pixels| (pixels.div_ceil(wgsl::LATTICE_STEP) + 1).next_multiple_of(2));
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
    /// The fragments to be shaded, those that the lattice leaves over, and those in contact shadows.
    lists: [List; 3],
    /// At the lattice, from there to the fragments, and at those left over.
    kernels: [Dispatch; 3],
    /// `None` if the scene has no contact shadows.
    solve_contacts: Option<Dispatch>,
}

fn kernels(
    scope: &Scope,
    [shaded, remaining, contacts]: &[List; 3],
) -> Result<[Dispatch; 3], GpuError> {
    Ok([
        scope.dispatch("render/view/gather_lattice", &[])?,
        scope.dispatch("render/view/spread_irradiance", &shaded.feeding(remaining))?,
        scope.dispatch("render/view/gather_remaining", &remaining.feeding(contacts))?,
    ])
}

impl Gather {
    /// `points` is the lattice's size, and `results` has a texel for every fragment.
    pub fn new(
        scope: &Scope,
        points: [u32; 2],
        workspace: &Workspace,
        results: &Texture,
        has_contact_shadows: bool,
        is_for_stills: bool,
    ) -> Result<Self, GpuError> {
        let mut scope = scope.clone();
        let gpu = scope.gpu();
        scope.add("irradiance_out", results.clone());
        scope.define("GATHERS_CUT_SIZES", false);
        let keeps_contacts = has_contact_shadows && is_for_stills;
        scope.define("KEEPS_CONTACTS", keeps_contacts);
        let room = if keeps_contacts { results.size() } else { [0; 2] };
        let kept =
            scope.add("kept_contacts", gpu.texture("kept contacts", room, Format::Rgba32Uint)?);
        scope.add("kept_contacts_out", kept);
        let (remaining, contacts) =
            (List::within(&gpu, &workspace.radiance)?, workspace.spare.clone());
        let lists = [workspace.shaded.clone(), remaining, contacts];
        let solve_contacts = has_contact_shadows
            .then(|| scope.dispatch("render/view/solve_contact_cuts", &lists[2].read()))
            .transpose()?;
        Ok(Self { kernels: kernels(&scope, &lists)?, scope, points, lists, solve_contacts })
    }

    /// Whether fragments also get the size of their records' cuts, which costs time.
    pub fn keep_cut_sizes(&mut self, is_wanted: bool) -> Result<(), GpuError> {
        self.scope.define("GATHERS_CUT_SIZES", is_wanted);
        self.kernels = kernels(&self.scope, &self.lists)?;
        Ok(())
    }

    pub fn record_lattice(&self, commands: &mut Commands) {
        commands.run(&self.kernels[0], self.points.map(|points| points / 2));
    }

    pub fn record_fragments(&self, commands: &mut Commands, is_draft: bool) {
        let [_, spread, at_remaining] = &self.kernels;
        let [shaded, remaining, contacts] = self.lists.each_ref().map(|list| &list.count);
        commands.empty_queue(remaining);
        commands.run_over(spread, shaded);
        commands.empty_queue(contacts);
        commands.run_over(at_remaining, remaining);
        if let Some(solve) = self.solve_contacts.as_ref().filter(|_| !is_draft) {
            commands.run_over(solve, contacts);
        }
    }
}
