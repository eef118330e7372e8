//! `lightwire.Mesh` and `lightwire.Scene`.

use std::path::PathBuf;
use std::sync::Mutex;

use glam::{Vec3, Vec4};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::arrays::{self, ANY, Given, rows};
use super::camera::Camera;
use super::documents::from_python;
use super::errors::invalid;
use super::process::perform;
use crate::gpu::lock;
use crate::serve::document;
use crate::{Model, ObjectProperties, SceneBuilder};

/// Triangles of one material. `vertices` is Nx3, and `triangles` is Mx3 indices, anticlockwise seen from the front.
///
/// `normals` make it smooth, `colors` are linear RGB or RGBA for each vertex, and `texture` is an sRGB image
/// of uint8 that `uvs` place. `material` has the keys of a patch's.
#[pyclass(frozen, module = "lightwire")]
pub(super) struct Mesh(pub Model);

/// Rows of three or of four values, as rows of four.
fn with_alpha<T: Copy>(values: &[T], channels: usize, opaque: T) -> impl Iterator<Item = [T; 4]> {
    values
        .chunks(channels)
        .map(move |row| [row[0], row[1], row[2], row.get(3).copied().unwrap_or(opaque)])
}

#[pymethods]
impl Mesh {
    #[new]
    #[pyo3(signature = (vertices, triangles, *, normals = None, uvs = None, colors = None, texture = None, material = None))]
    fn new(
        vertices: &Bound<PyAny>,
        triangles: &Bound<PyAny>,
        normals: Option<&Bound<PyAny>>,
        uvs: Option<&Bound<PyAny>>,
        colors: Option<&Bound<PyAny>>,
        texture: Option<&Bound<PyAny>>,
        material: Option<&Bound<PyAny>>,
    ) -> PyResult<Self> {
        let triangles = Given::new("triangles", triangles)?;
        triangles.shape_among(&[&[ANY, 3]])?;
        let mut mesh = crate::Mesh::from_triangles(
            &rows("vertices", vertices)?,
            triangles.indices()?.as_chunks().0,
        )?;
        if let Some(normals) = normals {
            mesh = mesh.with_normals(&rows("normals", normals)?)?;
        }
        if let Some(uvs) = uvs {
            mesh = mesh.with_uvs(&rows("uvs", uvs)?)?;
        }
        if let Some(colors) = colors.map(|it| Given::new("colors", it)).transpose()? {
            let channels = 3 + colors.shape_among(&[&[ANY, 3], &[ANY, 4]])?;
            mesh = mesh.with_colors(
                &with_alpha(&colors.numbers()?, channels, 1.0).map(Vec4::from).collect::<Vec<_>>(),
            )?;
        }
        let fields = material.map(|it| from_python("`material`", it)).transpose()?;
        let material = document::material(&fields.unwrap_or_default()).map_err(invalid)?;
        let Some(texture) = texture.map(|it| Given::new("texture", it)).transpose()? else {
            return Ok(Self(Model::new(mesh, &material)?));
        };
        let channels = 3 + texture.shape_among(&[&[ANY, ANY, 3], &[ANY, ANY, 4]])?;
        let size = [1, 0].map(|axis| texture.shape()[axis].try_into().unwrap_or(u32::MAX));
        Ok(Self(Model::textured(
            mesh,
            &material,
            size,
            with_alpha(&texture.bytes()?, channels, 255).collect(),
        )?))
    }

    /// Reads a glTF, OBJ, PLY or STL file, with its materials.
    #[staticmethod]
    fn load(py: Python, path: PathBuf) -> PyResult<Self> {
        perform(py, || Ok(Self(Model::load(path)?)))
    }
}

impl Mesh {
    pub fn placed(&self, pose: &ObjectProperties) -> Model {
        let mut model = self.0.clone();
        model.position = pose.position.unwrap_or(model.position);
        model.rotation = pose.rotation.unwrap_or(model.rotation);
        model.scale = pose.scale.unwrap_or(model.scale);
        model
    }
}

/// One pose, as a row of [`arrays::poses`].
pub(super) fn pose_of(pose: Option<&Bound<PyAny>>) -> PyResult<ObjectProperties> {
    let Some(pose) = pose else { return Ok(ObjectProperties::default()) };
    Ok(arrays::poses(&Given::new("pose", pose)?.as_one_row()?, 1)?.pop().unwrap_or_default())
}

/// A scene that is built in code, for a `Stage`. `sky` is the radiance of an even sky. As for a scene file,
/// a camera, light and an exposure are chosen if none are given.
#[pyclass(frozen, module = "lightwire")]
pub(super) struct Scene(pub Mutex<SceneBuilder>);

#[pymethods]
impl Scene {
    #[new]
    #[pyo3(signature = (*, sky = None, exposure = None, camera = None))]
    fn new(
        sky: Option<&Bound<PyAny>>,
        exposure: Option<f32>,
        camera: Option<PyRef<Camera>>,
    ) -> PyResult<Self> {
        let mut builder = SceneBuilder::default();
        if let Some(sky) = sky.map(|it| Given::new("sky", it)).transpose()? {
            let (is_grey, values) = (sky.shape_among(&[&[], &[3]])? == 0, sky.numbers()?);
            builder.set_sky(if is_grey {
                Vec3::splat(values[0])
            } else {
                Vec3::from_slice(&values)
            });
        }
        exposure.inspect(|&it| builder.set_exposure(it));
        camera.inspect(|it| builder.set_camera(it.0));
        Ok(Self(builder.into()))
    }

    /// Adds a mesh as the object `name`. `pose` is a position, that and a quaternion with w last, or a 4x4 matrix.
    #[pyo3(signature = (name, mesh, pose = None))]
    fn add(&self, name: &str, mesh: PyRef<Mesh>, pose: Option<&Bound<PyAny>>) -> PyResult<()> {
        let model = mesh.placed(&pose_of(pose)?);
        Ok(lock(&self.0).add_model(name, &model)?)
    }

    /// Adds an object for each name, all of which share the mesh's triangles. `poses` is Nx3, Nx7 or Nx4x4.
    fn add_instances(
        &self,
        names: Vec<String>,
        mesh: PyRef<Mesh>,
        poses: &Bound<PyAny>,
    ) -> PyResult<()> {
        let poses = arrays::poses(poses, names.len())?;
        let mut builder = lock(&self.0);
        // All are added, or none.
        let mut next = builder.clone();
        names
            .iter()
            .zip(&poses)
            .try_for_each(|(name, pose)| next.add_model(name, &mesh.placed(pose)))?;
        *builder = next;
        Ok(())
    }

    /// Adds a light, with the keys that a new one has in a patch: `type="point", position=..., intensity=...`.
    #[pyo3(signature = (name, **properties))]
    fn add_light(&self, name: &str, properties: Option<&Bound<PyDict>>) -> PyResult<()> {
        let fields = properties.map(|it| from_python("the light", it)).transpose()?;
        let light = document::light(None, &fields.unwrap_or_default());
        let light = light.map_err(|problem| invalid(format!("light `{name}`: {problem}")))?;
        Ok(lock(&self.0).add_light(name, &light)?)
    }
}
