//! Moves the moving triangles: morphing and skinning in kernels.

use glam::{Mat4, Vec4};

use super::geometry::{TriangleLayout, with_word};
use crate::gpu::{
    Commands, Dispatch, Format, GpuError, Scope, Texture, table_extent, uniform_struct,
};
use crate::scene::{Geometry, Pose};

uniform_struct! {
    struct DeformSettings { vertices: u32, triangles: u32, first_triangle: u32, first_weight: u32 }
}

pub(super) struct Deformation {
    /// What its kernels bind, and the words of their settings, for layered clients.
    pub replica: (Scope, [u32; 4]),
    pose: Texture,
    stages: [(Dispatch, usize); 2],
}

/// `pose` in `kernels/render/deform_vertices.wgsl`.
pub(super) fn pose_texels(pose: &Pose) -> Vec<Vec4> {
    let rows =
        pose.joints.iter().flat_map(|&joint| [0, 1, 2].map(|row| Mat4::from(joint).row(row)));
    rows.chain(pose.morph_weights.iter().map(|&weight| Vec4::splat(weight))).collect()
}

impl Deformation {
    pub fn new(
        geometry: &Geometry,
        layout: &TriangleLayout,
        pose: &Pose,
        scope: &Scope,
    ) -> Result<Self, GpuError> {
        let mut scope = scope.clone();
        let gpu = scope.gpu();
        let rest: Vec<_> =
            (geometry.vertices[geometry.still_vertices..].iter().zip(&geometry.deformers))
                .map(|(vertex, deformer)| {
                    let position = with_word(vertex.position, deformer.first_delta);
                    let normal = with_word(vertex.normal, deformer.delta_count);
                    [position, normal, deformer.joints, deformer.weights.map(f32::to_bits)]
                })
                .collect();
        let deltas: Vec<_> = (geometry.morph_deltas.iter())
            .map(|delta| [with_word(delta.position, delta.weight), with_word(delta.normal, 0)])
            .collect();
        let triangles: Vec<_> = layout.triangles[layout.moving()]
            .iter()
            .zip(&layout.ranks[layout.moving()])
            .map(|(triangle, &rank)| {
                let [a, b, c] =
                    triangle.vertices.map(|vertex| vertex - geometry.still_vertices as u32);
                [a, b, c, triangle.material | u32::from(rank) << 29]
            })
            .collect();
        scope.add("rest_vertices", gpu.table_with("moving vertices", &rest, Format::Rgba32Uint)?);
        scope.add("morph_deltas", gpu.table_with("morph targets", &deltas, Format::Rgba32Uint)?);
        scope.add(
            "moving_triangles",
            gpu.table_with("moving triangles", &triangles, Format::Rgba32Uint)?,
        );
        scope.add("posed_vertices", gpu.table("posed vertices", rest.len(), Format::Rgba32Uint)?);
        let first_weight = 3 * pose.joints.len();
        let pose_table =
            gpu.table("the pose", first_weight + pose.morph_weights.len(), Format::Rgba32Float)?;
        let settings = DeformSettings {
            vertices: rest.len() as u32,
            triangles: triangles.len() as u32,
            first_triangle: layout.first_moving as u32,
            first_weight: first_weight as u32,
        };
        gpu.write_uniform(&scope.add("deform_settings", gpu.uniform("deformation")?), &settings);
        Ok(Self {
            pose: scope.add("pose", pose_table),
            stages: [
                (scope.dispatch("render/deform_vertices", &[])?, rest.len()),
                (scope.dispatch("render/deform_triangles", &[])?, triangles.len()),
            ],
            replica: (
                scope,
                [
                    settings.vertices,
                    settings.triangles,
                    settings.first_triangle,
                    settings.first_weight,
                ],
            ),
        })
    }

    pub fn record(&self, commands: &mut Commands, pose: &Pose) {
        commands.gpu().write_table(&self.pose, &pose_texels(pose));
        for (dispatch, entries) in &self.stages {
            commands.run(dispatch, table_extent(*entries));
        }
    }
}
