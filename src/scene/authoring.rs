//! The public way to make meshes, models and scenes in code.

use std::path::Path;
use std::sync::Arc;

use glam::{DVec3, Vec2, Vec3, Vec4};

use super::background::{Background, Ground};
use super::lamp::LampNode;
use super::lens::Lens;
use super::model;
use super::model_contents::Selection;
use super::model_materials::ModelEntry;
use super::patch::check_sections;
use super::rig::{Node, aim, area_factor, turn};
use super::staging::StagingOptions;
use super::{
    Camera, Image, LightProperties, Material, MaterialProperties, Mesh, ObjectProperties,
    PatchError, Scene, SceneBuilder, Section, Vertex, limits,
};
use crate::Error;

impl Mesh {
    /// Flat-shaded triangles, each of three indices into `positions`.
    ///
    /// # Errors
    ///
    /// An index is past the end.
    pub fn from_triangles(positions: &[Vec3], triangles: &[[u32; 3]]) -> Result<Self, Error> {
        let count = positions.len();
        if let Some(index) = triangles.as_flattened().iter().find(|&&it| it as usize >= count) {
            let problem = format!("a triangle has vertex {index}, but there are {count} positions");
            return Err(Error::Invalid(problem));
        }
        let vertices = positions.iter().map(|&at| Vertex::new(at, Vec3::ZERO, Vec2::ZERO));
        Ok(Self::new(vertices.collect(), triangles.to_vec()))
    }

    /// Makes it smooth.
    ///
    /// # Errors
    ///
    /// There is not one for each vertex.
    pub fn with_normals(self, normals: &[Vec3]) -> Result<Self, Error> {
        self.with("normals", normals, |vertex, normal| vertex.normal = normal)
    }

    /// Gives it texture coordinates. The top left of an image is (0, 0).
    ///
    /// # Errors
    ///
    /// There is not one for each vertex.
    pub fn with_uvs(self, uvs: &[Vec2]) -> Result<Self, Error> {
        self.with("UVs", uvs, |vertex, uv| vertex.uv = [uv; 2])
    }

    /// Gives it linear RGBA colours, which multiply its material's.
    ///
    /// # Errors
    ///
    /// There is not one for each vertex.
    pub fn with_colors(self, colors: &[Vec4]) -> Result<Self, Error> {
        self.with("colours", colors, |vertex, color| vertex.color = color.into())
    }

    fn with<T: Copy>(
        mut self,
        what: &str,
        values: &[T],
        set: fn(&mut Vertex, T),
    ) -> Result<Self, Error> {
        let (given, needed) = (values.len(), self.vertices.len());
        if given != needed {
            return Err(Error::Invalid(format!("there are {given} {what} for {needed} vertices")));
        }
        self.vertices.iter_mut().zip(values).for_each(|(vertex, &value)| set(vertex, value));
        Ok(self)
    }
}

/// Geometry with its materials, and where to put it. Clones share the geometry.
#[derive(Clone, Debug)]
pub struct Model {
    /// Where its origin goes.
    pub position: DVec3,
    /// Degrees about X, then Y, then Z.
    pub rotation: DVec3,
    /// A factor along each of its axes.
    pub scale: DVec3,
    /// Its first node is the root.
    content: Arc<SceneBuilder>,
}

impl Model {
    /// Reads a `.gltf`, `.glb`, `.obj`, `.ply` or `.stl` file, with its animation and lights.
    ///
    /// # Errors
    ///
    /// The file is missing, broken, unsupported or past a limit.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let mut content = SceneBuilder { path: path.as_ref().into(), ..SceneBuilder::default() };
        let root = content.rig.add(Node::under(None));
        model::load(path.as_ref(), root, Selection::default(), &mut content)?;
        Ok(Self::of(content))
    }

    /// One mesh, matte and grey but for what `material` sets. That gets the object's name.
    ///
    /// # Errors
    ///
    /// A factor is out of range.
    pub fn new(mesh: Mesh, material: &MaterialProperties) -> Result<Self, Error> {
        Self::of_mesh(mesh, material, None)
    }

    /// The same with a repeating image on it: `size` sRGB texels, in rows from the top.
    ///
    /// # Errors
    ///
    /// A factor is out of range, or the image is empty, too large or not of that size.
    pub fn textured(
        mesh: Mesh,
        material: &MaterialProperties,
        size: [u32; 2],
        texels: Vec<[u8; 4]>,
    ) -> Result<Self, Error> {
        let ([width, height], count) = (size, texels.len());
        limits::IMAGE_SIDE.check(width.max(height)).map_err(|it| Error::Invalid(it.to_string()))?;
        if count == 0 || count != width as usize * height as usize {
            return Err(Error::Invalid(format!("{count} texels are no image of {width}x{height}")));
        }
        Self::of_mesh(mesh, material, Some(Image { size, texels }))
    }

    fn of_mesh(
        mesh: Mesh,
        factors: &MaterialProperties,
        image: Option<Image>,
    ) -> Result<Self, Error> {
        factors.check().map_err(Error::Invalid)?;
        let mut content = SceneBuilder::default();
        let mut material = Material::default();
        if mesh.is_painted() {
            material.base_color = Vec4::ONE;
        }
        material.set_factors(factors, image.map(|image| content.texture(image)));
        let material = content.material(material);
        content.mesh(mesh, material);
        content.models.push(ModelEntry::default());
        Ok(Self::of(content))
    }

    fn of(content: SceneBuilder) -> Self {
        let (position, rotation, scale) = (DVec3::ZERO, DVec3::ZERO, DVec3::ONE);
        Self { position, rotation, scale, content: Arc::new(content) }
    }

    /// Its content, in its place and under `name`.
    pub(super) fn instantiate(&self, name: &str) -> Result<SceneBuilder, PatchError> {
        let refuse = PatchError::of("object", name);
        if name.is_empty() {
            return Err(refuse("the name is empty".to_owned()));
        }
        let [position, rotation, scale] = [self.position, self.rotation, self.scale].map(Some);
        let placement = ObjectProperties { position, rotation, scale, ..Default::default() };
        placement.check().map_err(refuse)?;
        let mut content = SceneBuilder::clone(&self.content);
        content.rig.nodes[0] = Node {
            name: name.to_owned(),
            translation: self.position.into(),
            rotation: turn(self.rotation).into(),
            scale: self.scale.into(),
            ..Node::under(None)
        };
        let area = area_factor(self.scale);
        content.rig.lamps.iter_mut().for_each(|lamp| lamp.scale_area(area));
        content.materials.iter_mut().for_each(|material| material.scale_area(area));
        Ok(content)
    }
}

impl SceneBuilder {
    /// Adds a model, as the object `name`.
    ///
    /// # Errors
    ///
    /// The name is empty or taken, or the model's place is out of range.
    pub fn add_model(&mut self, name: &str, model: &Model) -> Result<(), Error> {
        let content = model.instantiate(name)?;
        if self.models.iter().any(|it| self.rig.nodes[it.root].name == name) {
            return Err(PatchError::Taken { kind: "an object", name: name.to_owned() }.into());
        }
        self.append(content);
        Ok(())
    }

    /// Adds a light that was made by [`LightProperties::point`], `spot` or `directional`.
    ///
    /// # Errors
    ///
    /// The name is taken, or a value is missing, out of range or of another kind of light.
    pub fn add_light(&mut self, name: &str, light: &LightProperties) -> Result<(), Error> {
        let refuse = PatchError::of("light", name);
        let (beam, color) = light.beam_and_color().map_err(refuse)?;
        if self.rig.lamps.iter().any(|lamp| !name.is_empty() && lamp.name == name) {
            return Err(PatchError::Taken { kind: "a light", name: name.to_owned() }.into());
        }
        let node = self.rig.add(Node {
            translation: light.position.unwrap_or_default().into(),
            rotation: aim(light.direction.unwrap_or_default()).into(),
            ..Node::under(None)
        });
        self.rig.lamps.push(LampNode {
            name: name.to_owned(),
            strength: f64::from(light.strength.unwrap_or(1.0)).into(),
            ..LampNode::new(node, beam, color.as_dvec3().into())
        });
        Ok(())
    }

    /// Surrounds the scene with even light of this linear radiance.
    pub fn set_sky(&mut self, radiance: Vec3) {
        self.sky.radiance = radiance;
    }

    /// Cuts away a half of space.
    ///
    /// # Errors
    ///
    /// Its point or its normal is out of range, or the scene has eight already.
    pub fn add_section(&mut self, section: Section) -> Result<(), Error> {
        check_sections(&[&self.sections[..], &[section]].concat())?;
        self.sections.push(section);
        Ok(())
    }

    /// Sets the scene's own camera. Lighting is prepared best for what that sees.
    pub fn set_camera(&mut self, camera: Camera) {
        (self.camera, self.lens) = (Some(camera.into()), Lens::of(&camera));
    }

    /// Sets what the camera sees in place of the sky.
    pub fn set_background(&mut self, background: Background) {
        self.background = background;
    }

    /// Adds an endless floor that shows only the shadows on it. Without a `height`, it lies under the lowest point.
    pub fn set_ground(&mut self, height: Option<f64>) {
        self.ground = Some(Ground { height });
    }

    /// Sets the factor on all light before tone mapping.
    pub fn set_exposure(&mut self, exposure: f32) {
        self.exposure = Some(exposure.into());
    }

    /// Finishes the scene. As for a scene file, a camera, light and exposure are chosen if none
    /// were given.
    ///
    /// # Errors
    ///
    /// It has no triangle or is past a limit, or its camera, sky or exposure is out of range.
    pub fn build(self) -> Result<Scene, Error> {
        let invalid = |problem: &dyn ToString| Error::Invalid(problem.to_string());
        if !self.sky.radiance.is_finite() || self.sky.radiance.min_element() < 0.0 {
            return Err(invalid(&"the sky's radiance must be finite, and not negative"));
        }
        if self.exposure.is_some_and(|it| !(it.is_finite() && it > 0.0)) {
            return Err(invalid(&"the exposure must be a finite number above 0"));
        }
        if matches!(self.background, Background::Color(it) if it != it.clamp(Vec3::ZERO, Vec3::ONE))
        {
            return Err(invalid(&"the background's colour must be from 0 to 1 in each channel"));
        }
        if let Some(camera) = &self.camera {
            self.lens.on(camera.at(&self.rig, 0.0)).check().map_err(|fault| invalid(&fault))?;
        }
        let is_own = |lamp: &&LampNode| self.rig.nodes[lamp.node].parent.is_none();
        let own_lamps = self.rig.lamps.iter().filter(is_own).count();
        let lit = own_lamps > 0 || self.sky.radiance != Vec3::ZERO;
        let (directed, model_lamps) = (self.camera.is_some(), own_lamps < self.rig.lamps.len());
        let exposure = self.exposure.or(StagingOptions::plain_exposure(directed, lit, model_lamps));
        let options =
            StagingOptions { fov_y: None, exposure, lit, directed, keep_camera: directed };
        self.build_staged(options).map_err(|problem| invalid(&problem))
    }
}
