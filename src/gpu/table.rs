//! Arrays that are stored as textures. Kernels index them through `wgsl/table.wgsl`.
//!
//! Lavapipe reads a texture about five times as fast as a storage buffer, and a table is not
//! bound by the 128 MiB limit of a buffer binding.

use std::ops::Range;

use bytemuck::Pod;

use super::wgsl;
use super::{Format, Gpu, GpuError, Texture};

/// Texels per row: WebGPU's default limit.
const TABLE_WIDTH: usize = wgsl::TABLE_WIDTH as usize;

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
        // A short table is one row, of a length that a buffer can be copied into. Lavapipe compiles
        // a kernel again when a side becomes or ceases to be a power of two, so the width always is
        // one, and the height never.
        let width = texels.next_power_of_two().clamp(64, TABLE_WIDTH);
        let rows = texels.div_ceil(TABLE_WIDTH).max(2);
        let rows = rows + usize::from(rows.is_power_of_two());
        let rows = (rows as u32).min(self.limits().max_texture_dimension_2d);
        self.texture(label, [width as u32, rows], format)
    }

    /// So many texels and some to spare, as far as the device allows.
    pub(crate) fn with_room(&self, texels: usize, least_spare: usize) -> usize {
        (texels + texels / 4 + least_spare).min(self.table_capacity()).max(texels)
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

    /// Overwrites the start of `table`.
    pub(crate) fn write_table<T: Pod>(&self, table: &Texture, values: &[T]) {
        self.write_table_at(table, 0, values);
    }

    /// Overwrites the texels from `first` on, and no others.
    pub(crate) fn write_table_at<T: Pod>(&self, table: &Texture, first: usize, values: &[T]) {
        let bytes: &[u8] = bytemuck::cast_slice(values);
        let texel_bytes = table.format().block_copy_size(None).unwrap_or(4) as usize;
        for (texels, origin, size) in rectangles(first..first + bytes.len() / texel_bytes) {
            self.0.queue.write_texture(
                wgpu::TexelCopyTextureInfo { origin, ..table.raw.as_image_copy() },
                &bytes[(texels.start - first) * texel_bytes..(texels.end - first) * texel_bytes],
                wgpu::TexelCopyBufferLayout {
                    bytes_per_row: Some(size.width * texel_bytes as u32),
                    ..Default::default()
                },
                size,
            );
        }
    }

    /// Overwrites some of a table's rows of one or more texels. `changed` is in order.
    pub(crate) fn write_table_rows<T: Pod>(&self, table: &Texture, rows: &[T], changed: &[u32]) {
        let texels = size_of::<T>() / table.format().block_copy_size(None).unwrap_or(4) as usize;
        // A write costs as much as a thousand texels.
        for run in changed.chunk_by(|one, next| (next - one) as usize * texels < 1024) {
            let run = run[0] as usize..=run[run.len() - 1] as usize;
            self.write_table_at(table, texels * run.start(), &rows[run]);
        }
    }

    pub(crate) fn table_writer<'a>(&'a self, table: &'a Texture) -> TableWriter<'a> {
        TableWriter { gpu: self, table, first: 0, texels: Vec::new() }
    }
}

/// Fills a table of `Rgba32Uint` from start to end. It joins short runs, since each write is a copy
/// for the device, and waits after long ones, since each is held twice until it has been made.
pub(crate) struct TableWriter<'a> {
    gpu: &'a Gpu,
    table: &'a Texture,
    first: usize,
    texels: Vec<[u32; 4]>,
}

impl TableWriter<'_> {
    /// 32 MB.
    const BATCH: usize = 1 << 21;

    /// A gap since the last run is filled with zeros.
    pub fn write_at(&mut self, first: usize, texels: &[[u32; 4]]) -> Result<(), GpuError> {
        if self.texels.is_empty() {
            self.first = first;
        }
        self.texels.resize(first - self.first, [0; 4]);
        for part in texels.chunks(Self::BATCH) {
            self.texels.extend_from_slice(part);
            if self.texels.len() >= Self::BATCH {
                self.send();
                self.gpu.finish_writes()?;
            }
        }
        Ok(())
    }

    fn send(&mut self) {
        self.gpu.write_table_at(self.table, self.first, &self.texels);
        self.first += self.texels.len();
        self.texels.clear();
    }
}

impl Drop for TableWriter<'_> {
    fn drop(&mut self) {
        self.send();
    }
}

/// Splits a run of texels into the end of a row, whole rows, and the start of a row.
fn rectangles(
    Range { start, end }: Range<usize>,
) -> impl Iterator<Item = (Range<usize>, wgpu::Origin3d, wgpu::Extent3d)> {
    let rows_start = start.next_multiple_of(TABLE_WIDTH).min(end);
    let rows_end = (end - end % TABLE_WIDTH).max(rows_start);
    let runs = [start..rows_start, rows_start..rows_end, rows_end..end];
    runs.into_iter().filter(|run| !run.is_empty()).map(|run| {
        let [x, y] = [run.start % TABLE_WIDTH, run.start / TABLE_WIDTH].map(|it| it as u32);
        let [width, height] = table_extent(run.len());
        (
            run,
            wgpu::Origin3d { x, y, z: 0 },
            wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
        )
    })
}

/// The invocations that cover `entries` entries in a table's own shape, which keeps each axis
/// within the limit on workgroups. The entry is `id.y * TABLE_WIDTH + id.x`.
pub(crate) fn table_extent(entries: usize) -> [u32; 2] {
    [entries.min(TABLE_WIDTH) as u32, entries.div_ceil(TABLE_WIDTH) as u32]
}
