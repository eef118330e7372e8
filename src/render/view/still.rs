//! Averages slightly shifted frames into one finished picture.

use glam::{Vec2, Vec4};

use super::View;
use crate::gpu::{Commands, Dispatch, Format, Gpu, GpuError, Texture};
use crate::scene::sampling::spread_point;

/// A finished picture, in rows from the top.
pub(crate) struct Still {
    /// Linear, after exposure, and then the share of the background that shows.
    pub radiance: Vec<Vec4>,
    /// Linear, after tone mapping, times its alpha; see `wgsl/render/view/background.wgsl`.
    pub displayed: Vec<Vec4>,
}

pub(crate) struct Accumulator {
    means: [Texture; 2],
    dispatch: Dispatch,
    size: [u32; 2],
    frames: u32,
}

impl Accumulator {
    pub fn new(view: &View) -> Result<Self, GpuError> {
        let size = view.picture.size();
        let mean = || {
            view.scope.gpu().texture(
                "the still's means",
                [size[0], 2 * size[1]],
                Format::Rgba32Float,
            )
        };
        let means = [mean()?, mean()?];
        let dispatch = view.scope.dispatch(
            "render/view/accumulate",
            &[("means", &means[0]), ("means_out", &means[1])],
        )?;
        Ok(Self { means, dispatch, size, frames: 0 })
    }

    /// The shift of a frame. Each of a pixel's four samples stays within its own quarter of it.
    pub fn shift(frame: u32) -> Vec2 {
        0.5 * (spread_point(frame as usize) - 0.5)
    }

    /// Adds the frame that the view has just recorded.
    pub fn record(&mut self, commands: &mut Commands) {
        commands.run_steps(&self.dispatch, [(self.frames, self.size)]);
        self.frames += 1;
        commands.copy_texture(&self.means[1], &self.means[0]);
    }

    pub fn finish(&self, gpu: &Gpu) -> Result<Still, GpuError> {
        let mut radiance = gpu.download_texture::<Vec4>(&self.means[0])?;
        let displayed = radiance.split_off(radiance.len() / 2);
        Ok(Still { radiance, displayed })
    }
}
