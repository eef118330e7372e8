//! Points and lines, from PLY and glTF.

use glam::{DVec3, Vec3};

use super::model_writer::Gltf;
use super::{Folder, assert_near, assert_says};
use crate::scene::Scene;
use crate::scene::bounds::Bounds;

fn ply(points: &[[f32; 3]], edges: &str) -> Vec<u8> {
    let (count, lines) = (points.len(), edges.lines().count());
    let header = format!(
        "ply\nformat ascii 1.0\nelement vertex {count}\nproperty float x\nproperty float y\nproperty float z\n\
         property uchar red\nproperty uchar green\nproperty uchar blue\n\
         element edge {lines}\nproperty int vertex1\nproperty int vertex2\nend_header\n"
    );
    let rows: String = points.iter().map(|[x, y, z]| format!("{x} {y} {z} 255 0 128\n")).collect();
    [header, rows, edges.to_owned()].concat().into()
}

/// A square of points, one unit apart, that leans back.
fn grid(side: usize) -> Vec<[f32; 3]> {
    let point = |index: usize| {
        Vec3::X * (index % side) as f32 + Vec3::new(0.0, 0.6, -0.8) * (index / side) as f32
    };
    (0..side * side).map(|index| point(index).into()).collect()
}

fn size(scene: &Scene) -> DVec3 {
    Bounds::around(scene.corners(0.0).into_iter().flatten()).size()
}

#[test]
fn points_keep_their_colours_and_take_the_size_that_the_scene_file_gives() {
    let points = [[0.0; 3], [1.0, 0.0, 0.0], [f32::NAN, 0.0, 0.0]];
    let folder = Folder::new().with("a.ply", ply(&points, ""));
    let folder = folder.with("s.toml", "[[model]]\nfile = 'a.ply'\nscale = 10\npoint_size = 2");
    let scene = folder.load("s.toml");
    assert_near(size(&scene), [12.6, 2.6, 2.6]);
    assert!(scene.only_material().unlit && !scene.only_material().casts_shadows());
    scene
        .vertices()
        .iter()
        .for_each(|it| assert_near(Vec3::from_slice(&it.color), [1.0, 0.0, 0.21586]));
    assert!(size(&folder.load("a.ply")).y < 0.03);
    let alone = Folder::new().with("a.ply", ply(&[[5.0; 3]], "")).load("a.ply");
    assert_eq!(alone.geometry.triangle_count(), 8);
}

#[test]
fn a_large_cloud_keeps_every_point_as_a_triangle_along_its_surface() {
    let scene = Folder::new().with("a.ply", ply(&grid(501), "")).load("a.ply");
    let areas = scene.areas();
    assert_eq!(areas.len(), 501 * 501);
    let lies_flat = |area: &&DVec3| area.normalize().dot(DVec3::new(0.0, 0.8, 0.6)).abs() > 0.99;
    assert!(areas.iter().filter(lies_flat).count() * 100 > 99 * areas.len());
    assert!(areas.iter().all(|it| (4.0..20.0).contains(&it.length())), "{}", areas[0].length());
}

#[test]
fn every_mode_of_gltf_and_the_edges_of_a_ply_give_their_marks() {
    for (mode, marks) in [(0, 3), (1, 1), (2, 3), (3, 2)] {
        let mut model = Gltf::triangle();
        model.primitive()["mode"] = mode.into();
        let scene = model.load();
        assert_eq!((scene.geometry.triangle_count(), scene.warnings()), (8 * marks, &[][..]));
    }
    let folder =
        Folder::new().with("a.ply", ply(&grid(2), "0 1")).with("b.ply", ply(&grid(2), "0 4"));
    let folder = folder.with("s.toml", "[[model]]\nfile = 'a.ply'\nline_width = 0.2");
    assert_near(size(&folder.load("s.toml")), [1.1, 0.2, 0.2]);
    assert_says(&folder.error("b.ply"), &["an edge uses vertex 4"]);
}
