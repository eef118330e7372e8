//! Reads a model file of any format.

use std::path::Path;

use super::NodeId;
use super::error::Problem;
use super::model_contents::{ModelContents, Selection};
use super::model_materials::ModelEntry;
use super::{SceneBuilder, SceneError, disk, gltf, obj, ply, stl};

/// Adds the model under `root`.
pub(super) fn load(
    path: &Path,
    root: NodeId,
    selection: Selection,
    scene: &mut SceneBuilder,
) -> Result<ModelContents, SceneError> {
    let first_material = scene.materials.len();
    let mut contents = read(path, root, selection, scene)?;
    scene.solidify_marks(selection.mark_sizes).map_err(|problem| problem.in_file(path))?;
    let names = contents.variants.iter().map(String::as_str);
    let variant = selection.variant.and_then(|choice| choice.among(names, "variant").ok()?);
    let name_or_number = |(index, name): (usize, &String)| match name.is_empty() {
        true => index.to_string(),
        false => name.clone(),
    };
    scene.models.push(ModelEntry {
        root,
        first_material,
        materials: Vec::new(),
        variants: contents.variants.iter().enumerate().map(name_or_number).collect(),
        variant,
        slots: std::mem::take(&mut contents.slots),
    });
    Ok(contents)
}

fn read(
    path: &Path,
    parent: NodeId,
    selection: Selection,
    scene: &mut SceneBuilder,
) -> Result<ModelContents, SceneError> {
    let bare = |loaded: Result<(), SceneError>| loaded.map(|()| ModelContents::default());
    match disk::extension(path).as_str() {
        "gltf" | "glb" => {
            gltf::load(path, parent, selection, scene).map_err(|problem| problem.in_file(path))
        }
        "obj" => bare(obj::load(path, parent, scene)),
        "ply" => bare(ply::load(path, parent, scene).map_err(|problem| problem.in_file(path))),
        "stl" => bare(stl::load(path, parent, scene)),
        other => {
            let way = converter(other).map(|way| format!(". Convert it to glTF with {way}"));
            let advice = format!(
                "this kind of file is not supported: a model must be .gltf, .glb, .obj, .ply or \
                 .stl, and a scene file .toml{}",
                way.unwrap_or_default()
            );
            let unreadable = std::fs::metadata(path).err().map(Problem::Io);
            Err(unreadable.unwrap_or(Problem::Unsupported(advice)).in_file(path))
        }
    }
}

/// A free program that makes glTF of a format, by its extension.
fn converter(extension: &str) -> Option<&'static str> {
    Some(match extension {
        "ifc" | "ifczip" | "ifcxml" => "IfcOpenShell: `IfcConvert model.ifc model.glb`",
        "step" | "stp" | "iges" | "igs" => "Mayo or FreeCAD: open it, and export it as .glb",
        "fbx" => "FBX2glTF: `FBX2glTF --binary model.fbx`, or with Blender",
        "usd" | "usda" | "usdc" | "usdz" | "abc" => "Blender: import it, and export it as glTF 2.0",
        "blend" => "Blender: export it as glTF 2.0",
        _ => return None,
    })
}
