//! Long arrays kept in textures, which kernels read faster than buffers. `wgsl/btf/flat.wgsl`
//! finds an element again.

use bytemuck::Pod;

use crate::gpu::{Format, Gpu, GpuError, Texture};

const WIDTH: usize = 2048;

/// The length that a flat texture for `length` elements really has.
pub(super) fn capacity(length: usize) -> usize {
    if length <= WIDTH { length.max(1) } else { length.next_multiple_of(WIDTH) }
}

pub(super) fn empty(
    gpu: &Gpu,
    label: &str,
    length: usize,
    format: Format,
) -> Result<Texture, GpuError> {
    let rows = u32::try_from(length.div_ceil(WIDTH)).unwrap_or(u32::MAX);
    gpu.texture(label, [length.min(WIDTH) as u32, rows], format)
}

pub(super) fn write<T: Pod>(gpu: &Gpu, texture: &Texture, mut elements: Vec<T>) {
    let [width, height] = texture.size();
    elements.resize(width as usize * height as usize, T::zeroed());
    gpu.write_texture(texture, &elements);
}

pub(super) fn with<T: Pod>(
    gpu: &Gpu,
    label: &str,
    elements: Vec<T>,
    format: Format,
) -> Result<Texture, GpuError> {
    let texture = empty(gpu, label, elements.len(), format)?;
    write(gpu, &texture, elements);
    Ok(texture)
}
