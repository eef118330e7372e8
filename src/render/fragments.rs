//! From the queue of pixels to be shaded to their colours; see `wgsl/render/fragments.wgsl`.

use crate::gpu::{Buffer, Commands, Dispatch, Format, GpuError, QueueCounter, Scope, Texture};

/// Up to this many, every fragment has room in the list of unresolved ones. Beyond, three in four.
const ALL_UNRESOLVED: usize = 1 << 21;
/// 128 MiB, the most that every device can bind.
const MOST_UNRESOLVED: usize = 1 << 25;

pub(super) struct Fragments {
    pub pixels: QueueCounter,
    pub count: QueueCounter,
    /// Of the unresolved ones. The stages before shading borrow it.
    pub list: Buffer,
    find: Dispatch,
    /// Those whose shadows need rays.
    unresolved: QueueCounter,
    /// With the shadow maps, and then with rays.
    shade: [Dispatch; 2],
    compose: Dispatch,
}

/// A texture with a texel for every fragment of a picture of `size`.
pub(super) fn fragment_texture(
    scope: &Scope,
    label: &str,
    [width, height]: [u32; 2],
    format: Format,
) -> Result<Texture, GpuError> {
    scope.gpu().texture(label, [width, 2 * height], format)
}

fn shading_kernels(scope: &Scope, unresolved: &QueueCounter) -> Result<[Dispatch; 2], GpuError> {
    Ok([
        scope.dispatch("render/shade", &[("filled_queue", unresolved)])?,
        scope.dispatch("render/trace_shadows", &[("unresolved_count", unresolved)])?,
    ])
}

impl Fragments {
    /// Adds the queues of pixels and fragments, and the fragments' radiance, to `scope`.
    pub fn new(scope: &mut Scope, size: [u32; 2]) -> Result<Self, GpuError> {
        let gpu = scope.gpu();
        let pixels = scope.add("pixel_count", gpu.queue_counter("pixels to shade")?);
        let most = 2 * size[0] as usize * size[1] as usize;
        let queue = scope.add("fragment_queue", gpu.table("the fragments", most, Format::R32Uint)?);
        let count = scope.add("fragment_count", gpu.queue_counter("fragments")?);
        let radiance = fragment_texture(scope, "the fragments' light", size, gpu.pair_format())?;
        let borrowers = ["pixel_queue", "pixels_out", "remaining", "remaining_out"];
        for name in ["fragment_radiance", "radiance_out"].into_iter().chain(borrowers) {
            scope.add(name, radiance.clone());
        }
        // Fragments past the list's end keep the maps' shadows.
        let room = most.min((most / 4 * 3).clamp(ALL_UNRESOLVED, MOST_UNRESOLVED));
        let list =
            scope.add("unresolved_fragments", gpu.buffer::<u32>("unresolved fragments", room)?);
        scope.add("contacts", list.clone());
        let unresolved = gpu.queue_counter("unresolved fragments")?;
        add_placeholders(scope)?;
        Ok(Self {
            find: scope.dispatch(
                "render/find_fragments",
                &[("fragments_out", &queue), ("filled_queue", &count)],
            )?,
            shade: shading_kernels(scope, &unresolved)?,
            compose: scope.dispatch("render/compose", &[])?,
            list,
            pixels,
            count,
            unresolved,
        })
    }

    pub fn record_finding(&self, commands: &mut Commands) {
        commands.copy_buffer(&self.pixels.buffer, &self.count.buffer);
        commands.run_over(&self.find, &self.pixels);
    }

    pub fn shade_in(&mut self, scope: &Scope) -> Result<(), GpuError> {
        shading_kernels(scope, &self.unresolved).map(|shade| self.shade = shade)
    }

    pub fn record_shading(&self, commands: &mut Commands) {
        commands.empty_queue(&self.unresolved);
        commands.run_over(&self.shade[0], &self.count);
        commands.run_over(&self.shade[1], &self.unresolved);
    }

    pub fn record_composing(&self, commands: &mut Commands) {
        commands.run_over(&self.compose, &self.pixels);
    }
}

/// Gives `render/shade` something to bind while no base layer is wanted.
fn add_placeholders(scope: &mut Scope) -> Result<(), GpuError> {
    for (name, format) in [("base_terms", Format::R32Uint), ("base_out", scope.gpu().pair_format())]
    {
        scope.add(name, scope.gpu().texture(name, [1, 1], format)?);
    }
    Ok(())
}
