//! Damaged files give an error or a sound scene, and never a panic.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use serde_json::{Value, json};

use super::model_writer::Gltf;
use super::*;

const WORDS: &[&str] = &[
    "",
    "0",
    "-1",
    "2",
    "1e30",
    "-1e-30",
    "3e38",
    "1e308",
    "nan",
    "inf",
    "4294967296",
    "-9223372036854775808",
    "\\\n",
    "#",
    "\n",
    "/",
    "\"",
    "é",
    "-s",
    "[]",
    "f",
];

fn survives(folder: &Folder, name: &str) {
    match Scene::load(folder.path(name)) {
        Ok(scene) => assert_keeps_promises(&scene),
        Err(error) => assert!(error.to_string().contains(": ")),
    }
}

fn reword(text: &str, edits: &[(Index, &str)]) -> String {
    let is_gap = |c: char| c.is_whitespace() || "/,[]".contains(c);
    let mut words: Vec<String> = text.split_inclusive(is_gap).map(str::to_owned).collect();
    for (place, new) in edits {
        let word = place.get_mut(&mut words);
        word.replace_range(..word.trim_end_matches(is_gap).len(), new);
    }
    words.concat()
}

fn word_edits() -> impl Strategy<Value = Vec<(Index, &'static str)>> {
    prop::collection::vec((any::<Index>(), select(WORDS)), 1..3)
}

/// Between them, they use every part of the loader.
fn models() -> [Gltf; 3] {
    let mut model = super::animation::skinned();
    model.attribute("NORMAL", "VEC3", &[0.0, 0.0, 1.0].repeat(3));
    model.primitive()["indices"] = model.accessor("SCALAR", 5121, &[0_u8, 1, 2]).into();
    model.primitive()["targets"] = json!([{ "POSITION": 0, "NORMAL": 0 }]);
    let part =
        json!({ "bufferView": model.view(&[1_u32, 0, 0]), "componentType": 5125, "byteOffset": 0 });
    model.json["accessors"][0]["sparse"] =
        json!({ "count": 1, "indices": part, "values": { "bufferView": 0, "byteOffset": 12 } });
    let transform =
        json!({ "KHR_texture_transform": { "scale": [1, 1], "rotation": 0, "texCoord": 2 } });
    let texture = json!({ "index": model.texture(&png(&[[9; 4]])), "extensions": transform });
    model.material(json!({ "normalTexture": texture, "emissiveFactor": [1, 1, 1], "pbrMetallicRoughness": { "roughnessFactor": 1 } }));
    model.animate(
        json!({ "node": 2, "path": "rotation" }),
        "CUBICSPLINE",
        &[0.0, 1.0],
        "VEC4",
        &[0.5; 24],
    );
    model.animate(
        json!({ "node": 0, "path": "weights" }),
        "LINEAR",
        &[0.0, 1.0],
        "SCALAR",
        &[0.0, 1.0],
    );
    model.push("cameras", json!({ "perspective": { "yfov": 1 } }));
    let spot = json!({ "type": "spot", "intensity": 1, "spot": { "innerConeAngle": 0, "outerConeAngle": 1 } });
    model.json["extensions"] = json!({ "KHR_lights_punctual": { "lights": [spot] } });
    let extensions = json!({ "KHR_lights_punctual": { "light": 0 }, "EXT_mesh_gpu_instancing": { "attributes": { "TRANSLATION": 0 } } });
    model.push("nodes", json!({ "mesh": 0, "camera": 0, "scale": [1, 1, 1], "translation": [0, 0, 5], "extensions": extensions }));
    model.json["scenes"][0]["nodes"] = json!([0, 3]);
    [model, super::gltf::meshopt_triangle(), super::gltf::draco_triangle()]
}

fn numbers(value: &mut Value) -> Vec<&mut Value> {
    match value {
        Value::Array(items) => items.iter_mut().flat_map(numbers).collect(),
        Value::Object(members) => members.values_mut().flat_map(numbers).collect(),
        Value::Number(_) => vec![value],
        _ => Vec::new(),
    }
}

#[test]
fn the_models_load_before_they_are_damaged() {
    assert_eq!(models().map(|model| model.load().geometry.triangle_count()), [4, 1, 1]);
}

proptest! {
    #![proptest_config(cases(1000))]

    #[test]
    fn damaged_obj_and_mtl(in_obj in word_edits(), in_mtl in word_edits()) {
        let obj = "mtllib a.mtl\nv 0 0 0 1 1 1\nv 2 0 0\nv 2 2 0\nv 1 1 0\nv 0 2 1\nvt 0 1\nvn 0 0 1\n\
                   usemtl m\ns 1\nf 1/1 2/1 3/1 4/1 5/1\nf -1//1 -2//1 -3//1\n";
        let mtl = "newmtl m\nKd 1 1 1\nKs 1 0 0\nKe 0 0 0\nNs 9\nd 1\nmap_Kd -s 1 1 -o 0 t.png\nbump -bm 1 t.png";
        let folder = Folder::new().with("t.png", png(&[[9; 4]]));
        survives(&folder.with("a.obj", reword(obj, &in_obj)).with("a.mtl", reword(mtl, &in_mtl)), "a.obj");
    }

    #[test]
    fn damaged_ply_and_stl(edits in word_edits(), (place, byte) in any::<(Index, u8)>(), which in 0..4_usize) {
        use super::ply_and_stl::{PLY, STL, binary_ply, binary_stl};
        let mut bytes = [reword(PLY, &edits).into(), reword(STL, &edits).into(), binary_ply(true), binary_stl()][which].clone();
        if which >= 2 {
            *place.get_mut(&mut bytes) = byte;
        }
        let name = ["a.ply", "a.stl"][which % 2];
        survives(&Folder::new().with(name, bytes), name);
    }

    #[test]
    fn damaged_ktx2((place, byte) in any::<(Index, u8)>()) {
        let mut file = super::gltf_materials::ktx2([9; 4]);
        *place.get_mut(&mut file) = byte;
        let decoded = crate::scene::ktx2::decode(&file);
        prop_assert!(decoded.is_err() || decoded.is_ok_and(|image| image.width() <= 4));
    }

    #[test]
    fn damaged_scene_file(edits in word_edits()) {
        let text = std::fs::read_to_string(fixture("version-1.toml")).unwrap();
        survives(&Folder::new().with("triangle.obj", TRIANGLE).with("a.toml", reword(&text, &edits)), "a.toml");
    }

    #[test]
    fn damaged_gltf_numbers(
        which in select(&[0_usize, 0, 0, 1, 2][..]),
        edits in prop::collection::vec(
            (any::<Index>(), select(&[0.0, 1.0, 2.0, 3.0, 5.0, -1.0, 1e-30, 4e9, 1e30, 1e300, 5121.0, 5126.0][..])),
            1..3,
        ),
    ) {
        let mut model = models()[which].clone();
        for (place, number) in edits {
            **place.get_mut(&mut numbers(&mut model.json)) = json!(number);
        }
        survives(&model.folder(), "model.gltf");
    }

    #[test]
    fn damaged_glb_bytes(which in 0..3_usize, edits in any::<[(Index, u8); 2]>(), anywhere in prop::bool::weighted(0.2)) {
        let model = models()[which].clone();
        let mut bytes = model.glb();
        let start = if anywhere { 0 } else { bytes.len() - model.binary.len() };
        for (place, byte) in edits {
            *place.get_mut(&mut bytes[start..]) = byte;
        }
        survives(&Folder::new().with("a.glb", bytes), "a.glb");
    }
}
