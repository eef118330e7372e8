//! A compressed BTF: a sum of components, each an image times a table over view and light.

pub(super) mod coding;
pub(super) mod direction_map;
mod file;

use std::sync::Arc;

use glam::{Vec2, Vec3, Vec4};
use nalgebra::DMatrix;

use super::Btf;
use super::color::{Rgb, lab_to_rgb, opponent_to_rgb};
use super::dataset::BtfLayout;
use super::factors::{ChannelFactors, Factors};
use direction_map::{DirectionMap, Tap, bilinear, tiling_taps};
pub(super) use file::GROUP_HEADER_BYTES;

pub(super) const MAX_COMPONENTS: usize = 128;
pub(super) const MAX_MAP_SIDE: usize = 32;

/// A BTF in the form that the renderer reads. [`compress`](super::compress) makes one.
#[derive(Clone, PartialEq)]
pub struct CompressedBtf {
    pub(super) layout: BtfLayout,
    pub(super) space: ColorSpace,
    pub(super) groups: Vec<Group>,
}

/// The space in which the components add up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum ColorSpace {
    Lab = 0,
    Opponent = 1,
}

impl ColorSpace {
    #[inline]
    pub fn to_rgb(self, channels: [f32; 3]) -> Rgb {
        match self {
            Self::Lab => lab_to_rgb(channels),
            Self::Opponent => opponent_to_rgb(channels),
        }
    }
}

/// How finely a group is stored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Resolution {
    pub size: [usize; 2],
    pub view_side: usize,
    pub light_side: usize,
}

impl Resolution {
    /// The size of each mip-map level, down to one texel.
    pub fn levels(self) -> impl Iterator<Item = [usize; 2]> {
        let halve =
            |size: &[usize; 2]| (*size != [1, 1]).then(|| size.map(|side| side.div_ceil(2)));
        std::iter::successors(Some(self.size), halve)
    }

    /// The width and height of the image, and of the table with a light map in each row.
    pub fn grids(self) -> [[usize; 2]; 2] {
        [self.size, [self.light_side.pow(2), self.view_side.pow(2)]]
    }

    pub fn spatial_texels(self) -> usize {
        self.levels().map(|[width, height]| width * height).sum()
    }

    pub fn angular_texels(self) -> usize {
        (self.view_side * self.light_side).pow(2)
    }
}

/// Four 8-bit tables in the channels of one RGBA texture.
#[derive(Clone, PartialEq)]
pub(super) struct Quantised {
    pub texels: Vec<[u8; 4]>,
    /// The values of the codes 0 and 255 are `low` and `low + range`.
    pub low: Vec4,
    pub range: Vec4,
}

impl Quantised {
    pub fn interpolate(&self, taps: impl IntoIterator<Item = Tap>) -> Vec4 {
        let term = |(index, share): Tap| Vec4::from(self.texels[index].map(f32::from)) * share;
        self.low + self.range * taps.into_iter().map(term).sum::<Vec4>() / 255.0
    }

    /// An image of `resolution`, followed by its smaller mip-map levels.
    pub fn with_mip_maps(mut self, resolution: Resolution) -> Self {
        let mut above: Vec<Vec4> =
            self.texels.iter().map(|texel| texel.map(f32::from).into()).collect();
        for (size, [width, height]) in resolution.levels().zip(resolution.levels().skip(1)) {
            let filter = |texel: usize| {
                let columns = tiling_taps(((texel % width) as f32 + 0.5) / width as f32, size[0]);
                let rows = tiling_taps(((texel / width) as f32 + 0.5) / height as f32, size[1]);
                let taps = bilinear(columns, rows, size[0]).into_iter();
                taps.map(|(index, share)| above[index] * share).sum()
            };
            above = (0..width * height).map(filter).collect();
            self.texels.extend(above.iter().map(|value| value.round().as_u8vec4().to_array()));
        }
        self
    }
}

/// Four components of one resolution.
#[derive(Clone, PartialEq)]
pub(super) struct Group {
    pub resolution: Resolution,
    /// The colour channel that each component adds to, or [`Group::UNUSED`].
    pub channels: [u8; 4],
    /// All mip-map levels, the largest first.
    pub spatial: Quantised,
    /// A light map for each node of the view map.
    pub angular: Quantised,
}

impl Group {
    pub const UNUSED: u8 = 3;

    pub fn spatial_at(&self, uv: Vec2) -> Vec4 {
        let [width, height] = self.resolution.size;
        let (columns, rows) = (tiling_taps(uv.x, width), tiling_taps(uv.y, height));
        self.spatial.interpolate(bilinear(columns, rows, width))
    }

    pub fn angular_at(&self, [views, lights]: [DirectionMap; 2], view: Vec3, light: Vec3) -> Vec4 {
        let Resolution { view_side, light_side, .. } = self.resolution;
        let light_taps = lights.taps(light, light_side);
        let with_lights = |(view, share): Tap| {
            light_taps.map(|(light, weight)| (view * light_side.pow(2) + light, share * weight))
        };
        self.angular.interpolate(views.taps(view, view_side).into_iter().flat_map(with_lights))
    }

    /// Adds up the four components' values by colour channel.
    pub fn by_channel(&self, values: Vec4) -> Vec3 {
        let mut sums = Vec4::ZERO;
        for (channel, value) in self.channels.into_iter().zip(values.to_array()) {
            sums[usize::from(channel)] += value;
        }
        sums.truncate()
    }
}

impl CompressedBtf {
    /// The original's size as 8-bit RGB, divided by the size of the file.
    pub fn ratio(&self) -> f64 {
        self.layout.raw_bytes() as f64 / self.file_size() as f64
    }

    /// The decoded BTF, at the original's size and directions.
    pub fn expand(&self) -> Btf {
        let layout = &self.layout;
        let ([width, height], maps) = (layout.size.map(|side| side as usize), self.maps());
        let [views, lights] = [&layout.views, &layout.lights]
            .map(|list| list.iter().map(|direction| direction.vector()).collect::<Vec<_>>());
        let centre = |texel: usize| {
            (Vec2::new((texel % width) as f32, (texel / width) as f32) + 0.5)
                / Vec2::new(width as f32, height as f32)
        };
        // For each colour channel, its images and its tables, one component after another.
        let mut channels: [[Vec<f32>; 2]; 3] = Default::default();
        for group in &self.groups {
            let spatial: Vec<Vec4> =
                (0..layout.texels()).map(|texel| group.spatial_at(centre(texel))).collect();
            let angular: Vec<Vec4> = (views.iter())
                .flat_map(|&view| lights.iter().map(move |&l| group.angular_at(maps, view, l)))
                .collect();
            for (lane, &channel) in group.channels.iter().enumerate() {
                if let Some([images, tables]) = channels.get_mut(usize::from(channel)) {
                    images.extend(spatial.iter().map(|values| values[lane]));
                    tables.extend(angular.iter().map(|values| values[lane]));
                }
            }
        }
        let channels = channels.map(|[images, tables]| {
            let count = images.len() / layout.texels();
            ChannelFactors {
                spatial: Arc::new(DMatrix::from_vec(layout.texels(), count, images)),
                angular: DMatrix::from_row_slice(count, layout.images(), &tables),
            }
        });
        let (space, description) = (self.space, self.describe());
        let to_rgb = move |channels| space.to_rgb(channels);
        Btf::new(layout.clone(), Factors { channels, lights: lights.len(), to_rgb, description })
    }

    /// The maps of the views and of the lights.
    pub(super) fn maps(&self) -> [DirectionMap; 2] {
        [&self.layout.views, &self.layout.lights].map(|list| DirectionMap::covering(list))
    }

    pub(crate) fn describe(&self) -> String {
        let [first, second, third] = [0, 1, 2].map(|channel| {
            self.groups.iter().flat_map(|group| group.channels).filter(|&c| c == channel).count()
        });
        let [a, b, c] = match self.space {
            ColorSpace::Lab => ["L*", "a*", "b*"],
            ColorSpace::Opponent => ["grey", "red-green", "blue-yellow"],
        };
        format!("compressed, {first} {a} + {second} {b} + {third} {c} components")
    }

    /// One line for each group of four components.
    pub(crate) fn describe_groups(&self) -> impl Iterator<Item = String> {
        self.groups.iter().map(|group| {
            let Resolution { size: [width, height], view_side, light_side } = group.resolution;
            format!(
                "{width}x{height} texels, {view_side}x{view_side} views, \
                 {light_side}x{light_side} lights"
            )
        })
    }
}

impl std::fmt::Debug for CompressedBtf {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_tuple("CompressedBtf").field(&self.describe()).finish()
    }
}
