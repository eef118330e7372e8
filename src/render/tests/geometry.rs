//! Ray tracing and deformation against brute force.

use glam::{Affine3A, Quat, Vec4};

use super::super::deform::Deformation;
use super::super::geometry::{Layout, unpack_direction};
use super::super::space::Space;
use super::*;
use crate::gpu::testing::{inline_kernel, run};
use crate::gpu::{Format, Scope};
use crate::scene::{Deformer, MorphDelta, Pose};

/// Where a ray meets a triangle, as a multiple of its direction.
fn crossing([a, b, c]: [Vec3; 3], origin: Vec3, direction: Vec3) -> Option<f32> {
    let solution = glam::Mat3::from_cols(b - a, c - a, -direction).inverse() * (origin - a);
    (solution.min_element() > 0.0 && solution.x + solution.y < 1.0).then_some(solution.z)
}

#[test]
fn rays_hit_what_brute_force_hits_also_after_a_refit() {
    let mut random = random_numbers(1);
    let mut point = move || Vec3::new(random(), random(), random()) * 2.0 - 1.0;
    let mut builder = SceneBuilder::default();
    let material = matte(&mut builder, 0.5, 0.0);
    for index in 0..120 {
        let center = point();
        let shard = Mesh::quad([(); 4].map(|()| center + 0.3 * point()));
        match index % 3 {
            0 => builder.moving_mesh(shard, material, &[(0.0, Vec3::ZERO), (1.0, point())]),
            _ => builder.mesh(shard, material),
        }
    }
    let mut studio = Studio::new(builder, Indirect::Off);
    studio.frame(camera_at(0.0, 0.0, 2.0), 0.7);

    // Some rays run along an axis, where inverse directions are infinite.
    let direction =
        |index: usize, any: Vec3| if index.is_multiple_of(8) { Vec3::NEG_Y } else { any };
    let rays: Vec<[Vec4; 2]> = (0..1024)
        .map(|index| [(0.7 * point()).extend(0.0), direction(index, point()).extend(0.0)])
        .collect();
    let text = "#import render/bvh
var<storage> rays: array<mat2x4f>;
var<storage, read_write> results: array<vec2f>;
@compute @workgroup_size(64) fn main(@builtin(global_invocation_id) id: vec3u) {
    let ray = rays[id.x];
    results[id.x] = vec2f(closest_hit(Ray(ray[0].xyz, ray[1].xyz, 100.0)).distance, f32(any_hit(Ray(ray[0].xyz, ray[1].xyz, 0.4))));
}";
    let gpu = gpu();
    let (inputs, results) = (
        gpu.buffer_with("rays", &rays).unwrap(),
        gpu.buffer::<Vec2>("results", rays.len()).unwrap(),
    );
    let bindings = studio.world.scope.bindings(&[("rays", &inputs), ("results", &results)]);
    run(&gpu, &inline_kernel(&gpu, text, &bindings), [1024]);

    let geometry = &studio.scene.geometry;
    let positions = geometry.positions(&studio.scene.pose(0.7));
    let mut hits = 0;
    for ([origin, direction], result) in
        rays.iter().zip(gpu.download_buffer::<Vec2>(&results).unwrap())
    {
        let corners = geometry.triangles.iter().map(|triangle| {
            triangle.vertices.map(|vertex| studio.world.space.point(positions[vertex as usize]))
        });
        let nearest = corners
            .filter_map(|corners| crossing(corners, origin.truncate(), direction.truncate()))
            .fold(100.0, f32::min);
        assert!(
            (result.x - nearest).abs() < 1e-3 && (result.y == 1.0) == (nearest < 0.4),
            "{result}, not {nearest}"
        );
        hits += usize::from(nearest < 100.0);
    }
    assert!((200..900).contains(&hits), "{hits}");
}

#[test]
fn morphing_and_skinning_match_their_definition() {
    let mut builder = SceneBuilder::default();
    let material = matte(&mut builder, 0.5, 0.0);
    builder.moving_mesh(
        Mesh::sphere(Vec3::ZERO, 0.3, 4),
        material,
        &[(0.0, Vec3::ZERO), (1.0, Vec3::X)],
    );
    let scene = builder.build().unwrap();
    let layout = Layout::new(&scene, &Space::of(&scene));

    let mut random = random_numbers(2);
    let mut geometry = scene.geometry.clone();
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

    let expected = geometry.positions(&pose);
    let vertices = layout
        .triangles
        .iter()
        .flat_map(|triangle| triangle.vertices)
        .map(|vertex| vertex as usize);
    for (vertex, texel) in vertices.zip(gpu.download_texture::<[u32; 4]>(&corners).unwrap()) {
        let position = Vec4::from(texel.map(f32::from_bits)).truncate();
        assert!(
            position.abs_diff_eq(expected[vertex], 1e-5)
                && deformation.bounds(&pose).contains_point(position.into())
        );
        let [first, second, ..] = geometry.deformers[vertex].weights;
        let linear = pose.joints[0].matrix3 * first + pose.joints[1].matrix3 * second;
        let normal =
            linear.inverse().transpose() * (geometry.vertices[vertex].normal + Vec3::X * 0.2 * 0.4);
        assert!(unpack_direction(texel[3]).abs_diff_eq(normal.normalize(), 1e-3));
    }
}
