//! Takes a view's picture to the one that is shown. The lens's blur and outlines are laid on only here, so
//! that the pixels which a view keeps have neither.

use super::View;
use crate::gpu::{Commands, Dispatch, GpuError, Texture};

pub(crate) struct Presenter {
    shown: Texture,
    outline: Option<Dispatch>,
    defocus: Dispatch,
}

impl Presenter {
    pub fn new(view: &View, shown: &Texture) -> Result<Self, GpuError> {
        let dispatch = |kernel| view.scope.dispatch(kernel, &[("shown_out", shown)]);
        let outline = view.outlines.as_ref().map(|_| dispatch("render/view/draw_outlines"));
        let defocus = dispatch("render/view/defocus_picture")?;
        Ok(Self { shown: shown.clone(), outline: outline.transpose()?, defocus })
    }

    pub fn record(&self, commands: &mut Commands, view: &View) {
        let (size, outline) =
            (self.shown.size(), self.outline.as_ref().filter(|_| view.has_outlines));
        match outline {
            _ if view.is_defocused => {
                commands.run_steps(&self.defocus, [(outline.is_some().into(), size)])
            }
            Some(outline) => commands.run(outline, size),
            None => commands.copy_texture(&view.picture, &self.shown),
        }
    }
}
