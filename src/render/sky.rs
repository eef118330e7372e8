//! The sky as a background; see `wgsl/render/sky.wgsl`.

use glam::Vec3;
use half::f16;

use crate::gpu::{Format, GpuError, Scope};
use crate::scene::{Image, Scene};

const BACKGROUND_WIDTH: u32 = 4096;

/// The sky's exposed radiance by latitude and longitude, averaged down to at most `width` across.
pub(super) fn radiance_map(scene: &Scene, width: u32) -> Image<Vec3> {
    let tint = scene.sky.radiance * scene.exposure;
    let Some(map) = &scene.sky.map else {
        return Image { size: [1, 1], texels: vec![tint] };
    };
    let size = [map.size[0].min(width), map.size[1].min(width / 2)];
    let span = |axis: usize, at: u32| {
        at * map.size[axis] / size[axis]..(at + 1) * map.size[axis] / size[axis]
    };
    Image::from_fn(size, |x, y| {
        let rows = span(1, y).map(|row| &map.texels[(row * map.size[0]) as usize..]);
        let sum: Vec3 =
            rows.flat_map(|row| span(0, x).map(|column| Vec3::from(row[column as usize]))).sum();
        tint * sum / (span(0, x).len() * span(1, y).len()) as f32
    })
}

/// Adds `sky_map` and its sampler to `scope`.
pub(super) fn upload(scene: &Scene, scope: &mut Scope) -> Result<(), GpuError> {
    let gpu = scope.gpu();
    let map = radiance_map(scene, BACKGROUND_WIDTH);
    let to_half = |value: f32| f16::from_f32(value).min(f16::MAX);
    let texels: Vec<[f16; 4]> =
        map.texels.iter().map(|texel| texel.extend(1.0).to_array().map(to_half)).collect();
    gpu.write_texture(
        &scope.add("sky_map", gpu.texture("the sky", map.size, Format::Rgba16Float)?),
        &texels,
    );
    scope.add("sky_sampler", gpu.sampler(wgpu::AddressMode::Repeat));
    scope.define("HAS_SKY_MAP", scene.sky.map.is_some());
    Ok(())
}
