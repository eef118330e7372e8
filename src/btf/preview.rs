//! A picture of a compressed BTF on a torus, drawn with the renderer's material functions.

use glam::{Mat3, Vec2, Vec3};

use super::color::Rgb;
use super::error::check_range;
use super::{BtfError, BtfMaterials, CompressedBtf};
use crate::gpu::{Binding, Format, Gpu, uniform_struct};

/// Keeps each submission short.
const PIXELS_PER_BAND: u32 = 1 << 17;
const CAMERA_ELEVATION_DEGREES: f32 = 42.0;
/// The ring is this many times as long as the way around the tube.
const RING_TO_TUBE: f32 = 2.0;

pub(crate) struct PreviewSettings {
    pub size: [u32; 2],
    /// Copies of the BTF around the tube.
    pub repeat: u32,
    /// In degrees, from the camera's side towards the right.
    pub light_azimuth: f32,
    /// In degrees above the ring's plane.
    pub light_elevation: f32,
    pub exposure: f32,
}

uniform_struct! {
    struct Preview { camera: Mat3, to_light: Vec3, exposure: f32, repeats: Vec2, first_row: u32 }
}

/// Rows of linear RGB from the top.
pub(crate) fn preview(
    gpu: &Gpu,
    btf: &CompressedBtf,
    settings: &PreviewSettings,
) -> Result<Vec<Rgb>, BtfError> {
    let &PreviewSettings { size: [width, height], repeat, exposure, .. } = settings;
    check_range("the picture's width", width, 1..=4096)?;
    check_range("the picture's height", height, 1..=4096)?;
    check_range("the repeat", repeat, 1..=1000)?;
    check_range("the exposure", exposure, 0.0..=1e6)?;
    check_range("the light's azimuth", settings.light_azimuth, -360.0..=360.0)?;
    check_range("the light's elevation", settings.light_elevation, -90.0..=90.0)?;

    let materials = BtfMaterials::new(gpu, std::slice::from_ref(btf))?;
    let picture = gpu.texture("preview", settings.size, Format::Rgba32Float)?;
    let uniform = gpu.uniform("preview")?;
    let own: [Binding; 2] = [("preview", &uniform), ("picture", &picture)];
    let draw = gpu.dispatch("btf/preview", &[own, materials.bindings()].concat())?;

    let raised = |degrees: f32| Mat3::from_rotation_x(-degrees.to_radians());
    let turned = Mat3::from_rotation_y(settings.light_azimuth.to_radians());
    let mut values = Preview {
        camera: raised(CAMERA_ELEVATION_DEGREES),
        to_light: turned * raised(settings.light_elevation) * Vec3::Z,
        exposure,
        repeats: Vec2::new(RING_TO_TUBE, 1.0) * repeat as f32,
        first_row: 0,
    };
    let rows = (PIXELS_PER_BAND / width).next_multiple_of(8);
    let mut commands = gpu.commands()?;
    while values.first_row < height {
        gpu.write_uniform(&uniform, &values);
        commands.run(&draw, [width, rows.min(height - values.first_row)]);
        commands.flush();
        values.first_row += rows;
    }
    commands.submit()?.wait()?;
    let pixels = gpu.download_texture::<[f32; 4]>(&picture)?;
    Ok(pixels.into_iter().map(|[r, g, b, _]| [r, g, b]).collect())
}
