//! The scene file.

use super::obj::encodings;
use super::*;
use crate::scene::Light;

const MODEL: &str = "[[model]]\nfile = 'a.obj'\n";

/// `rest` starts on line 3, inside the model's table.
fn folder(rest: &str) -> Folder {
    Folder::new()
        .with("a.obj", format!("usemtl paint\n{TRIANGLE}"))
        .with("a.mtl", "newmtl paint\nKd 1 0 0")
        .with("a.toml", format!("{MODEL}{rest}"))
}

/// Every key of version 1, which must keep its meaning for good.
#[test]
fn the_version_1_fixture_keeps_its_meaning() {
    let scene = Scene::load(fixture("version-1.toml")).unwrap();
    assert_keeps_promises(&scene);
    assert_eq!((scene.exposure, scene.duration(), scene.warnings().len()), (2.0, 4.0, 0));
    assert_eq!(scene.sky.radiance, Vec3::new(0.1, 0.2, 0.3));

    // (1, 0, 0) and (0, 1, 0): stood up from Z, scaled by 2, turned about Y, moved.
    let [still, moving] = scene.corners(1.0)[..] else { panic!("not two triangles") };
    assert_near(still[1], [1.0, 2.0, 1.0]);
    assert_near(still[2], [-1.0, 2.0, 3.0]);
    assert_near(moving[1], [0.0, 1.0, 2.0]);

    let material = &scene.materials[0];
    assert_eq!(material.base_color.to_array(), [0.5, 0.25, 1.0, 0.5]);
    assert_eq!(
        (material.roughness, material.metallic, material.specular.x, material.emission.y),
        (0.25, 1.0, 0.125, 3.0)
    );

    let [point, spot, sun] = scene.pose(1.0).lights[..] else { panic!("not three lights") };
    assert_eq!(
        point,
        Light::Point { position: Vec3::new(0.0, 3.0, 0.0), intensity: Vec3::new(5.0, 10.0, 15.0) }
    );
    let Light::Spot { direction, cos_inner, cos_outer, intensity, .. } = spot else {
        panic!("not a spot")
    };
    assert_near(direction, [0.0, -1.0, 0.0]);
    assert_near(Vec3::new(cos_inner, cos_outer, intensity.x), [0.75_f64.sqrt(), 0.5, 7.0]);
    let Light::Directional { direction, irradiance } = sun else { panic!("not directional") };
    assert_near(direction, [0.6, -0.8, 0.0]);
    assert_eq!(irradiance, Vec3::ONE);

    assert_near(scene.camera(1.0).position, [1.0, 1.0, 9.0]);
    assert_eq!([1.0, 3.0].map(|seconds| scene.camera(seconds).fov_y), [50.0, 40.0]);
    assert_eq!([1.9, 2.0, 9.0].map(|seconds| scene.shot(seconds)), [0, 1, 1]);
}

#[test]
fn encodings_and_whole_numbers_change_nothing() {
    let text = format!("{}scale = 2\nposition = [1, 0.5, 0]\n", MODEL.replace("a.obj", "é.obj"));
    for encoded in encodings(&text) {
        let scene = Folder::new().with("é.obj", TRIANGLE).with("a.toml", encoded).load("a.toml");
        assert_near(scene.corners(0.0)[0][1], [3.0, 0.5, 0.0]);
    }
}

#[test]
fn a_light_that_goes_out_stays_in_the_pose() {
    let keys = "keys = [{ time = 1, strength = 1 }, { time = 1, strength = 0 }]";
    let scene =
        folder(&format!("[[light]]\ntype = 'point'\nposition = [0, 0, 1]\nintensity = 2\n{keys}"))
            .load("a.toml");
    let lamp = |level| [Light::Point { position: Vec3::Z, intensity: Vec3::splat(level) }];
    assert_eq!(scene.pose(0.99).lights, lamp(2.0));
    assert_eq!(scene.pose(1.0).lights, lamp(0.0));
    assert!(scene.is_animated() && scene.exposure == 1.0);
}

#[test]
fn a_sky_map_is_linear_finite_and_can_be_turned() {
    let texels = [[0.0, f32::NAN, -1.0], [1.0; 3], [500.0; 3], [3.0; 3]];
    let map = image::Rgb32FImage::from_raw(4, 1, texels.as_flattened().to_vec()).unwrap();
    let folder = folder("[sky]\nmap = 'sky.exr'\nrotation = 90")
        .with("sky.exr", encode(map.into(), ImageFormat::OpenExr));
    let sky = folder.load("a.toml").sky;
    assert_eq!((sky.radiance, sky.rotation), (Vec3::ONE, 90.0));
    assert_eq!(sky.map.as_ref().unwrap().texels, [[0.0; 3], [1.0; 3], [500.0; 3], [3.0; 3]]);
}

#[test]
fn overrides_name_a_texture_or_a_btf_beside_the_scene_file() {
    let folder = folder("[[model.material]]\nbtf = 'wool.btf'\ntexture = 't.png'\nrepeat = 4");
    let folder = folder.with("wool.btf", "").with("t.png", png(&[[7; 4]]));
    let scene = folder.load("a.toml");
    let material = scene.only_material();
    assert_eq!(
        material.btf,
        Some(crate::scene::BtfRef { file: folder.path("wool.btf"), repeat: 4.0 })
    );
    assert_eq!(
        (scene.texels(material.base_color_map), material.base_color.y),
        (&[[7; 4]][..], 1.0)
    );
}

#[test]
fn transmission_alone_makes_clear_solid_glass() {
    let scene = folder("material = [{ transmission = 1, ior = 2 }]").load("a.toml");
    let glass = scene.only_material();
    assert_eq!((glass.transmission, glass.ior, glass.roughness), (1.0, 2.0, 0.0));
    assert_eq!(glass.volume, Some(Vec3::ZERO));
    assert_near(glass.specular, [1.0 / 9.0; 3]);
}

#[test]
fn slips_that_still_load_get_a_warning() {
    let bytes = folder("material = [{ color = [255, 128, 0] }]").load("a.toml");
    assert_warns(&bytes, &["line 3", "not to 255", "1.000, 0.216, 0.000"]);
    let unnamed = folder("material = [{ name = '', color = 1 }]").with("a.obj", TRIANGLE);
    assert_warns(&unnamed.load("a.toml"), &["line 3", "`name = \"\"`"]);
    let library = folder("").with("a.mtl", "newmtl paint\nKd 200 100 30");
    assert_warns(&library.load("a.toml"), &["`Kd` of `paint`", "not to 255"]);
}

#[test]
fn mistakes_are_named_with_their_line() {
    let key = "position = [0, 0, 1], target = [0, 0, 0]";
    let disorder = format!("[camera]\nkeys = [{{ time = 1, {key} }},\n{{ time = 0, {key} }}]");
    for (rest, line, words) in [
        ("postion = [0, 0, 0]", 3, "unknown key `postion`; did you mean `position`?"),
        ("[[lights]]", 3, "did you mean `light`?"),
        ("[light]\ntype = 'point'", 3, "double brackets"),
        ("[[light]]\ntype = 'pont'", 4, "did you mean `point`?"),
        ("[[light]]\ntype = 'point'\nintensity = 1", 3, "needs `position`"),
        ("[[light]]\ntype = 'directional'\nintensity = 1", 3, "no `intensity`"),
        ("[[light]]\ntype = 'point'\nintensity = [1, -1, 1]", 5, "none negative"),
        ("position = [1, 2]", 3, "three finite numbers"),
        ("scale\u{A0}= 2", 3, "no-break space (U+00A0)"),
        ("[[model]]\nfile = 'a\u{A0}.obj'", 4, "no-break space"),
        ("material = [{ ior = 0.5 }]", 3, "from 1 to 10"),
        ("variant = 'red'", 3, "no variant `red`"),
        ("scale = nan", 3, "nan"),
        ("scale = '2'", 3, "one number or three"),
        ("scale = 1,5", 3, ""),
        ("[camera]\nfov_y = 180", 4, "179"),
        ("[camera]\nprojection = 'ortographic'", 4, "did you mean `orthographic`?"),
        ("[background]\ncolor = '#ff00'", 4, "#rrggbb"),
        ("[background]\ncolor = #ff0000", 4, "in quotes"),
        ("[background]\ncolor = 255", 4, "from 0 to 1"),
        ("[background]\ncolor = 1\ntransparent = true", 4, "not both"),
        ("[[light]]\ntype = 'rectangle'\nposition = [0, 1, 0]", 3, "needs `direction`"),
        (
            "[[view]]\nname = 'a'\nposition = [0, 0, 1]\ntarget = [0, 0, 0]\nheight = 2",
            4,
            "needs `projection",
        ),
        ("[camera]\nkeys = [{ time = 0, position = [0, 0, 1] }]", 4, "missing key `target`"),
        (
            "[camera]\nkeys = [{ time = 0, position = [0, 0, 1], target = [0, 0, 1] }]",
            4,
            "same point",
        ),
        (&disorder, 5, "time order"),
        ("[camera]\nfrom_model = 0", 4, "no camera 0"),
        ("[[model.material]]\nname = 'pain'", 4, "did you mean `paint`?"),
        ("[[model]]\nfile = 'b.obj'", 4, "cannot find `b.obj`"),
        ("[[model]]\nfile = \"C:\\Users\\b.obj\"", 4, "single quotes"),
        ("[[model]]\nfile = \"C:\\new\\table.obj\"", 4, "Windows path in single quotes"),
        ("[[model]]\nfile = \"models\\\"", 4, "Windows path in single quotes"),
        ("scale = .4", 3, "write 0.4, not .4"),
        ("position = [0.5, 1,\n-.4] # .3", 4, "write -0.4, not -.4"),
        ("keys = [{ time = 1., name = '.2' }]", 3, "write 1.0, not 1."),
        ("name = “a”", 3, "“ is a curly quote"),
        ("name = 'a’", 3, "’ is a curly quote"),
        ("scale = 'Anna’s .4'", 3, "one number or three"),
        ("color = 1", 3, "unknown key `color`; the choices are `"),
        ("[camera]\naperture_size = 1", 4, "; the choices are `"),
        ("[sky]\nmap = 'sky.hdr'", 4, "cannot find `sky.hdr`"),
    ] {
        assert_says(&folder(rest).error("a.toml"), &[&format!("a.toml, line {line}:"), words]);
    }
    let only = |text: &str| Folder::new().with("a.toml", text).error("a.toml");
    assert_says(&only("version = 2\n[[volume]]"), &["line 1", "version 2", "update"]);
    assert_says(&only(""), &["no [[model]]"]);
    assert_says(&only("[[model]]\nfile = 'a.toml'"), &["a model must be"]);
}

#[test]
fn only_a_near_spelling_is_suggested() {
    let keys = ["objects", "scale", "exposure", "rotation", "fov_y", "color", "x", "outer_angle"];
    let hint = |wrong| crate::scene::suggest(wrong, keys);
    for (wrong, right) in
        [("scael", "scale"), ("COLOUR", "color"), ("fov", "fov_y"), ("outerAngel", "outer_angle")]
    {
        assert_eq!(hint(wrong), format!("did you mean `{right}`?"));
    }
    for other in ["sky", "aperture", "location", "z", ""] {
        assert_eq!(hint(other), format!("the choices are `{}`", keys.join("`, `")));
    }
    assert!(crate::scene::suggest("sky", ["part"; 30]).ends_with("`part` and 6 more"));
}

#[test]
fn a_format_that_is_not_read_gets_its_converter() {
    for (name, converter) in [
        ("a.IFC", "IfcConvert"),
        ("a.usdz", "Blender"),
        ("a.stp", "FreeCAD"),
        ("a.fbx", "FBX2glTF"),
    ] {
        assert_says(&Folder::new().with(name, "").error(name), &["to glTF", converter]);
    }
}
