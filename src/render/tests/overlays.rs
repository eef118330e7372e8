//! Decals, and masks in the distance.

use glam::{Affine2, Affine3A, Vec4};

use super::super::geometry::TriangleLayout;
use super::super::space::Space;
use super::*;
use crate::scene::{Alpha, Image, TextureRef};

fn slanted(mesh: Mesh) -> Mesh {
    mesh.transformed(Affine3A::from_rotation_y(0.7) * Affine3A::from_rotation_x(0.3))
}

#[test]
fn of_coplanar_surfaces_the_later_shows_from_everywhere_and_in_a_mirror() {
    let mut builder = SceneBuilder::default();
    add(&mut builder, slanted(wall(Vec3::ZERO, 3.0)), unlit(Vec3::X));
    add(&mut builder, slanted(wall(Vec3::ZERO, 1.1)), unlit(Vec3::Y));
    let tint = Material {
        base_color: Vec4::new(0.0, 0.0, 1.0, 0.25),
        alpha: Alpha::Blend,
        ..unlit(Vec3::Z)
    };
    add(&mut builder, slanted(wall(Vec3::ZERO, 0.9)), tint);
    let mirror =
        Material { base_color: Vec4::ONE, metallic: 1.0, roughness: 0.0, ..Material::default() };
    add(&mut builder, wall(Vec3::Z * 8.0, 1.0), mirror);
    let mut studio = Studio::new(builder, Indirect::Cache);
    let direct = [[0.0, 0.0, 7.0], [5.0, 1.0, 0.1], [-3.0, 2.0, 6.0]]
        .map(|eye| Camera::new(eye, [0.0; 3], 1.0));
    for camera in direct.into_iter().chain([Camera::new([0.0, 0.0, 4.0], [0.0, 0.0, 8.0], 1.0)]) {
        for pixel in studio.frame(camera, 0.0) {
            assert_close(pixel, [0.0, 0.75, 0.25], 0.01);
        }
    }
}

#[test]
fn only_overlaps_in_one_plane_get_a_rank() {
    let mut builder = SceneBuilder::default();
    for (x, z, half_side) in
        [(0.0, 0.0, 1.0), (2.0, 0.0, 1.0), (0.0, 0.001, 0.5), (2.9, 0.0, 0.5), (3.5, 0.0, 0.2)]
    {
        add(&mut builder, slanted(wall(Vec3::new(x, 0.0, z), half_side)), Material::default());
    }
    let scene = builder.build_unstaged().unwrap();
    let layout = TriangleLayout::new(&scene, &Space::of(&scene));
    let mut highest = [0; 5];
    for (triangle, &rank) in layout.triangles.iter().zip(&layout.ranks) {
        highest[triangle.material as usize] = rank.max(highest[triangle.material as usize]);
    }
    assert_eq!(highest, [0, 0, 0, 1, 2]);
}

#[test]
fn a_distant_mask_keeps_its_coverage() {
    for wires in [2, 4, 10, 14] {
        let mut builder = SceneBuilder::default();
        let map = builder
            .texture(Image::from_fn([16, 16], |x, _| [0, 0, 0, if x < wires { 200 } else { 90 }]));
        let base_color_map =
            Some(TextureRef { transform: Affine2::from_scale(Vec2::splat(300.0)), ..map });
        add(
            &mut builder,
            wall(Vec3::ZERO, 2.0),
            Material { base_color_map, alpha: Alpha::Mask(0.5), ..unlit(Vec3::ONE) },
        );
        add(&mut builder, wall(Vec3::NEG_Z, 4.0), unlit(Vec3::ONE));
        for pixel in Studio::new(builder, Indirect::Off).frame(camera_at(0.0, 0.0, 2.0), 0.0) {
            assert_close(pixel, [1.0 - wires as f32 / 16.0; 3], 0.03);
        }
    }
}
