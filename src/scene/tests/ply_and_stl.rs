//! PLY and STL.

use super::obj::encodings;
use super::*;

pub(super) const PLY: &str = "ply\nformat ascii 1.0\ncomment café\nelement vertex 4\nproperty double x\n\
    property float y\nproperty short z\nproperty uchar red\nproperty uchar green\nproperty uchar blue\n\
    element face 1\nproperty list uchar int vertex_indices\nend_header\n\
    0 0 -1 255 128 0\n2 0 -1 255 128 0\n2 1 -1 255 128 0\n0 1 -1 255 128 0\n4 0 1 2 3\n";
pub(super) const STL: &str = "solid vertex café\nfacet normal 0 0 0\nouter loop\nvertex 0 0 -1\n\
    vertex 2 0 -1\nVERTEX 2 1E0 -1\nendloop\nendfacet\nendsolid\nsolid\nfacet normal 0 0 1\nouter loop\n\
    vertex 0 0 -1\nvertex 2 1 -1\nvertex 0 1 -1\nendloop\nendfacet\nendsolid\n";
const CORNERS: [[f32; 3]; 4] =
    [[0.0, 0.0, -1.0], [2.0, 0.0, -1.0], [2.0, 1.0, -1.0], [0.0, 1.0, -1.0]];

pub(super) fn binary_ply(is_big_endian: bool) -> Vec<u8> {
    let order = if is_big_endian { "binary_big_endian" } else { "binary_little_endian" };
    let mut file = PLY[..PLY.find("0 0 -1").unwrap()].replace("ascii", order).into_bytes();
    let mut push = |bytes: &[u8]| match is_big_endian {
        true => file.extend(bytes.iter().rev()),
        false => file.extend(bytes),
    };
    for [x, y, z] in CORNERS {
        push(&f64::from(x).to_le_bytes());
        push(&y.to_le_bytes());
        push(&(z as i16).to_le_bytes());
        [255, 128, 0].iter().for_each(|&code| push(&[code]));
    }
    push(&[4]);
    (0..4_i32).for_each(|index| push(&index.to_le_bytes()));
    file
}

pub(super) fn binary_stl() -> Vec<u8> {
    let mut file = format!("{:80}\x02\0\0\0", "solid, says the title").into_bytes();
    for [a, b, c] in [[0, 1, 2], [0, 2, 3]].map(|facet| facet.map(|corner| CORNERS[corner])) {
        file.extend(bytemuck::bytes_of(&[[0.0; 3], a, b, c]));
        file.extend([0; 2]);
    }
    file
}

fn load(name: &str, content: impl AsRef<[u8]>) -> Scene {
    Folder::new().with(name, content).load(name)
}

fn assert_is_the_rectangle(scene: &Scene) {
    assert_eq!(scene.areas(), [DVec3::Z; 2]);
    assert_near(scene.corners(0.0)[0][2], [2.0, 1.0, -1.0]);
    assert_eq!(scene.warnings(), [""; 0]);
}

#[test]
fn every_form_of_a_ply_file_gives_the_same_painted_rectangle() {
    let floats = PLY.replace("uchar red", "float red").replace("uchar green", "float green");
    for file in
        encodings(PLY).into_iter().chain([binary_ply(false), binary_ply(true), floats.into()])
    {
        let scene = load("a.ply", file);
        assert_is_the_rectangle(&scene);
        assert_near(Vec3::from_slice(&scene.vertices()[0].color), [1.0, 0.21586, 0.0]);
        assert_eq!(scene.only_material().base_color, glam::Vec4::ONE);
    }
}

#[test]
fn every_form_of_an_stl_file_gives_the_same_rectangle() {
    let padded = [binary_stl(), vec![0; 7]].concat();
    for file in encodings(STL).into_iter().chain([binary_stl(), padded]) {
        assert_is_the_rectangle(&load("a.STL", file));
    }
}

#[test]
fn ply_has_strips_and_faces_with_their_own_colours_and_texture() {
    let vertices = "element vertex 4\nproperty int x\nproperty int y\nproperty int z\n";
    let file = |faces: &str, row: &str| {
        format!(
            "ply\nformat ascii 1.0\n{faces}\n{vertices}end_header\n{row}\n0 0 -1\n2 0 -1\n2 1 -1\n0 1 -1"
        )
    };
    let strips = file("element tristrips 1\nproperty list int int vertex_indices", "5 1 2 0 3 -1");
    assert_eq!(load("a.ply", strips).areas(), [DVec3::Z; 2]);

    let faces = "comment TextureFile T.png\nelement face 1\nproperty list uchar int vertex_index\n\
        property list uchar float texcoord\nproperty uchar red\nproperty uchar green\nproperty uchar blue";
    let folder = Folder::new().with("T.png", png(&[[7; 4]]));
    let scene = folder.with("a.ply", file(faces, "3 0 1 2 6 0 0 1 0.25 1 1 0 255 0")).load("a.ply");
    let vertex = scene.vertices()[1];
    assert_eq!((vertex.uv[0].to_array(), vertex.color), ([1.0, 0.75], [0.0, 1.0, 0.0, 1.0]));
    assert_eq!(scene.texels(scene.only_material().base_color_map), [[7; 4]]);
}

#[test]
fn each_ply_face_has_the_texture_of_its_number() {
    let file = |numbers: [i32; 3]| {
        let faces =
            numbers.iter().zip(["0 1 2", "0 2 3", "0 1 3"]).map(|(n, it)| format!("3 {it} {n}\n"));
        let text = PLY
            .replace("comment café", "comment TextureFile a.png\ncomment TextureFile b.png")
            .replace("face 1", "face 3")
            .replace("end_header", "property int texnumber\nend_header")
            .replace("4 0 1 2 3\n", &faces.collect::<String>());
        Folder::new()
            .with("a.png", png(&[[1; 4]]))
            .with("b.png", png(&[[2; 4]]))
            .with("a.ply", text)
    };
    let scene = file([1, 0, -1]).load("a.ply");
    let mut shown: Vec<_> = (scene.materials_of_triangles().zip(scene.corners(0.0)))
        .map(|(material, corners)| {
            let map = material.base_color_map;
            (map.map(|_| scene.texels(map)[0][0]), (corners[1] + corners[2]).truncate().to_array())
        })
        .collect();
    shown.sort_by_key(|(texel, _)| *texel);
    assert_eq!(shown, [(None, [2.0, 1.0]), (Some(1), [2.0, 2.0]), (Some(2), [4.0, 1.0])]);
    assert_eq!(scene.warnings(), [""; 0]);
    assert_warns(&file([0, 1, 2]).load("a.ply"), &["texture 2, but there are 2"]);
}

#[test]
fn more_faces_than_the_header_says_get_a_warning() {
    let mut stl = binary_stl();
    stl[80] = 1;
    for (name, content, words) in [
        ("a.ply", format!("{PLY}3 0 1 2\n3 0 2 3\n\n").into_bytes(), "2 more lines"),
        ("a.ply", [binary_ply(true), vec![3; 13]].concat(), "13 more bytes"),
        ("a.stl", stl, "50 more bytes"),
    ] {
        assert_warns(&load(name, content), &[words, "than its header says"]);
    }
    assert_is_the_rectangle(&load("a.ply", [binary_ply(false), b"\r\n".to_vec()].concat()));
}

#[test]
fn faults_are_named() {
    let cases: [(&str, Vec<u8>, &str); 7] = [
        ("a.ply", PLY.replace("2 3\n", "2 4\n").into(), "uses vertex 4"),
        ("a.ply", PLY.replace("vertex 4", "vertex 4000000000").into(), "too large"),
        ("a.ply", binary_ply(false)[..250].into(), "cut short"),
        ("a.ply", STL.into(), "not a PLY file"),
        ("a.stl", binary_stl()[..150].into(), "1 of 2 triangles"),
        ("a.stl", STL.replace("1E0", "one").into(), "line 6: `one` is not a number"),
        ("a.stl", STL[..STL.find("VERTEX").unwrap()].into(), "cut short"),
    ];
    for (name, content, words) in cases {
        assert_says(&Folder::new().with(name, content).error(name), &[words]);
    }
}

#[test]
fn files_from_many_exporters_load() {
    let models = Path::new("/usr/share/assimp/models");
    for (file, triangles) in [
        ("PLY/Wuson.ply", 3732),
        ("PLY/cube.ply", 12),
        ("PLY/cube_binary.ply", 12),
        ("PLY/cube_uv.ply", 12),
        ("PLY/float-color.ply", 1),
        ("STL/3DSMaxExport.STL", 2000),
        ("STL/Spider_ascii.stl", 1368),
        ("STL/Spider_binary.stl", 1368),
        ("STL/Wuson.stl", 3732),
        ("STL/sphereWithHole.stl", 285),
        ("STL/triangle_with_empty_solid.stl", 1),
        ("STL/triangle_with_two_solids.stl", 2),
    ] {
        let scene = Scene::load(models.join(file)).unwrap_or_else(|error| panic!("{error}"));
        assert_keeps_promises(&scene);
        // A few have no area.
        let kept = scene.geometry.triangle_count();
        assert!(kept <= triangles && kept * 100 >= triangles * 95, "{file}: {kept}");
    }
    for file in ["PLY/points.ply", "PLY/issue623.ply"] {
        let scene = Scene::load(models.join(file)).unwrap_or_else(|error| panic!("{error}"));
        assert!(scene.only_material().unlit, "{file}");
    }
}
