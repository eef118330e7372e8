//! Opens a .gltf or .glb file, and follows its URIs.

use std::path::{Path, PathBuf};

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use percent_encoding::percent_decode_str;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::json::{Header, Root};
use crate::scene::error::{Problem, Warnings, invalid};
use crate::scene::{disk, text};

const SUPPORTED_EXTENSIONS: &[&str] = &[
    "EXT_mesh_gpu_instancing",
    "EXT_meshopt_compression",
    "EXT_texture_webp",
    "KHR_animation_pointer",
    "KHR_draco_mesh_compression",
    "KHR_lights_punctual",
    "KHR_materials_clearcoat",
    "KHR_materials_emissive_strength",
    "KHR_materials_ior",
    "KHR_materials_pbrSpecularGlossiness",
    "KHR_materials_sheen",
    "KHR_materials_specular",
    "KHR_materials_transmission",
    "KHR_materials_unlit",
    "KHR_materials_variants",
    "KHR_materials_volume",
    "KHR_mesh_quantization",
    "KHR_meshopt_compression",
    "KHR_node_visibility",
    "KHR_texture_basisu",
    "KHR_texture_transform",
    // Metadata, which changes no picture.
    "KHR_xmp",
    "KHR_xmp_json_ld",
];

/// The JSON, and a GLB's binary chunk. The content decides which kind of file it is.
pub(super) fn open(
    path: &Path,
    warnings: &mut Warnings,
) -> Result<(Root, Option<Vec<u8>>), Problem> {
    let bytes = disk::read(path)?;
    let (json, binary) = if bytes.starts_with(b"glTF") { split_glb(bytes)? } else { (bytes, None) };
    let json = text::decode(&json)?;
    if !json.trim_start().starts_with('{') {
        return Err(invalid!("it is not a glTF file: it starts with neither `{{` nor `glTF`"));
    }
    if json.contains(text::UNREADABLE) {
        warnings.add(path, "its JSON is not UTF-8, as glTF requires, so names may be misread");
    }
    check_header(&parse(&json)?, path, warnings)?;
    Ok((parse(&json)?, binary))
}

fn split_glb(mut bytes: Vec<u8>) -> Result<(Vec<u8>, Option<Vec<u8>>), Problem> {
    let cut_short = || invalid!("the file is cut short at {} bytes", bytes.len());
    let word = |at: usize| {
        let word = bytes.get(at..).and_then(<[u8]>::first_chunk).ok_or_else(cut_short)?;
        Ok::<_, Problem>(u32::from_le_bytes(*word) as usize)
    };
    let chunk = |at: usize| {
        let content = at + 8..(at + 8).saturating_add(word(at)?);
        if content.end <= bytes.len() { Ok(content) } else { Err(cut_short()) }
    };
    if word(4)? != 2 {
        return Err(wrong_version(&word(4)?.to_string()));
    }
    let json = chunk(12)?;
    let has_binary = bytes.get(json.end + 4..json.end + 8) == Some(b"BIN\0");
    let binary = has_binary.then(|| chunk(json.end)).transpose()?;
    let json = bytes[json].to_vec();
    // The chunk keeps the file's allocation, since it is nearly all of it.
    let binary = binary.map(|content| {
        bytes.truncate(content.end);
        bytes.drain(..content.start);
        bytes
    });
    Ok((json, binary))
}

fn wrong_version(version: &str) -> Problem {
    Problem::Unsupported(format!("it is glTF version {version}, and only version 2 is supported"))
}

fn check_header(header: &Header, path: &Path, warnings: &mut Warnings) -> Result<(), Problem> {
    let asset =
        header.asset.as_ref().ok_or_else(|| invalid!("it is not glTF: it has no `asset`"))?;
    let written = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    let (version, least) = (written(&asset.version), written(&asset.min_version));
    if version.split('.').next() != Some("2") {
        return Err(wrong_version(&version));
    }
    if least.parse::<f64>().is_ok_and(|least| least > 2.0) {
        let message = format!("its `asset.minVersion` is {least}, and only glTF 2.0 is supported");
        return Err(Problem::Unsupported(message));
    }
    let unknown = |name: &&String| !SUPPORTED_EXTENSIONS.contains(&name.as_str());
    let missing: Vec<_> = header.extensions_required.iter().filter(unknown).cloned().collect();
    if !missing.is_empty() {
        let message = format!("it requires {}, which is not supported", missing.join(" and "));
        return Err(Problem::Unsupported(message));
    }
    for name in header.extensions_used.iter().filter(unknown) {
        warnings.add(path, format!("the optional extension {name} is ignored"));
    }
    Ok(())
}

fn parse<T: DeserializeOwned>(json: &str) -> Result<T, Problem> {
    serde_json::from_str(json).or_else(|error| {
        // The strict reading is faster, and its error has the line.
        let relaxed = serde_json::from_str(json).map(relax).and_then(serde_json::from_value);
        relaxed.map_err(|_| invalid!("its JSON is broken: {error}"))
    })
}

/// Some exporters write `3.0` for a count, and `null` for what they should leave out.
fn relax(value: Value) -> Value {
    match value {
        Value::Array(items) => items.into_iter().map(relax).collect(),
        Value::Object(members) => {
            let present = members.into_iter().filter(|(_, member)| !member.is_null());
            present.map(|(key, member)| (key, relax(member))).collect()
        }
        _ => match value.as_f64() {
            Some(number) if number == f64::from(number as u32) => (number as u32).into(),
            _ => value,
        },
    }
}

pub(super) enum UriContent {
    Inline(Vec<u8>),
    File(PathBuf),
}

pub(super) fn resolve(uri: &str, model: &Path) -> Result<UriContent, Problem> {
    let Some(data) = uri.strip_prefix("data:") else {
        // Not every exporter escapes names, so a `%` may stand for itself.
        let unescaped = disk::find(model, &percent_decode_str(uri).decode_utf8_lossy());
        return unescaped
            .or_else(|problem| disk::find(model, uri).or(Err(problem)))
            .map(UriContent::File);
    };
    let (kind, payload) =
        data.split_once(',').ok_or_else(|| invalid!("a data URI has no comma"))?;
    let mut payload: Vec<u8> = percent_decode_str(payload).collect();
    if kind.ends_with("base64") {
        let config =
            GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent);
        payload.retain(|byte| !byte.is_ascii_whitespace());
        payload = (GeneralPurpose::new(&base64::alphabet::STANDARD, config).decode(payload))
            .map_err(|error| invalid!("a data URI's base64 is broken: {error}"))?;
    }
    Ok(UriContent::Inline(payload))
}
