//! OBJ's geometry and syntax.

use std::f64::consts::TAU;

use glam::{DVec2, Vec2};
use proptest::prelude::*;

use super::*;

fn load(text: impl AsRef<[u8]>) -> Scene {
    Folder::new().with("a.obj", text).load("a.obj")
}

/// The text in each encoding and line end that editors use.
pub(super) fn encodings(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{FEFF}{text}");
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
    vec![
        marked.clone().into(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        format!("{}\u{1A}", text.trim_end()).into(),
        utf16(&marked.replace('\n', "\r\n"), u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
    ]
}

#[test]
fn every_spelling_gives_the_same_triangle() {
    let spellings = [
        "v 0 0 0\nv 1 0 0\nv 0 1 0\nf -3 -2 -1",
        "  v\t0\t0\t0 # café\nv +1. 0e0 -0 1.0\n\nv 0 1,0 0\ng a b\nf 1 \\\n 2 \\  \n3#done",
        "f 1 2 3\nv 0 0 0\nv 1 0 0\nv 0 1 0",
        "V 0 0 0\nV 1 0 0\nV 0 1 0\nF 1/ 2// 3/0/0",
        "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1/1/1 2/2/2 3/3/3",
        "v 0 0 0\nv 1 0 0\nv 0 1 0\nvn -1.#IND00 nan -nan(ind)\nf 1//1 2//1 3//1",
    ];
    let clean = load(TRIANGLE);
    let commented = format!("# é\n{TRIANGLE}");
    let legacy = encoding_rs::WINDOWS_1252.encode(&commented).0.into();
    for text in spellings.map(Vec::from).into_iter().chain(encodings(&commented)).chain([legacy]) {
        let scene = load(&text);
        assert_eq!(scene.vertices(), clean.vertices(), "{}", text.escape_ascii());
        assert_eq!(scene.warnings(), [""; 0]);
    }
}

#[test]
fn wide_text_that_is_not_marked_as_utf_16_is_refused_by_name() {
    let utf16: Vec<u8> = TRIANGLE.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let utf32 =
        format!("\u{FEFF}{TRIANGLE}").chars().flat_map(|c| u32::from(c).to_le_bytes()).collect();
    for text in [utf16, utf32] {
        assert_says(&Folder::new().with("a.obj", text).error("a.obj"), &["save the file as UTF-8"]);
    }
}

#[test]
fn corners_are_welded_and_v_is_counted_from_the_top() {
    let scene = load(
        "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nvt 0.5 0.25\nvn 0 0 2\nf 1/1/1 2/1/1 3/1/1 4/1/1",
    );
    assert_eq!(scene.geometry.meshes[0].mesh.triangles, [[0, 1, 2], [0, 2, 3]]);
    let vertex = scene.vertices()[3];
    assert_eq!((vertex.uv[0], vertex.normal), (Vec2::new(0.5, 0.75), Vec3::Z));
}

#[test]
fn vertex_colours_are_srgb_in_either_range() {
    for color in ["1 0.5 0", "255 127.5 0"] {
        let scene = load(format!("v 0 0 0 {color}\nv 1 0 0\nv 0 1 0 {color}\nf 1 2 3"));
        let [red, green, blue, _] = scene.vertices()[2].color;
        assert_near(Vec3::new(red, green, blue), [1.0, 0.214, 0.0]);
        assert_eq!(scene.vertices()[1].color, [1.0; 4]);
        assert_eq!(scene.only_material().base_color, glam::Vec4::ONE);
    }
}

#[test]
fn only_a_smoothing_group_makes_normals_and_it_spares_sharp_edges() {
    let ridge = |smoothing: &str, drop: f32| {
        let text = format!(
            "v 0 0 0\nv 0 0 -1\nv 1 -{drop} 0\nv -1 -{drop} 0\n{smoothing}\nf 1 3 2\nf 1 2 4"
        );
        load(text).vertices()[0].normal
    };
    assert_eq!([ridge("", 0.2), ridge("s off", 0.2)], [Vec3::ZERO; 2]);
    assert_near(ridge("s 1", 0.2), [0.0, 1.0, 0.0]);
    assert_near(ridge("s 1", 1.0), [0.5_f64.sqrt(), 0.5_f64.sqrt(), 0.0]);
}

#[test]
fn survey_coordinates_keep_their_millimetres() {
    let scene = load(
        "v 0 0 0\nv 512345.001 0 5412345.002\nv 512345.101 0 5412345.002\nv 512345.001 0.1 5412345.002\nf 2 3 4",
    );
    assert_near(scene.corners(0.0)[0][1], [512_345.101, 0.0, 5_412_345.002]);
}

#[test]
fn faults_are_named_with_their_line() {
    for (line, words) in [
        ("f 1 2 4", "vertex 4, but there are 3"),
        ("f -1 -2 -4", "vertex -4"),
        ("f 0 1 2", "vertex 0"),
        ("f 1 2 x", "`x` is not an index"),
        ("v 1 2", "three coordinates"),
        ("v 1 2 three", "`three` is not a number"),
    ] {
        let folder = Folder::new().with("a.obj", format!("{TRIANGLE}{line}"));
        assert_says(&folder.error("a.obj"), &["a.obj, line 5", words]);
    }
    assert_says(&Folder::new().with("a.obj", "v 0 0 0").error("a.obj"), &["nothing to render"]);
    assert_says(&Folder::new().error("a.obj"), &["a.obj", "cannot read"]);
    assert_says(&Folder::new().with("a.fbx", "").error("a.fbx"), &["not supported", ".glb"]);
    assert_warns(&load(format!("{TRIANGLE}l 1 2\np 1\nl 2 3")), &["points and lines"]);
}

fn face(points: &[DVec3]) -> String {
    let vertices: String = points.iter().map(|p| format!("v {} {} {}\n", p.x, p.y, p.z)).collect();
    let corners: String = (1..=points.len()).map(|index| format!(" {index}")).collect();
    format!("{vertices}f{corners}")
}

#[test]
fn a_face_with_a_bridged_hole_leaves_the_hole_open() {
    let outline =
        [[0, 0], [2, 0], [4, 0], [4, 4], [0, 4], [0, 0], [1, 1], [1, 3], [3, 3], [3, 1], [1, 1]];
    let scene = load(face(&outline.map(|[x, y]| DVec3::new(x.into(), y.into(), 0.0))));
    assert_eq!(scene.areas().iter().map(|area| area.length()).sum::<f64>(), 12.0);
}

proptest! {
    #![proptest_config(cases(64))]

    /// Overlapping or flipped triangles would add up to more than the outline's area.
    #[test]
    fn a_concave_face_is_covered_exactly(
        radii in prop::collection::vec(0.1..1.0_f64, 4..40),
        tilt in prop::array::uniform3(-3.0..3.0_f64),
    ) {
        let spoke = |(i, radius)| DVec2::from_angle(i as f64 / radii.len() as f64 * TAU) * radius;
        let star: Vec<DVec2> = radii.iter().copied().enumerate().map(spoke).collect();
        let edges = star.iter().zip(star.iter().cycle().skip(1));
        let area = edges.map(|(from, to)| from.perp_dot(*to)).sum::<f64>() / 2.0;
        let turn = glam::DQuat::from_scaled_axis(tilt.into());
        let points: Vec<DVec3> = star.iter().map(|point| turn * point.extend(0.0)).collect();
        let areas = load(face(&points)).areas();
        prop_assert!((areas.iter().map(|area| area.length()).sum::<f64>() - area).abs() < 1e-5);
        prop_assert!(areas.iter().sum::<DVec3>().abs_diff_eq(turn * DVec3::Z * area, 1e-5));
    }
}
