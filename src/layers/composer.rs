//! The client's last step, repeated on the server to show exactly what a client sees.

use super::Form;
use crate::gpu::{Commands, Dispatch, Format, GpuError, Scope, Texture};

pub(crate) struct Composer {
    /// sRGB-coded.
    pub picture: Texture,
    base: Texture,
    decoded: Texture,
    /// The base layer of each frame in flight, and the kernel that reads it.
    slots: [(Texture, Dispatch); 2],
}

impl Composer {
    pub(super) fn new(scope: &Scope, base: &Texture, form: Form) -> Result<Self, GpuError> {
        let mut scope = scope.clone();
        let (gpu, size) = (scope.gpu(), base.size());
        scope.define("FORM", form as u32);
        let planes =
            gpu.texture("the decoded layer", [size[0], size[1] * 3 / 2], Format::R8Uint)?;
        let decoded = scope.add("decoded", planes);
        let picture = gpu.texture("the composed picture", size, Format::Rgba8Unorm)?;
        let slot = || {
            let kept = gpu.texture("a kept base layer", size, Format::Rgba8Unorm)?;
            let compose = scope.dispatch(
                "layers/compose",
                &[("base_picture", &kept), ("composed_out", &picture)],
            )?;
            Ok::<_, GpuError>((kept, compose))
        };
        Ok(Self { slots: [slot()?, slot()?], picture, base: base.clone(), decoded })
    }

    /// Keeps the base layer that was just recorded, until its frame has been coded.
    pub fn keep_base(&self, commands: &mut Commands, frame: u64) {
        commands.copy_texture(&self.base, &self.slots[frame as usize % 2].0);
    }

    /// Fills `picture` from a frame's decoded enhancement layer.
    pub fn record(&self, commands: &mut Commands, frame: u64, i420: &[u8]) {
        commands.gpu().write_texture(&self.decoded, i420);
        commands.run(&self.slots[frame as usize % 2].1, self.picture.size());
    }
}
