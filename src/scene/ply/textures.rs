//! Gives each of a PLY file's textures the faces that use it.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use glam::Vec4;

use super::PlyMesh;
use crate::scene::images::{Conversion, ImageFile, PendingImage};
use crate::scene::{NodeId, SceneBuilder, TextureRef, disk};

impl PlyMesh {
    /// A mesh for each texture number.
    fn split(self) -> BTreeMap<Option<usize>, Self> {
        let first = self.textures.first().copied().unwrap_or(Some(0));
        if self.textures.iter().all(|&number| number == first) {
            return [(first, self)].into();
        }
        let (mut parts, mut places) = (BTreeMap::<_, Self>::new(), HashMap::new());
        for (triangle, &number) in self.mesh.triangles.iter().zip(&self.textures) {
            let part = parts.entry(number).or_default();
            let corners = triangle.map(|vertex| {
                *places.entry((number, vertex)).or_insert_with(|| {
                    part.mesh.vertices.push(self.mesh.vertices[vertex as usize]);
                    part.positions.push(self.positions[vertex as usize]);
                    part.positions.len() as u32 - 1
                })
            });
            part.mesh.triangles.push(corners);
        }
        parts
    }

    /// `names` are the textures that the header of the file at `path` lists.
    pub(super) fn add_to(
        mut self,
        scene: &mut SceneBuilder,
        parent: NodeId,
        path: &Path,
        names: &[String],
    ) {
        if names.len() > 1 && self.textures.is_empty() {
            let problem = "it names several textures, but its faces have no `texnumber`";
            scene.warnings.add(path, format!("{problem}; all get the first"));
        }
        for slot in &mut self.textures {
            if let Some(number) =
                slot.take_if(|number| *number >= names.len()).filter(|_| !names.is_empty())
            {
                let count = names.len();
                let problem = format!("a face uses texture {number}, but there are {count}");
                scene.warnings.add(path, format!("{problem}; it gets none"));
            }
        }
        for (number, Self { mesh, positions, marks, .. }) in self.split() {
            scene.marks.extend(marks.map(|kind| (scene.meshes.len(), kind)));
            let material = scene.bare_mesh(parent, mesh, &positions);
            match number.and_then(|number| names.get(number)).map(|name| disk::find(path, name)) {
                Some(Ok(file)) => {
                    let image = PendingImage::Decode(ImageFile::File(file), Conversion::None);
                    let material = &mut scene.materials[material as usize];
                    material.base_color = Vec4::ONE;
                    material.base_color_map = Some(TextureRef::repeating(scene.images.add(image)));
                }
                Some(Err(problem)) => {
                    scene.warnings.add(path, format!("{problem}; the texture is left out"))
                }
                None => {}
            }
        }
    }
}
