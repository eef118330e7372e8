//! glTF's materials and textures.

use glam::{Vec2, Vec4};
use serde_json::json;

use super::model_writer::{Gltf, data_uri};
use super::*;
use crate::scene::{Alpha, Wrap};

#[test]
fn factors_and_modes_arrive() {
    let mut model = Gltf::triangle();
    model.material(json!({
        "pbrMetallicRoughness": { "baseColorFactor": [1, 0.5, 0, 0.5], "roughnessFactor": 0.25 },
        "emissiveFactor": [1, 0, 0.5], "alphaMode": "MASK", "alphaCutoff": 0.3, "doubleSided": true,
        "extensions": {
            "KHR_materials_emissive_strength": { "emissiveStrength": 8 },
            "KHR_materials_ior": { "ior": 3 },
            "KHR_materials_unlit": {},
        },
    }));
    let expected = Material {
        base_color: Vec4::new(1.0, 0.5, 0.0, 0.5),
        specular: Vec3::splat(0.25),
        metallic: 1.0,
        roughness: 0.25,
        emission: Vec3::new(8.0, 0.0, 4.0),
        emits_both_sides: true,
        alpha: Alpha::Mask(0.3),
        unlit: true,
        ..Material::default()
    };
    assert_eq!(model.load().only_material(), &expected);
}

#[test]
fn samplers_transforms_and_webp_arrive() {
    let mut model = Gltf::triangle();
    model.json["images"] =
        json!([{ "uri": data_uri(&image_file(&[[1, 2, 3, 4]], ImageFormat::WebP)) }]);
    model.json["samplers"] = json!([{ "magFilter": 9728, "wrapS": 33071, "wrapT": 33648 }]);
    model.json["textures"] =
        json!([{ "sampler": 0, "extensions": { "EXT_texture_webp": { "source": 0 } } }]);
    let transform =
        json!({ "offset": [5, 0], "rotation": std::f64::consts::FRAC_PI_2, "scale": [2, 1] });
    let texture = json!({ "index": 0, "extensions": { "KHR_texture_transform": transform } });
    model.material(json!({ "pbrMetallicRoughness": { "baseColorTexture": texture } }));
    let scene = model.load();
    let map = scene.only_material().base_color_map.unwrap();
    assert_eq!(scene.texels(Some(map)), [[1, 2, 3, 4]]);
    assert_eq!((map.wrap, map.nearest), ([Wrap::Clamp, Wrap::Mirror], true));
    // Scaled, turned from right to up (where v is negative), then moved.
    assert!(map.transform.transform_point2(Vec2::X).abs_diff_eq(Vec2::new(5.0, -2.0), 1e-5));
}

#[test]
fn a_lost_texture_leaves_no_glowing_metal() {
    for uri in ["absent.png".to_owned(), data_uri(&png(&[[0; 4]])[..40])] {
        let mut model = Gltf::triangle();
        model.json["images"] = json!([{ "uri": uri }]);
        model.json["textures"] = json!([{ "source": 0 }]);
        model.material(json!({
            "pbrMetallicRoughness": { "metallicRoughnessTexture": { "index": 0 } },
            "emissiveTexture": { "index": 0 }, "emissiveFactor": [1, 1, 1],
        }));
        let scene = model.load();
        assert_warns(&scene, &["left out"]);
        assert_eq!(
            (scene.only_material().emission, scene.only_material().metallic),
            (Vec3::ZERO, 0.0)
        );
    }
}

#[test]
fn specular_glossiness_textures_become_plastic_and_metal() {
    let mut model = Gltf::triangle();
    let diffuse = model.texture(&png(&[[200, 40, 40, 255], [0, 0, 0, 255]]));
    let specular = model.texture(&png(&[[56, 56, 56, 55], [255, 220, 150, 205]]));
    let glossy = json!({ "diffuseTexture": { "index": diffuse }, "specularGlossinessTexture": { "index": specular } });
    model.material(json!({ "extensions": { "KHR_materials_pbrSpecularGlossiness": glossy } }));
    let scene = model.load();
    let material = scene.only_material();
    assert_eq!(scene.texels(material.base_color_map), [[200, 40, 40, 255], [255, 220, 150, 255]]);
    assert_eq!(
        scene.texels(material.metallic_roughness_map),
        [[255, 200, 0, 255], [255, 50, 255, 255]]
    );
}

#[test]
fn glass_lets_light_through_where_its_map_says_so() {
    let mut model = Gltf::triangle();
    let index = model.texture(&png(&[[255; 4], [0; 4]]));
    let glass = json!({ "transmissionFactor": 1, "transmissionTexture": { "index": index } });
    model.material(json!({ "extensions": { "KHR_materials_transmission": glass } }));
    let scene = model.load();
    assert_eq!(scene.only_material().alpha, Alpha::Blend);
    assert_eq!(scene.texels(scene.only_material().base_color_map), [[255, 255, 255, 51], [255; 4]]);
    assert_warns(&scene, &["without refraction"]);
}
