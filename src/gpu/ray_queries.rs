//! The acceleration structure for ray queries.

use std::ops::Range;

use super::device::count;
use super::{Buffer, Commands, Gpu, GpuError, Resource, Texture};

const TEXEL_BYTES: u64 = 16;

/// Triangles that are built into one bottom-level structure.
pub(crate) struct BottomLevel {
    /// Each vertex takes `stride` texels, and begins with its position.
    pub texels: Range<u32>,
    pub stride: u32,
    /// Their corners count vertices from the first of these.
    pub triangles: Range<u32>,
    /// Whether its vertices move. Those that do come first in their table.
    pub deforms: bool,
}

/// One use of a bottom level.
pub(crate) struct TopLevelInstance {
    pub bottom_level: usize,
    /// Three rows.
    pub transform: [f32; 12],
    pub mask: u8,
    /// Otherwise each hit is a candidate that the kernel must confirm.
    pub is_opaque: bool,
}

struct Part {
    source: BottomLevel,
    size: wgpu::BlasTriangleGeometrySizeDescriptor,
    blas: wgpu::Blas,
}

/// Two levels over a table of vertices. A hit's custom data is its instance's number.
pub(crate) struct AccelerationStructure {
    pub top: wgpu::Tlas,
    parts: Vec<Part>,
    table: Texture,
    vertices: Buffer,
    indices: Buffer,
    is_built: bool,
}

impl Resource for wgpu::Tlas {
    fn binding(&self) -> wgpu::BindingResource<'_> {
        self.as_binding()
    }
}

impl AccelerationStructure {
    /// Nothing is built until [`Commands::build`].
    pub fn new(
        gpu: &Gpu,
        table: &Texture,
        triangles: &[[u32; 3]],
        bottom_levels: Vec<BottomLevel>,
        instances: usize,
    ) -> Result<Self, GpuError> {
        use wgpu::{AccelerationStructureFlags as Flags, AccelerationStructureUpdateMode as Mode};
        let (device, label) = (&gpu.0.device, Some("the acceleration structure"));
        let part = |source: BottomLevel| {
            let size = wgpu::BlasTriangleGeometrySizeDescriptor {
                vertex_format: wgpu::VertexFormat::Float32x3,
                vertex_count: source.texels.len() as u32 / source.stride,
                index_format: Some(wgpu::IndexFormat::Uint32),
                index_count: Some(3 * source.triangles.len() as u32),
                flags: wgpu::AccelerationStructureGeometryFlags::empty(),
            };
            let flags =
                if source.deforms { Flags::PREFER_FAST_BUILD } else { Flags::PREFER_FAST_TRACE };
            count(&gpu.counters().allocations);
            let blas = device.create_blas(
                &wgpu::CreateBlasDescriptor { label, flags, update_mode: Mode::Build },
                wgpu::BlasGeometrySizeDescriptors::Triangles { descriptors: vec![size.clone()] },
            );
            Part { source, size, blas }
        };
        let top = device.create_tlas(&wgpu::CreateTlasDescriptor {
            label,
            max_instances: instances as u32,
            flags: Flags::PREFER_FAST_TRACE,
            update_mode: Mode::Build,
        });
        let input = |label, bytes| gpu.raw_buffer(label, bytes, wgpu::BufferUsages::BLAS_INPUT);
        let bytes = u64::from(table.row_stride()) * u64::from(table.size()[1]);
        let indices = input("ray tracing indices", size_of_val(triangles) as u64)?;
        gpu.write_buffer(&indices, triangles);
        Ok(Self {
            top,
            parts: bottom_levels.into_iter().map(part).collect(),
            table: table.clone(),
            vertices: input("ray tracing vertices", bytes)?,
            indices,
            is_built: false,
        })
    }

    pub fn set_instance(&mut self, number: u32, instance: &TopLevelInstance) {
        let TopLevelInstance { bottom_level, transform, mask, is_opaque } = *instance;
        let mut flags = wgpu::AccelerationStructureInstanceFlags::empty();
        flags.set(wgpu::AccelerationStructureInstanceFlags::FORCE_OPAQUE, is_opaque);
        let blas = &self.parts[bottom_level].blas;
        self.top[number as usize] =
            Some(wgpu::TlasInstance::new(blas, transform, number, mask, 0, flags));
    }
}

impl Commands {
    /// Builds the top level, the bottom levels that deform, and at first the others too.
    pub fn build(&mut self, structure: &mut AccelerationStructure) {
        let was_built = std::mem::replace(&mut structure.is_built, true);
        let AccelerationStructure { top, parts, table, vertices, indices, .. } = &*structure;
        let parts = parts.iter().filter(|part| !was_built || part.source.deforms);
        if let Some(end) = parts.clone().map(|part| part.source.texels.end).max() {
            self.copy_rows_to_buffer(table, 0..end.div_ceil(table.size()[0]), vertices);
        }
        let entry = |part| {
            let Part { source, size, blas }: &Part = part;
            let geometry = wgpu::BlasTriangleGeometry {
                size,
                vertex_buffer: &vertices.raw,
                first_vertex: source.texels.start / source.stride,
                vertex_stride: TEXEL_BYTES * u64::from(source.stride),
                index_buffer: Some(&indices.raw),
                first_index: Some(3 * source.triangles.start),
                transform_buffer: None,
                transform_buffer_offset: None,
            };
            let geometry = wgpu::BlasGeometries::TriangleGeometries(vec![geometry]);
            wgpu::BlasBuildEntry { blas, geometry }
        };
        let entries: Vec<_> = parts.map(entry).collect();
        self.encoder.build_acceleration_structures(&entries, [top]);
    }
}
