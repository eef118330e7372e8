//! Glass and blended surfaces, and their shadows.

use std::f32::consts::PI;

use glam::{Affine3A, Vec4};

use super::*;
use crate::scene::{Alpha, Light, reflectance_from_ior};

fn glass(ior: f32, volume: Option<Vec3>) -> Material {
    let specular = Vec3::splat(reflectance_from_ior(ior));
    Material {
        base_color: Vec4::ONE,
        specular,
        roughness: 0.0,
        transmission: 1.0,
        ior,
        volume,
        ..Material::default()
    }
}

fn blended(color: Vec3, alpha: f32) -> Material {
    Material { base_color: color.extend(alpha), alpha: Alpha::Blend, ..unlit(color) }
}

/// It fills the picture, between two planes of z.
fn slab(near: f32, far: f32) -> Mesh {
    Mesh::cuboid(Vec3::new(-4.0, -4.0, far), Vec3::new(4.0, 4.0, near))
}

/// What is added stands before a wall at z = -2 that is white right of `edge`, in the dark.
fn before_a_wall(edge: f32, parts: impl IntoIterator<Item = (Mesh, Material)>) -> Vec<Vec3> {
    let mut builder = SceneBuilder::default();
    add(&mut builder, wall(Vec3::new(edge + 8.0, 0.0, -2.0), 8.0), unlit(Vec3::ONE));
    parts.into_iter().for_each(|(mesh, material)| add(&mut builder, mesh, material));
    Studio::new(builder, Indirect::Cache).frame(camera_at(0.0, 0.0, 2.0), 0.0)
}

fn middle(parts: impl IntoIterator<Item = (Mesh, Material)>) -> Vec3 {
    before_a_wall(-8.0, parts)[pixel_at(0.0, 0.0)]
}

#[test]
fn glass_tints_absorbs_and_loses_what_fresnel_says() {
    let red = Material { base_color: Vec4::new(0.9, 0.1, 0.1, 1.0), ..glass(1.5, None) };
    assert_close(middle([(wall(Vec3::ZERO, 2.0), red)]), 0.96 * Vec3::new(0.9, 0.1, 0.1), 0.005);
    let absorption = Vec3::new(0.0, 1.0, 4.0);
    let solid = middle([(slab(0.0, -0.5), glass(1.5, Some(absorption)))]);
    assert_close(solid, 0.96 * 0.96 * (-0.5 * absorption).exp(), 0.005);
}

#[test]
fn one_medium_lies_inside_another() {
    // Red is absorbed only outside the inner body, whose index matches and so reflects nothing.
    let parts = [
        (slab(0.0, -1.0), glass(1.5, Some(Vec3::X))),
        (slab(-0.2, -0.8), glass(1.5, Some(Vec3::Y))),
    ];
    assert_close(middle(parts), 0.96 * 0.96 * Vec3::new(-0.4, -0.6, 0.0).exp(), 0.005);
}

#[test]
fn a_slab_displaces_what_is_behind_it_by_snells_law_and_a_rough_one_blurs_it() {
    // The ray through x = 1 has a tangent of 0.5 in air, and of 0.3123 in the glass.
    let edge = 3.0 * 0.5 + 0.3123;
    let beside_edge = |roughness| {
        let material = Material { roughness, ..glass(1.5, Some(Vec3::ZERO)) };
        let picture = before_a_wall(edge, [(slab(0.0, -1.0), material)]);
        [0.97, 1.03].map(|x| picture[pixel_at(x, 0.0)].x)
    };
    let [left, right] = beside_edge(0.0);
    assert!(left < 0.05 && right > 0.87, "{left}, {right}");
    let [left, right] = beside_edge(0.6);
    assert!(left > 0.15 && right < 0.75, "{left}, {right}");
}

#[test]
fn many_blended_layers_lie_in_order() {
    let layers: Vec<_> =
        (0..100).map(|layer| (Vec3::AXES[layer / 9 % 3], 0.012 + 0.0004 * layer as f32)).collect();
    let expected =
        layers.iter().rfold(Vec3::ONE, |behind, &(color, alpha)| behind.lerp(color, alpha));
    // The order in the file is not the order in depth.
    let part = |layer: usize| {
        (wall(Vec3::NEG_Z * 0.015 * layer as f32, 2.0), blended(layers[layer].0, layers[layer].1))
    };
    assert_close(middle((0..100).map(|index| part(index * 7 % 100))), expected, 0.01);
}

#[test]
fn shadows_are_partial_and_tinted_under_a_lamp_and_under_the_sky() {
    let green = Material { base_color: Vec4::new(0.2, 0.8, 0.2, 1.0), ..glass(1.5, None) };
    let lit = |light: fn(&mut SceneBuilder), panes: &[(Mesh, Material)]| {
        let mut builder = SceneBuilder::default();
        add(
            &mut builder,
            wall(Vec3::ZERO, 2.0),
            Material { base_color: Vec4::splat(0.1), ..Material::default() },
        );
        panes.iter().for_each(|(mesh, material)| add(&mut builder, mesh.clone(), material.clone()));
        light(&mut builder);
        Studio::new(builder, Indirect::Off).frame(camera_at(0.0, 0.0, 2.0), 0.0)
    };
    // They are behind the camera.
    let pane = |x: f32, z: f32| wall(Vec3::new(x, 0.0, z), 0.5);
    let panes = [
        (pane(-1.0, 3.0), blended(Vec3::ZERO, 0.45)),
        (pane(1.0, 3.0), green.clone()),
        (pane(1.0, 4.0), blended(Vec3::ZERO, 0.5)),
    ];
    let picture = lit(
        |it| {
            it.light(Light::Directional {
                direction: Vec3::NEG_Z,
                irradiance: Vec3::splat(10.0 * PI),
            })
        },
        &panes,
    );
    assert_close(picture[pixel_at(0.0, 0.0)], Vec3::ONE, 0.01);
    assert_close(picture[pixel_at(-1.0, 0.0)], [0.55; 3], 0.01);
    assert_close(picture[pixel_at(1.0, 0.0)], 0.48 * Vec3::new(0.2, 0.8, 0.2), 0.01);

    let dome =
        Mesh::sphere(Vec3::ZERO, 1.0, 12).transformed(Affine3A::from_scale(Vec3::splat(8.0)));
    let picture = lit(|it| it.sky(Vec3::splat(10.0)), &[(dome, green)]);
    assert_close(mean(&picture), 0.96 * Vec3::new(0.2, 0.8, 0.2), 0.03);
}
