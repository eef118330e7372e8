//! The triangles on the device; see `wgsl/render/triangles.wgsl`.

use std::ops::Range;

use glam::Vec3;
use half::f16;
use rayon::prelude::*;

use super::geometry::{TriangleLayout, pack_direction, unpack_direction, with_word};
use super::{decals, tangents};
use crate::gpu::{Format, Gpu, GpuError, Scope, Texture};
use crate::scene::Vertex;

/// Each table's name in WGSL, and its label.
const TABLES: [(&str, &str); 3] = [
    ("corner_places", "the triangles' corners"),
    ("corner_attributes", "the triangles' attributes"),
    ("triangle_planes", "the triangles' planes"),
];
/// Vacated triangles are written again in blocks of this many.
const BLOCK: usize = 2048;

pub(super) struct TriangleTables {
    tables: [Texture; 3],
    has_decals: bool,
    /// They share a table with the attributes, since shading has no texture to spare.
    has_tangents: bool,
}

fn attribute_texel(vertex: &Vertex) -> [u32; 4] {
    let [u, v] = vertex.uv[1].to_array().map(|value| u32::from(f16::from_f32(value).to_bits()));
    let color = vertex.color.map(|value| (value.sqrt() * 255.0).round() as u8);
    [vertex.uv[0].x.to_bits(), vertex.uv[0].y.to_bits(), u | v << 16, u32::from_le_bytes(color)]
}

fn texels_per_triangle(has_tangents: bool) -> [usize; 3] {
    [3, 3 + usize::from(has_tangents), 1]
}

impl TriangleTables {
    /// Adds them to `scope`.
    pub fn new(
        (layout, vertices): (&TriangleLayout, &[Vertex]),
        [has_decals, needs_tangents]: [bool; 2],
        scope: &mut Scope,
    ) -> Result<Self, GpuError> {
        let (gpu, count) = (scope.gpu(), layout.triangles.len());
        let has_tangents = needs_tangents && 4 * count <= gpu.table_capacity();
        scope.define("HAS_DECALS", has_decals);
        scope.define("HAS_TANGENTS", has_tangents);
        let [a, b, c] = [0, 1, 2].map(|index| {
            let ((name, label), each) = (TABLES[index], texels_per_triangle(has_tangents)[index]);
            gpu.table(label, each * count, Format::Rgba32Uint).map(|it| scope.add(name, it))
        });
        let tables = Self { tables: [a?, b?, c?], has_decals, has_tangents };
        tables.write(&gpu, (layout, vertices), 0..count);
        Ok(tables)
    }

    /// New tables for a revision of the `earlier` layout. The device copies what has stayed.
    pub fn revised(
        &self,
        earlier: &TriangleLayout,
        (layout, vertices): (&TriangleLayout, &[Vertex]),
        scope: &mut Scope,
    ) -> Result<Self, GpuError> {
        let (gpu, still, count) = (scope.gpu(), layout.first_moving, layout.triangles.len());
        let [a, b, c] = [0, 1, 2].map(|index| {
            let ((name, label), each) =
                (TABLES[index], texels_per_triangle(self.has_tangents)[index]);
            let table = gpu.table_from(label, (&self.tables[index], each * still), each * count);
            table.map(|it| scope.add(name, it))
        });
        let tables = Self { tables: [a?, b?, c?], ..*self };
        let blocks = (0..still).step_by(BLOCK).map(|first| first..still.min(first + BLOCK));
        let is_vacated = |triangle: usize| earlier.has_area(triangle) != layout.has_area(triangle);
        for range in blocks.filter(|block| block.clone().any(is_vacated)).chain([layout.moving()]) {
            tables.write(&gpu, (layout, vertices), range);
        }
        Ok(tables)
    }

    pub fn corners(&self) -> &Texture {
        &self.tables[0]
    }

    /// Each table's texels are made and sent in turn, to save memory.
    fn write(
        &self,
        gpu: &Gpu,
        (layout, vertices): (&TriangleLayout, &[Vertex]),
        range: Range<usize>,
    ) {
        let send = |table: usize, fill: &(dyn Fn(usize, &mut [[u32; 4]]) + Sync)| {
            let each = texels_per_triangle(self.has_tangents)[table];
            let mut texels = vec![[0; 4]; each * range.len()];
            texels
                .par_chunks_mut(each)
                .zip(range.clone())
                .for_each(|(out, index)| fill(index, out));
            gpu.write_table_at(&self.tables[table], each * range.start, &texels);
        };
        let free_bits = if self.has_decals { u32::from(decals::HIGHEST_RANK) } else { 0 };
        send(0, &|index, out| {
            let rank = layout.ranks[index];
            out.copy_from_slice(&layout.triangles[index].vertices.map(|vertex| {
                let own = vertices[vertex as usize].normal;
                let normal =
                    if own == Vec3::ZERO && rank > 0 { layout.area_normal(index) } else { own };
                let word = pack_direction(normal) & !free_bits | u32::from(rank);
                with_word(layout.positions[vertex as usize], word)
            }));
        });
        send(1, &|index, out| {
            let (triangle, (corners, rest)) = (&layout.triangles[index], out.split_at_mut(3));
            corners.copy_from_slice(
                &triangle.vertices.map(|it| attribute_texel(&vertices[it as usize])),
            );
            rest.fill_with(|| tangents::texel(triangle, vertices));
        });
        send(2, &|index, out| {
            let normal = pack_direction(layout.area_normal(index));
            let distance = unpack_direction(normal).dot(layout.corners(index)[0]);
            out[0] = [normal, distance.to_bits(), layout.triangles[index].material, 0];
        });
    }
}
