//! A BTF of any origin, whose images are made when they are asked for.

use std::ops::Range;
use std::sync::Arc;

use super::color::Rgb;
use super::{BtfError, Direction};

pub(super) const MAX_SIDE: u32 = 2048;
pub(super) const MAX_DIRECTIONS: usize = 1024;

/// A stack of equally large images, one for each pair of a view and a light. Clones share it.
///
/// It holds no images itself: they are read, decoded or computed on demand.
#[derive(Clone)]
pub struct Btf {
    pub(super) layout: BtfLayout,
    source: Arc<dyn ImageSource>,
}

/// The extent of a BTF in its six dimensions.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct BtfLayout {
    pub size: [u32; 2],
    /// Sorted, like the lights, so that equal sets are equal lists.
    pub views: Vec<Direction>,
    pub lights: Vec<Direction>,
    /// Whether the images darken towards grazing light, as photographs do.
    pub includes_cosine: bool,
}

/// Where images come from.
pub(super) trait ImageSource: Send + Sync {
    /// One view's images under a run of lights: rows from the top, finite and not negative.
    fn images(&self, view: usize, lights: Range<usize>) -> Result<Vec<Vec<Rgb>>, BtfError>;

    /// The format, for people to read.
    fn describe(&self) -> String;
}

pub(super) fn check_size([width, height]: [u32; 2]) -> Result<(), String> {
    if [width, height].iter().all(|side| (1..=MAX_SIDE).contains(side)) {
        return Ok(());
    }
    Err(format!("the size is {width}x{height}, but each side must be 1 to {MAX_SIDE} texels"))
}

pub(super) fn check_direction_count(kind: &str, count: usize) -> Result<(), String> {
    if (1..=MAX_DIRECTIONS).contains(&count) {
        return Ok(());
    }
    Err(format!("there are {count} {kind} directions, but there must be 1 to {MAX_DIRECTIONS}"))
}

impl BtfLayout {
    pub fn check(&self) -> Result<(), String> {
        check_size(self.size)?;
        for (kind, directions) in [("view", &self.views), ("light", &self.lights)] {
            check_direction_count(kind, directions.len())?;
            if let Some(pair) = directions.windows(2).find(|pair| pair[0] >= pair[1]) {
                return Err(format!("the {kind} {} is repeated or out of order", pair[1]));
            }
        }
        Ok(())
    }

    pub fn texels(&self) -> usize {
        self.size[0] as usize * self.size[1] as usize
    }

    pub fn images(&self) -> usize {
        self.views.len() * self.lights.len()
    }

    /// The size as 8-bit RGB.
    pub fn raw_bytes(&self) -> u64 {
        3 * self.texels() as u64 * self.images() as u64
    }

    /// Every view with its lights, in runs of at most `most` and of about equal length.
    pub fn batches(&self, most: usize) -> Vec<(usize, Range<usize>)> {
        let lights = self.lights.len();
        let length = lights.div_ceil(lights.div_ceil(most.max(1)));
        let runs = (0..lights).step_by(length).map(|first| first..lights.min(first + length));
        (0..self.views.len()).flat_map(|view| runs.clone().map(move |run| (view, run))).collect()
    }
}

impl Btf {
    pub(super) fn new(layout: BtfLayout, source: impl ImageSource + 'static) -> Self {
        Self { layout, source: Arc::new(source) }
    }

    /// The width and height of each image.
    pub fn size(&self) -> [u32; 2] {
        self.layout.size
    }

    /// The view directions, sorted.
    pub fn views(&self) -> &[Direction] {
        &self.layout.views
    }

    /// The light directions, sorted.
    pub fn lights(&self) -> &[Direction] {
        &self.layout.lights
    }

    /// The image for these indices into [`Btf::views`] and [`Btf::lights`], as rows of linear RGB
    /// from the top.
    pub fn image(&self, view: usize, light: usize) -> Result<Vec<[f32; 3]>, BtfError> {
        super::error::check_range("the view's index", view, 0..=self.views().len() - 1)?;
        super::error::check_range("the light's index", light, 0..=self.lights().len() - 1)?;
        Ok(self.images(view, light..light + 1)?.swap_remove(0))
    }

    pub(super) fn images(
        &self,
        view: usize,
        lights: Range<usize>,
    ) -> Result<Vec<Vec<Rgb>>, BtfError> {
        self.source.images(view, lights)
    }

    pub(crate) fn describe(&self) -> String {
        self.source.describe()
    }

    pub(crate) fn includes_cosine(&self) -> bool {
        self.layout.includes_cosine
    }

    pub(crate) fn raw_bytes(&self) -> u64 {
        self.layout.raw_bytes()
    }
}

impl std::fmt::Debug for Btf {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let ([width, height], views, lights) = (self.size(), self.views(), self.lights());
        write!(formatter, "Btf({width}x{height}x{}x{})", views.len(), lights.len())
    }
}
