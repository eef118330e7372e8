//! MTL, and finding the files that it names.

use glam::Vec2;

use super::obj::encodings;
use super::*;
use crate::scene::{Alpha, Wrap};

const RED: [[u8; 4]; 1] = [[200, 10, 20, 255]];

fn with_material(statements: &str) -> Folder {
    Folder::new()
        .with("a.obj", format!("mtllib b.mtl\nusemtl m\n{TRIANGLE}"))
        .with("b.mtl", format!("newmtl m\n{statements}"))
}

fn material(statements: &str) -> Material {
    with_material(statements).load("a.obj").only_material().clone()
}

#[test]
fn highlights_and_opacity_follow_the_illumination_model() {
    let matte = material("Kd 0.1 0.2 0.3\nKs 1 1 1\nKe 4\nd 0.5\nillum 1");
    assert_eq!(matte.base_color.to_array(), [0.1, 0.2, 0.3, 1.0]);
    assert_eq!(
        (matte.specular, matte.emission, matte.alpha),
        (Vec3::ZERO, Vec3::splat(4.0), Alpha::Opaque)
    );

    let blender = material("Kd 0.8 0.8 0.8\nKs 0.5 0.5 0.5\nNs 30\nillum 2");
    assert_eq!((blender.specular, blender.roughness), (Vec3::splat(0.04), 0.5));
    assert_eq!(material("Kd 0.01\nKs 0.95\nillum 5").specular, Vec3::splat(0.95));
    let metal = material("Kd 1 0.8 0.3\nPm 1\nPr 0.2");
    assert_eq!((metal.metallic, metal.roughness), (1.0, 0.2));

    for statements in ["d 0.25", "Tr 0.75", "illum 7\nd 0.25", "Tr 0\nd 0.25\nillum 9"] {
        let glass = material(statements);
        assert_eq!((glass.alpha, glass.base_color.w), (Alpha::Blend, 0.25));
    }
    let glass = material("Kd 0.01\nTf 0.1 0.2 0.1\nNi 1.33\nillum 7");
    assert_eq!((glass.transmission, glass.ior, glass.volume), (1.0, 1.33, Some(Vec3::ZERO)));
    assert_eq!((glass.base_color.to_array(), glass.roughness), ([0.5, 1.0, 0.5, 1.0], 0.0));
    assert_eq!([material("d 0").alpha, material("Tr 1").alpha], [Alpha::Opaque; 2]);
}

#[test]
fn names_survive_spaces_marks_and_mixed_encodings() {
    let library = "newmtl Matériau #1\nKd 1 0 0\nnewmtl Matériau #2 # second\nKd 0 1 0\n";
    for encoded in encodings(library) {
        let obj = format!("mtllib my things.mtl\nusemtl Matériau #2\n{TRIANGLE}");
        let scene = Folder::new().with("a.obj", obj).with("My Things.MTL", encoded).load("a.obj");
        assert_eq!((scene.only_material().base_color.y, scene.warnings().len()), (1.0, 0));
    }
    let legacy = encoding_rs::WINDOWS_1252.encode("newmtl m\nnewmtl é").0.into_owned();
    assert_warns(&with_material("").with("b.mtl", legacy).load("a.obj"), &["names are not UTF-8"]);
    let obj = format!("mtllib b.mtl c.mtl\nusemtl RED #paint\n{TRIANGLE}");
    let folder = with_material("").with("a.obj", obj).with("c.mtl", "newmtl red\nKd 1 0 0");
    assert_eq!(folder.load("a.obj").only_material().base_color.x, 1.0);
}

#[test]
fn textures_are_found_however_they_are_named() {
    for (written, actual) in [
        ("maps\\\\Old Wood.png", "maps/Old Wood.png"),
        ("MAPS/WOOD.PNG", "maps/wood.png"),
        ("C:\\Users\\Ann\\maps\\wood.png", "maps/wood.png"),
        ("/Users/ann/Desktop/wood.png", "wood.png"),
        ("\"old wood.png\"", "Textures/old wood.png"),
        ("wood #2.png", "wood #2.png"),
        ("wood.png #oak", "wood.png"),
        ("-blendu on -mm 0 1 -o 0 0 -bm 1 1 wood.png", "1 wood.png"),
        ("ch\u{EA}ne.png", "che\u{302}ne.png"),
        ("wood.jpg", "wood.jpg"),
    ] {
        let scene =
            with_material(&format!("map_Kd {written}")).with(actual, png(&RED)).load("a.obj");
        assert_eq!(scene.warnings(), [""; 0]);
        assert_eq!(scene.texels(scene.only_material().base_color_map), RED);
        assert_eq!(
            (scene.only_material().base_color.x, scene.only_material().alpha),
            (1.0, Alpha::Opaque)
        );
    }
    let library = encoding_rs::WINDOWS_1251.encode("newmtl m\nmap_Kd дерево.png").0.into_owned();
    let folder = with_material("").with("b.mtl", library).with("дерево.png", png(&RED));
    assert_warns(&folder.load("a.obj"), &["is not UTF-8", "save the file as UTF-8"]);
}

#[test]
fn image_formats_agree() {
    let deep = DynamicImage::from(RgbaImage::from_raw(1, 1, RED[0].into()).unwrap()).into_rgb16();
    for (name, file) in [
        ("t.TGA", image_file(&RED, ImageFormat::Tga)),
        ("t.bmp", image_file(&RED, ImageFormat::Bmp)),
        ("t.png", encode(deep.into(), ImageFormat::Png)),
    ] {
        let scene = with_material(&format!("map_Kd {name}")).with(name, file).load("a.obj");
        assert_eq!(scene.texels(scene.only_material().base_color_map), RED, "{name}");
    }
}

#[test]
fn texture_options_count_v_from_the_bottom() {
    let folder =
        with_material("map_Kd -s 2 4 1 -o 0.5 0.25 -clamp on t.png").with("t.png", png(&RED));
    let map = folder.load("a.obj").only_material().base_color_map.unwrap();
    // OBJ's (1, 1) becomes (2.5, 4.25).
    assert_eq!(map.transform.transform_point2(Vec2::new(1.0, 0.0)), Vec2::new(2.5, 1.0 - 4.25));
    assert_eq!(map.wrap, [Wrap::Clamp; 2]);
}

#[test]
fn masks_and_bump_maps_are_converted() {
    let ramp = png(&[0, 100, 200, 255].map(|grey| [grey, grey, grey, 255]));
    let folder = with_material("map_Kd t.png\nmap_d ramp.png\nbump ramp.png -bm 3");
    let scene = folder.with("t.png", png(&RED)).with("ramp.png", ramp).load("a.obj");
    let material = scene.only_material();
    assert_eq!(scene.texels(material.base_color_map)[1], [200, 10, 20, 100]);
    assert!(matches!(material.alpha, Alpha::Mask(_)) && material.normal_scale == 3.0);
    // Where the surface rises to the right, it faces left.
    assert!(matches!(scene.texels(material.normal_map)[1], [..=127, 128, 255, 255]));

    let normals = [[100, 140, 250, 255]];
    let scene = with_material("map_Bump n.png").with("n.png", png(&normals)).load("a.obj");
    assert_eq!(scene.texels(scene.only_material().normal_map), normals);
}

#[test]
fn what_is_missing_gives_one_warning_and_a_neutral_surface() {
    let neutral = Material { name: "m".into(), ..Material::default() };
    let no_library = Folder::new().with("a.obj", format!("mtllib b.mtl\nusemtl m\n{TRIANGLE}"));
    for (folder, words) in [
        (no_library, "cannot find `b.mtl`"),
        (with_material("").with("b.mtl", "newmtl other"), "defines `m`"),
        (with_material("Kd 0 0 0\nmap_Kd t.png"), "cannot find `t.png`"),
        (with_material("Kd 0.6\nmap_Kd t.png").with("t.png", "<html>"), "not a PNG"),
        (with_material("Kd red"), "line 2"),
    ] {
        let scene = folder.load("a.obj");
        assert_warns(&scene, &[words]);
        assert_eq!(scene.only_material(), &neutral);
    }
}
