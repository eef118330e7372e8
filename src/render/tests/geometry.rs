//! Deformation against its definition.

use glam::{Affine3A, Quat, Vec4};

use super::super::deform::Deformation;
use super::super::geometry::{TriangleLayout, unpack_direction};
use super::super::movers::MotionBounds;
use super::super::space::Space;
use super::*;
use crate::gpu::{Format, Scope};
use crate::scene::{Deformer, MorphDelta, Pose};

#[test]
fn morphing_and_skinning_match_their_definition() {
    let mut builder = SceneBuilder::default();
    let material = matte(&mut builder, 0.5, 0.0);
    builder.moving_mesh(
        Mesh::sphere(Vec3::ZERO, 0.3, 4),
        material,
        &[(0.0, Vec3::ZERO), (1.0, Vec3::X)],
    );
    let scene = builder.build_unstaged().unwrap();
    let layout = TriangleLayout::new(&scene, &Space::of(&scene));

    let mut random = random_numbers(2);
    let mut geometry = (*scene.geometry).clone();
    for (first_delta, deformer) in (0..).step_by(2).zip(&mut geometry.deformers) {
        let share = random();
        *deformer = Deformer {
            joints: [0, 1, 0, 0],
            weights: [share, 1.0 - share, 0.0, 0.0],
            first_delta,
            delta_count: 2,
        };
        let delta = |weight| MorphDelta {
            position: Vec3::new(share, 0.1, weight as f32) * 0.1,
            normal: Vec3::X * 0.2,
            weight,
        };
        geometry.morph_deltas.extend([0, 1].map(delta));
    }
    let stretched = Affine3A::from_scale_rotation_translation(
        Vec3::new(1.5, 0.5, 1.0),
        Quat::from_rotation_y(0.6),
        Vec3::Y * 0.2,
    );
    let pose = Pose {
        joints: vec![Affine3A::from_rotation_x(0.4), stretched],
        morph_weights: vec![0.7, -0.3],
        lights: Vec::new(),
    };

    let gpu = gpu();
    let mut scope = Scope::new(&gpu);
    let corners = scope.add(
        "corner_places",
        gpu.table("corners", 3 * layout.triangles.len(), Format::Rgba32Uint).unwrap(),
    );
    scope.add(
        "triangle_planes",
        gpu.table("planes", layout.triangles.len(), Format::Rgba32Uint).unwrap(),
    );
    let deformation = Deformation::new(&geometry, &layout, &pose, &scope).unwrap();
    let mut commands = gpu.commands().unwrap();
    deformation.record(&mut commands, &pose);
    commands.submit().unwrap().wait().unwrap();

    let before = Pose { morph_weights: vec![0.6, -0.3], ..pose.clone() };
    let bounds = MotionBounds::new(&geometry, &scene.materials, 1.0, 2);
    assert!(bounds.between(&pose, &pose).is_empty());
    let movers = bounds.between(&before, &pose);
    assert_eq!(movers.len(), 1, "joints that share vertices are one mover");

    let expected = geometry.positions(&pose);
    let vertices = layout
        .triangles
        .iter()
        .flat_map(|triangle| triangle.vertices)
        .map(|vertex| vertex as usize);
    for (vertex, texel) in vertices.zip(gpu.download_texture::<[u32; 4]>(&corners).unwrap()) {
        let position = Vec4::from(texel.map(f32::from_bits)).truncate();
        assert!(position.abs_diff_eq(expected[vertex], 1e-5));
        assert!(movers[0].bounds.contains_point(position.into()));
        let [first, second, ..] = geometry.deformers[vertex].weights;
        let linear = pose.joints[0].matrix3 * first + pose.joints[1].matrix3 * second;
        let normal =
            linear.inverse().transpose() * (geometry.vertices[vertex].normal + Vec3::X * 0.2 * 0.4);
        assert!(unpack_direction(texel[3]).abs_diff_eq(normal.normalize(), 1e-3));
    }
}
