//! glTF's containers, accessors and hierarchy.

use glam::Vec2;
use serde_json::json;

use super::model_writer::{CORNERS, Gltf};
use super::*;
use crate::scene::Light;

fn plain() -> Vec<[DVec3; 3]> {
    vec![[DVec3::ZERO, DVec3::X, DVec3::Y]]
}

#[test]
fn every_container_gives_the_same_triangle() {
    let mut model = Gltf::triangle();
    assert_eq!(model.load().corners(0.0), plain());
    assert_eq!(
        Folder::new().with("MODEL.GLB", model.glb()).load("MODEL.GLB").corners(0.0),
        plain()
    );
    let marked = format!("\u{FEFF}{}", model.text().replace("\"count\": 3", "\"count\": 3.0"));
    assert_eq!(Folder::new().with("a.gltf", marked).load("a.gltf").corners(0.0), plain());
    for (uri, file) in [
        ("my%20data%E2%9D%A4.bin", "my data❤.bin"),
        ("100%25.bin", "100%25.bin"),
        ("Bin\\A.BIN", "bin/a.bin"),
    ] {
        model.json["buffers"] = json!([{ "uri": uri }]);
        assert_eq!(
            model.folder().with(file, &model.binary).load("model.gltf").corners(0.0),
            plain()
        );
    }
}

#[test]
fn interleaved_quantised_and_sparse_accessors_are_read() {
    let mut model = Gltf::triangle();
    let view = model.view::<i16>(&[9, 9, 0, 0, 0, 9, 9, 9, 32767, 0, 0, 9, 9, 9, 0, -32768, 0, 9]);
    model.json["bufferViews"][view]["byteStride"] = 12.into();
    model.json["accessors"][0] = json!({
        "bufferView": view, "byteOffset": 4, "componentType": 5122, "normalized": true,
        "count": 3, "type": "VEC3",
    });
    assert_eq!(model.load().corners(0.0), [[DVec3::ZERO, DVec3::X, DVec3::NEG_Y]]);

    let (indices, values) = (model.view(&[1_u8, 2]), model.view(&CORNERS[3..]));
    let indices = json!({ "bufferView": indices, "componentType": 5121 });
    let sparse = json!({ "count": 2, "indices": indices, "values": { "bufferView": values } });
    model.json["accessors"][0] =
        json!({ "componentType": 5126, "count": 3, "type": "VEC3", "sparse": sparse });
    assert_eq!(model.load().corners(0.0), plain());
}

#[test]
fn strips_and_fans_keep_their_winding() {
    for (mode, indices) in [(5, [0_u16, 1, 2, 3]), (6, [0, 1, 3, 2])] {
        let mut model = Gltf::triangle();
        model.attribute("POSITION", "VEC3", &[&CORNERS[..], &[1.0, 1.0, 0.0]].concat());
        model.primitive()["indices"] = model.accessor("SCALAR", 5123, &indices).into();
        model.primitive()["mode"] = mode.into();
        assert_eq!(model.load().areas(), [DVec3::Z / 2.0; 2]);
    }
}

#[test]
fn a_mirroring_scale_keeps_the_front_and_the_normals_together() {
    let mut model = Gltf::triangle();
    model.attribute("NORMAL", "VEC3", &[0.0, 0.0, 1.0].repeat(3));
    model.json["nodes"][0]["scale"] = json!([-2, 1, 1]);
    let scene = model.load();
    assert_eq!(scene.areas(), [DVec3::Z]);
    assert_eq!(scene.vertices()[0].normal, Vec3::Z);
}

#[test]
fn vertex_colours_and_high_uv_sets_arrive() {
    let mut model = Gltf::triangle();
    let colors = model.accessor("VEC3", 5121, &[255_u8, 0, 51].repeat(3));
    model.json["accessors"][colors]["normalized"] = true.into();
    model.primitive()["attributes"]["COLOR_0"] = colors.into();
    model.attribute("TEXCOORD_0", "VEC2", &[0.25; 6]);
    model.attribute("TEXCOORD_3", "VEC2", &[0.75; 6]);
    let index = model.texture(&png(&[[9; 4]]));
    model.material(json!({ "normalTexture": { "index": index }, "emissiveTexture": { "index": index, "texCoord": 3 } }));
    let scene = model.load();
    let vertex = scene.vertices()[0];
    assert_eq!(vertex.color, [1.0, 0.0, 0.2, 1.0]);
    assert_eq!(vertex.uv, [Vec2::splat(0.25), Vec2::splat(0.75)]);
    assert_eq!(scene.only_material().emission_map.unwrap().uv_set, 1);
}

#[test]
fn gpu_instances_are_placed_under_their_node() {
    let mut model = Gltf::triangle();
    let shifts = model.floats("VEC3", &[0.0, 0.0, 1.0, 0.0, 0.0, 2.0]);
    model.json["nodes"][0]["scale"] = json!([3, 3, 3]);
    model.json["nodes"][0]["extensions"] =
        json!({ "EXT_mesh_gpu_instancing": { "attributes": { "TRANSLATION": shifts } } });
    let depths: Vec<f64> = model.load().corners(0.0).iter().map(|corners| corners[0].z).collect();
    assert_eq!(depths, [3.0, 6.0]);
}

#[test]
fn only_the_default_scene_is_shown() {
    let mut model = Gltf::triangle();
    let other = model.push("nodes", json!({ "mesh": 0, "translation": [0, 0, 1] }));
    let hidden = model.push(
        "nodes",
        json!({ "mesh": 0, "extensions": { "KHR_node_visibility": { "visible": false } } }),
    );
    model.json["scene"] = model.push("scenes", json!({ "nodes": [other, hidden] })).into();
    assert_eq!(model.load().corners(0.0), [plain()[0].map(|corner| corner + DVec3::Z)]);
}

#[test]
fn a_far_node_keeps_its_precision() {
    let mut model = Gltf::triangle();
    model.json["nodes"][0]["translation"] = json!([4_000_000.123_4, 0, -5e6]);
    assert_near(model.load().corners(0.0)[0][1], [4_000_001.123_4, 0.0, -5e6]);
}

#[test]
fn lights_and_cameras_point_along_minus_z() {
    let mut model = Gltf::triangle();
    let spot = json!({ "type": "spot", "color": [1, 0.5, 0], "intensity": 8, "spot": { "outerConeAngle": 1 } });
    model.json["extensions"] = json!({ "KHR_lights_punctual": { "lights": [spot] } });
    model.push("cameras", json!({ "perspective": { "yfov": 1 } }));
    let quarter_roll = [0.0, 0.0, 0.5_f64.sqrt(), 0.5_f64.sqrt()];
    let node = model.push(
        "nodes",
        json!({
            "translation": [0, 0, 2], "rotation": quarter_roll, "camera": 0,
            "extensions": { "KHR_lights_punctual": { "light": 0 } },
        }),
    );
    model.json["scenes"][0]["nodes"] = json!([0, node]);
    let scene = model.load();
    let Light::Spot { position, direction, intensity, cos_inner, cos_outer } =
        scene.pose(0.0).lights[0]
    else {
        panic!("not a spot");
    };
    assert_eq!(
        (position, direction, intensity),
        (2.0 * Vec3::Z, Vec3::NEG_Z, Vec3::new(8.0, 4.0, 0.0))
    );
    assert!(cos_inner == 1.0 && (cos_outer - 1.0_f32.cos()).abs() < 1e-6);
    let camera = scene.camera(0.0);
    assert_near(camera.target, [0.0, 0.0, 1.0]);
    assert_near(camera.up, [-1.0, 0.0, 0.0]);
    assert_eq!(camera.fov_y, 1.0_f64.to_degrees());
}

#[test]
fn broken_triangles_are_dropped_and_broken_attributes_replaced() {
    let mut model = Gltf::triangle();
    let (nan, line) = ([f32::NAN; 9], [0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 2.0, 2.0, 2.0]);
    model.attribute("POSITION", "VEC3", &[nan, line, CORNERS].concat());
    model.attribute("NORMAL", "VEC3", &[f32::INFINITY; 27]);
    model.attribute("TEXCOORD_0", "VEC2", &[f32::NAN; 18]);
    let scene = model.load();
    assert_eq!(scene.corners(0.0), plain());
    assert_warns(&scene, &["1 triangles", "not finite"]);
}

#[test]
fn extensions_are_named_once() {
    let mut model = Gltf::triangle();
    model.json["extensionsUsed"] = json!(["ACME_fur", "KHR_mesh_quantization", "ACME_fur"]);
    assert_warns(&model.load(), &["ACME_fur", "ignored"]);
    model.json["extensionsRequired"] = json!(["ACME_fur"]);
    assert_says(&model.error(), &["model.gltf", "requires ACME_fur"]);
}

#[test]
fn faults_are_named() {
    for (pointer, value, words) in [
        ("/nodes/0", json!({ "children": [0] }), "cycle"),
        ("/nodes", json!([{ "children": [1] }, { "children": [2] }, { "children": [1] }]), "cycle"),
        ("/nodes/0/mesh", json!(7), "mesh 7, but has 1"),
        ("/meshes/0/primitives/0/attributes/POSITION", json!(5), "accessor 5"),
        ("/accessors/0/count", json!(4), "past the end"),
        ("/accessors/0/count", json!(4_000_000_000_u64), "the limit is"),
        ("/accessors/0/type", json!("VEC2"), "VEC2"),
        ("/accessors/0/count", json!("three"), "line"),
        ("/bufferViews/0/byteLength", json!(400), "cut short"),
        ("/asset/version", json!("1.0"), "version 1.0"),
        ("/scenes/0/nodes", json!([]), "nothing to render"),
    ] {
        let mut model = Gltf::triangle();
        *model.json.pointer_mut(pointer).unwrap() = value;
        assert_says(&model.error(), &[words]);
    }
    let mut model = Gltf::triangle();
    model.primitive()["indices"] = model.accessor("SCALAR", 5121, &[0_u8, 1, 3]).into();
    assert_says(&model.error(), &["vertex 3, but there are 3"]);
    let glb = Gltf::triangle().glb();
    assert_says(&Folder::new().with("a.glb", &glb[..glb.len() - 5]).error("a.glb"), &["cut short"]);
    let pointer = "version https://git-lfs.github.com/spec/v1\n";
    assert_says(&Folder::new().with("a.glb", pointer).error("a.glb"), &["Git LFS"]);
}

#[cfg(unix)]
#[test]
fn references_reach_no_url_or_pipe() {
    let server = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    server.set_nonblocking(true).unwrap();
    let url = format!("http://{}/data.bin", server.local_addr().unwrap());
    for (uri, words) in [(url.as_str(), "is a URL"), ("pipe", "not a regular file")] {
        let (mut in_buffer, mut in_image) = (Gltf::triangle(), Gltf::triangle());
        in_buffer.json["buffers"] = json!([{ "uri": uri }]);
        in_image.json["images"] = json!([{ "uri": uri }]);
        in_image.json["textures"] = json!([{ "source": 0 }]);
        in_image.material(json!({ "normalTexture": { "index": 0 } }));
        let folder = in_buffer.folder().with("image.gltf", in_image.text());
        assert!(
            std::process::Command::new("mkfifo")
                .arg(folder.path("pipe"))
                .status()
                .unwrap()
                .success()
        );
        assert_says(&folder.error("model.gltf"), &[words]);
        assert_warns(&folder.load("image.gltf"), &[words]);
    }
    assert!(server.accept().is_err(), "the URL was fetched");
}

/// A triangle whose positions, normals and indices are compressed with meshopt.
pub(super) fn meshopt_triangle() -> Gltf {
    use meshoptimizer_rs::codec::{self, IndexEncoding, VertexEncoding};
    let work = &mut meshoptimizer_rs::Workspace::default();
    let attributes = |bytes: &[u8], work: &mut _| {
        codec::encode_vertex_buffer(bytes, 3, bytes.len() / 3, VertexEncoding::default(), work)
    };
    let streams = [
        ("ATTRIBUTES", "NONE", 12, attributes(bytemuck::cast_slice(&CORNERS), work)),
        ("ATTRIBUTES", "OCTAHEDRAL", 4, attributes(&[0, 0, 127, 0].repeat(3), work)),
        (
            "TRIANGLES",
            "NONE",
            2,
            codec::encode_index_buffer(&[0, 1, 2], IndexEncoding::default(), work),
        ),
    ];
    let mut model = Gltf::triangle();
    for (mode, filter, stride, packed) in streams {
        let view = model.view(&packed.unwrap());
        let mut extension = model.json["bufferViews"][view].take();
        for (key, value) in [
            ("mode", json!(mode)),
            ("filter", json!(filter)),
            ("byteStride", json!(stride)),
            ("count", json!(3)),
        ] {
            extension[key] = value;
        }
        model.json["bufferViews"][view] = json!({ "buffer": 1, "byteStride": stride, "extensions": { "EXT_meshopt_compression": extension } });
    }
    model.json["accessors"] = json!([
        { "bufferView": 1, "componentType": 5126, "count": 3, "type": "VEC3" },
        { "bufferView": 2, "componentType": 5120, "count": 3, "type": "VEC3", "normalized": true },
        { "bufferView": 3, "componentType": 5123, "count": 3, "type": "SCALAR" },
    ]);
    *model.primitive() = json!({ "attributes": { "POSITION": 0, "NORMAL": 1 }, "indices": 2 });
    model
}

pub(super) fn draco_triangle() -> Gltf {
    use draco_core::{
        DataType, EncoderBuffer, EncoderOptions, GeometryAttributeType, PointAttribute,
    };
    let mut positions = PointAttribute::new();
    positions.init(GeometryAttributeType::Position, 3, DataType::Float32, false, 3);
    positions.buffer_mut().write(0, bytemuck::cast_slice(&CORNERS));
    let mut mesh = draco_core::Mesh::new();
    mesh.set_num_points(3);
    mesh.add_attribute(positions);
    mesh.add_face([0, 1, 2].map(draco_core::PointIndex));
    let (mut encoder, mut packed) = (draco_core::MeshEncoder::new(), EncoderBuffer::new());
    encoder.set_mesh(mesh);
    encoder.encode(&EncoderOptions::new(), &mut packed).unwrap();

    let mut model = Gltf::triangle();
    let draco = json!({ "bufferView": model.view(packed.data()), "attributes": { "POSITION": 0 } });
    model.json["accessors"][0].as_object_mut().unwrap().remove("bufferView");
    model.primitive()["extensions"] = json!({ "KHR_draco_mesh_compression": draco });
    model
}

#[test]
fn compressed_meshes_are_decoded() {
    let scene = meshopt_triangle().load();
    assert_eq!((scene.corners(0.0), scene.vertices()[0].normal), (plain(), Vec3::Z));
    assert_eq!(draco_triangle().load().areas(), [DVec3::Z / 2.0]);
}
