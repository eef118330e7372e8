//! Projections, lenses, named views, the ground and rectangle lights.

use glam::{DVec2, DVec3};
use proptest::prelude::*;
use serde_json::json;

use super::model_writer::Gltf;
use super::{Folder, TRIANGLE, assert_near, assert_says, cases};
use crate::scene::{Background, Camera, Projection, Role, Scene, ToneMap};

fn folder(rest: &str) -> Folder {
    Folder::new()
        .with("a.obj", TRIANGLE)
        .with("s.toml", format!("[[model]]\nfile = 'a.obj'\n{rest}"))
}

fn corners_with(scene: &Scene, role: Role) -> Vec<DVec3> {
    let triangles = scene.corners(0.0).into_iter().zip(scene.materials_of_triangles());
    triangles.filter(|it| it.1.role == role).flat_map(|it| it.0).collect()
}

#[test]
fn a_models_camera_keeps_its_height_and_near_plane_at_any_scale() {
    let mut model = Gltf::triangle();
    model.push("cameras", json!({ "orthographic": { "xmag": 1, "ymag": 1.5, "znear": 0.5 } }));
    let node =
        model.push("nodes", json!({ "name": "plan", "camera": 0, "translation": [0, 0, 3] }));
    model.json["scenes"][0]["nodes"] = json!([0, node]);
    let scene = model.load();
    let camera = scene.camera(0.0);
    assert_eq!((camera.projection, camera.near), (Projection::Orthographic { height: 3.0 }, 0.5));
    assert_eq!(scene.views(), [("plan".to_owned(), camera)]);

    let folder = Folder::new().with("m.glb", model.glb());
    let scaled =
        folder.with("s.toml", "[[model]]\nfile = 'm.glb'\nscale = 4").load("s.toml").camera(0.0);
    assert_near([scaled.height().unwrap(), scaled.near, scaled.position[2]], [12.0, 2.0, 12.0]);
}

#[test]
fn views_take_what_they_lack_from_the_camera_and_the_first_is_the_scenes() {
    let view = |name: &str, rest: &str| {
        format!("[[view]]\nname = '{name}'\nposition = [0, 0, 2]\ntarget = [0, 0, 0]\n{rest}\n")
    };
    let text = [view("near", ""), view("plan", "projection = 'orthographic'")].concat();
    let scene =
        folder(&format!("{text}[camera]\nfov_y = 90\naperture = 0.1\ntone_map = 'pbr-neutral'"))
            .load("s.toml");
    let [(_, near), (_, plan)] = scene.views() else { panic!("{:?}", scene.views()) };
    assert_eq!((scene.camera(0.0), scene.tone_map), (*near, ToneMap::PbrNeutral));
    assert_near([near.aperture, near.focus(), near.fov_y], [0.1, 2.0, 90.0]);
    assert_near([plan.aperture, plan.height().unwrap(), 0.0], [0.0, 4.0, 0.0]);
    let error = folder("[camera]\nprojection = 'orthographic'\naperture = 1").error("s.toml");
    assert_says(&error, &["s.toml", "no aperture"]);
}

#[test]
fn the_ground_lies_under_the_subject_and_a_softbox_is_upright() {
    let softbox = "[[light]]\ntype = 'rectangle'\nposition = [3, 0, 0]\ndirection = [-1, 0, 0]\nsize = [2, 6]\nradiance = 5";
    let scene = folder(&format!(
        "position = [0, 2, 0]\n{softbox}\n[ground]\n[background]\ncolor = '#ff8000'"
    ))
    .load("s.toml");
    let ground = corners_with(&scene, Role::Ground);
    assert!(ground.len() == 6 && ground.iter().all(|it| (1.99..2.0).contains(&it.y)), "{ground:?}");
    let panel = corners_with(&scene, Role::Softbox);
    panel.iter().for_each(|corner| assert_near(corner.abs(), [3.0, 3.0, 1.0]));
    assert_near((panel[1] - panel[0]).cross(panel[2] - panel[0]).normalize(), [-1.0, 0.0, 0.0]);
    let Background::Color(color) = scene.background else { panic!("{:?}", scene.background) };
    assert_near(color, [1.0, 0.21586, 0.0]);
    assert_says(&folder("[ground]\nheight = -1e6").error("s.toml"), &["`height` must be within"]);
}

proptest! {
    #![proptest_config(cases(32))]

    #[test]
    fn what_is_in_focus_stays_put_across_the_lens(lens in [-1.0..1.0, -1.0..1.0], at in [-0.5..0.5, -0.5..0.5]) {
        let camera = Camera { aperture: 0.4, focus_distance: Some(3.0), ..Camera::new([1.0, 2.0, 5.0], [0.0; 3], 40.0) };
        let in_focus = |camera: Camera| {
            let [start, way] = camera.ray(DVec2::from(at) - DVec2::from(camera.lens_shift));
            start + way * (3.0 / way.dot(camera.basis().forward))
        };
        assert_near(in_focus(camera.through_lens(lens.into(), 0.5)), in_focus(camera).into());
    }
}
