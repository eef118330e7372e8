//! Notices where the lamps' light has changed on what a view shows; see `wgsl/render/probes.wgsl`.

use super::{World, WorldResources};
use crate::gpu::{Commands, Dispatch, Format, GpuError, Scope};

/// Probes are no longer placed once the scene has stood still for this many frames.
const IDLE_FRAMES: u32 = 30;

/// What is known of the lamps' light since the view's last frame.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum LampChanges {
    None,
    /// `lamp_changes` holds them.
    Measured,
    Unknown,
}

pub(super) struct Probes {
    size: [u32; 2],
    /// Testing and placing. A scene whose lamps' light never changes needs neither.
    kernels: Option<[Dispatch; 2]>,
    are_placed: bool,
    /// The scene's version in the last frame, and the frames since it was another.
    version: u32,
    quiet_frames: u32,
}

impl Probes {
    /// Adds `lamp_changes` to `scope`. A view that keeps no pixels passes no size.
    pub fn new(
        scope: &mut Scope,
        world: &WorldResources,
        size: Option<[u32; 2]>,
    ) -> Result<Self, GpuError> {
        let gpu = scope.gpu();
        let wanted = size.filter(|_| world.has_changing_lamps);
        let [width, height] = wanted.unwrap_or_default();
        let size = [width.div_ceil(4), height.div_ceil(2)];
        let changes =
            scope.add("lamp_changes", gpu.texture("lamp changes", size, Format::R32Float)?);
        let kernels = || {
            let probes = gpu.texture("probes", size, Format::Rgba32Uint)?;
            Ok([
                scope.dispatch(
                    "render/test_probes",
                    &[("probes", &probes), ("changes_out", &changes)],
                )?,
                scope.dispatch("render/place_probes", &[("probes_out", &probes)])?,
            ])
        };
        let kernels = wanted.map(|_| kernels()).transpose()?;
        Ok(Self { size, kernels, are_placed: false, version: 0, quiet_frames: 0 })
    }

    /// Comes while the picture is still the last frame's.
    pub fn record_test(&mut self, commands: &mut Commands, world: &World) -> LampChanges {
        let has_changed = std::mem::replace(&mut self.version, world.version) != world.version;
        self.quiet_frames = if has_changed { 0 } else { self.quiet_frames.saturating_add(1) };
        match &self.kernels {
            Some([test, _]) if has_changed && self.are_placed => {
                commands.run(test, self.size);
                LampChanges::Measured
            }
            Some(_) if has_changed => LampChanges::Unknown,
            _ => LampChanges::None,
        }
    }

    /// `are_wanted` is false if the next frame is not expected to keep any pixels.
    pub fn record_placing(&mut self, commands: &mut Commands, are_wanted: bool) {
        self.are_placed = are_wanted && self.quiet_frames < IDLE_FRAMES;
        if let Some([_, place]) = self.kernels.as_ref().filter(|_| self.are_placed) {
            commands.run(place, self.size);
        }
    }
}
