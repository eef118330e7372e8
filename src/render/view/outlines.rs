//! Draws lines around what shows of the outlined objects; see `wgsl/render/view/outlines.wgsl`.

use crate::gpu::{Commands, Dispatch, Format, GpuError, Scope};

pub(super) struct Outlines {
    size: [u32; 2],
    mark: Dispatch,
}

impl Outlines {
    /// Adds `outline_marks` to `scope`. `None` if the scene can have no outline.
    pub fn new(scope: &mut Scope, size: [u32; 2]) -> Result<Option<Self>, GpuError> {
        let is_possible = scope.needs("HAS_OUTLINES");
        let marks = scope.gpu().texture(
            "the outlined pixels",
            if is_possible { size } else { [1, 1] },
            Format::R32Uint,
        )?;
        let marks = scope.add("outline_marks", marks);
        let new = || {
            Ok(Self {
                size,
                mark: scope.dispatch("render/view/mark_outlines", &[("marks_out", &marks)])?,
            })
        };
        is_possible.then(new).transpose()
    }

    /// Comes after visibility.
    pub fn record_marks(&self, commands: &mut Commands) {
        commands.run(&self.mark, self.size);
    }
}
