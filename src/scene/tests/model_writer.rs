//! Writes small glTF files for the tests.

use base64::Engine;
use serde_json::{Value, json};

use super::Folder;
use crate::scene::Scene;

pub(super) const CORNERS: [f32; 9] = [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0];

#[derive(Clone)]
pub(super) struct Gltf {
    pub json: Value,
    pub binary: Vec<u8>,
}

pub(super) fn data_uri(bytes: &[u8]) -> String {
    let coded = base64::engine::general_purpose::STANDARD.encode(bytes);
    format!("data:application/octet-stream;base64,{coded}")
}

impl Gltf {
    /// One node with one triangle, whose positions are accessor 0.
    pub fn triangle() -> Self {
        let json = json!({
            "asset": { "version": "2.0" },
            "scenes": [{ "nodes": [0] }],
            "nodes": [{ "mesh": 0 }],
            "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0 } }] }],
        });
        let mut model = Self { json, binary: Vec::new() };
        model.floats("VEC3", &CORNERS);
        model
    }

    /// Adds to one of the root's lists, and returns the index.
    pub fn push(&mut self, list: &str, item: Value) -> usize {
        let list = self.json.as_object_mut().unwrap().entry(list).or_insert(json!([]));
        let list = list.as_array_mut().unwrap();
        list.push(item);
        list.len() - 1
    }

    pub fn view<T: bytemuck::Pod>(&mut self, values: &[T]) -> usize {
        let (bytes, offset): (&[u8], _) = (bytemuck::cast_slice(values), self.binary.len());
        self.binary.extend(bytes);
        self.binary.resize(self.binary.len().next_multiple_of(4), 0);
        self.push(
            "bufferViews",
            json!({ "buffer": 0, "byteOffset": offset, "byteLength": bytes.len() }),
        )
    }

    pub fn accessor<T: bytemuck::Pod>(
        &mut self,
        shape: &str,
        component: u32,
        values: &[T],
    ) -> usize {
        let width = match shape {
            "SCALAR" => 1,
            "MAT4" => 16,
            vector => vector[3..].parse().unwrap(),
        };
        let (view, count) = (self.view(values), values.len() / width);
        self.push("accessors", json!({ "bufferView": view, "componentType": component, "count": count, "type": shape }))
    }

    pub fn floats(&mut self, shape: &str, values: &[f32]) -> usize {
        self.accessor(shape, 5126, values)
    }

    pub fn primitive(&mut self) -> &mut Value {
        &mut self.json["meshes"][0]["primitives"][0]
    }

    pub fn attribute(&mut self, name: &str, shape: &str, values: &[f32]) {
        self.primitive()["attributes"][name] = self.floats(shape, values).into();
    }

    pub fn material(&mut self, material: Value) {
        self.primitive()["material"] = self.push("materials", material).into();
    }

    pub fn texture(&mut self, file: &[u8]) -> usize {
        let image = self.push("images", json!({ "uri": data_uri(file) }));
        self.push("textures", json!({ "source": image }))
    }

    /// Adds an animation of one channel.
    pub fn animate(
        &mut self,
        target: Value,
        interpolation: &str,
        times: &[f32],
        shape: &str,
        values: &[f32],
    ) -> usize {
        let (input, output) = (self.floats("SCALAR", times), self.floats(shape, values));
        let sampler = json!({ "input": input, "output": output, "interpolation": interpolation });
        self.push(
            "animations",
            json!({ "samplers": [sampler], "channels": [{ "sampler": 0, "target": target }] }),
        )
    }

    pub fn text(&self) -> String {
        let mut model = self.clone();
        if model.json["buffers"].is_null() {
            model.push("buffers", json!({ "uri": data_uri(&self.binary) }));
        }
        format!("{:#}", model.json)
    }

    pub fn glb(&self) -> Vec<u8> {
        let mut model = self.clone();
        model.push("buffers", json!({ "byteLength": self.binary.len() }));
        let mut json = model.json.to_string().into_bytes();
        json.resize(json.len().next_multiple_of(4), b' ');
        let word = |value: usize| (value as u32).to_le_bytes();
        let total = word(28 + json.len() + self.binary.len());
        let (json_length, binary_length) = (word(json.len()), word(self.binary.len()));
        [
            b"glTF",
            &word(2)[..],
            &total,
            &json_length,
            b"JSON",
            &json,
            &binary_length,
            b"BIN\0",
            &self.binary,
        ]
        .concat()
    }

    pub fn folder(&self) -> Folder {
        Folder::new().with("model.gltf", self.text())
    }

    pub fn load(&self) -> Scene {
        self.folder().load("model.gltf")
    }

    pub fn error(&self) -> String {
        self.folder().error("model.gltf")
    }
}
