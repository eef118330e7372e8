//! glTF's animation, skins and morph targets.

use glam::Mat4;
use serde_json::{Value, json};

use super::model_writer::Gltf;
use super::*;
use crate::scene::Light;

fn target(node: usize, path: &str) -> Value {
    json!({ "node": node, "path": path })
}

fn along_z(depths: &[f32]) -> Vec<f32> {
    depths.iter().flat_map(|&z| [0.0, 0.0, z]).collect()
}

fn depth(scene: &Scene, seconds: f64) -> f64 {
    scene.corners(seconds)[0][0].z
}

#[test]
fn all_three_interpolations_follow_their_formulas_and_loop() {
    // The spline leaves 0 at rest and reaches 8 at a rate of 12, which makes it t³.
    for (interpolation, values, expected) in [
        ("STEP", &[0.0, 8.0][..], [0.0, 0.0]),
        ("LINEAR", &[0.0, 8.0], [2.0, 6.0]),
        ("CUBICSPLINE", &[9.0, 0.0, 0.0, 12.0, 8.0, 9.0], [0.125, 3.375]),
    ] {
        let mut model = Gltf::triangle();
        model.animate(
            target(0, "translation"),
            interpolation,
            &[0.0, 2.0],
            "VEC3",
            &along_z(values),
        );
        let scene = model.load();
        assert_eq!([0.5, 1.5].map(|seconds| depth(&scene, seconds)), expected, "{interpolation}");
        assert_eq!(scene.pose(0.5), scene.pose(4.5));
        assert!(scene.is_animated() && scene.duration() == 2.0);
    }
}

#[test]
fn rotation_takes_the_short_way_at_an_even_pace() {
    let mut model = Gltf::triangle();
    let half = -(0.5_f32.sqrt());
    model.animate(
        target(0, "rotation"),
        "LINEAR",
        &[0.0, 3.0],
        "VEC4",
        &[0.0, 0.0, 0.0, 1.0, 0.0, 0.0, half, half],
    );
    assert_near(model.load().corners(1.0)[0][1], [0.75_f64.sqrt(), 0.5, 0.0]);
}

#[test]
fn a_pause_gives_identical_poses_and_a_constant_curve_is_still() {
    let mut model = Gltf::triangle();
    let mut constant = model.clone();
    model.animate(
        target(0, "translation"),
        "LINEAR",
        &[0.0, 1.0, 2.0],
        "VEC3",
        &along_z(&[0.0, 0.7, 0.7]),
    );
    let scene = model.load();
    assert!((0..30).all(|frame| scene.pose(1.0 + f64::from(frame) / 30.0) == scene.pose(1.0)));

    constant.animate(
        target(0, "translation"),
        "LINEAR",
        &[0.0, 1.0],
        "VEC3",
        &along_z(&[0.5, 0.5]),
    );
    let scene = constant.load();
    assert!(!scene.is_animated() && scene.is_rigid_and_still() && depth(&scene, 0.0) == 0.5);
}

/// The triangle's corners follow joint 1 by 0, a half and 1. That joint rests at z = 1.
pub(super) fn skinned() -> Gltf {
    let mut model = Gltf::triangle();
    let joints = model.accessor("VEC4", 5121, &[0_u8, 1, 9, 9].repeat(3));
    model.primitive()["attributes"]["JOINTS_0"] = joints.into();
    model.attribute(
        "WEIGHTS_0",
        "VEC4",
        &[1.0, 0.0, 0.0, 0.0, 0.2, 0.2, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0],
    );
    let binds =
        [Mat4::IDENTITY, Mat4::from_translation(Vec3::NEG_Z)].map(|bind| bind.to_cols_array());
    let binds = model.floats("MAT4", binds.as_flattened());
    model.push("skins", json!({ "joints": [1, 2], "inverseBindMatrices": binds }));
    // A skinned mesh ignores its own node's transform.
    model.json["nodes"] = json!([{ "mesh": 0, "skin": 0, "translation": [7, 7, 7] }, { "children": [2] }, { "translation": [0, 0, 3] }]);
    model
}

#[test]
fn a_skin_blends_its_joints_whether_or_not_they_move() {
    let mut model = skinned();
    let still = model.load();
    assert!(still.is_rigid_and_still());
    assert_eq!(
        still.corners(0.0),
        [[DVec3::ZERO, DVec3::new(1.0, 0.0, 1.0), DVec3::new(0.0, 1.0, 2.0)]]
    );
    model.animate(target(2, "translation"), "LINEAR", &[0.0, 2.0], "VEC3", &along_z(&[1.0, 5.0]));
    assert_eq!(model.load().corners(1.0), still.corners(0.0));

    model.json["skins"][0]["joints"] = json!([1]);
    assert_says(&model.error(), &["joint 1, but has 1"]);
}

#[test]
fn a_second_set_of_joints_counts_like_the_first() {
    let mut model = skinned();
    let expected = model.load().corners(0.0);
    let joints = model.accessor("VEC4", 5121, &[9_u8, 9, 1, 9].repeat(3));
    model.primitive()["attributes"]["JOINTS_1"] = joints.into();
    model.attribute(
        "WEIGHTS_0",
        "VEC4",
        &[[1.0, 0.0, 0.0, 0.0], [0.5, 0.1, 0.0, 0.0], [0.0; 4]].concat(),
    );
    model.attribute(
        "WEIGHTS_1",
        "VEC4",
        &[[0.0; 4], [0.0, 0.0, 0.4, 0.0], [0.0, 0.0, 1.0, 0.0]].concat(),
    );
    assert_eq!(model.load().corners(0.0), expected);
}

#[test]
fn morph_targets_add_up_by_weight() {
    let mut model = Gltf::triangle();
    let targets =
        [1.0, 10.0].map(|z| json!({ "POSITION": model.floats("VEC3", &along_z(&[z, 0.0, 0.0])) }));
    model.primitive()["targets"] = json!(targets);
    model.json["meshes"][0]["weights"] = json!([0.5, 0.25]);
    assert_eq!(depth(&model.load(), 0.0), 3.0);
    model.animate(target(0, "weights"), "LINEAR", &[0.0, 2.0], "SCALAR", &[1.0, 0.0, 0.0, 1.0]);
    let scene = model.load();
    assert_eq!([0.0, 1.0].map(|seconds| depth(&scene, seconds)), [1.0, 5.5]);
}

#[test]
fn rival_clips_are_chosen_by_name_and_independent_ones_play_together() {
    let mut model = Gltf::triangle();
    for (name, end) in [("Walk", 2.0), ("Run", 20.0)] {
        let clip = model.animate(
            target(0, "translation"),
            "LINEAR",
            &[0.0, 2.0],
            "VEC3",
            &along_z(&[0.0, end]),
        );
        model.json["animations"][clip]["name"] = name.into();
    }
    model.animate(
        target(0, "scale"),
        "LINEAR",
        &[0.0, 2.0],
        "VEC3",
        &[1.0, 1.0, 1.0, 3.0, 3.0, 3.0],
    );
    assert_near(model.load().corners(1.0)[0][1], [2.0, 0.0, 1.0]);

    let choose = |choice: &str| {
        model
            .folder()
            .with("a.toml", format!("[[model]]\nfile = 'model.gltf'\nanimation = {choice}"))
    };
    assert_near(choose("'Run'").load("a.toml").corners(1.0)[0][1], [1.0, 0.0, 10.0]);
    assert_near(choose("0").load("a.toml").corners(1.0)[0][1], [1.0, 0.0, 1.0]);
    assert!(!choose("false").load("a.toml").is_animated());
    assert_says(&choose("'run'").error("a.toml"), &["line 3", "did you mean `Run`"]);
}

#[test]
fn a_models_camera_can_be_chosen_and_cuts_where_it_jumps() {
    let mut model = Gltf::triangle();
    model.push("cameras", json!({ "perspective": { "yfov": 1 } }));
    model.push("nodes", json!({ "camera": 0, "name": "Near", "translation": [0, 0, 2] }));
    model.push("nodes", json!({ "camera": 0, "name": "Crane" }));
    model.json["scenes"][0]["nodes"] = json!([0, 1, 2]);
    model.animate(
        target(2, "translation"),
        "STEP",
        &[0.0, 1.0, 2.0, 3.0],
        "VEC3",
        &along_z(&[4.0, 4.0, 6.0, 6.0]),
    );
    assert_near(model.load().camera(0.0).position, [0.0, 0.0, 2.0]);

    let choice = "[[model]]\nfile = 'model.gltf'\n[camera]\nfrom_model = 'Crane'";
    let scene = model.folder().with("a.toml", choice).load("a.toml");
    assert_near(scene.camera(2.5).position, [0.0, 0.0, 6.0]);
    assert_eq!([0.5, 1.5, 2.5, 3.5].map(|seconds| scene.shot(seconds)), [0, 0, 1, 2]);
    assert!(!scene.is_animated() && scene.duration() == 3.0);
}

#[test]
fn a_pointer_dims_a_light_and_a_scaled_model_keeps_its_brightness() {
    let mut model = Gltf::triangle();
    model.json["extensions"] =
        json!({ "KHR_lights_punctual": { "lights": [{ "type": "point" }] } });
    model.json["nodes"][0]["children"] = json!([1]);
    model.push("nodes", json!({ "translation": [0, 0, 1], "extensions": { "KHR_lights_punctual": { "light": 0 } } }));
    let pointer = json!({ "pointer": "/extensions/KHR_lights_punctual/lights/0/intensity" });
    let target = json!({ "path": "pointer", "extensions": { "KHR_animation_pointer": pointer } });
    model.animate(target, "LINEAR", &[0.0, 2.0], "SCALAR", &[4.0, 0.0]);
    let scene =
        model.folder().with("a.toml", "[[model]]\nfile = 'model.gltf'\nscale = 10").load("a.toml");
    assert_eq!(
        scene.pose(1.0).lights[0],
        Light::Point { position: 10.0 * Vec3::Z, intensity: Vec3::splat(200.0) }
    );
}

#[test]
fn a_key_that_is_not_finite_is_dropped_and_disorder_is_an_error() {
    let mut model = Gltf::triangle();
    let mut disordered = model.clone();
    model.animate(
        target(0, "translation"),
        "LINEAR",
        &[0.0, 1.0, 2.0],
        "VEC3",
        &along_z(&[0.0, f32::NAN, 2.0]),
    );
    assert_eq!(depth(&model.load(), 1.0), 1.0);
    disordered.animate(
        target(0, "translation"),
        "LINEAR",
        &[1.0, 0.0],
        "VEC3",
        &along_z(&[0.0, 1.0]),
    );
    assert_says(&disordered.error(), &["not in order"]);
}
