//! A BTF as three products of matrices: the common form of Bonn's files and of ours.

use std::ops::Range;
use std::sync::Arc;

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::BtfError;
use super::color::{Rgb, physical};
use super::dataset::ImageSource;

/// One colour channel, with a column for each image: `spatial * angular`.
pub(super) struct ChannelFactors {
    /// Texels by components. Channels may share it.
    pub spatial: Arc<DMatrix<f32>>,
    /// Components by images, the light counting fastest.
    pub angular: DMatrix<f32>,
}

pub(super) struct Factors<ToRgb> {
    pub channels: [ChannelFactors; 3],
    pub lights: usize,
    pub to_rgb: ToRgb,
    pub description: String,
}

impl<ToRgb: Fn([f32; 3]) -> Rgb + Send + Sync> ImageSource for Factors<ToRgb> {
    fn images(&self, view: usize, lights: Range<usize>) -> Result<Vec<Vec<Rgb>>, BtfError> {
        let first = view * self.lights + lights.start;
        let planes: Vec<DMatrix<f32>> = (self.channels.par_iter())
            .map(|channel| &*channel.spatial * channel.angular.columns(first, lights.len()))
            .collect();
        let texels = planes[0].nrows();
        let image = |index: usize| {
            let plane = |channel: usize| &planes[channel].as_slice()[index * texels..][..texels];
            let values = plane(0).iter().zip(plane(1)).zip(plane(2));
            values.map(|((&a, &b), &c)| (self.to_rgb)([a, b, c]).map(physical)).collect()
        };
        Ok((0..lights.len()).into_par_iter().map(image).collect())
    }

    fn describe(&self) -> String {
        self.description.clone()
    }
}
