//! Wavefront OBJ, as exporters write it.
//!
//! It is read here because `tobj` takes only UTF-8, splits concave faces as fans, and knows no
//! smoothing groups or line numbers.

mod map;
mod mtl;
mod parse;
mod smooth;
mod statements;
mod weld;

use std::path::Path;

use super::NodeId;
use super::bounds::Bounds;
use super::rig::Node;
use super::{Material, SceneBuilder, SceneError, disk};
use mtl::Library;

pub(super) fn load(
    path: &Path,
    parent: NodeId,
    scene: &mut SceneBuilder,
) -> Result<(), SceneError> {
    let text = disk::read_text(path).map_err(|problem| problem.in_file(path))?;
    let mut obj = parse::parse(&text, path, &mut scene.warnings)?;
    drop(text);
    smooth::add_normals(&mut obj);

    let mut library = Library::default();
    let mut complete = true;
    for names in &obj.libraries {
        complete &= library.read_named(names, path, scene)?;
    }
    if obj.libraries.is_empty() && path.with_extension("mtl").is_file() {
        library.read(&path.with_extension("mtl"), scene)?;
    }

    // Survey data has coordinates in the millions, which only the node can hold exactly.
    let corners = obj.groups.iter().flat_map(|group| group.triangles.as_flattened());
    let origin = Bounds::around(corners.map(|corner| obj.positions[corner.position as usize]))
        .local_origin();
    let node = scene.rig.add(Node { translation: origin.into(), ..Node::under(Some(parent)) });
    for group in obj.groups.iter().filter(|group| !group.triangles.is_empty()) {
        let mut material = library.material(&group.material, scene).unwrap_or_else(|| {
            // A missing library has had its warning.
            if complete && !group.material.is_empty() {
                let message = format!("no MTL file defines `{}`; it is shown grey", group.material);
                scene.warnings.add(path, message);
            }
            Material { name: group.material.clone(), ..Material::default() }
        });
        let mesh = weld::mesh(&obj, group, origin);
        // Scanners write the whole albedo into the vertices, beside no material or a dummy.
        if mesh.is_painted() && material.base_color == Material::default().base_color {
            material.base_color = glam::Vec4::ONE;
        }
        let material = scene.material(material);
        scene.mesh_on(node, mesh, material);
    }
    Ok(())
}
