//! Arrays that are stored as textures. Kernels index them through `wgsl/table.wgsl`.
//!
//! Lavapipe reads a texture about five times as fast as a storage buffer, and a table is not
//! bound by the 128 MiB limit of a buffer binding.

use bytemuck::Pod;

use super::{Format, Gpu, GpuError, Texture};

/// Texels per row: WebGPU's default limit. It equals `TABLE_WIDTH` in WGSL.
const TABLE_WIDTH: usize = 8192;

impl Gpu {
    /// The most texels that a table holds on this device.
    pub(crate) fn table_capacity(&self) -> usize {
        TABLE_WIDTH * self.limits().max_texture_dimension_2d as usize
    }

    /// A table with room for `texels` texels.
    pub(crate) fn table(
        &self,
        label: &str,
        texels: usize,
        format: Format,
    ) -> Result<Texture, GpuError> {
        if texels > self.table_capacity() {
            let (needed, limit) = (texels as u64, self.table_capacity() as u64);
            return Err(GpuError::TooLarge {
                what: label.to_owned(),
                needed,
                limit,
                unit: "entries",
            });
        }
        // A short table is one row, of a length that a buffer can be copied into.
        let width = texels.max(1).next_multiple_of(64).min(TABLE_WIDTH);
        self.texture(label, [width as u32, texels.div_ceil(TABLE_WIDTH) as u32], format)
    }

    /// A table that holds `values`, each of one or more whole texels.
    pub(crate) fn table_with<T: Pod>(
        &self,
        label: &str,
        values: &[T],
        format: Format,
    ) -> Result<Texture, GpuError> {
        let texel_bytes = format.block_copy_size(None).unwrap_or(4) as usize;
        let table = self.table(label, size_of_val(values) / texel_bytes, format)?;
        self.write_table(&table, values);
        Ok(table)
    }

    /// Overwrites the start of `table`, and zeroes the rest of the last row that it reaches.
    pub(crate) fn write_table<T: Pod>(&self, table: &Texture, values: &[T]) {
        let bytes: &[u8] = bytemuck::cast_slice(values);
        let row_bytes = table.row_bytes() as usize;
        let (whole_rows, rest) = bytes.split_at(bytes.len() - bytes.len() % row_bytes);
        let mut last_row = rest.to_vec();
        last_row.resize(rest.len().next_multiple_of(row_bytes), 0);
        for (y, rows) in [(0, whole_rows), (whole_rows.len() / row_bytes, &last_row)] {
            if !rows.is_empty() {
                let origin = wgpu::Origin3d { x: 0, y: y as u32, z: 0 };
                self.0.queue.write_texture(
                    wgpu::TexelCopyTextureInfo { origin, ..table.raw.as_image_copy() },
                    rows,
                    wgpu::TexelCopyBufferLayout {
                        bytes_per_row: Some(table.row_bytes()),
                        ..Default::default()
                    },
                    wgpu::Extent3d { height: (rows.len() / row_bytes) as u32, ..table.raw.size() },
                );
            }
        }
    }

    /// A storage buffer that `Commands::copy_buffer_to_texture` can copy over all of `texture`.
    pub(crate) fn buffer_behind(
        &self,
        label: &str,
        texture: &Texture,
    ) -> Result<super::Buffer, GpuError> {
        self.buffer::<u8>(label, texture.row_stride() as usize * texture.size()[1] as usize)
    }
}

/// The invocations that cover `entries` entries in a table's own shape, which keeps each axis
/// within the limit on workgroups. The entry is `id.y * TABLE_WIDTH + id.x`.
pub(crate) fn table_extent(entries: usize) -> [u32; 2] {
    [entries.min(TABLE_WIDTH) as u32, entries.div_ceil(TABLE_WIDTH) as u32]
}
