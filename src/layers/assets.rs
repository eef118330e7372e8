//! Packs what a client needs to draw base layers; `docs/layers.md` describes the format.
//!
//! It is read back from the GPU, so it holds decoded scene data and nothing of the scene's files.

use std::collections::BTreeMap;
use std::io::Write;

use flate2::{Compression, write::ZlibEncoder};

use super::Form;
use crate::gpu::{GpuError, KernelSource, Scope, Texture};

const VIEW_KERNELS: [&str; 10] = [
    "render/visibility",
    "render/visibility_cutout",
    "render/shadow_map",
    "render/clear_tile",
    "render/find_fragments",
    "layers/shade",
    "layers/visibility",
    "layers/resolve",
    "layers/compose",
    "layers/fingerprint",
];
const DEFORMATION_KERNELS: [&str; 2] = ["render/deform_vertices", "render/deform_triangles"];
/// The quickest level that still fits its codes to the data.
const COMPRESSION: Compression = Compression::new(2);

/// A scene, as the renderer holds it.
pub(crate) struct SceneTables {
    pub scope: Scope,
    /// The scope and the settings of the kernels that move triangles.
    pub deformation: Option<(Scope, [u32; 4])>,
    /// For each kind of triangle: runs of them, each with its box if it has one.
    pub chunks: [Vec<Vec<f64>>; 3],
    pub tone_map: u32,
}

#[derive(serde::Serialize)]
struct Manifest<'a> {
    kernels: BTreeMap<&'static str, KernelSource>,
    tables: Vec<Table<'a>>,
    chunks: &'a [Vec<Vec<f64>>; 3],
    deformation: Option<[u32; 4]>,
}

#[derive(serde::Serialize)]
struct Table<'a> {
    name: &'a str,
    format: String,
    size: [u32; 2],
    texel_bytes: u32,
}

/// Splits a row of RGBA texels into four planes of small numbers: each texel less its left
/// neighbour, and then red and blue less green.
fn decorrelate(row: &[[u8; 4]], planes: &mut [u8]) {
    let mut left = [0; 4];
    for (x, texel) in row.iter().enumerate() {
        let [red, green, blue, alpha] = std::array::from_fn(|at| texel[at].wrapping_sub(left[at]));
        let changes = [red.wrapping_sub(green), green, blue.wrapping_sub(green), alpha];
        for (plane, change) in changes.into_iter().enumerate() {
            planes[plane * row.len() + x] = change;
        }
        left = *texel;
    }
}

pub(crate) fn pack(scene: &SceneTables) -> Result<Vec<u8>, GpuError> {
    let mut scope = scene.scope.clone();
    scope.define("HAS_BASE_LAYER", true);
    scope.define("IS_CLIENT", true);
    scope.define("TONE_MAP", scene.tone_map);
    scope.define("FORM", Form::Difference as u32);
    let moving = (scene.deformation.iter())
        .flat_map(|(scope, _)| DEFORMATION_KERNELS.map(|name| (name, scope)));
    let mut kernels = BTreeMap::new();
    let mut textures: BTreeMap<String, Texture> = BTreeMap::new();
    for (name, scope) in VIEW_KERNELS.map(|name| (name, &scope)).into_iter().chain(moving) {
        let kernel = scope.export(name)?;
        let names = kernel.bindings.keys();
        textures.extend(names.filter_map(|name| Some((name.clone(), scope.texture(name)?))));
        kernels.insert(name, kernel);
    }
    let tables = textures.iter().map(|(name, texture)| Table {
        name,
        format: texture.format_name(),
        size: texture.size(),
        texel_bytes: texture.texel_bytes().unwrap_or(0),
    });
    let manifest = Manifest {
        kernels,
        tables: tables.collect(),
        chunks: &scene.chunks,
        deformation: scene.deformation.as_ref().map(|(_, settings)| *settings),
    };
    let manifest = serde_json::to_vec(&manifest).expect("it holds only numbers and text");

    let mut packed = ZlibEncoder::new(Vec::new(), COMPRESSION);
    let mut write = |bytes: &[u8]| packed.write_all(bytes).expect("a Vec grows to fit");
    write(&(manifest.len() as u32).to_le_bytes());
    write(&manifest);
    for texture in textures.values() {
        match texture.texel_bytes() {
            None => {}
            Some(4) => {
                let width = texture.size()[0] as usize;
                let mut planes = vec![0; 4 * width];
                for row in scope.gpu().download_texture::<[u8; 4]>(texture)?.chunks(width) {
                    decorrelate(row, &mut planes);
                    write(&planes);
                }
            }
            Some(_) => write(&scope.gpu().download_texture::<u8>(texture)?),
        }
    }
    Ok(packed.finish().expect("a Vec grows to fit"))
}
