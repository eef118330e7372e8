//! The acceleration structure for ray queries.

use std::ops::Range;

use super::device::count;
use super::{Buffer, Commands, Gpu, GpuError, Resource, Texture};

/// Triangles that are built into one bottom-level structure.
pub(crate) struct TriangleRun {
    pub triangles: Range<u32>,
    /// Otherwise each hit is a candidate that the kernel must confirm.
    pub is_opaque: bool,
    pub moves: bool,
}

struct BottomLevel {
    run: TriangleRun,
    size: wgpu::BlasTriangleGeometrySizeDescriptor,
    blas: wgpu::Blas,
}

/// A top-level structure over a table of corners, three to a triangle, whose texels begin with a
/// position. A hit's triangle is its instance's entry in [`AccelerationStructure::firsts`], plus
/// its primitive's index.
pub(crate) struct AccelerationStructure {
    pub top: wgpu::Tlas,
    parts: Vec<BottomLevel>,
    corners: Texture,
    vertices: Buffer,
}

impl Resource for wgpu::Tlas {
    fn binding(&self) -> wgpu::BindingResource<'_> {
        self.as_binding()
    }
}

const CORNER_BYTES: u32 = 16;

impl AccelerationStructure {
    /// Nothing is built until [`Commands::build`].
    pub fn new(gpu: &Gpu, corners: &Texture, runs: Vec<TriangleRun>) -> Result<Self, GpuError> {
        use wgpu::{AccelerationStructureFlags as Flags, AccelerationStructureUpdateMode as Mode};
        let (device, label) = (&gpu.0.device, Some("the acceleration structure"));
        let part = |run: TriangleRun| {
            let mut flags = wgpu::AccelerationStructureGeometryFlags::empty();
            flags.set(wgpu::AccelerationStructureGeometryFlags::OPAQUE, run.is_opaque);
            let size = wgpu::BlasTriangleGeometrySizeDescriptor {
                vertex_format: wgpu::VertexFormat::Float32x3,
                vertex_count: 3 * run.triangles.len() as u32,
                index_format: None,
                index_count: None,
                flags,
            };
            let flags = if run.moves { Flags::PREFER_FAST_BUILD } else { Flags::PREFER_FAST_TRACE };
            count(&gpu.counters().allocations);
            let blas = device.create_blas(
                &wgpu::CreateBlasDescriptor { label, flags, update_mode: Mode::Build },
                wgpu::BlasGeometrySizeDescriptors::Triangles { descriptors: vec![size.clone()] },
            );
            BottomLevel { run, size, blas }
        };
        let parts: Vec<_> =
            runs.into_iter().filter(|run| !run.triangles.is_empty()).map(part).collect();
        let mut top = device.create_tlas(&wgpu::CreateTlasDescriptor {
            label,
            max_instances: parts.len().max(1) as u32,
            flags: Flags::PREFER_FAST_TRACE,
            update_mode: Mode::Build,
        });
        for (index, part) in parts.iter().enumerate() {
            top[index] = Some(wgpu::TlasInstance::from_blas_untransformed(&part.blas));
        }
        let bytes = u64::from(corners.row_stride()) * u64::from(corners.size()[1]);
        let vertices =
            gpu.raw_buffer("ray tracing vertices", bytes, wgpu::BufferUsages::BLAS_INPUT)?;
        Ok(Self { top, parts, corners: corners.clone(), vertices })
    }

    /// The first triangle of each instance.
    pub fn firsts(&self) -> impl Iterator<Item = u32> {
        self.parts.iter().map(|part| part.run.triangles.start)
    }
}

impl Commands {
    /// Builds the runs that move from their corners as they are now, and with `all` the others too.
    pub fn build(&mut self, structure: &AccelerationStructure, all: bool) {
        let AccelerationStructure { top, parts, corners, vertices } = structure;
        let parts = parts.iter().filter(|part| all || part.run.moves);
        let [width, height] = corners.size();
        let first_row = parts.clone().map(|part| 3 * part.run.triangles.start / width).min();
        let first_row = first_row.unwrap_or(0);
        self.copy_rows_to_buffer(corners, first_row..height, vertices);
        let entry = |part| {
            let BottomLevel { run, size, blas }: &BottomLevel = part;
            let geometry = wgpu::BlasTriangleGeometry {
                size,
                vertex_buffer: &vertices.raw,
                first_vertex: 3 * run.triangles.start,
                vertex_stride: CORNER_BYTES.into(),
                index_buffer: None,
                first_index: None,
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
