//! All of a scene's compressed BTFs on the GPU, as `wgsl/btf/material.wgsl` reads them.

use std::f32::consts::TAU;
use std::path::Path;

use glam::{Vec2, Vec3, Vec4};

use super::color::physical;
use super::compressed::direction_map::DirectionMap;
use super::compressed::{Group, Quantised};
use super::dataset::MAX_SIDE;
use super::{BtfError, CompressedBtf, flat_texture, random};
use crate::gpu::{Binding, Format, Gpu, GpuError, Scope, Texture};

/// The column of a group's first mip-map level.
const FIRST_LEVEL: usize = 6;
const COLUMNS: usize = FIRST_LEVEL + MAX_SIDE.ilog2() as usize + 1;
const QUADRATURE_LIGHTS: usize = 64;
const ALBEDO_SAMPLES: usize = 8192;

type MaterialRow = [[u32; 4]; COLUMNS];

/// Two textures, whatever the number of BTFs.
pub(crate) struct BtfMaterials {
    texels: Texture,
    table: Texture,
    mean_albedos: Vec<Vec3>,
}

/// Point `index` of `count` on a spiral over the hemisphere, with a density that follows the cosine.
fn cosine_spiral(index: usize, count: usize) -> Vec3 {
    let squared_radius = (index as f32 + 0.5) / count as f32;
    let turn = (index as f64 * 0.618_033_988_75).fract() as f32;
    (Vec2::from_angle(TAU * turn) * squared_radius.sqrt()).extend((1.0 - squared_radius).sqrt())
}

/// A group's table averaged over the lights, which leaves one value per node of the view map.
fn mean_over_lights(group: &Group, lights: DirectionMap) -> Quantised {
    let side = group.resolution.light_side;
    let spiral = (0..QUADRATURE_LIGHTS).map(|index| cosine_spiral(index, QUADRATURE_LIGHTS));
    let taps: Vec<_> = spiral.flat_map(|light| lights.taps(light, side)).collect();
    let mean = |map: &[[u8; 4]]| {
        let terms = taps.iter().map(|&(node, share)| Vec4::from(map[node].map(f32::from)) * share);
        (terms.sum::<Vec4>() / QUADRATURE_LIGHTS as f32).round().as_u8vec4().to_array()
    };
    let texels = group.angular.texels.chunks(side * side).map(mean).collect();
    Quantised { texels, ..group.angular }
}

/// The true mean albedo, and the mean of the colour that `ambient_tables` give. Those average
/// before the conversion to RGB and without regard to the cosine, so the two differ by a gain.
fn mean_albedos(btf: &CompressedBtf, ambient_tables: &[Quantised]) -> (Vec3, Vec3) {
    let maps @ [views, lights] = btf.maps();
    let held_cosine = if btf.layout.includes_cosine { lights.rim_cosine.max(1e-3) } else { 1.0 };
    let (mut exact, mut estimated) = (Vec3::ZERO, Vec3::ZERO);
    for index in 0..ALBEDO_SAMPLES {
        let random = |part: u64| random::unit(3 * index as u64 + part);
        let uv = Vec2::new(random(0), random(1));
        let view = cosine_spiral((random(2) * ALBEDO_SAMPLES as f32) as usize, ALBEDO_SAMPLES);
        let light = cosine_spiral(index, ALBEDO_SAMPLES);
        let (mut lit, mut ambient) = (Vec3::ZERO, Vec3::ZERO);
        for (group, table) in btf.groups.iter().zip(ambient_tables) {
            let images = group.spatial_at(uv);
            lit += group.by_channel(images * group.angular_at(maps, view, light));
            let view_taps = views.taps(view, group.resolution.view_side);
            ambient += group.by_channel(images * table.interpolate(view_taps));
        }
        let to_rgb = |channels: Vec3| Vec3::from(btf.space.to_rgb(channels.into()).map(physical));
        exact += to_rgb(lit) * (light.z / held_cosine).min(1.0) / light.z;
        estimated += to_rgb(ambient);
    }
    (exact / ALBEDO_SAMPLES as f32, estimated / ALBEDO_SAMPLES as f32)
}

fn float_words(values: Vec4) -> [u32; 4] {
    values.to_array().map(f32::to_bits)
}

/// Appends a group's textures to `texels`, and gives the row that describes them.
fn add_group(texels: &mut Vec<[u8; 4]>, group: &Group, ambient: &Quantised) -> MaterialRow {
    let [mut image, table, ambient] = [&group.spatial, &group.angular, ambient].map(|part| {
        texels.extend(&part.texels);
        texels.len() - part.texels.len()
    });
    let (resolution, words) = (group.resolution, |words: [usize; 4]| words.map(|word| word as u32));
    let mut row = MaterialRow::default();
    row[..FIRST_LEVEL].copy_from_slice(&[
        words([table, resolution.view_side, resolution.light_side, ambient]),
        group.channels.map(u32::from),
        float_words(group.spatial.low),
        float_words(group.spatial.range),
        float_words(group.angular.low),
        float_words(group.angular.range),
    ]);
    for (entry, [width, height]) in row[FIRST_LEVEL..].iter_mut().zip(resolution.levels()) {
        *entry = words([image, width, height, resolution.levels().count()]);
        image += width * height;
    }
    row
}

impl BtfMaterials {
    /// Material `i` in a kernel is `files[i]`. With no files the textures are tiny placeholders.
    pub fn open(gpu: &Gpu, files: &[impl AsRef<Path>]) -> Result<Self, BtfError> {
        let btfs = files.iter().map(CompressedBtf::open).collect::<Result<Vec<_>, _>>()?;
        Ok(Self::new(gpu, &btfs)?)
    }

    pub fn new(gpu: &Gpu, btfs: &[CompressedBtf]) -> Result<Self, GpuError> {
        let (mut texels, mut albedos) = (Vec::new(), Vec::new());
        let mut rows = vec![MaterialRow::default(); btfs.len().max(1)];
        for (material, btf) in btfs.iter().enumerate() {
            let [views, lights] = btf.maps();
            let ambient: Vec<_> =
                btf.groups.iter().map(|group| mean_over_lights(group, lights)).collect();
            let (albedo, estimate) = mean_albedos(btf, &ambient);
            let (first, count) = (rows.len() as u32, btf.groups.len() as u32);
            rows[material][..3].copy_from_slice(&[
                [first, count, btf.space as u32, btf.layout.includes_cosine.into()],
                float_words(Vec4::new(views.rim_cosine, lights.rim_cosine, 0.0, 0.0)),
                float_words((albedo / estimate.max(Vec3::splat(1e-6))).extend(0.0)),
            ]);
            let groups = btf.groups.iter().zip(&ambient);
            rows.extend(groups.map(|(group, ambient)| add_group(&mut texels, group, ambient)));
            albedos.push(albedo);
        }
        let extent = [COLUMNS as u32, rows.len() as u32];
        let table = gpu.texture("the table of measured materials", extent, Format::Rgba32Uint)?;
        gpu.write_texture(&table, &rows);
        let label = "the texture of measured materials";
        let texels = flat_texture::with(gpu, label, texels, Format::Rgba8Unorm)?;
        Ok(Self { texels, table, mean_albedos: albedos })
    }

    pub fn bindings(&self) -> [Binding<'_>; 2] {
        [("btf_texels", &self.texels), ("btf_table", &self.table)]
    }

    pub fn add_to(&self, scope: &mut Scope) {
        scope.add("btf_texels", self.texels.clone());
        scope.add("btf_table", self.table.clone());
    }

    /// The share of uniform light that a material reflects, averaged over its texels. An
    /// overexposed measurement can exceed 1.
    pub fn mean_albedo(&self, material: usize) -> Vec3 {
        self.mean_albedos[material]
    }
}

#[cfg(test)]
mod tests;
